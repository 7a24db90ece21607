"""A coverage survey, from a CSV file or a workbook."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from bench.errors import InputError
from bench.formats.dates import read_dates
from bench.formats.levels import to_dbm
from bench.formats.numbers import fold, is_number, tidy
from bench.formats.survey_columns import FEET, FIELDS, LEVEL_UNITS, SQUARE_FEET, UNCLEAR, field_of
from bench.formats.table import BLANKS, Table, read_tables, words
from bench.formats.text import MEGABYTE, quoted

SIZE_LIMIT = 50 * MEGABYTE
POINT_LIMIT = 200_000
FLOOR_LIMIT = 1000
INDEX_LIMIT = 9999

_YES = {"yes", "y", "x", "true", "t", "1", "1.0", "critical", "✓", "✔", "☑", "☒", "on"}
_NO = {"no", "n", "false", "f", "0", "0.0", "general", "non-critical", "☐", "off", "none"}
_NO_SIGNAL = {"no signal", "no service", "no coverage", "no audio", "ns", "dead"}
_OUTSIDE = {"outside", "not floor"}
_TOTALS = re.compile(r"(sub|grand )?totals?\b.*|(average|avg|mean|min|max|minimum|maximum|count|sum)\b.*|.*:")
_CELL = re.compile(r"([A-Za-z]{1,2})[- ]?(\d+)")
_CALIBRATED = re.compile(
    r"(?i)\b(?:calibrated(?: on)?|cal(?:ibration|\.)?(?: date)?)[ :=]+"
    r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?[- ][a-z]{3,9}[- ]\d{2,4}|[a-z]{3,9} \d\d?,? \d{4})"
)
_READINGS = ("downlink", "uplink", "daq", "daq_down", "daq_up")


@dataclass(frozen=True, slots=True)
class Point:
    """One row of a survey. A reading that was not taken is absent; no signal is minus infinity."""

    floor: str
    cell: tuple[int, int] | None
    readings: Mapping[str, float]
    critical: bool = False
    width_ft: float | None = None
    length_ft: float | None = None
    area_ft2: float | None = None
    sector: str = ""
    name: str = ""
    outside: bool = False
    """A place of the grid that is not part of the floor, as in the corner of an L."""
    under: tuple[str, ...] = ()
    """The readings that were written as ``<-120``: under the meter's range."""
    where: str = ""


@dataclass
class Survey:
    """The points, and what the lines around the table say about them."""

    points: list[Point]
    site: str = ""
    dates: set[dt.date] = field(default_factory=set)
    """Every date that the file may mean as the survey's; likewise ``calibrated`` for the meter's."""
    calibrated: set[dt.date] = field(default_factory=set)
    unread_calibration: str = ""
    meter: str = ""
    no_critical: set[str] = field(default_factory=set)
    plans: dict[str, Path] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def read_survey(path: Path, columns: Mapping[str, str] | None = None, encoding: str | None = None) -> Survey:
    """Read a survey. ``columns`` maps fields to headings; the field ``ignore`` takes a list with commas."""
    mapped = {field_of(name) or name: heading for name, heading in (columns or {}).items()}
    ignored = {fold(heading) for heading in mapped.pop("ignore", "").split(",")}
    for name in mapped.keys() - {*FIELDS, *_READINGS}:
        raise InputError(f"{name!r} is not a column of a survey; these are: {', '.join(FIELDS)}, ignore")

    def namer(heading: str) -> str | None:
        name = None if fold(heading) in ignored else field_of(heading)
        return f"{UNCLEAR} {fold(heading)}" if name == UNCLEAR else name

    def enough(names: set[str]) -> bool:
        placed = {"row", "col"} <= names or "cell" in names or {"critical", "name"} <= names
        return placed and any(name in _READINGS or name.startswith(UNCLEAR) for name in names)

    wanted = (
        "'row', 'col' and a reading ('downlink', 'uplink' or 'daq'); map others with --column row=HEADING"
    )
    tables = read_tables(
        path,
        namer,
        enough,
        wanted,
        columns=mapped,
        encoding=encoding,
        limit=SIZE_LIMIT,
        row_limit=POINT_LIMIT,
    )
    survey = Survey([])
    spellings: dict[str, str] = {}
    for table in tables:
        _Sheet(table, survey, spellings, path, several=len(tables) > 1).read()
    if not survey.points:
        raise InputError(f"{path}: the survey has a header but no rows")
    if len({point.floor for point in survey.points}) > FLOOR_LIMIT:
        raise InputError(f"{path}: more than the limit of {FLOOR_LIMIT} floors; is the floor column right?")
    return survey


