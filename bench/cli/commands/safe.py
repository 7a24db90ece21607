"""``radiobench safe``."""

import typer

from bench.cli.benches import BenchName, DutNames, reachable


def command(bench: BenchName, dut: DutNames = None) -> None:
    """Unkey every transmitter and turn every source and load off.

    The chamber goes to ambient and the switches are parked, all with read-back. A run that holds the bench is
    stopped. The exit status is 1 if anything could not be confirmed.
    """
    from bench.config import load_bench, load_dut
    from bench.errors import InputError
    from bench.station.rescue import rescue

    described = load_bench(bench, measured=False)
    duts = []
    for name in dict.fromkeys([*(dut or ()), *described.duts]):
        try:
            duts.append(load_dut(name))
        except InputError as error:  # the instruments are still to be made safe
            typer.echo(f"{error}\nIf that DUT is keyed by a serial line, unkey it by hand.", err=True)
    with reachable(described.model_copy(update={"duts": ()}), duts) as served:
        outcomes = rescue(served, duts, typer.echo)
    for outcome in outcomes:
        typer.echo(f"{'FAILED' if outcome.error else 'ok':7}{outcome}")
    if failed := dict.fromkeys(outcome.name for outcome in outcomes if outcome.error):
        typer.echo(f"{described.name} MAY NOT BE SAFE. Check these by hand: {', '.join(failed)}")
        raise typer.Exit(1)
    typer.echo(f"{described.name} is safe.{' SIMULATED' * described.simulated}")
