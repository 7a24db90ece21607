"""An FM or FSK paging transmitter."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bench.sim.world.climate import AMBIENT
from bench.sim.world.distortion import harmonic
from bench.sim.world.dut import Dut
from bench.sim.world.maths import db, ratio
from bench.sim.world.modulation import Modulation
from bench.sim.world.modulator import Modulator, paged, spoken
from bench.sim.world.signals import Carrier, Field, Keying, skirt

if TYPE_CHECKING:
    from bench.sim.world.world import World

_PHASE_NOISE = ((100.0, -80.0), (1e3, -98.0), (1e4, -116.0), (5e4, -128.0), (2e6, -156.0), (1e7, -166.0))
_COMPARISON = 12.8e6  # the synthesizer's reference, which leaks as a spur on each side
_ATTACK, _RELEASE = 1e-3, 3e-3
_WARM_UP = 90.0


class Transmitter(Dut):
    """It runs from a supply of its own, unless the bench supply's channel for its position is on."""

    kind = "transmitter"
    controls: ClassVar[Mapping[str, bool]] = {"key": False, "pattern": False}

    def __init__(self, world: World, entry: Mapping[str, Any]) -> None:
        super().__init__(world, entry)
        keys, healthy = self.keys, self.healthy
        self._assigned = float(entry["frequency"])
        self._width = width = float(entry.get("channel_width") or 25e3)
        self._nominal_supply = float(entry.get("supply_voltage") or 13.8)
        self.in_hand_chamber = False
        self.hand_supply: float | None = None
        """The volts of a supply that the operator has connected."""

        straight = "frequency_error_ppm" in keys or "drift_ppm_per_c" in keys
        wander = 0.0 if straight else 0.1 if self._assigned > 700e6 else 1.0  # those bands need an oven
        self._offset = healthy("frequency_error_ppm", -0.15 * wander, 0.15 * wander)
        self._drift = healthy("drift_ppm_per_c", -0.002 * wander, 0.002 * wander)
        self._cubic = healthy("cubic", -0.1 * wander, 0.1 * wander) / 55**3
        self._cold = healthy("warm-up", -0.04 * wander, 0.04 * wander)
        self._pushing = healthy("supply_ppm", -0.03 * wander, 0.03 * wander) / 0.15
        self._power = healthy("power_dbm", entry["rated_power"] - 0.25, entry["rated_power"] + 0.25)

        rated = float(entry.get("rated_deviation") or 5e3)
        self._modulator = Modulator(
            sensitivity=0.6 * rated / (entry.get("audio_level") or 0.1) * healthy("sensitivity", 0.96, 1.04),
            limit=1e3 * healthy("deviation_khz", 0.90e-3 * rated, 0.94e-3 * rated),
            cutoff=(3300.0 if width > 7e3 else 1800.0) if keys.flag("audio_filter") else math.inf,
            preemphasis=keys.flag("preemphasis"),
            lopsided=healthy("lopsided", -0.05, 0.05),
        )
        self._harmonics = {n: healthy(f"harmonic {n}", -103 - 2 * n, -97 - 2 * n) for n in range(3, 11)}
        self._harmonics[2] = healthy("harmonic_dbc", -98, -95)
        self._spurs = self._choose_spurs()
        self._pull = 1e3 * healthy("transient_khz", 0.08e-3 * width, 0.16e-3 * width)
        self._settling = 1e-3 * healthy("transient_ms", 0.8, 1.4)
        self._release_pull = 1e3 * healthy("release_khz", -0.12e-3 * width, -0.06e-3 * width)
        self._keying: Keying | None = None

    def _choose_spurs(self) -> list[tuple[float, float]]:
        """Each as its distance from the assigned frequency, and its dBc."""
        keys, leak = self.keys, self.healthy("leak", -108, -102)
        spurs = [
            (-_COMPARISON, leak),
            (_COMPARISON, leak if "spur_mhz" in keys else keys.number("spur_dbc", leak)),
        ]
        if "spur_mhz" in keys:
            spurs.append((keys.number("spur_mhz", 0) * 1e6 - self._assigned, keys.number("spur_dbc", -80)))
        if "sideband_dbc" in keys:
            spurs += [(side * 0.6 * self._width, keys.number("sideband_dbc", 0)) for side in (-1, 1)]
        return [(offset, dbc) for offset, dbc in spurs if self._assigned + offset > 0]

    @property
    def temperature(self) -> float:
        """That of its oscillator."""
        inside = self.in_hand_chamber or (self.position or {}).get("chamber")
        return self._world.climate.core if inside else AMBIENT

    @property
    def supply_channel(self) -> int | None:
        """The bench supply's channel that is wired to it."""
        return (self.position or {}).get("supply_channel")

    @property
    def _supply(self) -> float:
        """Its supply voltage over the nominal."""
        volts = self._world.supplied(self.supply_channel) if self.hand_supply is None else self.hand_supply
        return 1.0 if volts is None else volts / self._nominal_supply

    @property
    def resistance(self) -> float:
        """What it looks like to the bench supply, which feeds its exciter."""
        return self._nominal_supply / (0.6 if self.control("key") else 0.2)

    @property
    def keyed(self) -> bool:
        """Whether it is transmitting, or starting to."""
        return self._keying is not None and self._keying.rising

    @property
    def radiating(self) -> bool:
        """Whether there is RF at its port, as there still is for a moment after the key is let go."""
        return self._keying is not None

    def error_ppm(self, temperature: float, supply: float = 1.0) -> float:
        """The carrier's error, once warmed up."""
        away = temperature - 25
        return self._offset + self._drift * away + self._cubic * away**3 + self._pushing * (supply - 1)

    def update(self) -> float:
        now, supply = self._world.clock.now, self._supply
        if supply > 1.3:
            self._world.harm(f"{self} was supplied with {supply:.0%} of its voltage", once=f"{self} supply")
        wanted = self.control("key") and supply > 0.7
        if wanted and not self.keyed:
            self._keying = Keying(now, True, _ATTACK, self._pull, self._settling)
        elif self.keyed and not wanted:
            self._keying = Keying(now, False, _RELEASE, self._release_pull, self._settling)
        if self._keying and not self._keying.rising:
            if now < self._keying.end:
                return self._keying.end
            self._keying = None
        return math.inf

    def _modulation(self) -> Modulation | None:
        if self.control("pattern"):
            return paged(
                self._modulator, float(self._entry.get("baud") or (1200 if self._width > 7e3 else 512))
            )
        audio = self._world.audio
        return spoken(self._modulator, *audio) if audio and self._entry.get("modulation") != "data" else None

    def emitted(self, port: str) -> Field:
        if self._keying is None:
            return Field()
        now, supply = self._world.clock.now, self._supply
        error = self.error_ppm(self.temperature, supply) + self._cold * math.exp(-now / _WARM_UP)
        scale = 1 + error * 1e-6
        power = ratio(self._power) * min(supply, 1.0)
        keying = self._keying if now < self._keying.end else None
        carrier = Carrier(self._assigned * scale, power, self._modulation(), None, keying)
        harmonics = [harmonic(carrier, order, ratio(dbc)) for order, dbc in self._harmonics.items()]
        spurs = [
            Carrier((self._assigned + offset) * scale, power * ratio(dbc), None, None, keying)
            for offset, dbc in self._spurs
        ]
        worse = self.keys.number("phase_noise_db", 0.0)
        noise = skirt(carrier, tuple((offset, level + worse) for offset, level in _PHASE_NOISE))
        return Field((carrier, *harmonics, *spurs), (noise,) if self.keyed else ())

    def rating(self, port: str) -> float:
        return float(self._entry["rated_power"])

    def truth(self) -> dict[str, Any]:
        searched = [
            dbc
            for offset, dbc in self._spurs
            if 9e3 <= self._assigned + offset <= 10 * self._assigned and abs(offset) >= 50e3
        ]
        return {
            "tx.frequency_error": self.error_ppm(self.temperature, self._supply),
            "tx.frequency_error_at": {str(degrees): self.error_ppm(degrees) for degrees in range(-40, 86)},
            "tx.deviation": self._modulator.limit / 1e3,
            "tx.spurious": max([*searched, *self._harmonics.values()]),
            "tx.power": db(ratio(self._power)),
            "temperature": self.temperature,
            "transient_khz": self._pull / 1e3,
            "transient_ms": self._settling * 1e3,
            "release_khz": self._release_pull / 1e3,
        }

    def state(self) -> dict[str, Any]:
        return super().state() | {"keyed": self.keyed}
