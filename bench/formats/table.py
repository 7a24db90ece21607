"""Tables as people save them: finds the separator, the header and the columns of a CSV file or workbook."""

import csv
import itertools
import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Mapping, MutableSequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.numbers import Ambiguous, decimal_marks, fold, is_number, parse_number, tidy
from bench.formats.text import LEGACY, TEXT_LIMIT, decode, encoding_of, lines, quoted, read_bytes
from bench.formats.workbook import Row, read_sheets

HEADER_WITHIN = 200
COLUMN_LIMIT = 1000
BLANKS = frozenset(["", "-", "--", "---", "n/a", "na", "n.a.", "#n/a", "nan", "null", "nt", "not tested"])

Namer = Callable[[str], str | None]
"""Gives the field that a heading stands for, or None."""

_TOTALS = ("total", "totals", "sum", "average", "mean")
_SEPARATORS = (",", ";", "\t", "|", " ")
_UNIT_ROW = re.compile(r"[(\[]?(dbm|dbuv|db|[um]?v|m?a|ft|m|[kmg]?hz|m?s|min|h|°?c|w|ah|y/n|yes/no)[)\]]?")


class NoHeader(InputError):
    """No row of the file names the columns that are needed."""


def words(heading: str) -> list[str]:
    """A heading's words: ``DL_Level (dBm)`` gives dl, level and dbm."""
    spaced = re.sub(r"(?i)(?<=[a-z])(?=dbm\b)", " ", tidy(heading[:200]))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", spaced)
    return re.findall(r"[^\W_]+", re.sub(r"db ?(?=uv|mv)", " db", fold(spaced)))


@dataclass
class Table:
    """The named columns of one sheet, as text, with what is needed to point at a cell."""

    source: str
    sheet: str
    separator: str
    header_row: int
    header: list[str]
    places: dict[str, int]
    preamble: list[Row]
    numbers: MutableSequence[int] = field(default_factory=lambda: array("l"))
    cells: dict[str, list[str]] = field(default_factory=dict)
    remarks: list[Row] = field(default_factory=list)
    """Rows below the header that are not data: comments, and text in one cell alone."""
    encoding_guessed: bool = False
    other_sheets: list[str] = field(default_factory=list)
    """The workbook's sheets that hold something else."""

    def __len__(self) -> int:
        return len(self.numbers)

    def heading(self, name: str) -> str:
        """A field's heading as the user wrote it."""
        return self.header[self.places[name]].strip()

    def error(self, index: int | np.integer, name: str, problem: str) -> InputError:
        """An error that names the row, the column and the value of a cell."""
        return InputError(
            f"{self.source}, row {self.numbers[int(index)]}, column {quoted(self.heading(name))}: "
            f"{quoted(self.cells[name][index].strip())} {problem}"
        )

    def unit(self, name: str, units: Iterable[str]) -> str:
        """Which of ``units`` a field's heading names; empty if none."""
        known = set(units)
        return next((word for word in reversed(words(self.heading(name))) if word in known), "")

    def decimal(self, name: str) -> str | None:
        """The decimal mark for the numbers in a column that could be read both ways, if the file shows it."""
        column = self.cells[name]
        marks = decimal_marks(column[:2000]) or decimal_marks(
            cell for cells in self.cells.values() for cell in cells[:2000]
        )
        if marks:
            return marks.pop() if len(marks) == 1 else None
        filled = [cell for cell in column[:2000] if is_number(cell)]
        if self.separator != "," and filled and all("," in cell for cell in filled):
            return "," if self.separator == ";" else None
        if self.separator != ";" or all("." in cell for cell in filled):
            return None if any("," in cell for cell in filled) else "."
        return None

    def measured(self, name: str) -> Iterator[tuple[float, str] | None]:
        """Each cell of a column as a number and its own unit; None for a blank."""
        decimal = self.decimal(name)
        for index, cell in enumerate(self.cells[name]):
            yield self.number(index, name, cell, decimal)

    def number(self, index: int, name: str, text: str, decimal: str | None) -> tuple[float, str] | None:
        """``text``, from the given cell, as a number and a unit; None for a blank."""
        try:
            return parse_number(text, decimal)
        except Ambiguous:
            raise self.error(
                index, name, "may have a decimal mark or a thousands mark; write it without grouping"
            ) from None
        except ValueError:
            if fold(text) in BLANKS:
                return None
            raise self.error(index, name, "is not a number; correct it or leave it blank") from None

    def scaled(self, name: str, units: Mapping[str, float], default: str = "") -> NDArray[np.float64]:
        """A column in one unit, with NaN for blanks. ``units`` gives each accepted unit's factor."""
        stated = self.unit(name, units) or default
        if stated and self.decimal(name) == ".":
            try:  # long logs are nearly always plain numbers
                plain = np.fromiter((float(cell or "nan") for cell in self.cells[name]), float, len(self))
                if not (np.abs(plain) > 1e100).any() and "_" not in "".join(self.cells[name]):
                    return np.asarray(plain * units[stated])
            except ValueError:
                pass
        values = np.full(len(self), np.nan)
        for index, found in enumerate(self.measured(name)):
            if found is not None:
                unit = found[1] or stated
                if unit not in units:
                    problem = "has no unit" if not unit else "is not in a unit that fits"
                    raise self.error(index, name, f"{problem}; give one of {', '.join(units)} in the heading")
                if abs(found[0]) > 1e100:
                    raise self.error(index, name, "is too large to be a reading")
                values[index] = found[0] * units[unit]
        return values


