"""One direction of a booster: squelch, filters, gain, AGC, noise, and the guard against oscillation."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.sim.world.distortion import harmonic, third_order
from bench.sim.world.dut import Dut
from bench.sim.world.maths import THERMAL, Floats, db, ratio
from bench.sim.world.parts import Route
from bench.sim.world.passbands import Band, Passbands
from bench.sim.world.signals import Carrier, Field, Noise

_ATTACK = 4e-3
_MUTE = 1e-12
_NOISE_BANDWIDTH = 1e4  # that of the keys which give noise in dBm
_SIDEBAND = 15e3


class Amplifier:
    """Between calls of `update` its state is steady; `update` says when it next changes."""

    def __init__(self, dut: Dut, name: str, entry: Mapping[str, Any], holdoff: float | None) -> None:
        keys, healthy = dut.keys, dut.healthy
        self._keys = keys
        self.channels: list[float] = list(entry["channels"])
        self.max_input = float(entry["max_input"])
        self.gain_db = keys.number(f"{name}_gain_db", entry["gain"])
        self.max_output = keys.number("max_output_dbm", entry["max_output"])
        self.passbands = Passbands(
            [(low, high) for low, high in entry["passbands"]],
            self.channels,
            keys,
            healthy("rejection_db", 62, 68),
        )
        narrowest = min(high - low for low, high in entry["passbands"])
        self.delay = 1e-6 * healthy("delay_us", 1.7 + 1.2e6 / narrowest, 2.3 + 1.2e6 / narrowest)
        self.noise_figure = healthy("noise_figure_db", 4.0, 5.0)
        self.idle_noise = healthy("idle_noise_dbm", -120, -116)
        self.wide_noise = healthy("out_of_band_noise_dbm", -92, -88)
        self.intermod = healthy("intermod_dbm", -44, -40)
        self.harmonic = healthy("harmonic_dbm", -38, -32)
        self.guard_time = healthy("oscillation_s", 0.2, 0.3) if keys.flag("oscillation_guard") else math.inf
        self._holdoff = 0.95 * holdoff if holdoff is not None and keys.flag("recovers") else math.inf
        squelch = entry.get("squelch") if keys.flag("squelch") else None
        self.squelch = None if squelch is None else squelch + healthy(f"{name} squelch", -0.5, 0.5)
        self._hang = 0.95 * float(entry.get("squelch_hang") or 0.0)
        self._mode_offset = healthy(f"{name} mode", -0.5, 0.5)

        self._input = Field()
        self._loop: Sequence[Route] = ()
        self._supply = 1.0
        self._gated = self.squelch is not None
        self._open = False
        self._heard_since: float | None = None
        self._quiet_since = -math.inf
        self._oscillating_since: float | None = None
        self._oscillation = 0.0
        self._shut_until = -math.inf
        self.shut = False

    def reset(self) -> None:
        """Clear the guard."""
        if self._keys.flag("recovers"):
            self._shut_until = -math.inf

    @property
    def oscillating(self) -> bool:
        """Whether it sings round the loop."""
        return self._oscillating_since is not None

    @property
    def _running(self) -> bool:
        return self._supply > 0 and not self.shut and (self._open or not self._gated)

    @property
    def _gain(self) -> float:
        return ratio(self.gain_db) * self._supply

    def update(self, now: float, field: Field, loop: Sequence[Route], supply: float, squelch: bool) -> float:
        """Follow the input and the feedback. `supply` scales the gain, and is 0 without power."""
        self._input, self._loop, self._supply = field, loop, supply
        self._gated = squelch and self.squelch is not None
        if self._oscillating_since is not None and now >= self._oscillating_since + self.guard_time:
            self._shut_until, self._oscillating_since = now + self._holdoff, None
        self.shut = now < self._shut_until
        self._follow_squelch(now)
        if self._running and self._unstable():
            if self._oscillating_since is None:
                self._oscillating_since = now
        else:
            self._oscillating_since = None
        changes = [self._follow_squelch(now), self._shut_until if self.shut else math.inf]
        if self._oscillating_since is not None:
            changes.append(self._oscillating_since + max(self.guard_time, 1e-6))
        return min(changes)

    def _follow_squelch(self, now: float) -> float:
        if self.squelch is None:
            return math.inf
        heard = sum(
            carrier.power * self.passbands.at(carrier.frequency)
            for carrier in self._input.carriers
            if not self._too_brief(carrier)
        )
        if self.oscillating or db(heard) >= self.squelch:
            if self._heard_since is None:
                self._heard_since = now
            self._open = self._open or self.oscillating or now >= self._heard_since + _ATTACK
            return math.inf if self._open else self._heard_since + _ATTACK
        if self._heard_since is not None:
            self._heard_since, self._quiet_since = None, now
        self._open = self._open and now < self._quiet_since + self._hang
        return self._quiet_since + self._hang if self._open else math.inf

    def _bursts(self, carrier: Carrier) -> bool:
        """Whether the squelch closes between its pulses."""
        return (
            self._gated
            and carrier.pulse is not None
            and carrier.pulse.period - carrier.pulse.width > self._hang
        )

    def _too_brief(self, carrier: Carrier) -> bool:
        return self._bursts(carrier) and carrier.pulse is not None and carrier.pulse.width <= _ATTACK

    def _returned(self, frequency: float) -> float:
        """The share of the output that comes back to the input."""
        return sum(route.gain(frequency) for route in self._loop)

    def _unstable(self) -> bool:
        """Whether the loop has gain. It then sings near the strongest input, or near a channel."""
        if not self._loop:
            return False
        seeds = sorted(self._input.carriers, key=lambda c: -c.power * self.passbands.at(c.frequency))[:1]
        modes = [self._mode(frequency) for frequency in (*(c.frequency for c in seeds), *self.channels)]
        for mode in ([self._oscillation] if self.oscillating else []) + modes:
            if self._gain * self.passbands.at(mode) * self._returned(mode) >= 1:
                self._oscillation = mode
                return True
        return False

    def _mode(self, near: float) -> float:
        """A frequency at which the loop's phase is a whole number of turns."""
        low, high = self.passbands.nearest(near)
        margin = (high - low) / 8
        step = min(1 / max(self.delay, 1e-6), 4 * margin)
        return min(max(near + self._mode_offset * step, low + margin), high - margin)

    def _regeneration(self, frequency: float, gain: float) -> float:
        """The ripple that feedback puts on the gain, short of oscillation."""
        if not self._loop or self.oscillating:
            return 1.0
        loop = min(math.sqrt(gain * self._returned(frequency)), 0.999)
        turns = (frequency - self._mode(self.channels[0])) * self.delay
        return 1 / (1 + loop**2 - 2 * loop * math.cos(2 * math.pi * turns))

    def output(self) -> Field:
        """What it sends out."""
        if self._supply <= 0:
            return Field()
        if not self._running:
            leaks = tuple(self._amplified(carrier, self._gain * _MUTE) for carrier in self._input.carriers)
            return Field(leaks, self._hiss(ratio(self.idle_noise) / _NOISE_BANDWIDTH, Field(), 0.0))
        gain, ceiling = self._gain, ratio(self.max_output)
        own = THERMAL * ratio(self.noise_figure)
        carriers = [self._amplified(carrier, gain) for carrier in self._input.carriers]
        total = sum(c.power for c in carriers) + own * gain * sum(
            high - low for low, high in self.passbands.bands
        )
        agc = min(ceiling / total, 1.0)
        if self.oscillating:  # the AGC turns the gain down until the loop has just enough
            agc = min(agc, 1 / (gain * self._returned(self._oscillation)))
        carriers = [carrier.scaled(agc) for carrier in carriers]
        if self.oscillating:
            carriers.append(Carrier(self._oscillation, max(ceiling - total * agc, ceiling / 100)))
        wide = ratio(self.wide_noise) / _NOISE_BANDWIDTH
        return Field(
            (*carriers, *self._products(carriers)),
            (*self._hiss(own * gain * agc, self._input, gain * agc), self._floor(wide, own * gain * agc)),
        )

    def _amplified(self, carrier: Carrier, gain: float) -> Carrier:
        level, modulation, pulse = db(carrier.power), carrier.modulation, carrier.pulse
        shape = self.passbands.at(carrier.frequency, level)
        if modulation:
            modulation, shape = modulation.filtered(
                self.passbands.response(carrier.frequency + modulation.offsets, level)
            )
        if pulse:
            low, high = self.passbands.nearest(carrier.frequency)
            if self._bursts(carrier):
                pulse = replace(pulse, delay=pulse.delay + _ATTACK, width=max(pulse.width - _ATTACK, 0.0))
            pulse = pulse.filtered(self.delay, 0.3 / (high - low), 0.2 / (high - low))
        gain *= shape
        power = carrier.power * gain * self._regeneration(carrier.frequency, gain)
        return Carrier(
            carrier.frequency + self._keys.number("shift_hz", 0.0), power, modulation, pulse, carrier.keying
        )

    def _products(self, carriers: list[Carrier]) -> list[Carrier]:
        """What the power amplifier adds, after the filters."""
        keys, full = self._keys, ratio(self.max_output)
        strong = sorted((c for c in carriers if c.power > full * 1e-6), key=lambda c: -c.power)[:3]
        products = third_order(strong, math.sqrt((full / 2) ** 3 / ratio(self.intermod)))
        for carrier in strong:
            second = ratio(self.harmonic) / full * (carrier.power / full)
            products += [
                harmonic(carrier, 2, second),
                harmonic(carrier, 3, second * carrier.power / full / 5),
            ]
            if "sideband_dbc" in keys:
                power = carrier.power * ratio(keys.number("sideband_dbc", 0))
                products += [Carrier(carrier.frequency + side, power) for side in (-_SIDEBAND, _SIDEBAND)]
        if "spur_mhz" in keys or "spur_dbm" in keys:
            frequency = keys.number("spur_mhz", 1.3e-6 * self.channels[0]) * 1e6
            products.append(Carrier(frequency, ratio(keys.number("spur_dbm", -5.0))))
        return products

    def _hiss(self, density: float, incoming: Field, gain: float) -> tuple[Noise, ...]:
        """The noise in each passband: its own, and what came in."""

        def hump(band: Band) -> Noise:
            def shaped(frequency: Floats) -> Floats:
                inside = (frequency >= band[0]) & (frequency < band[1])
                return (
                    self.passbands.selectivity(frequency)
                    * inside
                    * (density + gain * incoming.density(frequency))
                )

            return Noise(shaped, band)

        return tuple(hump(band) for band in self.passbands.down_to(110))

    def _floor(self, wide: float, in_band: float) -> Noise:
        """The noise outside the passbands: the power amplifier's, and what leaks round the filters."""
        passbands = self.passbands
        density = wide / ratio(-passbands.rejection) + (
            0.0 if "out_of_band_noise_dbm" in self._keys else in_band
        )
        return Noise(lambda f: density * passbands.leakage(f) * np.maximum(1 - passbands.selectivity(f), 0))

    def truth(self) -> dict[str, Any]:
        """Its true figures."""
        in_band = db(THERMAL * _NOISE_BANDWIDTH) + self.noise_figure + self.gain_db
        wide = ratio(self.wide_noise)
        if "out_of_band_noise_dbm" not in self._keys:
            wide += ratio(in_band - self.passbands.rejection)
        return {
            "bda.gain": {
                f"{channel:.0f}": self.gain_db + db(self.passbands.at(channel)) for channel in self.channels
            },
            "bda.idle_noise": in_band if self.squelch is None else self.idle_noise,
            "bda.delay": self.delay * 1e6,
            "bda.oscillation": self.guard_time if self.guard_time < math.inf else None,
            "bda.noise_figure": self.noise_figure,
            "bda.rejection": self.passbands.rejection,
            "agc_threshold_dbm": self.max_output - self.gain_db,
            "max_output_dbm": self.max_output,
            "intermod_dbm": self.intermod,
            "harmonic_dbm": self.harmonic,
            "in_band_noise_dbm": in_band,
            "out_of_band_noise_dbm": db(wide),
            "passband_20db": [list(band) for band in self.passbands.down_to(20)],
            "passbands": [list(band) for band in self.passbands.bands],
        }
