"""A booster's lead-acid standby battery."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from bench.sim.world.dut import Dut

if TYPE_CHECKING:
    from bench.sim.world.load import Load
    from bench.sim.world.world import World

PEUKERT = 1.12
_RATED_HOURS = 20.0
_RELAXATION = 240.0
_STEP = 15.0
_RUINED = 1.5  # volts per cell
_CHARGE_HOURS = 12.0


def constant_power(watts: float, emf: float, resistance: float) -> float:
    """The current that takes `watts` from a source, or the most power that it has."""
    return (emf - math.sqrt(max(emf**2 - 4 * resistance * watts, 0.0))) / (2 * resistance)


@dataclass
class Cells:
    """Cells in series. `depth` is 0 when full, and 1 when the rated end voltage is reached."""

    count: float
    capacity: float
    depth: float = 0.0
    polarization: float = 0.0
    """Volts per cell lost under load, which come back at rest."""

    @property
    def resistance(self) -> float:
        """In ohms."""
        return self.count * 0.15 / self.capacity

    @property
    def emf(self) -> float:
        """The voltage behind the resistance."""
        return self.count * max(2.15 - 0.21 * self.depth - self.polarization, 0.0)

    def discharge(self, current: float, seconds: float) -> None:
        """Draw a current, which may be 0, for a short time."""
        rate = current * _RATED_HOURS / self.capacity
        self.depth += math.pow(rate, PEUKERT) * seconds / (_RATED_HOURS * 3600)
        knee = 0.145 * math.exp(min((self.depth - 1) / 0.04, 3.0))
        settled = 0.015 * rate * (1 + 1.5 * self.depth) + knee * min(4 * rate, 1.0)
        self.polarization += (settled - self.polarization) * -math.expm1(-seconds / _RELAXATION)


class Battery:
    """It sits on the booster's charger until the operator moves it to the electronic load."""

    def __init__(self, world: World, dut: Dut, entry: Mapping[str, Any]) -> None:
        self._world, self._name = world, dut.name
        self._end_voltage, self._watts = float(entry["end_voltage"]), float(entry["load"])
        self._health = max(dut.healthy("health", 0.97, 1.03), 1e-3)
        self._cells = Cells(entry["voltage"] / 2, entry["capacity"] * self._health)
        self._step = _STEP * min(max(4 * self._health, 0.1), 1.0)
        self._time = 0.0
        self._load: Load | None = None
        self._mains = self._charger = True

    @property
    def on_load(self) -> bool:
        """Whether it has been taken off the booster."""
        return self._load is not None

    @property
    def can_carry(self) -> bool:
        """Whether the booster could run from it."""
        self.catch_up()
        return not self.on_load and self._cells.depth < 1

    @property
    def low(self) -> bool:
        """Whether it is on the booster, with 70 % used."""
        self.catch_up()
        return not self.on_load and self._cells.depth >= 0.7

    def serve(self, *, mains: bool, charger: bool) -> None:
        """Note whether the booster has mains, and its charger works."""
        if (mains, charger) != (self._mains, self._charger):
            self.catch_up()
            self._mains, self._charger = mains, charger

    def move(self, load: Load | None) -> None:
        """To a load, or back to the booster."""
        self.catch_up()
        self._load = load

    def recharge(self) -> None:
        """Put it on a charger, and wait until it is full."""
        self.move(None)
        self._world.clock.advance(self._cells.depth * _CHARGE_HOURS * 3600)
        self.catch_up()
        self._cells.depth = self._cells.polarization = 0.0

    def terminals(self) -> tuple[float, float]:
        """The voltage and the current now."""
        self.catch_up()
        current = self._current(self._time)
        return self._cells.emf - current * self._cells.resistance, current

    def _current(self, time: float) -> float:
        cells = self._cells
        if self._load:
            return self._load.demand(cells.emf, cells.resistance, time)
        if self._mains or cells.depth >= 1:
            return 0.0
        return constant_power(self._watts, cells.emf, cells.resistance)

    def catch_up(self) -> None:
        """Charge or discharge up to the present. Call it before the demand changes."""
        now, cells = self._world.clock.now, self._cells
        if not self._load and self._mains:
            if self._charger:
                cells.depth = max(cells.depth - (now - self._time) / (_CHARGE_HOURS * 3600), 0.0)
            cells.discharge(0.0, now - self._time)
            self._time = now
        while self._time < now:
            step = min(now - self._time, self._step)
            current = self._current(self._time + step)
            if current == 0 and cells.polarization < 1e-6 and self._current(now) == 0:
                step = now - self._time
            cells.discharge(current, step)
            if self._load and current:
                self._load.drew(cells.emf - current * cells.resistance, current, step)
            self._time = min(self._time + step, now)
            if cells.depth > 1 and cells.emf < _RUINED * cells.count:
                harm = f"the battery of {self._name} was discharged below {_RUINED} V a cell"
                self._world.harm(harm, once=f"{self._name} battery")

    def truth(self) -> dict[str, Any]:
        """From full charge at full load: the hours to the end voltage, and the volts each hour."""
        cells = replace(self._cells, depth=0.0, polarization=0.0)
        seconds, step, before = 0.0, self._step, math.inf
        hourly: list[float] = []
        while True:
            current = constant_power(self._watts, cells.emf, cells.resistance)
            volts = cells.emf - current * cells.resistance
            if volts <= self._end_voltage or seconds > 1e7:
                break
            if seconds >= 3600 * (len(hourly) + 1):
                hourly.append(volts)
            cells.discharge(current, step)
            seconds, before = seconds + step, volts
        if before > volts:
            seconds -= step * max(self._end_voltage - volts, 0.0) / (before - volts)
        return {"battery.runtime": seconds / 3600, "battery.load_test": hourly, "health": self._health}

    def state(self) -> dict[str, Any]:
        """Where it is, and how much of it is used."""
        self.catch_up()
        return {"on": "load" if self.on_load else "charger", "depth": self._cells.depth}