def floor_key(name: str) -> str:
    """The form in which floors' names are compared: 1, 01, 1.0 and Floor 1 are one floor."""
    name = re.sub(r"^(floor|flr\.?) ?(?=.)", "", fold(name))
    whole = re.fullmatch(r"(-?)0*(\d+)(?:[.,]0+)?", name)
    return whole[1] + whole[2] if whole else name


class _Sheet:
    def __init__(self, table: Table, survey: Survey, spellings: dict[str, str], path: Path, several: bool):
        self.table, self.survey, self.spellings, self.path = table, survey, spellings, path
        self.floor = table.sheet if several else ""
        self.decimal = {name: table.decimal(name) for name in table.places}
        self.units = {name: table.unit(name, LEVEL_UNITS) for name in table.places}
        self.units |= {name: table.unit(name, FEET) for name in ("width", "length") if name in table.places}
        if "area" in table.places:
            self.units["area"] = table.unit("area", SQUARE_FEET)

    def read(self) -> None:
        table = self.table
        self._check_headings()
        for number, cells in table.preamble:
            self._fact(number, cells)
        skipped = [number for number, cells in table.remarks if not self._fact(number, cells)]
        for index, number in enumerate(table.numbers):
            filled = [text for name in table.places if (text := self._text(index, name))]
            placed = any(is_number(self._text(index, name)) for name in ("row", "col"))
            placed |= bool(_CELL.fullmatch(self._text(index, "cell")))
            marked = fold(self._text(index, "critical")) in _YES
            if not filled or (_TOTALS.fullmatch(fold(filled[0])) and not marked and not placed):
                skipped += [] if self._fact(number, filled) else [number]
            else:
                self.survey.points.append(self._point(index))
        for name, target in (("date", self.survey.dates), ("calibrated", self.survey.calibrated)):
            for text in set(table.cells.get(name, ())):
                self._date(text, target)
        if skipped:
            rows = ", ".join(map(str, sorted(skipped)[:10])) + (" and more" if len(skipped) > 10 else "")
            self.survey.notes.append(f"{self._place('rows')} {rows}: not readings, so not judged.")
        if table.other_sheets:
            names = ", ".join(map(quoted, table.other_sheets[:10]))
            self.survey.notes.append(f"Sheets that hold no survey, and were not judged: {names}.")
        if table.encoding_guessed:
            self.survey.notes.append("The file is not Unicode and was read as Windows-1252 (see --encoding).")

    def _place(self, word: str) -> str:
        return f"Sheet {quoted(self.table.sheet)}, {word}" if self.floor else word.capitalize()

    def _check_headings(self) -> None:
        table = self.table
        for name in table.places:
            heading = table.heading(name)
            where = f"{table.source}, row {table.header_row}, column {quoted(heading)}"
            if name.startswith(UNCLEAR):
                raise InputError(
                    f"{where}: it could be the floor, the downlink or the uplink. Rename it, or say "
                    f'which with --column "downlink={heading}", or drop it with --column "ignore={heading}"'
                )
            if name in ("downlink", "uplink") and {"m", "dbu", "dbw", "emf"} & set(words(heading)):
                raise InputError(
                    f"{where}: give levels in dBm, µV or dBµV across 50 Ω, not as field strength"
                )

    def _fact(self, number: int, cells: Iterable[str]) -> bool:
        """Take a line such as ``Site: Mill Street`` or ``Date,2026-03-25,Meter calibrated,2026-03-01``."""
        facts: list[list[str]] = []
        for cell in filter(None, map(str.strip, cells)):
            label, colon, _ = cell.partition(":")
            dated = field_of(label) in ("date", "calibrated") and not _CALIBRATED.search(label)
            if not facts or dated or (colon and re.fullmatch(r"[A-Za-z .]{3,}", label)):
                facts.append([])
            facts[-1].append(cell)
        taken = [self._one_fact(number, fact) for fact in facts]
        for fact in facts:  # wherever it stands, an old calibration must not be overlooked
            for found in _CALIBRATED.finditer(" ".join(fact)[:1000]):
                self._date(found[1], self.survey.calibrated)
        return all(taken)

    def _one_fact(self, number: int, filled: list[str]) -> bool:
        label, _, value = filled[0].lstrip("#! ").partition(":")
        value = ", ".join([value.strip(), *filled[1:]] if value.strip() else filled[1:])
        key = " ".join(words(label))
        if not value:
            return False
        if key in ("site", "building", "site name", "building name"):
            self.survey.site = value
        elif key in ("meter", "instrument"):
            self.survey.meter = value
        elif key in ("no critical points", "no critical areas"):
            self.survey.no_critical |= {
                floor_key(floor) for floor in re.split("[,;]", value) if floor.strip()
            }
        elif plan := re.fullmatch(r"(?i)(?:floor )?plan of (.+)", label.strip()):
            self.survey.plans[floor_key(plan[1])] = self.path.parent / value.replace("\\", "/")
        elif key == "floor" and "floor" not in self.table.places and number < self.table.header_row:
            self.floor = value
        elif field_of(label) in ("date", "calibrated"):
            self._date(value, self.survey.dates if field_of(label) == "date" else self.survey.calibrated)
        else:
            return False
        return True

    def _date(self, text: str, target: set[dt.date]) -> None:
        found = read_dates(text)
        target.update(found.values())
        if not found and target is self.survey.calibrated and fold(text) not in BLANKS:
            self.survey.unread_calibration = text

    def _text(self, index: int, name: str) -> str:
        column = self.table.cells.get(name)
        return tidy(column[index]) if column else ""

    def _point(self, index: int) -> Point:
        table = self.table
        floor = self._text(index, "floor") if "floor" in table.places else self.floor or "1"
        if not floor:
            raise table.error(index, "floor", "is blank; give the floor on every row")
        key = floor_key(floor)
        floor = self.spellings.setdefault(key, key if re.fullmatch(r"[-\d.,]+", floor) else floor)
        sector = self._text(index, "sector")
        sector = "" if fold(sector) in BLANKS else self.spellings.setdefault(f"\n{floor_key(sector)}", sector)
        mark = fold(self._text(index, "critical"))
        if mark not in _YES and mark not in _NO and mark not in BLANKS:
            raise table.error(index, "critical", "is neither yes nor no")
        critical = mark in _YES
        texts = {name: text for name in _READINGS if (text := fold(self._text(index, name))) not in BLANKS}
        outside = [name for name, text in texts.items() if text in _OUTSIDE]
        if outside and (critical or len(outside) < len(texts)):
            raise table.error(index, outside[0], "is on a row that is critical or has readings")
        readings: dict[str, float] = {}
        for name, text in () if outside else texts.items():
            if name.startswith("daq"):
                readings["daq"] = min(self._daq(index, name, text), readings.get("daq", 5.0))
            else:
                readings[name] = self._level(index, name, text)
        width, length = self._size(index, "width", FEET), self._size(index, "length", FEET)
        return Point(
            floor,
            self._cell(index, critical),
            readings,
            critical,
            width,
            length,
            width * length if width and length else self._size(index, "area", SQUARE_FEET),
            sector,
            unicodedata.normalize("NFC", table.cells["name"][index].strip())
            if "name" in table.places
            else "",
            bool(outside),
            tuple(name for name, text in texts.items() if text.startswith("<")),
            f"{self._place('row').replace('Row', 'row').replace('Sheet', 'sheet')} {table.numbers[index]}",
        )

    def _cell(self, index: int, critical: bool) -> tuple[int, int] | None:
        if {"row", "col"} <= self.table.places.keys():
            parts = [(name, self._text(index, name)) for name in ("row", "col")]
        elif "cell" in self.table.places:
            text = self._text(index, "cell")
            match = _CELL.fullmatch(text)
            if not match and not critical:
                raise self.table.error(
                    index, "cell", "does not place the cell; write B3, or give row and col"
                )
            parts = [("cell", match[2]), ("cell", match[1])] if match else [("cell", "")] * 2
        elif critical:
            return None
        else:
            raise self.table.error(index, "critical", "needs columns 'row' and 'col', which a cell must have")
        numbers = [_index(text) for _, text in parts]
        if numbers[0] is not None and numbers[1] is not None:
            return numbers[0], numbers[1]
        if critical:
            return None
        raise self.table.error(
            index,
            parts[numbers.index(None)][0],
            f"is not a place in the grid; give 0 to {INDEX_LIMIT} or a letter, or mark the point as critical",
        )

    def _number(self, index: int, name: str, text: str) -> tuple[float, str]:
        found = self.table.number(index, name, text, self.decimal[name])
        if found is None:
            raise self.table.error(index, name, "is not a number")
        return found[0], found[1] or self.units[name]

    def _size(self, index: int, name: str, units: Mapping[str, float]) -> float | None:
        text = self._text(index, name)
        if fold(text) in BLANKS:
            return None
        value, unit = self._number(index, name, text)
        if (unit or "ft") not in units or not 0 <= value < 1e9:
            raise self.table.error(index, name, "is not a size in feet or metres")
        return value * units[unit or "ft"] or None

    def _daq(self, index: int, name: str, text: str) -> float:
        if text in _NO_SIGNAL:
            return 1.0
        value, unit = self._number(index, name, text.removeprefix("daq"))
        if unit or not 0 <= value <= 5:
            raise self.table.error(index, name, "is not a DAQ score, which runs from 1 to 5")
        return value

    def _level(self, index: int, name: str, text: str) -> float:
        if text in _NO_SIGNAL:
            return -math.inf
        value, unit = self._number(index, name, text.removeprefix("<"))
        if not unit and value > -30:
            raise self.table.error(
                index, name, "has no unit, and is no usual level in dBm; put dBm or µV in the heading"
            )
        unit = {"microvolt": "uv", "microvolts": "uv", "": "dbm"}.get(unit, unit)
        if unit not in LEVEL_UNITS:
            raise self.table.error(index, name, "is not in dBm, µV or dBµV")
        if value < 0 and not unit.startswith("db"):
            raise self.table.error(index, name, "is a negative voltage; if it is dBm, say so in the heading")
        level = float(to_dbm(value, unit))
        if level >= 0:
            hint = f"is -{value:g} dBm meant?" if value and unit == "dbm" else "leave an untested cell blank"
            raise self.table.error(index, name, f"is a milliwatt or more, which no survey reads; {hint}")
        if level < -200 and value:
            raise self.table.error(
                index, name, "is below any meter's range; write 'no signal' or leave it blank"
            )
        return level


def _index(text: str) -> int | None:
    if whole := re.fullmatch(r"\+?([0-9]{1,4})(?:[.,]0+)?", text):
        return int(whole[1])
    if re.fullmatch("[A-Za-z]{1,2}", text) and fold(text) not in BLANKS:
        return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(text.upper())))
    return None
