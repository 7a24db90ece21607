"""A report as plain data, which both templates lay out."""

from dataclasses import fields, is_dataclass
from typing import Any

from bench.reports.model import Cell, Report, Table
from bench.reports.wording import printable


def view(report: Report) -> dict[str, Any]:
    """Dictionaries and lists in which tables have widths, cells are whole and all text is printable."""
    data: dict[str, Any] = _plain(report)
    return data


def _plain(thing: Any) -> Any:
    if isinstance(thing, str):
        return printable(thing)
    if isinstance(thing, list | tuple):
        return [_plain(item) for item in thing]
    if not is_dataclass(thing):
        return thing
    data = {field.name: getattr(thing, field.name) for field in fields(thing)}
    if isinstance(thing, Table):
        widths = thing.widths or [1] * len(thing.columns)
        data["widths"] = [round(100 * width / sum(widths), 2) for width in widths]
        data["rows"] = [
            [cell if isinstance(cell, Cell) else Cell(str(cell)) for cell in row] for row in thing.rows
        ]
    return {"kind": getattr(thing, "kind", "")} | {name: _plain(value) for name, value in data.items()}
