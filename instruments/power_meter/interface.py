"""What every power meter does. Accuracy: ``level`` in dB, and ``vswr``."""

from __future__ import annotations

import contextlib
from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from instruments.driver import Driver, operation
from instruments.errors import Overloaded, UnderRange
from instruments.units import Value, quantity

if TYPE_CHECKING:
    from instruments.units import Quantity


class PowerMeter(Driver[None]):
    """An average-power meter. It sees everything at its input, harmonics and noise included."""

    kind = "power_meter"
    resets = True

    frequency_range: tuple[float, float]
    #: The levels in dBm that the sensor is specified for.
    level_range: tuple[float, float]
    #: The damage level in dBm.
    max_input: float

    @operation
    def read(self, frequency: Value, averages: int = 4) -> Quantity:
        """A new reading in dBm, with the sensor's calibration factor for ``frequency``.

        Raises Overloaded above the sensor's range, and UnderRange where noise leaves no positive power.
        """
        self._set("frequency", self._within("frequency", frequency, "Hz", self.frequency_range))
        self._set("averages", int(self._within("number of averages", averages, "", (1, 1024))))
        self._wait_for_completion(0.1 * averages, of=":INIT:IMM")
        level = self._fetch()
        if level > self.level_range[1]:
            raise self._overloaded("")
        return quantity(level, "dBm")

    @operation
    def zero(self) -> None:
        """Zero the sensor. There must be no RF at its input."""
        command = ":CAL:ZERO:AUTO ONCE"
        self._wait_for_completion(30.0, of=command)
        if errors := self._errors():
            raise self._refused(command, f"zeroing failed ({errors}); remove the RF from the sensor")

    @property
    def state(self) -> None:
        """A meter puts nothing out."""
        return None

    def _make_safe(self) -> None:
        self._wait_for_completion()

    def _checks(self) -> Iterator[Callable[[], object]]:
        def read() -> None:
            with contextlib.suppress(UnderRange):
                self.read(100e6)

        yield self.zero
        yield read

    def _overloaded(self, command: str) -> Overloaded:
        problem = f"the sensor is overloaded; add attenuation to bring it under {self.level_range[1]:g} dBm"
        return Overloaded(self.role, self.address, command, problem)

    @abstractmethod
    def _fetch(self) -> float:
        """The finished reading in dBm."""
