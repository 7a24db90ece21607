"""``radiobench inspect``: show what is read from a file."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from bench.cli import field_options as shared


def command(
    file: Annotated[
        Path, typer.Argument(help="A trace, Touchstone file, loss table, recording, log or survey.")
    ],
    at: Annotated[str | None, typer.Option(metavar="FREQUENCY", help="Also give the values here.")] = None,
    column: shared.Columns = None,
    encoding: shared.Encoding = None,
    time_unit: shared.TimeUnit = "",
    date_order: shared.DateOrder = "",
    as_json: shared.Json = False,
) -> None:
    """Show what is read from a file, without judging it."""
    from bench.formats.touchstone import NotAFrequencySweep
    from bench.importing.inspection import inspect_file

    try:
        at_hz = None if at is None else float(at)  # a bare number is in Hz
    except ValueError:
        at_hz = shared.number_of("--at", at, "Hz")
    try:
        facts = inspect_file(file, at_hz, shared.pairs("--column", column), encoding, time_unit, date_order)
    except NotAFrequencySweep as error:
        if as_json:
            shared.print_json({"format": "Touchstone", **error.facts, "refused": str(error)})
        raise
    if as_json:
        shared.print_json(facts)
    else:
        print(*_lines(facts), sep="\n")


def _lines(facts: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    width = max(map(len, facts), default=0)
    for key, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{_shown(key)}"
            yield from _lines(value, indent + "  ")
        elif value != []:
            yield f"{indent}{_shown(key):{width}}  {_shown(value)}"


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(_shown, value[:20])) + (" ..." if len(value) > 20 else "")
    if isinstance(value, float):
        return f"{value:.12g}" if abs(value) > 1e4 else f"{value:.6g}"
    return "not given" if value is None else "".join(c if c.isprintable() else "?" for c in str(value))
