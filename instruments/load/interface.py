"""What every electronic load does. It works in constant current, the one mode with a voltage cut-off.

Accuracy of the readings: ``voltage`` and ``current`` as fractions, plus ``voltage_offset`` in V and
``current_offset`` in A.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from instruments.dc import DCInstrument
from instruments.driver import operation, reading_only
from instruments.units import Value, quantity

if TYPE_CHECKING:
    from instruments.units import Quantity


@dataclass(frozen=True)
class LoadState:
    """What the load draws in A, and the voltage under which it stops by itself."""

    on: bool
    current: float
    cutoff: float


class Load(DCInstrument[LoadState]):
    """An electronic load: ``set_cutoff``, ``set_current``, then ``on``."""

    kind = "load"
    outputs = ("input",)

    max_voltage: float = 150.0
    max_power: float
    #: The full scale in A of the high range, the only one used, so that no range changes under load.
    max_current: float
    #: Seconds from turning the input on until the current flows.
    start_time: float = 1.0

    _cutoff_chosen = False

    @operation
    def set_cutoff(self, voltage: Value) -> None:
        """Have the load stop drawing under this voltage, even if the PC is gone. It resumes above it."""
        volts = self._within("cut-off", voltage, "V", (0.0, self.max_voltage))
        self._guard(replace(self.state, cutoff=volts))
        self._set("cutoff", volts, always=True)
        self._cutoff_chosen = True

    @operation
    def set_current(self, current: Value) -> None:
        """Set the current, rounded to 1 mA, if the interlock allows it. The input stays as it is."""
        amperes = round(self._within("current", current, "A", (0.0, self.max_current)), 3)
        self._guard(replace(self.state, current=amperes))
        self._set("current", amperes)

    @operation
    def on(self) -> None:
        """Start drawing current, if the interlock allows it and a cut-off has been chosen."""
        if not (self._cutoff_chosen and "cutoff" in self._touched):
            raise self._unsupported(
                "a load goes on drawing if the PC fails, so call set_cutoff() first (with 0 V for no cut-off)"
            )
        self._verify("mode", "current", "cutoff")
        self._guard(replace(self.state, on=True))
        self._set("input", True, always=True)
        self._sleep(self.start_time)

    @reading_only
    def off(self) -> None:
        """Stop drawing current."""
        self._set("input", False, always=True)

    @reading_only
    def is_on(self) -> bool:
        """Ask the instrument whether its input is on. It stays on under the cut-off, with no current."""
        return bool(self._refresh("input"))

    @reading_only
    def voltage(self) -> Quantity:
        """Measure the voltage at the input."""
        return quantity(self._measure(":MEAS:VOLT?", 0.005), "V")

    @reading_only
    def current(self) -> Quantity:
        """Measure the current that really flows."""
        return quantity(self._measure(":MEAS:CURR?", 0.002), "A")

    @property
    def state(self) -> LoadState:
        """What the load is set to."""
        return LoadState(
            bool(self._known("input")), float(self._known("current")), float(self._known("cutoff"))
        )

    def _discover(self) -> None:
        self.accuracy = {
            "voltage": 0.0005,
            "voltage_offset": 0.0002 * self.max_voltage,
            "current": 0.0005,
            "current_offset": 0.0005 * self.max_current,
        }

    def _prepare(self) -> None:
        # *RST can leave a load in a mode where set points do nothing, so each setting is made instead.
        self._set_all({"input": False, **self.preset})
        self._set("current", 0.0)
        self._set("current_range", self.max_current)

    def _make_safe(self) -> None:
        self._force("input", False)

    def _checks(self) -> Iterator[Callable[[], object]]:
        @operation
        def resend(self: Load) -> None:
            for name in ("current", "cutoff"):
                self._set(name, self._known(name), always=True)

        yield lambda: resend(self)
        yield self.voltage
        yield self.current
