"""Rigol DSA CSV files, which carry no settings."""

import re

from bench.formats.numbers import fold
from bench.formats.text import quoted
from bench.formats.traces.export import Export, key_of
from bench.formats.traces.model import Trace, TraceFile

_AXES = ("freq", "time")


def _is_heading(cells: list[str]) -> bool:
    return [fold(cell) for cell in cells[1:3]] == ["", "amp"] and key_of(cells) in _AXES


def read(export: Export) -> TraceFile | None:
    """A trace's name, ``Freq,,Amp``, then rows with a unit after each number; stacked or side by side."""
    if not any(map(_is_heading, export.head[:10])):
        return None
    traces: list[Trace] = []
    for block in export.blocks(_is_heading)[0]:
        names = [cell for row in block.above[:-1] for cell in row if re.match("(?i)(math ?)?trace", cell)]
        axis = None
        for place, heading in enumerate(block.above[-1]):
            if fold(heading) in (*_AXES, "amp"):
                units = ["".join(row[place + 1 : place + 2]) for row in block.rows]
                for index, unit in enumerate(units):
                    if unit != units[0] and fold(unit) != fold(units[0]):
                        raise block.error(
                            f"the unit is not {quoted(units[0])} as above; is it cut short?", index
                        )
                if fold(heading) in _AXES:
                    axis = block.axis(place, units[0])
                elif axis:
                    name = names.pop(0) if names else f"Trace{len(traces) + 1}"
                    altered = "trace math" if "math" in fold(name) else ""
                    traces.append(block.trace(name, axis, place, units[0], altered=altered))
    return TraceFile("Rigol DSA", traces, "Rigol")
