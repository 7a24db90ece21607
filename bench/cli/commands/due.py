"""radiobench due."""

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import records as shared

if TYPE_CHECKING:
    from bench.records.due import Due


def command(
    within: Annotated[
        int | None, typer.Option(metavar="DAYS", min=0, help="Only what is overdue, or due in so many days.")
    ] = None,
    on: Annotated[
        str | None, typer.Option(metavar="DATE", help="Count from this day, not from today.")
    ] = None,
    as_csv: shared.AsCsv = False,
    as_json: shared.AsJson = False,
    results: shared.Results = shared.RESULTS,
    catalogue: shared.Url = None,
) -> None:
    """Annual tests, five-year surveys and calibrations, soonest first."""
    from bench.records.due import Due, due
    from bench.records.filing import chosen_catalogue
    from bench.reports.terminal import columns

    shared.one_format(as_csv, as_json)
    today = shared.iso_date("--on", on) if on else date.today()
    with chosen_catalogue(results, catalogue, shared.warn) as opened:
        items = [item for item in due(opened, today) if within is None or item.days <= within]
    if as_json:
        shared.print_json([item._asdict() for item in items])
    elif as_csv:
        shared.print_csv(Due._fields, items)
    elif not items:
        print("Nothing is due" + ("." if within is None else f" within {within} days."))
    else:
        print("\n".join(columns([("due", "in", "what", "for"), *map(_row, items)], right=(1,))))


def _row(item: "Due") -> tuple[str, str, str, str]:
    when = f"{item.days} days" if item.days >= 0 else f"OVERDUE {-item.days} days"
    what = f"{item.name}: {item.equipment}" if item.name and item.equipment else item.name
    about = "; ".join(filter(None, (what, item.place, item.note)))
    return item.due, when, item.kind, f"{about} (SIMULATED)" if item.simulated else about
