"""What analyzers' text exports share: lines of settings, and blocks of numbers."""

import csv
import itertools
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.errors import InputError
from bench.formats.levels import SPELLING
from bench.formats.numbers import FREQUENCY_UNITS, fold, parse_number, tidy
from bench.formats.text import lines, quoted
from bench.formats.traces.model import Floats, Trace

POINT_LIMIT = 2_000_000
TRACE_LIMIT = 2000

_STARTS_A_NUMBER = re.compile(r"[-+−]?[.,]?[0-9]")
_SECONDS = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6}
_OFF = ("", "off", "0", "none", "- - -", "---", "false")


class Settings(dict[str, list[str]]):
    """The cells after each key, by the key in lower case."""

    source = ""

    def text(self, *keys: str, column: int = 0) -> str:
        """The first of these settings that the file has. One value serves every ``column``."""
        values = next((self[key] for key in keys if any(self.get(key, ()))), [""])
        return values[column if column < len(values) and values[column] else 0]

    def number(self, *keys: str, scale: float = 1.0) -> float | None:
        """A setting in its base unit; ``scale`` applies where the file gives no unit with it."""
        values = next((self[key] for key in keys if any(self.get(key, ()))), [""])
        try:
            value, unit = parse_number(values[0], "," if "," in values[0] else ".")
        except ValueError:
            return None
        unit = unit or (fold(values[1]) if len(values) > 1 else "")
        return value * FREQUENCY_UNITS.get(unit, scale)

    def switched_on(self, *keys: str, column: int = 0) -> str:
        """Those of these settings that are not off."""
        return ", ".join(key for key in keys if fold(self.text(key, column=column)) not in _OFF)

    def snapshot(self) -> "Settings":
        copy = Settings(self)
        copy.source = self.source
        return copy


@dataclass
class Block:
    """Consecutive rows of numbers, with the settings that stood above them."""

    settings: Settings
    above: list[list[str]]
    """The last lines before the numbers, the nearest last."""
    line: int
    rows: list[list[str]]

    def column(self, place: int) -> Floats:
        """A column's numbers."""
        values = np.empty(len(self.rows))
        for index, row in enumerate(self.rows):
            cell = row[place] if place < len(row) else ""
            try:
                values[index] = float(cell)
            except ValueError:
                try:
                    values[index] = parse_number(cell, "," if "," in cell else ".")[0]
                except ValueError:
                    what = f"{quoted(cell)} is not a number" if cell else "a value is missing"
                    raise self.error(f"column {place + 1}: {what}; is the file cut short?", index) from None
        return values

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def error(self, problem: str, index: int = 0) -> InputError:
        return InputError(f"{self.settings.source}, line {self.line + index}: {problem}")

    def axis(self, place: int = 0, unit: str = "Hz", points: float | None = None) -> tuple[Floats, str]:
        """The first column in Hz, or in seconds for zero span, checked against the declared ``points``."""
        if points is not None and points != len(self.rows):
            raise self.error(f"{len(self.rows)} points where the header says {points:g}; is it cut short?")
        x, unit = self.column(place), fold(unit)
        if not (np.abs(x) < 1e15).all():
            raise self.error("this is no frequency", int(np.argmin(np.abs(x) < 1e15)))
        if unit in _SECONDS:
            return x * _SECONDS[unit], "s"
        if unit not in FREQUENCY_UNITS:
            return x, unit or "unknown"
        if len(x) > 1 and (x == x[0]).all():
            return np.arange(len(x), dtype=float), "point"
        for index in np.flatnonzero(np.diff(x) < 0):
            raise self.error("the frequency falls", int(index) + 1)
        return np.round(x * FREQUENCY_UNITS[unit], 6), "Hz"

    def trace(self, name: str, axis: tuple[Floats, str], place: int, unit: str, **settings: Any) -> Trace:
        """The trace in a column. Settings that are not positive numbers where they must be are dropped."""
        for key in ("rbw_hz", "vbw_hz", "ohms"):
            if not 0 < (settings.get(key) or 0) < math.inf:
                settings.pop(key, None)
        unit = re.sub("^db[^a-z]v", "dbuv", fold(unit).strip("[]() "))  # µ in another code page
        unit = {"volt": "v", "volts": "v", "watt": "w", "watts": "w"}.get(unit, unit)
        spelled = SPELLING.get(unit, unit.replace("dbuv", "dBuV").replace("dbm", "dBm"))
        return Trace(name, axis[0], self.column(place), spelled or None, axis[1], **settings)


class Export:
    """An export split into cells, whichever separator the instrument or a spreadsheet chose."""

    def __init__(self, text: str, source: str) -> None:
        self.text, self.source = text, source
        sample = [line for line in itertools.islice(lines(text), 400) if line.strip()]
        sample = [line for line in sample if _STARTS_A_NUMBER.match(line.lstrip(' "'))] or sample
        common = (mark for mark in ";\t" if sum(mark in line for line in sample) > len(sample) / 2)
        self.separator = next(common, ",")
        self.head = [cells for _, cells in itertools.islice(self.rows(), 200)]
        self.keys = {key_of(cells) for cells in self.head}

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each line that is not empty, without the empty cells at its end."""
        for number, line in enumerate(lines(self.text), 1):
            line = line.replace("\x00", "")
            if '"' in line and len(line) < 10_000:
                cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
            else:
                cells = line.split(self.separator)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells

    def blocks(
        self,
        opens: Callable[[list[str]], object],
        setting: Callable[[list[str]], tuple[str, list[str]]] = lambda cells: (key_of(cells), cells[1:]),
    ) -> tuple[list[Block], Settings]:
        """The blocks of numbers, each after a line that ``opens`` one, and the settings at the file's end."""
        settings = Settings()
        settings.source = self.source
        blocks: list[Block] = []
        above: list[list[str]] = []
        is_open = inside = False
        room = POINT_LIMIT
        for number, cells in self.rows():
            numeric = _STARTS_A_NUMBER.match(cells[0])
            if numeric and is_open:
                if not inside:
                    blocks.append(Block(settings.snapshot(), above, number, []))
                    inside, above = True, []
                    room -= len(settings)
                blocks[-1].rows.append(cells)
                room -= max(1, len(cells) // 2)
                if room < 0 or max(len(blocks), len(cells)) > TRACE_LIMIT:
                    raise InputError(
                        f"{self.source}: over the limit of {POINT_LIMIT:,} points or {TRACE_LIMIT:,} traces"
                    )
            elif numeric and blocks:
                raise InputError(f"{self.source}, line {number}: the line above this one breaks the trace")
            else:
                is_open, inside = bool(opens(cells)), False
                above = [*above[-2:], cells]
                key, values = setting(cells)
                settings[key] = values
        return blocks, settings


def key_of(cells: list[str]) -> str:
    """A line's first cell as a setting's key."""
    return tidy(cells[0][:100]).lower().rstrip(": ")
