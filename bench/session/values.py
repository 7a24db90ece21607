"""What a plan hands to ``record``, as a measurement, limits and a condition."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

from bench.verdicts import Budget, Limit, Measurement
from instruments.units import UnitError, base_unit, magnitude, show, split

#: The unit of a condition that is given as a bare number.
_CONDITION_UNITS = {"frequency": "Hz", "temperature": "degC", "level": "dBm"}
_PLUS_MINUS = re.compile(r"±|\+/-")


def as_measurement(value: Any) -> Measurement:
    """A measurement, from a quantity, a plain number, or text such as ``80 dB`` or ``80 ± 0.3 dB``."""
    if isinstance(value, Measurement):
        return value
    if isinstance(value, str) and len(parts := _PLUS_MINUS.split(value)) == 2:
        (number, own_unit), (spread, unit) = split(parts[0]), split(parts[1])
        if own_unit.startswith("dB") and unit == "dB":
            unit = own_unit
        elif own_unit:
            spread, unit = magnitude(parts[1], own_unit), own_unit
        return Measurement(number, unit, Budget("as stated").normal("stated", spread))
    return Measurement(*split(value))


def as_limits(check: str, unit: str, low: Any, high: Any) -> Limit:
    """A plan's own limits, in the value's unit. A bare number is a limit only for a bare number."""
    try:
        limit = Limit(_end("low", low, unit), _end("high", high, unit))
    except UnitError as error:
        raise UnitError(f"{check}: {error}") from None
    if limit.low is not None and limit.high is not None and limit.low > limit.high:
        raise UnitError(f"{check}: low ({low}) is above high ({high}); swap them")
    return limit


def _end(name: str, value: Any, unit: str) -> float | None:
    if value is None:
        return None
    if unit and isinstance(value, Real):
        raise UnitError(f'{name}={value!r} has no unit; write {name}="{value} {unit}"')
    if not unit and (wanted := split(value)[1]):
        raise UnitError(f'the value has no unit, but {name} has; record text such as f"{{value}} {wanted}"')
    try:
        number = magnitude(value, unit)
    except UnitError as error:
        raise UnitError(f"{name} does not suit a value in {unit or 'no unit'}: {error}") from None
    if number - number != 0:
        raise UnitError(f"{name}={value!r} is not a finite limit")
    return number


def as_condition(condition: Mapping[str, Any]) -> tuple[dict[str, str], dict[str, float]]:
    """A condition as text for people, and its numbers in their base units for limits and plots."""
    texts, numbers = {}, {}
    for name, value in condition.items():
        if isinstance(value, Real) and not isinstance(value, bool):
            numbers[name] = float(value)
            texts[name] = show(float(value), _CONDITION_UNITS.get(name, ""))
        elif hasattr(value, "units") or (isinstance(value, str) and value[:1] in "+-−.0123456789"):
            try:
                number, unit = split(value)
                numbers[name] = magnitude(value, base_unit(unit))
            except UnitError:  # text that only begins like a quantity, or a unit of the user's own
                texts[name] = str(value)
                continue
            if unit == base_unit(unit) or unit.endswith("Hz"):
                number, unit = numbers[name], base_unit(unit)
            texts[name] = value if isinstance(value, str) else show(number, unit)
        else:
            texts[name] = str(value)
    return texts, numbers
