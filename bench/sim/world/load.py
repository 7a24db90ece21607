"""An electronic load. It has no watchdog: it sinks until it is told not to, or its voltage stop acts."""

from __future__ import annotations

import math
from typing import Any

from bench.sim.world.battery import Battery, constant_power
from bench.sim.world.device import Device

_LEADS = 0.005  # ohms, there and back


class Load(Device):
    """`current`, `power`, `resistance` and `voltage` are the set points of the four modes."""

    kind = "load"
    settings = frozenset(
        {"mode", "current", "power", "resistance", "voltage", "input", "von", "von_latch", "sense"}
        | {"current_range", "voltage_range", "cutoff"}
    )

    def _build(self) -> None:
        model = self.model.upper()
        siglent, small = self.maker == "siglent", "302" in model or "102" in model
        self.max_voltage = 150.0
        self.max_current = 30.0 if siglent else 40.0 if small else 60.0
        self.max_power = 200.0 if small else 300.0 if siglent else 350.0
        self._reading_time, self._start_time = (0.02, 0.05) if siglent else (0.2, 0.7)
        self._sinks_from = 0.0
        self.battery: Battery | None = None

    def _preset(self) -> None:
        self.mode = "CC"
        self.current, self.power, self.resistance, self.voltage = 0.0, 0.0, 1e3, self.max_voltage
        self.input = False
        self.von = 0.0
        self.von_latch = self.maker == "siglent"
        self.sense = False
        self.current_range = self.max_current
        """Full scale, which the error of a current grows with."""
        self.voltage_range = self.max_voltage
        self.cutoff: float | None = None
        """Battery mode's stop: the input goes off for good when the voltage falls to it."""
        self._latched = False
        self._drawn = [0.0, 0.0, 0.0]

    @property
    def input(self) -> bool:
        """Whether it is on."""
        self._changing()
        return self._input

    @input.setter
    def input(self, on: bool) -> None:
        self._input = on

    @property
    def drawn(self) -> tuple[float, ...]:
        """The ampere-hours, watt-hours and seconds of sinking since the input last went on."""
        self._changing()
        return tuple(self._drawn)

    def drew(self, volts: float, amps: float, seconds: float) -> None:
        """Count a stretch of sinking."""
        for index, amount in enumerate((amps / 3600, volts * amps / 3600, 1.0)):
            self._drawn[index] += amount * seconds
        if self.cutoff is not None and volts - (0.0 if self.sense else amps * _LEADS) <= self.cutoff:
            self._input = False

    def _changing(self) -> None:
        if self.battery:
            self.battery.catch_up()

    def _changed(self, name: str) -> None:
        if name == "input" and self._input:
            self._drawn = [0.0, 0.0, 0.0]
            self._sinks_from, self._latched = self._world.clock.now + self._start_time, False

    def _error(self, name: str, value: float, full_scale: float) -> float:
        return self._hidden(f"{name} gain", 5e-4) * value + self._hidden(f"{name} offset", full_scale)

    def demand(self, emf: float, resistance: float, time: float) -> float:
        """The current that it takes from a source."""
        if not self._input or time < self._sinks_from or emf <= 0:
            return 0.0
        seen = resistance + (0.0 if self.sense else _LEADS)
        if self.mode == "CP":
            wanted = constant_power(self.power, emf, seen)
        elif self.mode == "CR":
            wanted = emf / (self.resistance + seen)
        elif self.mode == "CV":
            wanted = (emf - self.voltage) / seen
        else:
            wanted = self.current
        wanted = min(wanted, self.current_range, self.max_power / emf, emf / (seen + 0.03))
        if wanted <= 0:
            return 0.0
        wanted = max(wanted + self._error("set", wanted, 5e-4 * self.current_range), 0.0)
        stops = (self.mode == "CC" or self.maker != "rigol") and not self._latched
        if stops and emf - wanted * seen < self.von:
            return 0.0
        self._latched = self.von_latch
        return wanted

    def _terminals(self) -> tuple[float, float]:
        self._world.clock.advance(self._reading_time)
        volts, amps = self.battery.terminals() if self.battery else (0.0, 0.0)
        volts -= 0.0 if self.sense else amps * _LEADS
        volts += self._error("voltage", volts, 2e-4 * self.voltage_range) + self._noise.normal(0, 5e-4)
        if amps:
            amps += self._error("current", amps, 5e-4 * self.current_range) + self._noise.normal(0, 2e-4)
        return max(volts, 0.0), max(amps, 0.0)

    def measure_voltage(self) -> float:
        """In volts."""
        return self._terminals()[0]

    def measure_current(self) -> float:
        """In amperes."""
        return self._terminals()[1]

    def measure_power(self) -> float:
        """In watts."""
        return math.prod(self._terminals())

    def state(self) -> dict[str, Any]:
        return {"input": self.input, "von": self.von}
