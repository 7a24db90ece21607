"""A rule's parameters, with a message that names the one at fault."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

from bench.errors import InputError
from instruments.units import UnitError, magnitude

if TYPE_CHECKING:
    from bench.config.spec import Rule


def number(rule: Rule, name: str, unit: str, default: float | None = None) -> float:
    """One parameter in ``unit``. Without a default, the rule must have it."""
    return _read(rule, name, rule.parameters.get(name, default), unit)


def numbers(rule: Rule, name: str, unit: str, count: int | None = None) -> list[float]:
    """A list of them: empty if the rule has none, unless ``count`` are needed."""
    given = rule.parameters.get(name, [])
    if not isinstance(given, list | tuple) or count not in (None, len(given)):
        raise InputError(f"{_where(rule, name)}: give a list of {count or 'any number of'} values")
    return [_read(rule, name, each, unit) for each in given]


def _read(rule: Rule, name: str, value: Any, unit: str) -> float:
    if value is None:
        raise InputError(f"{_where(rule, name)}: this key is required; add it to the specification file")
    try:
        if math.isfinite(read := magnitude(value, unit)):
            return read
    except (UnitError, TypeError) as error:
        raise InputError(f"{_where(rule, name)}: {error}") from None
    raise InputError(f"{_where(rule, name)}: {value!r} is not a finite number")


def _where(rule: Rule, name: str) -> str:
    return f"the limit for {rule.check} ({rule.clause}), parameters.{name}"
