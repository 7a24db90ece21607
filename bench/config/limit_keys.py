"""Checks the free-form tables of a limit. A slip there would silently select another limit or a default."""

from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from bench.config.booster import Direction
from bench.config.checks import Check
from bench.config.duts import KINDS
from bench.config.fields import In
from bench.config.mistakes import nearest
from bench.config.reading import DATA, read_toml
from bench.errors import InputError
from instruments.units import UnitError, magnitude, split

#: What a key takes: quantities in a unit, one of some words, or (None) anything.
Takes = str | tuple[Any, ...] | None

_USUAL_CONDITIONS: dict[str, Takes] = {
    "direction": ("uplink", "downlink"),
    "frequency": "Hz",
    "temperature": "degC",
    "level": "dBm",
}


def check_names(when: Mapping[str, Any], relative_to: str | None, about: Check, where: str) -> None:
    """``when`` and ``relative_to`` name DUT fields or conditions, and ``when`` gives fitting values."""
    known = dict.fromkeys(about.conditions) | _fields(about.dut) | _USUAL_CONDITIONS
    for key, name in [*(("when", name) for name in when), ("relative_to", relative_to)]:
        if name is not None and name not in known:
            raise InputError(
                f"{where}.{key}: {name!r} is neither a field of a {about.dut} nor a condition of this check"
                f"{nearest(name, known)}"
            )
    for name, wanted in when.items():
        _check_value(wanted, known[name], f"{where}.when.{name}")


def check_parameters(parameters: Mapping[str, Any], check: str, where: str) -> None:
    """A built-in check takes the parameters that the built-in specifications give it."""
    known = _built_in_parameters().get(check, {}) if parameters else {}
    for name, value in parameters.items():
        if name not in known:
            raise InputError(
                f"{where}.parameters.{name}: unknown key{nearest(name, known)}. "
                f"{check} takes: {', '.join(known) or 'none'}"
            )
        _check_value(value, known[name], f"{where}.parameters.{name}")


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, list | tuple):
        for each in value:
            yield from _leaves(each)
    else:
        yield value


def _check_value(value: Any, takes: Takes, where: str) -> None:
    for leaf in _leaves(value):
        if isinstance(takes, tuple) and leaf not in takes:
            raise InputError(f"{where}: give one of {', '.join(map(str, takes))}, not {leaf!r}")
        if isinstance(takes, str):
            try:
                magnitude(str(leaf), takes)
            except UnitError as error:
                raise InputError(f"{where}: {error}") from None


def _takes(annotation: Any) -> Takes:
    if isinstance(annotation, In):
        return annotation.unit
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    inner = annotation if isinstance(annotation, list) else get_args(annotation)
    return next(filter(None, map(_takes, inner)), None)


@cache
def _fields(kind: str) -> dict[str, Takes]:
    models: list[type[BaseModel]] = [KINDS[kind], *([Direction] if kind == "booster" else [])]
    fields = {name: field for model in models for name, field in model.model_fields.items()}
    return {name: _takes([*field.metadata, field.annotation]) for name, field in fields.items()}


@cache
def _built_in_parameters() -> dict[str, dict[str, Takes]]:
    known: dict[str, dict[str, Takes]] = {}
    for file in sorted((DATA / "specs").rglob("*.toml")):
        for entry in read_toml(file).get("limits", ()):
            for name, example in entry.get("parameters", {}).items():
                try:
                    unit = split(next(_leaves(example), ""))[1] or None
                except UnitError:
                    unit = None
                known.setdefault(entry["check"], {})[name] = unit
    return known
