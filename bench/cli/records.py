"""Options and look-ups that the commands on records share."""

import json
import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.errors import InputError

RunArgument = Annotated[str, typer.Argument(metavar="RUN", help="A run folder, or its name under results.")]
DutArgument = Annotated[str, typer.Argument(metavar="DUT", help="A serial number, a name or a DUT file.")]
Results = Annotated[Path, typer.Option("--results", metavar="DIR", help="The folder that holds the runs.")]
Url = Annotated[
    str | None,
    typer.Option(
        "--catalogue", metavar="URL", help="A shared catalogue. Default: RADIOBENCH_CATALOGUE, if set."
    ),
]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]

RESULTS = Path("results")


def warn(message: str) -> None:
    """Tell the user something, apart from the command's output."""
    print(f"radiobench: {message}", file=sys.stderr)


def one_format(as_csv: bool, as_json: bool) -> None:
    """Refuse two formats at once."""
    if as_csv and as_json:
        raise InputError("give either --csv or --json")


def iso_date(option: str, text: str) -> date:
    """A date that cannot be misread."""
    try:
        return date.fromisoformat(text.strip())
    except ValueError:
        raise InputError(f"{option} {text}: write the date as year-month-day, like 2024-05-31") from None


def print_json(data: Any) -> None:
    """Print JSON that is the same in every terminal's encoding."""
    print(json.dumps(data, indent=None if isinstance(data, list) and len(data) > 1000 else 2))


def print_csv(columns: Any, rows: Any) -> None:
    """Print CSV in UTF-8, whatever the terminal's encoding."""
    from bench.reports.spreadsheet import write_csv

    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(encoding="utf-8")
    write_csv(sys.stdout, columns, rows)


def dut_in_file(name: str) -> dict[str, Any] | None:
    """The content of the DUT file that ``name`` means, if there is one."""
    from bench.config import load_dut
    from bench.config.reading import locate

    try:
        locate(name, "duts")
    except (InputError, OSError):
        return None
    return load_dut(name).model_dump(mode="json")


def unknown_dut(name: str, known: list[str]) -> InputError:
    """The error for a DUT that is neither in the catalogue nor in a file."""
    hint = (
        f"The latest are: {', '.join(known)}"
        if known
        else "The catalogue is empty: check --results or --catalogue"
    )
    return InputError(
        f"no recorded DUT has the serial number or name {name!r}, and it is no DUT file. {hint}"
    )
