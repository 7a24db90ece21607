"""The temperature chamber, and how the things inside it lag."""

from __future__ import annotations

import math
from typing import Any

from bench.sim.world.clock import Clock
from bench.sim.world.device import Device

AMBIENT = 25.0
_STEP = 5.0
_AIR_LAG = 45.0
_CORE_LAG = 200.0


class Climate:
    """Air that ramps to a target, and the core of a DUT that follows the air. Degrees Celsius."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._time = 0.0
        self._target = self._air = self._core = AMBIENT
        self._rate = 3.0 / 60

    def aim(self, target: float, per_minute: float = 3.0) -> None:
        """Head for a new temperature."""
        self._catch_up()
        self._target, self._rate = target, per_minute / 60

    @property
    def air(self) -> float:
        """The air's temperature."""
        self._catch_up()
        return self._air

    @property
    def core(self) -> float:
        """The temperature inside a DUT."""
        self._catch_up()
        return self._core

    def _catch_up(self) -> None:
        left, self._time = self._clock.now - self._time, self._clock.now
        while left > 0 and abs(self._target - self._air) + abs(self._air - self._core) > 1e-6:
            step = min(left, _STEP)
            wanted = (self._target - self._air) * -math.expm1(-step / _AIR_LAG)
            self._air += max(-self._rate * step, min(self._rate * step, wanted))
            self._core += (self._air - self._core) * -math.expm1(-step / _CORE_LAG)
            left -= step


class Chamber(Device):
    """Its sensor is a little off, so the air settles beside the set point that it reads."""

    kind = "chamber"
    settings = frozenset({"set_point", "ramp_rate"})

    def _build(self) -> None:
        self.minimum, self.maximum = -40.0, 130.0
        self._error = self._hidden("temperature", self._accuracy("temperature", 0.5))

    def _preset(self) -> None:
        self.set_point = AMBIENT
        self.ramp_rate = 3.0
        """Degrees per minute; the chamber itself manages 3."""
        self._world.climate.aim(AMBIENT + self._error)

    def _changed(self, name: str) -> None:
        target = max(self.minimum, min(self.maximum, self.set_point))
        self._world.climate.aim(target + self._error, self.ramp_rate if 0 < self.ramp_rate < 3 else 3.0)

    def measure(self) -> float:
        """What the controller's sensor reads."""
        return self._world.climate.air - self._error + float(self._noise.normal(0, 0.02))

    def state(self) -> dict[str, Any]:
        return {"set_point": self.set_point}
