"""Whether time and memory grow linearly with a survey and with a discharge log.

Each is judged and recorded whole, reports included, at full size and at a tenth. Start-up is taken off both,
for it would flatter the ratio: each process first handles a tiny file of the same kind.
"""

import datetime as dt
import json
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

import psutil

MOST_RATIO = 13.0
"""Ten times the input may cost this much more: linear, with room for a busy machine."""


def write_survey(path: Path, floors: int) -> None:
    """Floors of 160 cells and one critical point."""
    with path.open("w", encoding="utf-8") as file:
        file.write("floor,row,col,width_ft,length_ft,critical,downlink_dbm,uplink_dbm,daq\n")
        for floor in range(1, floors + 1):
            for cell in range(160):
                level = -60.5 - (cell * 37 + floor) % 35 * 0.99 - 10 * (cell == floor)
                file.write(f"{floor},{cell // 16 + 1},{cell % 16 + 1},25,25,no,{level:.1f},{level:.1f},4\n")
            file.write(f"{floor},,,,,yes,-80,-80,4\n")


def write_log(path: Path, rows: int) -> None:
    """A discharge of 30 hours at 100 W."""
    start = dt.datetime(2026, 3, 25)
    with path.open("w", encoding="utf-8") as file:
        file.write("time,voltage,current,temperature\n")
        for row in range(rows):
            volts = 25.5 - 4.6 * row / rows
            moment = start + dt.timedelta(hours=30 * row / rows)
            file.write(f"{moment:%Y-%m-%d %H:%M:%S.%f},{volts:.5f},{100 / volts:.5f},23.5\n")


CASES: dict[str, tuple[Callable[[Path, int], None], int, int, list[str]]] = {
    "survey, 16,000 cells": (write_survey, 1, 100, ["survey", "--spec", "clark-county"]),
    "log, 1,000,000 rows": (
        write_log,
        100,
        1_000_000,
        ["import", "--check", "battery.runtime", "--dut", "bda1"],
    ),
}


def measure(case: str, warm_up: str, file: str) -> None:
    """In a process of its own: print the CPU seconds and the peak growth in memory that one file costs."""
    from typer.testing import CliRunner

    from bench.cli.app import build

    def run(name: str) -> None:
        arguments = [*CASES[case][3], name, "--results", f"{name}.results"]
        result = CliRunner().invoke(build(), arguments, catch_exceptions=False)
        if result.exit_code:
            sys.exit(result.output)

    run(warm_up)
    process, done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch() -> None:
        while not done.wait(0.01):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch, daemon=True).start()
    start = sum(process.cpu_times()[:4])
    run(file)
    done.set()
    print(json.dumps([sum(process.cpu_times()[:4]) - start, max(sizes) - sizes[0]]))


def main() -> None:
    """Print each ratio against its target. The exit status is 1 if one misses it."""
    missed = False
    for case, (write, tiny, full, _) in CASES.items():
        with tempfile.TemporaryDirectory() as folder:
            files = [Path(folder, f"{size}.csv") for size in (tiny, full // 10, full)]
            for file in files:
                write(file, int(file.stem))
            command = [sys.executable, "-m", "benchmarks.files", case, str(files[0])]
            small, large = (json.loads(subprocess.check_output([*command, str(file)])) for file in files[1:])
        for what, tenth, whole, unit in zip(("time", "memory"), small, large, ("s", "MB"), strict=True):
            scale, ratio = 1e6 if unit == "MB" else 1, whole / max(tenth, 1e-9)
            missed |= ratio > MOST_RATIO
            print(
                f"{case}: {what} {ratio:.1f} times a tenth's (target: at most {MOST_RATIO:g}); "
                f"{whole / scale:.1f} {unit} against {tenth / scale:.1f} {unit}"
            )
    sys.exit(missed)


if __name__ == "__main__":
    measure(*sys.argv[1:]) if sys.argv[1:] else main()
