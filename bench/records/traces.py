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
    """What is stored of a measurement's curve. A limit is None, one number, or one for each point."""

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
    @property
    def lower_limit(self) -> Any: ...


@dataclass(frozen=True)
class Trace:
    """A curve as read back."""

    name: str
    x: NDArray[np.float64]
    y: NDArray[np.float64]
    x_unit: str
    y_unit: str
    limit: NDArray[np.float64] | None = None
    lower_limit: NDArray[np.float64] | None = None


def _text(words: str) -> str:
    """A JSON string that no spreadsheet splits into a cell of its own."""
    return json.dumps(words).replace(",", "\\u002c").replace(";", "\\u003b")


def write_trace(path: Path, curve: CurveLike) -> None:
    """Write a curve as the columns x and y, then limit and lower_limit where it has them."""
    given = {"x": curve.x, "y": curve.y, "limit": curve.limit, "lower_limit": curve.lower_limit}
    columns = {name: np.asarray(data, dtype=float) for name, data in given.items() if data is not None}
    table = np.column_stack(np.broadcast_arrays(*columns.values()))
    row = "%.13g" + ",%.10g" * (len(columns) - 1) + "\n"
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(
            f'# {{"format": {FORMAT}, "name": {_text(curve.name)}, '
            f'"x_unit": {_text(curve.x_unit)}, "y_unit": {_text(curve.y_unit)}}}\n'
        )
        file.write(",".join(columns) + "\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            block = table[start : start + _ROWS_AT_ONCE]
            file.write(row * len(block) % tuple(block.ravel().tolist()))


def read_trace(path: Path) -> Trace:
    """Read what ``write_trace`` wrote."""
    try:
        with path.open(encoding="ascii") as file:
            about = json.loads(file.readline().removeprefix("#"))
            check_format(about["format"], path)
            names = file.readline().strip().split(",")
            start = file.tell()
            empty = not file.readline()
            file.seek(start)
            table = np.empty((0, len(names))) if empty else np.loadtxt(file, delimiter=",", ndmin=2)
        columns = dict(zip(names, table.T, strict=True))
        return Trace(about["name"], x_unit=about["x_unit"], y_unit=about["y_unit"], **columns)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"the trace {path.name} cannot be read: {error}") from None
