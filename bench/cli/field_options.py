"""Options and output that the commands for field files share."""

import datetime as dt
import json
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.errors import InputError

Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else, on standard output.")]
Results = Annotated[Path, typer.Option(metavar="DIR", help="Where the run folder goes.")]
Catalogue = Annotated[
    str | None, typer.Option(metavar="URL", help="Another catalogue than the results folder's.")
]
Reports = Annotated[str, typer.Option(metavar="LIST", help="html,pdf by default; or one of them, or none.")]
Columns = Annotated[
    list[str] | None,
    typer.Option("--column", metavar="FIELD=HEADING", help="Name a table's column by hand; may repeat."),
]
Encoding = Annotated[str | None, typer.Option(metavar="NAME", help="A table's code page, such as cp850.")]
TimeUnit = Annotated[
    str, typer.Option(metavar="UNIT", help="The unit of a log's elapsed time: ms, s, min, h, days.")
]
DateOrder = Annotated[str, typer.Option(metavar="mdy|dmy", help="How a log writes 03/04/2026.")]
Technician = Annotated[str, typer.Option(metavar="NAME", help="Who made the measurements, for the report.")]
Licence = Annotated[str, typer.Option(metavar="NUMBER", help="The technician's licence, for the report.")]


def pairs(option: str, given: Iterable[str] | None) -> dict[str, str]:
    """``NAME=VALUE`` options by name. The values of a repeated ``ignore`` are joined."""
    found: dict[str, str] = {}
    for text in given or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if not name or not value:
            raise InputError(f"{option} {text}: write it as NAME=VALUE")
        if name in found and name != "ignore":
            raise InputError(f"{option} is given twice for {name}")
        found[name] = f"{found[name]},{value}" if name in found else value
    return found


def date_of(option: str, text: str | None) -> dt.date | None:
    """A date option that can be read only one way."""
    from bench.formats.dates import read_dates

    dates = set(read_dates(text).values()) if text is not None else {None}
    if len(dates) != 1:
        raise InputError(f"{option} {text}: write the date as year-month-day, such as 2026-03-25")
    return dates.pop()


def number_of(option: str, text: str | None, unit: str) -> float | None:
    """An option's quantity in ``unit``. Decibels and amperes may be bare numbers."""
    from instruments.units import UnitError, magnitude

    if text and unit in ("dB", "A") and re.fullmatch(r"-?[0-9]{1,9}(\.[0-9]+)?", text):
        return float(text)
    try:
        return None if text is None else magnitude(text, unit)
    except UnitError as error:
        raise InputError(f"{option}: {error}") from None


def print_json(content: Any) -> None:
    """Strict JSON in ASCII, which any console's code page can carry."""
    print(json.dumps(content, indent=1, allow_nan=False))


def warn(messages: Iterable[str]) -> None:
    """Remarks go to standard error, so that standard output can be JSON alone."""
    for message in messages:
        print(f"radiobench: {message}", file=sys.stderr)
