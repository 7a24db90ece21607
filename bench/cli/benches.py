"""What the commands that work on a bench share."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bench.config import Bench, Dut

BenchName = Annotated[str, typer.Option("--bench", metavar="NAME|FILE", help="The bench.")]
DutNames = Annotated[
    list[str] | None,
    typer.Option(
        "--dut", metavar="NAME|FILE", help="A DUT; may repeat. Default: those that the bench lists."
    ),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A true value of a simulated bench; may repeat."),
]


@contextmanager
def reachable(bench: Bench, duts: Sequence[Dut], settings: Sequence[str] | None = None) -> Iterator[Bench]:
    """The bench with an address for every instrument. One that is simulated is served for the block."""
    from bench.errors import InputError
    from bench.launch import Simulation, needs_simulator, parse_settings

    if needs_simulator(bench):
        with Simulation(bench, duts, settings=parse_settings(settings or ())) as simulation:
            yield simulation.bench
    elif settings:
        raise InputError(f"--set is for a bench that this command simulates, and {bench.name} has addresses")
    else:
        yield bench


@contextmanager
def stoppable() -> Iterator[None]:
    """Let any signal end the command through its clean-up, with a sentence."""
    from bench.station import Stopped, stop_on_signals

    try:
        with stop_on_signals():
            yield
    except Stopped as stop:
        typer.echo(f"radiobench: stopped: {stop}", err=True)
        raise typer.Exit(2) from None
