"""radiobench history and due on 10,000 DUTs of 10 runs each, against the same on one DUT.

One DUT's ten runs are written and filed as any run is. The large catalogue repeats their rows under other
serial numbers, beside an empty folder for each run, which the commands have to list.
"""

import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from shutil import copytree
from typing import Any

import psutil
from sqlalchemy import select

from bench.records.catalogue import address, schema
from bench.records.catalogue.database import Catalogue
from bench.records.filing import file_run, find_baseline
from tests.records.making import BOOSTER, gain_run

DUTS = 10_000
RUNS = 10
MOST_RATIO = 3.0
MOST_MB = 400
REPEATS = 5

SERIAL = str(BOOSTER["serial"])
COMMANDS = (
    ("history", SERIAL),
    ("history", SERIAL, "--json"),
    ("due",),
    ("due", "--csv"),
    ("due", "--json"),
)
_OWN_TO_EACH = ("id", "run", "folder", "dut", "serial", "folded_serial", "folded_name", "site", "site_key")


def one_dut(results: Path) -> None:
    file_run(gain_run(results, "2016-05-01"))
    baseline = find_baseline(BOOSTER, simulated=False, results=results)
    for year in range(1, RUNS):
        file_run(gain_run(results, f"{2016 + year}-05-01", 80 - 0.1 * year, baseline=baseline))


def multiply(results: Path) -> None:
    def copy(row: dict[str, Any], number: int) -> dict[str, Any]:
        return row | {key: f"{row[key]}-{number}" for key in _OWN_TO_EACH if key in row}

    with Catalogue(address.local(results)) as catalogue, catalogue.writing() as connection:
        for table in (schema.runs, schema.duts, schema.tests, schema.results, schema.baselines):
            rows = [dict(row) for row in connection.execute(select(table)).mappings()]
            for first in range(1, DUTS, 500):
                numbers = range(first, min(first + 500, DUTS))
                connection.execute(table.insert(), [copy(row, number) for number in numbers for row in rows])
        for folder in connection.scalars(select(schema.runs.c.folder)):
            (results / folder).mkdir(exist_ok=True)


def measure(command: tuple[Any, ...], results: Path) -> tuple[float, float]:
    """The command's wall time in seconds, and its largest memory in MB."""
    arguments = [sys.executable, "-m", "bench.cli", *command, "--results", str(results)]
    environment = {name: value for name, value in os.environ.items() if name != address.VARIABLE}
    started, peak = time.perf_counter(), 0
    with psutil.Popen(arguments, stdout=subprocess.DEVNULL, env=environment) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, process.memory_info().rss)
            time.sleep(0.005)
    if process.returncode:
        raise SystemExit(f"radiobench {' '.join(command)} failed")
    return time.perf_counter() - started, peak / 1e6


def main() -> int:
    missed = False
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        one_dut(small)
        multiply(copytree(small, large))
        for command in COMMANDS:
            pairs = [(measure(command, small), measure(command, large)) for _ in range(REPEATS)]
            one, many = (min(seconds for seconds, _ in side) for side in zip(*pairs, strict=True))
            memory = max(megabytes for _, (_, megabytes) in pairs)
            met = many / one <= MOST_RATIO and memory < MOST_MB
            missed |= not met
            print(
                f"{' '.join(command):<20} {many:.2f} s on {DUTS:,} DUTs, {one:.2f} s on one: "
                f"{many / one:.2f} x (at most {MOST_RATIO:g}), {memory:.0f} MB (under {MOST_MB})"
                f"{'' if met else '  MISSED'}"
            )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
