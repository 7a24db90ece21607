"""A DC supply of three channels."""

from __future__ import annotations

from typing import Any

from bench.sim.world.device import Device

_RANGES = {
    "rigol": ((32.0, 3.2), (32.0, 3.2), (5.3, 3.2)),
    "keysight": ((6.18, 5.15), (25.75, 1.03), (25.75, 1.03)),
}
_ERRORS = {  # a fraction, and an offset
    "rigol": {"set": (5e-4, 0.02), "voltage": (5e-4, 0.01), "current": (15e-4, 5e-3)},
    "keysight": {"set": (4e-4, 5e-3), "voltage": (4e-4, 5e-3), "current": (4e-4, 3e-3)},
}


class Channel:
    """One output. `voltage` is its set point, and `current` its limit."""

    def __init__(self, supply: Supply, number: int, max_voltage: float, max_current: float) -> None:
        self.number, self.max_voltage, self.max_current = number, max_voltage, max_current
        self.voltage, self.current, self.output = 0.0, min(max_current, 3.0), False
        self._supply = supply

    def __setattr__(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)
        if name in ("voltage", "current", "output") and hasattr(self, "_supply"):
            self._supply.channel_changed()

    def terminals(self) -> tuple[float, float, str]:
        """The true voltage and current, and which of them is regulated."""
        if not self.output:
            return 0.0, 0.0, "OFF"
        volts = max(self._supply.with_error("set", self.number, self.voltage), 0.0)
        siemens = self._supply.conductance(self.number)
        if volts * siemens > self.current:
            return self.current / siemens, self.current, "CC"
        return volts, volts * siemens, "CV"

    @property
    def regulation(self) -> str:
        """`CV`, `CC` or `OFF`."""
        return self.terminals()[2]

    def measure_voltage(self) -> float:
        """In volts."""
        return self._supply.with_error("voltage", self.number, self.terminals()[0]) if self.output else 0.0

    def measure_current(self) -> float:
        """In amperes."""
        return self._supply.with_error("current", self.number, self.terminals()[1]) if self.output else 0.0


class Supply(Device):
    """A channel may feed a transmitter, or read a booster's alarm contacts."""

    kind = "supply"

    def _build(self) -> None:
        self._family = self.maker if self.maker in _RANGES else "keysight"

    def _preset(self) -> None:
        self.channels = {n: Channel(self, n, *limits) for n, limits in enumerate(_RANGES[self._family], 1)}

    def channel_changed(self) -> None:
        """A channel's setting has changed."""
        self._world.changed()

    def conductance(self, channel: int) -> float:
        """Of whatever is across a channel, in siemens."""
        return self._world.conductance(channel)

    def with_error(self, what: str, channel: int, value: float) -> float:
        """A value as it is set or read."""
        fraction, offset = _ERRORS[self._family][what]
        name = f"{channel} {what}"
        return value * (1 + self._hidden(f"{name} gain", fraction)) + self._hidden(f"{name} offset", offset)

    def state(self) -> dict[str, Any]:
        outputs = {str(number): channel.output for number, channel in self.channels.items()}
        return {"output": any(outputs.values()), "outputs": outputs}
