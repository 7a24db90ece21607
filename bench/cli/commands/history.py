"""radiobench history."""

from pathlib import Path
from typing import Annotated

import typer

from bench.cli import records as shared
from bench.errors import InputError


def command(
    dut: shared.DutArgument,
    check: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ID", help="A check, or all; may repeat. Default for a booster: gain and drift."
        ),
    ] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw it, as .png, .svg or .pdf.")] = None,
    simulated: Annotated[
        bool, typer.Option("--simulated", help="The simulated runs, not the real ones.")
    ] = False,
    as_csv: shared.AsCsv = False,
    as_json: shared.AsJson = False,
    results: shared.Results = shared.RESULTS,
    catalogue: shared.Url = None,
) -> None:
    """A DUT's values over the years, with the year in which each trend would cross its limit."""
    from bench.records.catalogue.queries import find_dut, recent_duts
    from bench.records.filing import chosen_catalogue
    from bench.records.history import history
    from bench.records.identity import site_text, unit_text
    from bench.reports import trends, wording

    shared.one_format(as_csv, as_json)
    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    with chosen_catalogue(results, catalogue, shared.warn) as opened:
        found = find_dut(opened, dut) or shared.dut_in_file(dut)
        if found is None:
            raise shared.unknown_dut(dut, recent_duts(opened))
        series = history(opened, found, check or (), simulated=simulated)
    if not series:
        raise InputError(f"no {'simulated ' * simulated}value is recorded for {unit_text(found) or dut}")
    simulated = series[0].rows[0]["simulated"]
    title = "; ".join(filter(None, (unit_text(found) or dut, site_text(found)))) + " (SIMULATED)" * simulated
    if plot:
        _save(trends.plot(series, title), plot)
    if as_json:
        about = {key: found.get(key) for key in ("name", "maker", "model", "serial")} | {
            "site": site_text(found)
        }
        shared.print_json({"dut": about, "simulated": simulated, "series": list(map(trends.as_data, series))})
    elif as_csv:
        shared.print_csv(trends.COLUMNS, trends.flat_rows(series))
    else:
        drawn = f"The plot is in {plot}" if plot else "Add --plot FILE.png to draw it."
        print(wording.printable(title), *trends.table(series), "", drawn, sep="\n")


def _save(svg: str, path: Path) -> None:
    if path.suffix.lower() == ".svg":
        path.write_text(svg, encoding="utf-8")
        return
    from bench.reports.pdf import convert_svg

    path.write_bytes(convert_svg(svg, "png" if path.suffix.lower() == ".png" else "pdf"))
