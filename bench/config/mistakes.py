"""Turns pydantic's errors into lines that give the file, the key and the fix."""

import difflib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

_MOST = 10
_FIXES = {
    "missing": "this key is required; add it",
    "string_type": "put the text in double quotes",
    "string_too_short": "this cannot be empty",
    "model_type": "this should be a table of keys",
    "dict_type": "this should be a table of keys",
    "tuple_type": "this should be a list in [square brackets]",
}


def nearest(word: str, choices: Iterable[str]) -> str:
    """`` (did you mean 'x'?)``, or nothing if no choice is close."""
    by_lower = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(word.lower(), by_lower, n=1)
    return f" (did you mean {by_lower[close[0]]!r}?)" if close else ""


def explain(error: ValidationError, model: type[BaseModel], layers: Sequence[tuple[Path, Any]]) -> str:
    """One line per mistake, unknown keys first, since a misspelt key also shows as a missing one."""
    found = sorted(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    lines = []
    for each in found:
        file = next((file for file, data in layers if _holds(data, each["loc"])), layers[0][0])
        key = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in each["loc"])
        lines.append(": ".join(filter(None, [str(file), key.lstrip("."), _fix(each, model)])))
    more = [f"... and {len(lines) - _MOST} more"] if len(lines) > _MOST else []
    return "\n".join(lines[:_MOST] + more)


def _fix(error: ErrorDetails, model: type[BaseModel]) -> str:
    if error["type"] == "extra_forbidden":
        keys = _keys_at(model, error["loc"][:-1])
        return f"unknown key{nearest(str(error['loc'][-1]), keys)}. The keys here are: {', '.join(keys)}"
    if error["type"] == "value_error":
        return str(error["ctx"]["error"])
    if error["type"] in _FIXES:
        return _FIXES[error["type"]]
    return f"{error['msg'].replace('Input should', 'this should')}, not {error['input']!r}"


def _holds(data: Any, location: Sequence[int | str]) -> bool:
    for step in location:
        in_table = isinstance(data, Mapping) and step in data
        if not in_table and not (isinstance(data, list) and isinstance(step, int) and step < len(data)):
            return False
        data = data[step]
    return True


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)


def _keys_at(model: type[BaseModel], location: Sequence[int | str]) -> list[str]:
    named_by_user = False  # the next step is a key of a dict, not a field
    for step in location:
        field = None if named_by_user else model.model_fields.get(str(step))
        named_by_user = field is not None and getattr(field.annotation, "__origin__", None) is dict
        if field is not None:
            model = next(_models_in(field.annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]
