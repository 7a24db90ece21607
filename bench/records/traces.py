"""Traces on disk: CSV that a spreadsheet opens, under one comment line that describes it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.records.folder import FORMAT, check_format

_ROWS_AT_ONCE = 20_000


class CurveLike(Protocol):
    """What is stored of a measurement's curve. ``limit`` is None, one number, or one for each point."""

    @property
    def name(self) -> str: ...
    @property
    def x(self) -> Any: ...
    @property
    def y(self) -> Any: ...
    @property
    def x_unit(self) -> str: ...
    @property
    def y_unit(self) -> str: ...
    @property
    def limit(self) -> Any: ...


@dataclass(frozen=True)
class Trace:
    """A curve as read back."""

    name: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    x_unit: str
    y_unit: str
    limit: NDArray[np.float64] | None = None


def _text(words: str) -> str:
    """A JSON string that no spreadsheet splits into a cell of its own."""
    return json.dumps(words).replace(",", "\\u002c").replace(";", "\\u003b")


def write_trace(path: Path, curve: CurveLike) -> None:
    """Write a curve as the columns x, y and, if it has one, limit."""
    columns = [np.asarray(curve.x, dtype=float), np.asarray(curve.y, dtype=float)]
    if curve.limit is not None:
        columns.append(np.broadcast_to(np.asarray(curve.limit, dtype=float), columns[0].shape))
    table = np.column_stack(columns)
    row = ",".join(["%.13g", "%.10g", "%.10g"][: len(columns)]) + "\n"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(
            f'# {{"format": {FORMAT}, "name": {_text(curve.name)}, '
            f'"x_unit": {_text(curve.x_unit)}, "y_unit": {_text(curve.y_unit)}}}\n'
        )
        file.write(",".join(["x", "y", "limit"][: len(columns)]) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            block = table[start : start + _ROWS_AT_ONCE]
            file.write(row * len(block) % tuple(block.ravel().tolist()))


def read_trace(path: Path) -> Trace:
    """Read what ``write_trace`` wrote."""
    try:
        with path.open(encoding="ascii") as file:
            about = json.loads(file.readline().removeprefix("#"))
            check_format(about["format"], path)
            width = file.readline().count(",") + 1
            start = file.tell()
            empty = not file.readline()
            file.seek(start)
            table = np.empty((0, width)) if empty else np.loadtxt(file, delimiter=",", ndmin=2)
        limit = table[:, 2] if width > 2 else None
        return Trace(about["name"], table[:, 0], table[:, 1], about["x_unit"], about["y_unit"], limit)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"the trace {path.name} cannot be read: {error}") from None
