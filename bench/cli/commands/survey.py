"""``radiobench survey``: judge a coverage survey, or write the blank grid for one."""

import re
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bench.cli import field_options as shared
from bench.errors import InputError

if TYPE_CHECKING:
    from bench.survey.assessment import Assessment


def command(
    file: Annotated[Path, typer.Argument(help="The survey, as CSV or xlsx.")],
    spec: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="The specification whose rule applies.")
    ] = "",
    dut: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="Take the site and spec from a DUT file.")
    ] = "",
    site: Annotated[str, typer.Option(metavar="NAME", help="The building, to find its last survey.")] = "",
    address: Annotated[str, typer.Option(metavar="TEXT", help="The building's address.")] = "",
    date: Annotated[str | None, typer.Option(metavar="YYYY-MM-DD", help="When it was surveyed.")] = None,
    calibrated: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The meter's calibration.")
    ] = None,
    no_critical: Annotated[
        list[str] | None, typer.Option(metavar="FLOOR", help="A floor, or all, that has no critical points.")
    ] = None,
    corners: Annotated[
        bool, typer.Option("--corners", help="Cells that share a corner are adjacent.")
    ] = False,
    plan: Annotated[
        list[str] | None, typer.Option(metavar="FLOOR=PICTURE", help="A floor plan to draw the grid over.")
    ] = None,
    previous: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An older survey to compare with.")
    ] = None,
    column: shared.Columns = None,
    encoding: shared.Encoding = None,
    blank: Annotated[
        str, typer.Option(metavar="WIDTHxLENGTH", help="Write FILE as a blank grid, in ft or m.")
    ] = "",
    floor: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="The blank grid's floors: B1, 1..12.")
    ] = None,
    finer: Annotated[bool, typer.Option("--finer", help="Make the blank grid the one for a retest.")] = False,
    technician: shared.Technician = "",
    licence: shared.Licence = "",
    results: shared.Results = Path("results"),
    catalogue: shared.Catalogue = None,
    reports: shared.Reports = "html,pdf",
    as_json: shared.Json = False,
) -> None:
    """Judge a coverage survey, or write the blank grid for one."""
    from bench.config import load_dut, load_spec
    from bench.config.survey import survey_rule

    device = load_dut(dut) if dut else None
    if not spec and device is None:
        raise InputError(
            "give --spec londonderry, seattle, clark-county or a file of your own, or give --dut"
        )
    specification = load_spec(device.spec if device and not spec else spec)
    rule = survey_rule(specification.survey, specification.name)
    rule = rule.model_copy(update={"corners_touch": corners or rule.corners_touch})
    if device:
        site, address = site or device.site.name, address or device.site.address
    if blank:
        from bench.survey.blank import blank_rows, write_blank

        rows = blank_rows(rule, *_size(blank), _floors(floor or ["1"]), finer)
        write_blank(file, rows, site)
        if as_json:
            shared.print_json({"file": str(file), "cells": len(rows), "cell_ft": rows[0][4:6]})
        else:
            print(f"Wrote {file}: {len(rows):,} cells of {rows[0][4]:g} x {rows[0][5]:g} ft.")
            print("Fill in the readings, and add a row marked critical for each stair, lobby and pump room.")
        return
    if floor or finer:
        raise InputError(
            "--floor and --finer go with --blank; a survey's floors and grid are read from its file"
        )

    from bench.reports.outputs import parse_formats
    from bench.survey.assessment import Options, assess
    from bench.survey.record import run_survey

    formats = parse_formats(reports)
    plans = shared.pairs("--plan", (text if "=" in text else f"all={text}" for text in plan or ()))
    options = Options(
        shared.date_of("--date", date),
        shared.date_of("--calibrated", calibrated),
        [name for names in no_critical or () for name in names.split(",")],
        {name: Path(picture) for name, picture in plans.items()},
        shared.pairs("--column", column),
        encoding,
    )
    assessment = assess(file, rule, options)
    run, messages = run_survey(
        assessment,
        specification,
        {"name": site or assessment.survey.site, "address": address},
        results,
        formats=formats,
        catalogue=catalogue,
        previous=assess(previous, rule) if previous else None,
        technician={"name": technician, "licence": licence},
    )
    shared.warn(messages)
    if as_json:
        shared.print_json(_summary(assessment) | {"run": str(run.folder)})
    else:
        _print(assessment, specification.title or specification.name)
        print(f"Record: {run.folder}")
    raise typer.Exit(0 if assessment.verdict == run.verdict == "pass" else 1)


def _size(text: str) -> tuple[float, float]:
    from bench.formats.numbers import parse_number
    from bench.formats.survey_columns import FEET

    try:
        (width, width_unit), (length, unit) = (parse_number(side, None) for side in re.split("[xX×*]", text))
        return width * FEET[width_unit or unit or "ft"], length * FEET[unit or width_unit or "ft"]
    except (ValueError, KeyError):
        raise InputError(
            f"--blank {text}: give the floor's width and length, as 200x150 (feet) or 60x45m"
        ) from None


def _floors(given: list[str]) -> list[str]:
    names: list[str] = []
    for name in (name.strip() for text in given for name in text.split(",")):
        span = re.fullmatch(r"(-?\d{1,3})\.\.(-?\d{1,3})", name)
        names += map(str, range(int(span[1]), int(span[2]) + 1)) if span else [name]
    if not names or "" in names:
        raise InputError("--floor takes names such as B1, or a rising range such as 1..12")
    return list(dict.fromkeys(names))


def _summary(assessment: "Assessment") -> dict[str, object]:
    floors = [
        {
            "floor": floor.name,
            "verdict": floor.verdict,
            "cells": sum(area.cells for area in floor.areas),
            "failed": sum(len(area.failed) for area in floor.areas),
            "critical": len(floor.critical),
            "critical_failed": sum(bool(assessment.judge.shortfalls(point)) for point in floor.critical),
            "sectors": [
                {"sector": area.sector, "verdict": area.verdict} for area in floor.areas if area.sector
            ],
            "reasons": floor.reasons,
        }
        for floor in assessment.floors
    ]
    return {"verdict": assessment.verdict, "floors": floors, "notes": assessment.notes}


def _print(assessment: "Assessment", title: str) -> None:
    from bench.reports.terminal import columns
    from bench.reports.wording import printable

    rows = [("floor", "cells", "failed", "critical failed", "verdict")]
    for floor in assessment.floors:
        failed = sum(bool(assessment.judge.shortfalls(point)) for point in floor.critical)
        counts = (sum(area.cells for area in floor.areas), sum(len(area.failed) for area in floor.areas))
        critical = f"{failed} of {len(floor.critical)}{'' if floor.critical_verdict else ' (info)'}"
        rows.append((floor.name, str(counts[0]), str(counts[1]), critical, floor.verdict.upper()))
    print(printable(title), *columns(rows, right=(1, 2, 3)), "", sep="\n")
    reasons = [f"Floor {floor.name}: {reason}." for floor in assessment.floors for reason in floor.reasons]
    if len(reasons) > 20:
        reasons[20:] = [f"{len(reasons) - 20} more reasons are in the report."]
    for line in (*reasons, *assessment.notes):
        print(textwrap.fill(printable(line), 100, subsequent_indent="    ", break_on_hyphens=False))
    print(f"Verdict: {assessment.verdict.upper()}")