def read_tables(
    path: Path,
    namer: Namer,
    enough: Callable[[set[str]], bool],
    wanted: str,
    *,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    limit: int = TEXT_LIMIT,
    row_limit: int = 1_000_000,
) -> list[Table]:
    """The table of a text file, or of each sheet of a workbook that has one.

    The header is the first row whose fields are ``enough``; ``wanted`` describes those for the error.
    ``columns`` maps fields to headings (or to ``#3``, the third column) by hand.
    """
    finder = _Finder(namer, enough, columns or {}, row_limit)
    data = read_bytes(path, limit=limit)
    if data.startswith(b"PK\x03\x04"):
        tables = finder.sheets(read_sheets(data, path), path, wanted)
    else:
        text = decode(data, path, encoding)
        guessed = not encoding and encoding_of(data) == LEGACY
        del data
        if not text.strip():
            raise InputError(f"{path}: the file is empty")
        if text.count("\n") > 2 * row_limit + HEADER_WITHIN:
            raise InputError(f"{path}: more than the limit of {row_limit:,} rows")
        tables = []
        for separator in _SEPARATORS:
            table = finder.table(_split(text, separator, path), str(path), "", separator)
            if table is not None:
                table.encoding_guessed = guessed
                tables = [table]
                break
    if not tables:
        closest = f" The nearest is {finder.closest}." if finder.closest else ""
        raise NoHeader(f"{path}: no row is a header with {wanted}.{closest}")
    return tables


def _split(text: str, separator: str, source: object) -> Iterator[Row]:
    if separator == " ":  # columns lined up with blanks; a unit in brackets stays with its heading
        for number, line in enumerate(lines(text), 1):
            yield number, re.split(r"\s+(?![\s(\[])", line.strip()) if len(line) < 10_000 else []
        return
    reader = csv.reader(lines(text), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if reader.line_num > start and any(_swallowed(cell, separator, cells) for cell in cells):
                raise csv.Error
            yield start, cells
            start = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, row {start}: a quotation mark is never closed, or a cell is far too long"
        ) from None


def _are_units(cells: list[str]) -> bool:
    given = [cell for cell in map(fold, cells) if cell not in BLANKS]
    return any(_UNIT_ROW.fullmatch(cell) for cell in given) and not any(map(is_number, given))


def _swallowed(cell: str, separator: str, row: list[str]) -> bool:
    """Whether a stray quotation mark has drawn whole rows into one cell."""
    return any(line.count(separator) >= max(2, len(row) - 1) for line in cell.split("\n")[1:])


