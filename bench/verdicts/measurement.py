"""What a method returns: a value, its uncertainty, how it was made, and what it cannot show."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from bench.verdicts.budget import Budget
from instruments.units import UnitError, kind_of, magnitude, show, symbol

Bound = Literal["", "<", ">"]


@dataclass(frozen=True, eq=False)
class Curve:
    """A trace kept with a value. ``limit`` and ``lower_limit`` are lines like ``y``."""

    name: str
    x: Any
    y: Any
    x_unit: str
    y_unit: str
    limit: Any = None
    lower_limit: Any = None


@dataclass(frozen=True)
class Measurement:
    """A corrected value with its budget.

    ``bound`` is ``<`` or ``>`` where only a bound is known. Three reasons, each giving cause and remedy,
    restrict the verdict: with ``doubt`` the value may fail but cannot pass; with ``blind`` it can do
    neither; ``fault`` is a failure of the DUT that the number does not show.
    """

    value: float | None
    unit: str
    budget: Budget = field(default_factory=lambda: Budget("none stated"))
    bound: Bound = ""
    raw: Mapping[str, Any] = field(default_factory=dict)
    corrections: Mapping[str, Any] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)
    curves: Sequence[Curve] = ()
    doubt: str = ""
    blind: str = ""
    fault: str = ""
    note: str = ""
    method: str = ""
    condition: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.bound not in ("", "<", ">"):
            raise ValueError(f"bound is '', '<' or '>', not {self.bound!r}")

    @classmethod
    def unknown(cls, unit: str, why: str, **details: Any) -> Measurement:
        """No value could be made, and why."""
        return cls(None, unit, blind=why, **details)

    @property
    def uncertainty(self) -> float:
        """Expanded, k = 2, in the value's unit."""
        return self.budget.expanded

    def to(self, unit: str) -> Measurement:
        """The same measurement in another unit of the same kind; the budget follows by its slope."""
        if unit == self.unit:
            return self
        given, unit = symbol(self.unit), symbol(unit)
        if kind_of(given) != kind_of(unit):
            raise UnitError(f"a value in {given or 'no unit'} is {kind_of(given)}; expected {kind_of(unit)}")
        if self.value is None or self.value - self.value != 0:  # none, NaN or infinite: nothing to scale
            return replace(self, unit=unit)

        def converted(number: float) -> float:
            return magnitude(f"{float(number)!r} {given}", unit)

        value, spread = converted(self.value), self.uncertainty
        slope = 1.0
        if 0 < spread < float("inf"):  # the steeper side, where the scale is logarithmic
            slope = max(abs(converted(self.value + side) - value) for side in (spread, -spread)) / spread
        return replace(
            self, value=value, unit=unit, budget=Budget(self.budget.name).include(self.budget, slope)
        )

    def __str__(self) -> str:
        if self.value is None:
            return "no value"
        return f"{self.bound}{self.value:.6g} ± {show(self.uncertainty, self.unit, 2)}"
