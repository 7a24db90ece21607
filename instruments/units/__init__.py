"""Units, read as an RF engineer means them.

pint does the conversions, but its text parser and its decibel arithmetic give silent wrong answers, so
nothing else in the project calls it. pint itself is imported only when a conversion needs it.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeAlias

from instruments.units.convert import magnitude, mean_power, over_bandwidth, quantity, split
from instruments.units.symbols import UnitError, base_unit, kind_of, symbol
from instruments.units.text import show, unit_text

if TYPE_CHECKING:
    import pint

    from instruments.units.registry import Quantity

#: Text such as ``"151.175 MHz"``, a pint quantity, or a number already in the expected unit.
Value: TypeAlias = "str | float | pint.facets.plain.PlainQuantity[Any]"

__all__ = [
    "Quantity",
    "UnitError",
    "Value",
    "base_unit",
    "kind_of",
    "magnitude",
    "mean_power",
    "over_bandwidth",
    "quantity",
    "show",
    "split",
    "symbol",
    "unit_text",
]


def __getattr__(name: str) -> Any:
    if name == "Quantity":
        from instruments.units.registry import Quantity

        return Quantity
    raise AttributeError(name)