class _Finder:
    def __init__(
        self, namer: Namer, enough: Callable[[set[str]], bool], columns: Mapping[str, str], row_limit: int
    ) -> None:
        self.namer, self.enough, self.columns, self.room = namer, enough, columns, row_limit
        self.row_limit = row_limit
        self.closest = ""
        self.most_fields = 0
        self._score = (0, 0)

    def table(self, rows: Iterator[Row], source: str, sheet: str, separator: str) -> Table | None:
        preamble: list[Row] = []
        for number, cells in itertools.islice(rows, HEADER_WITHIN):
            named = self._fields(cells) if len(cells) <= COLUMN_LIMIT else {}
            self.most_fields = max(self.most_fields, len(named))
            prose = separator == " " and len(named) < len(cells) / 2
            if self.enough(set(named)) and set(self.columns) <= set(named) and not prose:
                for name, places in named.items():
                    if len(places) > 1:
                        both = " and ".join(f"{quoted(cells[i].strip())} (#{i + 1})" for i in places[:2])
                        raise InputError(
                            f"{source}, row {number}: columns {both} could each be {name}; rename one, "
                            f"or choose with --column {name}=HEADING"
                        )
                first = {name: places[0] for name, places in named.items()}
                table = Table(source, sheet, separator, number, cells, first, preamble)
                self._fill(table, rows)
                return table
            headings = [cell.strip() for cell in cells if cell.strip() and not is_number(cell)]
            score = (len(named), len(headings))
            if separator != " " and len(headings) > 1 and score > self._score:
                self._score = score
                self.closest = f"row {number}: {', '.join(map(quoted, headings[:12]))}"
            preamble.append((number, cells))
        return None

    def sheets(self, sheets: list[tuple[str, list[Row]]], path: Path, wanted: str) -> list[Table]:
        tables, others, unread = [], [], []
        for name, rows in sheets:
            self.most_fields = 0
            table = self.table(iter(rows), f"{path}, sheet {quoted(name)}", name, "")
            if table is not None:
                tables.append(table)
            elif self.most_fields > 2 and sum(any(map(is_number, cells)) for _, cells in rows[:50]) > 5:
                unread.append(name)
            elif rows:
                others.append(name)
        if tables and unread:  # leaving it out could leave out the floor that fails
            raise InputError(f"{path}, sheet {quoted(unread[0])}: it holds data, but no header with {wanted}")
        for table in tables[:1]:
            table.other_sheets = others
        return tables

    def _fields(self, cells: list[str]) -> dict[str, list[int]]:
        named: dict[str, list[int]] = {}
        for place, cell in enumerate(cells):
            chosen = [k for k, v in self.columns.items() if fold(v) in (fold(cell), f"#{place + 1}")]
            name = chosen[0] if chosen else self.namer(cell)
            if name and (chosen or name not in self.columns) and cell.strip() and not is_number(cell):
                named.setdefault(name, []).append(place)
        return named

    def _fill(self, table: Table, rows: Iterator[Row]) -> None:
        table.cells = {name: [] for name in table.places}
        targets = [(place, table.cells[name].append) for name, place in table.places.items()]
        width = len(table.header)
        last = max(table.places.values())
        header = [fold(cell) for cell in table.header]
        first_place, first_heading = targets[0][0], table.header[targets[0][0]]
        known: dict[str, str] = {}  # readings repeat, and one copy of each is enough
        for number, cells in rows:
            if len(cells) != width or cells.count("") >= width - 1 or not cells[0][:1].isdigit():
                filled = [cell for cell in cells if cell.strip()]
                if not filled or all(re.fullmatch(r"[-=_: ]{3,}", cell) for cell in filled):
                    continue
                alone = len(filled) == 1 and not is_number(filled[0]) and not filled[0].strip()[0].isdigit()
                comment = cells[0].lstrip().startswith(("#", "!", "//")) and not any(map(is_number, cells))
                comment &= len(cells) != width or len(filled) < 3  # "#2 stair" may begin a row of data
                if alone or comment or fold(cells[0]).rstrip(":") in _TOTALS:
                    table.remarks.append((number, cells))
                    continue
                if not table.numbers and _are_units(filled):
                    pairs = itertools.zip_longest(table.header, cells[:width], fillvalue="")
                    table.header = [f"{heading} {unit}" for heading, unit in pairs]
                    continue
                shifted = len(cells) <= last and table.separator == " "
                if shifted or any(cell.strip() for cell in cells[width:]):
                    raise InputError(
                        f"{table.source}, row {number}: {len(cells)} cells under {width} headings; "
                        "a value that holds the separator must be in quotation marks"
                    )
                cells = cells + [""] * (width - len(cells))
                if cells[first_place] == first_heading and [fold(c) for c in cells[:width]] == header:
                    continue  # the header again, as at the top of each page
            self.room -= 1
            if self.room < 0:
                raise InputError(f"{table.source}: more than the limit of {self.row_limit:,} rows")
            table.numbers.append(number)
            if len(known) > 50_000:
                known.clear()
            for place, append in targets:
                append(known.setdefault(cells[place], cells[place]))
