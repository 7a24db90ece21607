"""Serves a simulated bench to other processes, through a bench file."""

import os
import signal
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from bench.config import Bench, dump_toml, load_bench, load_dut
from bench.config.reading import DATA, locate
from bench.errors import BenchError, InputError
from bench.launch.process import SimulatorProcess
from bench.launch.simulation import Simulation

_STOP_SIGNALS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
_HEADING = "# Written by `radiobench sim`. The addresses hold until it stops."


def stand_in(name: str, duts: Sequence[str]) -> Bench:
    """The bench `name` with every instrument to be simulated, and with `duts` if any are given."""
    bench = load_bench(name)
    for role, instrument in bench.instruments.items():
        if not instrument.model:
            raise InputError(
                f"{bench.file}: instruments.{role}.model: the simulator needs to know the model; "
                'add a line like model = "N9020B"'
            )
    files = [locate(dut, "duts") for dut in duts]
    unplaced = {"address": None}
    return bench.model_copy(
        update={
            "simulated": True,
            "duts": tuple(f.stem if f.is_relative_to(DATA) else str(f.resolve()) for f in files)
            or bench.duts,
            "instruments": {
                role: each.model_copy(update=unplaced) for role, each in bench.instruments.items()
            },
            "clock": bench.clock.model_copy(update=unplaced),
            "operator": bench.operator.model_copy(update=unplaced),
        }
    )


def _write_whole(file: Path, text: str) -> None:
    """Whoever finds `file` finds all of it."""
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        draft.write_text(text, encoding="utf-8")
        draft.replace(file)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    finally:
        if draft.exists():
            draft.unlink()


def _clear_target(file: Path) -> None:
    """Remove an earlier file of ours, so that nobody takes its addresses for the new ones."""
    if file.exists() and not file.is_file():
        raise InputError(f"--write {file}: that is not a plain file; give a name like served.toml")
    if file.exists() and (text := file.read_bytes()).strip() and not text.startswith(_HEADING.encode()):
        raise InputError(
            f"--write {file}: that file was not written by `radiobench sim`; choose another name"
        )
    file.unlink(missing_ok=True)


def serve(
    bench: Bench,
    file: Path | None,
    seed: int,
    settings: Mapping[str, str],
    process: SimulatorProcess,
    on_ready: Callable[[Bench], None],
) -> list[str]:
    """Serve `bench` until a signal says to stop, and give its damage log."""
    if file:
        _clear_target(file)
    stops: list[int] = []
    for name in _STOP_SIGNALS:
        if hasattr(signal, name) and (
            name != "SIGHUP" or signal.getsignal(getattr(signal, name)) != signal.SIG_IGN
        ):
            signal.signal(getattr(signal, name), lambda number, _: stops.append(number))
    duts = [load_dut(dut) for dut in bench.duts]
    with Simulation(bench, duts, seed, settings, process=process, for_others=True) as simulation:
        if file:
            _write_whole(file, f"{_HEADING}\n{dump_toml(simulation.bench)}")
        on_ready(simulation.bench)
        while not stops:
            if not simulation.running:
                raise BenchError("the simulator's process has ended")
            time.sleep(0.05)
        return simulation.damage() if simulation.running else []
