"""The station: what plans and methods see of a bench."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, cast

from bench.config import Booster, Dut, Transmitter
from bench.config.bench import DUT_PORTS, Position
from bench.errors import Inconclusive, InputError
from bench.station import paths, validity
from bench.station.custody import Custody
from bench.station.paths import Path
from bench.station.power import Trust
from bench.station.safing import is_replay
from bench.station.validity import ReferenceState
from bench.verdicts import Budget
from instruments.units import Value, magnitude

if TYPE_CHECKING:
    from instruments.analyzer.interface import Analyzer
    from instruments.attenuator.interface import Attenuator
    from instruments.chamber.interface import Chamber
    from instruments.driver import Driver
    from instruments.generator.interface import AudioSource, Generator
    from instruments.load.interface import Load
    from instruments.power_meter.interface import PowerMeter
    from instruments.supply.interface import Supply


class Station(Custody):
    """One bench, locked, connected and safe for the length of a ``with`` block.

    Asking for an instrument or a path that the bench lacks raises Inconclusive. Whatever could damage
    equipment raises Refused, whether it is asked of the station or of a driver.
    """

    def has(self, name: str) -> bool:
        """Whether the bench has this role or path."""
        if name == "audio_source":
            generator = self._rack.drivers.get(self.bench.wiring.audio or "")
            return generator is not None and "audio" in generator.capabilities
        return name in self._rack.drivers or name in self._layout.paths

    def instrument(self, role: str) -> Driver[Any]:
        """The driver that fills a role."""
        if role not in self._rack.drivers:
            raise Inconclusive(
                f"the bench {self.bench.name} has no {role}; add [instruments.{role}] to its file"
            )
        self._used.add(role)
        self._touched.add(role)
        return self._rack.drivers[role]

    @property
    def spectrum_analyzer(self) -> Analyzer:
        """The spectrum analyzer."""
        return cast("Analyzer", self.instrument("spectrum_analyzer"))

    @property
    def signal_generator(self) -> Generator:
        """The signal generator."""
        return cast("Generator", self.instrument("signal_generator"))

    @property
    def second_generator(self) -> Generator:
        """The generator of the second tone."""
        return cast("Generator", self.instrument("second_generator"))

    @property
    def power_meter(self) -> PowerMeter:
        """The power meter."""
        return cast("PowerMeter", self.instrument("power_meter"))

    @property
    def dc_supply(self) -> Supply:
        """The DC supply."""
        return cast("Supply", self.instrument("dc_supply"))

    @property
    def dc_load(self) -> Load:
        """The DC load."""
        return cast("Load", self.instrument("dc_load"))

    @property
    def chamber(self) -> Chamber:
        """The temperature chamber."""
        return cast("Chamber", self.instrument("chamber"))

    @property
    def step_attenuator(self) -> Attenuator:
        """The step attenuator."""
        return cast("Attenuator", self.instrument("step_attenuator"))

    @property
    def audio_source(self) -> AudioSource:
        """The LF output that is cabled to the transmitter's audio input."""
        if not self.has("audio_source"):
            raise Inconclusive(
                f"the bench {self.bench.name} has no audio source; cable a generator's LF output to the "
                "transmitter "
                'and add audio = "signal_generator" under [wiring]'
            )
        return cast("Generator", self.instrument(self.bench.wiring.audio or "")).audio

    def path(self, name: str) -> Path:
        """A signal path, by its name in the bench file."""
        if name not in self._layout.paths:
            raise Inconclusive(
                f"the bench {self.bench.name} has no path {name}; add [paths.{name}] to its file"
            )
        self._used_paths.add(name)
        return self._layout.paths[name]

    def paths_between(self, one: str, other: str) -> list[Path]:
        """Every path with these two ends."""
        return [path for path in self._layout.paths.values() if path.joins(one, other)]

    def add_difference(
        self,
        budget: Budget,
        frequency: Value | None,
        plus: Sequence[str],
        minus: Sequence[str] = (),
        dut: Dut | None = None,
    ) -> Budget:
        """Add, in dB, the uncertainty of the loss of the paths ``plus`` less that of the paths ``minus``.

        Parts and junctions that are on both sides cancel.
        """
        return paths.add_difference(budget, frequency, [*map(self.path, plus)], [*map(self.path, minus)], dut)

    def connect(self, dut: Dut | None, *names: str) -> None:
        """Make exactly these paths live. If anything must change, the generators go off and stay off."""
        self.check()
        chosen = [self.path(name) for name in names]
        self._router.connect(dut, chosen)
        self._used.update(
            part.attenuator for path in chosen for part in path.parts.values() if part.attenuator
        )

    def keyed(self, transmitter: Transmitter) -> AbstractContextManager[None]:
        """Key for the length of a ``with`` block, and at most for the transmitter's ``max_keyed``."""
        return self._controls.while_keyed(transmitter)

    def control(self, dut: Dut, name: str, state: bool | str = True, text: str = "") -> None:
        """Set a DUT's control, until it is set again or the run ends. ``text`` is the operator's prompt."""
        self._controls.set(dut, name, state, text)

    def position(self, dut: Dut) -> Position:
        """The DUT's position on the bench."""
        return self._layout.position(dut)

    def worst_level(self, end: str) -> float:
        """The highest level, in dBm, that the power budget allows for at an instrument or DUT port now."""
        return self._interlock.levels().at(end)

    def trust_level(self, dut: Dut, port: str, level: Value) -> None:
        """Let the level measured out of a port stand for its worst case, while the drive is no stronger."""
        if port not in DUT_PORTS:
            raise InputError(f"a DUT has no port {port!r}; give one of: {', '.join(DUT_PORTS)}")
        drive = self._interlock.levels().drive.get(port, 0.0)
        self._interlock.trust.setdefault(dut.name, Trust()).levels[port] = (_finite(level, "dBm"), drive)

    def trust_gain(self, booster: Booster, direction: str, gain: Value) -> None:
        """Let the power budget work from a measured gain, in place of the booster's full output."""
        booster.direction(direction)
        self._interlock.trust.setdefault(booster.name, Trust()).gains[direction] = _finite(gain, "dB")

    def trust_isolation(self, booster: Booster, isolation: Value) -> None:
        """Let the power budget work from the measured loss between the antennas, until cables are moved."""
        self._interlock.trust.setdefault(booster.name, Trust()).isolation = _finite(isolation, "dB")

    def soak(self, temperature: Value, duts: Sequence[Dut]) -> None:
        """Return when the DUTs have soaked at this temperature; at once if they already have."""
        self._thermal.soak(magnitude(temperature, "degC"), duts)

    def ambient(self) -> None:
        """Return when the DUTs are at room temperature; at once if they never left it."""
        with self._tap.housekeeping():
            self._thermal.ambient()

    def reference(self, role: str = "spectrum_analyzer") -> ReferenceState:
        """Ask an instrument whether it is locked, and say what its frequencies are then worth."""
        driver = cast("Analyzer | Generator", self.instrument(role))
        cabled = self.bench.reference is not None and role in self.bench.reference.locks
        locked = driver.reference_locked() if cabled else False
        return validity.reference_state(self.bench, role, locked, driver.accuracy["timebase"])

    def progress(self, text: str, done: float | None = None, total: float | None = None) -> None:
        """Say how a long step is getting on."""
        if self._on_progress:
            self._on_progress(text, done, total)

    def event(self, kind: str, /, **data: Any) -> None:
        """Put something that happened in the record."""
        self._event(kind, **data)
        self.check()

    def settings(self) -> dict[str, dict[str, Any]]:
        """The settings of the instruments that this step has used."""
        found = {role: dict(self._rack.drivers[role].settings) for role in self._roles_used()}
        return {role: settings for role, settings in found.items() if settings}

    def calibration_doubts(self) -> list[str]:
        """A sentence for each instrument or part used in this step whose calibration does not hold."""
        parts = {part: None for name in sorted(self._used_paths) for part in self._layout.paths[name].through}
        return validity.doubts(self.bench, self._roles_used(), parts, reference=False)

    def warnings(self) -> list[str]:
        """What the user should know before the run starts."""
        return self.notes() + validity.doubts(
            self.bench, self.bench.instruments, self.bench.parts, reference=True
        )

    def notes(self) -> list[str]:
        """Those warnings that are not about calibration dates."""
        found = [*self.bench.notes, *self._layout.seating()]
        if not self.operator.present:
            found.append("there is no terminal, so a check that needs the operator cannot be decided")
        return [*filter(None, [self._lock.last_words]), *found]

    def identities(self) -> list[dict[str, Any]]:
        """For the record: each instrument's role, maker, model, serial, firmware, address and calibration."""
        return [
            {"role": role}
            | {
                key: getattr(self._rack.drivers[role].identity, key)
                for key in ("maker", "model", "serial", "firmware")
            }
            | {
                "address": entry.address,
                "calibrated": entry.calibrated and entry.calibrated.isoformat(),
                "due": entry.due_date and entry.due_date.isoformat(),
            }
            for role, entry in self.bench.instruments.items()
            if role in self._rack.drivers
        ]

    @property
    def simulated(self) -> bool:
        """Whether the record must be marked as simulated, as must that of a replayed wire log."""
        serials = (driver.identity.serial for driver in self._rack.drivers.values())
        replayed = any(is_replay(entry.address) for entry in self.bench.instruments.values())
        return self.bench.simulated or replayed or any(serial.upper().startswith("SIM") for serial in serials)


def _finite(value: Value, unit: str) -> float:
    number = magnitude(value, unit)
    if not math.isfinite(number):
        raise InputError(f"{value!r} is not a measured value, so the power budget cannot use it")
    return number
