"""``radiobench calibrate``."""

from typing import Annotated

import typer

from bench.cli.benches import BenchName, Settings, reachable, stoppable


def command(
    bench: BenchName,
    part: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A part to measure; may repeat. Default: all.")
    ] = None,
    settings: Settings = None,
) -> None:
    """Measure the loss of the bench's cables, pads and filters.

    The operator puts each part between the generator and the analyzer. The results are stored beside the
    bench file, with their date and uncertainty. The exit status is 1 if a part could not be measured.
    """
    from bench.config import load_bench, load_dut
    from bench.config.calibration import calibration_file, read_calibration, store
    from bench.errors import InputError
    from bench.station import Station, calibrating, validity
    from instruments.units import show

    described = load_bench(bench, measured=False)
    duts = [load_dut(name) for name in described.duts]
    file = calibration_file(described)
    read_calibration(file)  # a file that cannot be added to is found before the work, not after
    wired, insertions = calibrating.plan(described, part or ())
    if expired := validity.doubts(described, ["spectrum_analyzer"], (), reference=False):
        raise InputError(f"the measurement rests on the analyzer, and {expired[0]}")
    stored = 0
    with (
        stoppable(),
        reachable(wired, duts, settings) as served,
        Station(served, holder="radiobench calibrate") as station,
    ):
        if not station.operator.present:
            raise InputError(
                "an operator must insert each part, and there is no terminal to ask at; run this from one"
            )
        typer.echo(f"Calibrating {described.name}{' (SIMULATED)' * station.simulated}")
        width = max(len(each.part) for each in insertions)
        for name, found in calibrating.measure(station, insertions, duts):
            if isinstance(found, str):
                typer.echo(f"  {name:{width}}  NOT MEASURED: {found}")
                continue
            store(file, [found])
            stored += 1
            stated = described.parts[name]
            reason = found.reason_to_use(stated)
            typer.echo(
                f"  {name:{width}}  {found.deviation(stated):+.2f} ± {found.uncertainty:.2f} dB from the "
                f"file's, {show(found.table[0][0], 'Hz')} to {show(found.table[-1][0], 'Hz')}: "
                + (f"used, as {reason}" if reason else f"confirms its ± {stated.uncertainty:.2f} dB")
            )
    typer.echo(f"{stored} of {len(insertions)} parts measured" + f", and stored in {file}" * bool(stored))
    if stored < len(insertions):
        raise typer.Exit(1)
