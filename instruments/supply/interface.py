"""What every DC supply does.

Accuracy of the readings: ``voltage`` and ``current`` as fractions, plus ``voltage_offset`` in V and
``current_offset`` in A.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from instruments.dc import DCInstrument
from instruments.driver import operation, reading_only
from instruments.errors import Refused
from instruments.units import Value, quantity

if TYPE_CHECKING:
    from instruments.units import Quantity


@dataclass(frozen=True)
class ChannelState:
    """One output of a supply, in V and A."""

    on: bool
    voltage: float
    current_limit: float


class Supply(DCInstrument[Mapping[int, ChannelState]]):
    """A DC supply, whose channels count from 1."""

    kind = "supply"

    #: The most volts and amperes of each channel.
    channels: Mapping[int, tuple[float, float]]
    #: The queries for a channel's voltage and current, with {} for its number.
    measure_voltage: str
    measure_current: str

    @operation
    def set_voltage(self, voltage: Value, channel: int = 1) -> None:
        """Set the voltage, if the interlock allows it."""
        volts = self._within(f"channel {channel} voltage", voltage, "V", (0.0, self._limits(channel)[0]))
        self._guard_channel(channel, replace(self.state[channel], voltage=volts))
        self._set(f"voltage_{channel}", volts)

    @operation
    def set_current_limit(self, current: Value, channel: int = 1) -> None:
        """Set the current limit, if the interlock allows it."""
        amperes = self._within(f"channel {channel} current", current, "A", (0.0, self._limits(channel)[1]))
        self._guard_channel(channel, replace(self.state[channel], current_limit=amperes))
        self._set(f"current_limit_{channel}", amperes)

    @operation
    def on(self, channel: int = 1) -> None:
        """Turn a channel on, if the interlock allows it."""
        self._limits(channel)
        self._verify(f"voltage_{channel}", f"current_limit_{channel}")
        self._guard_channel(channel, replace(self.state[channel], on=True))
        self._set(f"output_{channel}", True, always=True)

    @reading_only
    def off(self, channel: int = 1) -> None:
        """Turn a channel off."""
        self._limits(channel)
        self._set(f"output_{channel}", False, always=True)

    @reading_only
    def is_on(self, channel: int = 1) -> bool:
        """Ask the instrument whether a channel is on."""
        self._limits(channel)
        return bool(self._refresh(f"output_{channel}"))

    @reading_only
    def voltage(self, channel: int = 1) -> Quantity:
        """Measure the voltage at a channel's terminals."""
        self._limits(channel)
        return quantity(self._measure(self.measure_voltage.format(channel), self.voltage_error(0) / 2), "V")

    @reading_only
    def current(self, channel: int = 1) -> Quantity:
        """Measure a channel's current."""
        self._limits(channel)
        return quantity(self._measure(self.measure_current.format(channel), self.current_error(0) / 2), "A")

    @property
    def state(self) -> Mapping[int, ChannelState]:
        """Every channel's settings."""
        return {
            channel: ChannelState(
                bool(self._known(f"output_{channel}")),
                float(self._known(f"voltage_{channel}")),
                float(self._known(f"current_limit_{channel}")),
            )
            for channel in self.channels
        }

    def _limits(self, channel: int) -> tuple[float, float]:
        return self.channels[self._one_of("channel", channel, tuple(self.channels))]

    def _guard_channel(self, channel: int, intended: ChannelState) -> None:
        self._guard({**self.state, channel: intended})

    def _make_safe(self) -> None:
        refusals = []
        for name in self.outputs:
            try:
                self._force(name, False)
            except Refused as refusal:
                refusals.append(refusal)
        if refusals:
            raise refusals[0]

    def _checks(self) -> Iterator[Callable[[], object]]:
        @operation
        def check(self: Supply) -> None:
            for channel in self.channels:
                for name in (f"voltage_{channel}", f"current_limit_{channel}"):
                    self._set(name, self._known(name), always=True)
                self.off(channel)
                self.voltage(channel)
                self.current(channel)

        yield lambda: check(self)
