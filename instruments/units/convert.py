"""Conversion between units of one kind, and the power arithmetic that decibels hide."""

from __future__ import annotations

import math
from collections.abc import Iterable
from contextlib import suppress
from decimal import Decimal
from functools import cache
from numbers import Real
from typing import TYPE_CHECKING

from instruments.units.symbols import UnitError, expected, kind_of, symbol
from instruments.units.text import parse, show

if TYPE_CHECKING:
    from instruments.units import Value
    from instruments.units.registry import Quantity

_NOT_PROPORTIONAL = frozenset({"dBm", "dBW", "dBuV", "dBmV", "degC", "degF", "dBd", "dBi"})
_DERIVED = ("W", "ohm", "A", "V", "Ah", "Hz", "s", "dimensionless")
_DIPOLE_DBI = 2.15


def split(value: Value) -> tuple[float, str]:
    """The number and unit of text or of a quantity from any pint registry. A bare number has unit ``""``."""
    if isinstance(value, str):
        return parse(value)
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value), ""
    try:
        number, unit = float(value.magnitude), f"{value.units:D}"  # type: ignore[union-attr]
    except (AttributeError, TypeError):
        raise UnitError(f"{value!r} is not one number with a unit, such as '80 dB'") from None
    try:
        return number, symbol(unit)
    except UnitError as error:
        unknown = error
    for derived in _DERIVED if "*" in unit or "/" in unit else ():  # volts times amperes, say
        with suppress(TypeError, AttributeError, UnitError):
            return float(value.to(derived).magnitude), symbol(derived)  # type: ignore[union-attr]
    raise unknown


def magnitude(value: Value, unit: str) -> float:
    """``value`` as a plain number of ``unit``. A bare number is taken to be in that unit already."""
    if isinstance(value, float | Real) and not isinstance(value, bool):
        return float(value)
    try:
        number, given = split(value)
    except UnitError as error:
        raise UnitError(f"{error}; expected {expected(unit)}") from None
    return convert(number, given, symbol(unit))


def convert(number: float, given: str, unit: str) -> float:
    """Convert between two symbols, refusing those of different kinds."""
    if given == unit:
        return number
    if kind_of(given) != kind_of(unit):
        found = f"is {kind_of(given)}" if given else "has no unit"
        raise UnitError(f"{show(number, given)!r} {found}; expected {expected(unit)}")
    if given not in _NOT_PROPORTIONAL and unit not in _NOT_PROPORTIONAL:
        # In decimal, so that 151.175 MHz is exactly 151175000 Hz.
        return float(Decimal(repr(number)) * _factor(given) / _factor(unit))
    if {given, unit} == {"dBd", "dBi"}:
        return number + _DIPOLE_DBI if given == "dBd" else number - _DIPOLE_DBI
    if given not in _NOT_PROPORTIONAL and unit.startswith("dB") and number <= 0:
        raise UnitError(f"{show(number, given)!r} has no level in {unit}: a power must be above zero")
    from instruments.units.registry import through_pint

    return float(f"{through_pint(number, given, unit):.14g}")


@cache
def _factor(unit: str) -> Decimal:
    from instruments.units.registry import root_factor

    return Decimal(f"{root_factor(unit):.15g}")


def quantity(value: Value, unit: str | None = None) -> Quantity:
    """A guarded pint quantity, from text or another quantity, or from a number and its unit."""
    from instruments.units.registry import make

    return make(*split(value)) if unit is None else make(magnitude(value, unit), symbol(unit))


def mean_power(levels: Iterable[Value]) -> Quantity:
    """The level of the mean power: 0 and 20 dBm give 17.03 dBm. Bare numbers are dBm."""
    milliwatts = [10 ** (magnitude(level, "dBm") / 10) for level in levels]
    if not milliwatts:
        raise UnitError("there are no levels to average")
    return quantity(10 * math.log10(sum(milliwatts) / len(milliwatts)), "dBm")


def over_bandwidth(density: Value, bandwidth: Value) -> Quantity:
    """The power of a noise density in a bandwidth: -174 dBm/Hz over 10 kHz is -134 dBm."""
    hertz = magnitude(bandwidth, "Hz")
    if not hertz > 0:
        raise UnitError(f"a bandwidth must be above zero, not {show(hertz, 'Hz')}")
    return quantity(magnitude(density, "dBm/Hz") + 10 * math.log10(hertz), "dBm")
