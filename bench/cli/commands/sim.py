"""``radiobench sim``."""

from pathlib import Path
from typing import Annotated

import typer


def command(
    bench: Annotated[str, typer.Option(metavar="NAME|FILE", help="The bench to simulate.")] = "lab1",
    write: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write a bench file with the addresses once it listens."),
    ] = None,
    settings: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Set a true value or a link fault; may repeat."),
    ] = None,
    dut: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME|FILE", help="A DUT in place of those that the bench lists; may repeat."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The seed of the hidden errors and the noise.")] = 1,
) -> None:
    """Serve a simulated bench on 127.0.0.1 until stopped."""
    from bench.launch import SimulatorProcess, parse_settings

    process = SimulatorProcess()
    try:
        from bench.config import Bench
        from bench.launch.serving import serve, stand_in

        def announce(served: Bench) -> None:
            rows = [(role, each.model or "", each.address) for role, each in served.instruments.items()]
            rows += [("clock", "", served.clock.address), ("operator", "", served.operator.address)]
            roles, models = (max(len(row[column] or "") for row in rows) for column in (0, 1))
            print(f"SIMULATED bench {served.name}, seed {seed}, with {', '.join(served.duts) or 'no DUT'}")
            for role, model, address in rows:
                print(f"  {role:{roles}}  {model:{models}}  {address}")
            if write:
                print(f"Run plans on it with: pytest testplans/ --bench={write}")
            print("Ctrl-C stops it.", flush=True)

        damage = serve(
            stand_in(bench, dut or []), write, seed, parse_settings(settings or []), process, announce
        )
    finally:
        process.close()
    print("Stopped. Damage:" if damage else "Stopped. Nothing was damaged.", *damage, sep="\n  ")
