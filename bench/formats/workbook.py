"""The sheets of an xlsx workbook as rows of text."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from bench.errors import InputError
from bench.formats.text import MEGABYTE

UNPACKED_LIMIT = 100 * MEGABYTE
CELL_LIMIT = 5_000_000
SHEET_LIMIT = 500

Row = tuple[int, list[str]]


def read_sheets(data: bytes, source: object) -> list[tuple[str, list[Row]]]:
    """Each sheet's name and numbered rows, hidden or not. A formula gives the value saved with it."""
    import openpyxl

    try:
        _check_archive(data, source)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
            if len(book.worksheets) > SHEET_LIMIT:
                raise InputError(f"{source}: more than the limit of {SHEET_LIMIT} sheets")
            room = [CELL_LIMIT]
            return [(sheet.title, list(_rows(sheet, room, source))) for sheet in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook raises whatever the zip or XML parser met
        raise InputError(
            f"{source}: this workbook is damaged ({type(error).__name__}); save it again as .xlsx or CSV"
        ) from None


def _check_archive(data: bytes, source: object) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())  # zipfile never unpacks more
        if size > UNPACKED_LIMIT:
            raise InputError(
                f"{source}: it unpacks to {size / MEGABYTE:,.0f} MB, over the limit of "
                f"{UNPACKED_LIMIT // MEGABYTE} MB for a workbook; save the sheet as CSV"
            )
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"{source}: this archive is not an xlsx workbook; save it as .xlsx or CSV")


def _rows(sheet: Any, room: list[int], source: object) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs declare a wrong size, which would cut the sheet short
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        room[0] -= max(1, len(values))
        if room[0] < 0:
            raise InputError(f"{source}: more than the limit of {CELL_LIMIT:,} cells; save the sheet as CSV")
        if any(value is not None for value in values):
            yield number, [_text(value) for value in values]


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        text = f"{value:.15g}"
        return text + "0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # never a thousands mark
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{int(minutes // 60)}:{int(minutes % 60):02}:{seconds:06.3f}"
    return str(value)
