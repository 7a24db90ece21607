"""A limit's ``when``: which DUTs and conditions it is for."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from instruments.units import UnitError, base_unit, magnitude, show, split


@lru_cache(maxsize=1024)
def _plain(wanted: str) -> tuple[float, str] | None:
    """Text as a number in its kind's base unit, or None if it is a word."""
    try:
        unit = base_unit(split(wanted)[1])
        return magnitude(wanted, unit), unit
    except UnitError:
        return None


def _number(wanted: Any) -> float | None:
    if isinstance(wanted, str):
        plain = _plain(wanted)
        return plain[0] if plain else None
    return float(wanted) if isinstance(wanted, int | float) and not isinstance(wanted, bool) else None


def _range(wanted: Sequence[Any]) -> list[float] | None:
    ends = [number for number in map(_number, wanted) if number is not None]
    return ends if len(ends) == len(wanted) == 2 else None


def wanted_text(wanted: Any) -> str:
    """As ``150 MHz to 174 MHz or 421 MHz to 512 MHz``."""
    if not isinstance(wanted, list | tuple):
        return str(wanted).lower() if isinstance(wanted, bool) else str(wanted)
    return (" to " if _range(wanted) else " or ").join(map(wanted_text, wanted))


def matches(wanted: Any, actual: Any) -> bool:
    """``wanted`` is a value, a range of two quantities (ends included), or a list of alternatives."""
    if isinstance(wanted, list | tuple):
        if ends := _range(wanted):
            return isinstance(actual, int | float) and ends[0] - 1e-9 <= actual <= ends[1] + 1e-9
        return any(matches(each, actual) for each in wanted)
    number = _number(wanted)
    if number is not None and isinstance(actual, int | float):
        return math.isclose(number, actual, rel_tol=1e-9, abs_tol=1e-9)
    return bool(wanted == actual)


def misfits(when: Mapping[str, Any], facts: Mapping[str, Any], *, lenient: bool) -> list[str]:
    """The keys that do not match. If ``lenient``, a condition that is not known yet is taken to match."""
    return [
        key
        for key, wanted in when.items()
        if (not matches(wanted, facts[key]) if key in facts else not lenient)
    ]


def describe(actual: Any, wanted: Any) -> str:
    """A DUT's value, in the unit that the limit uses for it."""
    while isinstance(wanted, list | tuple) and wanted:
        wanted = wanted[0]
    plain = _plain(wanted) if isinstance(wanted, str) else None
    if plain and isinstance(actual, int | float):
        return show(actual, plain[1])
    return "not given" if actual is None else repr(actual)
