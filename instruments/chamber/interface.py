"""What every temperature chamber does. Accuracy: ``temperature`` in °C."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from instruments.driver import Driver, operation, reading_only
from instruments.units import Value, quantity

if TYPE_CHECKING:
    from instruments.units import Quantity


class Chamber(Driver[float]):
    """A temperature chamber. Its state is the set point in °C; waiting and soaking are the caller's."""

    kind = "chamber"

    #: A controller does not know its chamber's range, so this is that of a common one.
    temperature_range = (-70.0, 175.0)
    #: Where ``make_safe`` sends it, in °C.
    ambient = 25.0

    _target: float | None = None

    @operation
    def set_temperature(self, temperature: Value) -> None:
        """Change the set point, if the interlock allows it, and return at once."""
        celsius = self._within("temperature", temperature, "degC", self.temperature_range)
        self._guard(celsius)
        self._target = None
        self._go_to(celsius)
        self._target = celsius

    @reading_only
    def temperature(self) -> Quantity:
        """Measure the air temperature."""
        return quantity(self._air(), "degC")

    @property
    def state(self) -> float:
        """The set point."""
        return self._run(self._set_point) if self._target is None else self._target

    @property
    def settings(self) -> dict[str, float | int | bool | str]:
        """The set point, if one was given."""
        return {} if self._target is None else {"set_point": self._target}

    def _restore(self) -> None:
        if self._target is not None and abs(self._set_point() - self._target) > 0.06:
            self._guard(self._target)
            self._go_to(self._target)

    def _forget(self) -> None:
        self._target = None

    def _checks(self) -> Iterator[Callable[[], object]]:
        yield lambda: self.set_temperature(self.ambient)
        yield self.temperature

    @abstractmethod
    def _go_to(self, celsius: float) -> None:
        """Send the set point and see that it was taken."""

    @abstractmethod
    def _set_point(self) -> float:
        """The active set point in °C."""

    @abstractmethod
    def _air(self) -> float:
        """The air temperature in °C."""
