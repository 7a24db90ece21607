"""The blank grid that a technician takes into a building."""

import csv
import io
import math
from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.analysis.grids import lay_out
from bench.config.survey import GridRule, SurveyRule
from bench.errors import InputError
from bench.formats.survey import POINT_LIMIT

HEADER = [
    "floor",
    "sector",
    "row",
    "col",
    "width_ft",
    "length_ft",
    "critical",
    "name",
    "downlink_dbm",
    "uplink_dbm",
    "daq",
]
SIDE_LIMIT_FT = 10_000

Row = list[str | int | float]


def blank_rows(
    rule: SurveyRule, width_ft: float, length_ft: float, floors: Sequence[str] = ("1",), finer: bool = False
) -> list[Row]:
    """A row for each cell of a rectangular floor, in equal sectors where the rule asks for them."""
    grid = rule.finer_grid if finer else rule.grid
    if grid is None:
        raise InputError("this specification allows no finer grid")
    if not (1 <= width_ft <= SIDE_LIMIT_FT and 1 <= length_ft <= SIDE_LIMIT_FT):
        raise InputError(f"a floor's sides must be from 1 to {SIDE_LIMIT_FT:,} ft")
    cells = list(_cells(rule, grid, width_ft, length_ft))
    if len(cells) * len(floors) > POINT_LIMIT:
        raise InputError(f"that would be more than the limit of {POINT_LIMIT:,} cells in one survey")
    return [[floor, *cell, "no", "", "", "", ""] for floor in floors for cell in cells]


def _cells(rule: SurveyRule, grid: GridRule, width: float, length: float) -> Iterator[Row]:
    count = math.ceil(round(width * length / rule.max_sector_ft2, 9)) if rule.max_sector_ft2 else 1
    down = min(
        (rows for rows in range(1, count + 1) if count % rows == 0),
        key=lambda rows: abs(math.log(width * rows * rows / count / length)),
    )
    width, length = width * down / count, length / down
    rows, cols = lay_out(width, length, grid.min_cells, grid.max_cell_ft2, grid.max_side_ft)
    # Rounded down, so that a cell on the limit is not written as just over it.
    size = [math.floor(round(side * 100, 6)) / 100 for side in (width / cols, length / rows)]
    for sector in range(1, count + 1):
        for row in range(1, rows + 1):
            for col in range(1, cols + 1):
                yield [str(sector) if count > 1 else "", row, col, *size]


def write_blank(path: Path, rows: list[Row], site: str = "") -> None:
    """Write the rows as a workbook or as CSV, by the name's ending. An existing file is never replaced."""
    title: list[Row] = [[f"Site: {site}".strip()], ["Date:"], ["Meter:"], ["Meter calibrated:"], []]
    table: list[Row] = [*title, list(HEADER), *rows]
    data = _workbook(table) if path.suffix.lower() == ".xlsx" else _csv(table)
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        raise InputError(
            f"{path} exists and may hold readings; choose another name for the blank grid"
        ) from None


def _csv(table: list[Row]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([_as_text(cell) for cell in row] for row in table)
    return text.getvalue().encode("utf-8")


def _as_text(cell: str | int | float) -> str:
    if not isinstance(cell, str):
        return f"{cell:g}"
    formula = cell.startswith(("=", "+", "-", "@")) and not cell[1:].isdigit()
    return "'" + cell if formula else cell


def _workbook(table: list[Row]) -> bytes:
    import openpyxl

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Survey"
    for number, row in enumerate(table, 1):
        for column, value in enumerate(row, 1):
            if isinstance(value, str) and value:
                sheet.cell(number, column, " ".join(filter(str.isprintable, value.split()))).data_type = "s"
            elif value:
                sheet.cell(number, column, value)
    for letter in "EFHIJ":
        sheet.column_dimensions[letter].width = 15
    sheet.freeze_panes = f"A{table.index(list(HEADER)) + 2}"
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
