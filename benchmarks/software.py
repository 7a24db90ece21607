"""Whole pytest processes against a bare one-test run, and the cost of a value against OpenHTF's.

Other projects' pytest plug-ins are kept out of every run, since they would pad the baseline.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

ROOT = Path(__file__).resolve().parents[1]
PEERS = Path(os.environ.get("RADIOBENCH_PEERS") or Path(sys.prefix, "peers"))
VALUES = 10_000
ROUNDS = 5

_PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
_PLUGIN = [*_PYTEST, "-p", "bench.plugin"]
_LAB1 = [*_PLUGIN, str(ROOT / "testplans"), "--bench=lab1"]
_FILES = {
    "test_bare.py": "def test_bare():\n    assert True\n",
    "test_values.py": """\
import os

def test_values(bda, record):
    for point in range(int(os.environ["VALUES"])):
        record("my.gain", f"{80 + point % 100 / 100} dB", low="78 dB", high="82 dB", point=point)
""",
    "peer.py": """\
import os
import openhtf
from openhtf.output.callbacks import json_factory

count = int(os.environ["VALUES"])

@openhtf.measures(*(openhtf.Measurement(f"gain_{point}").in_range(78, 82) for point in range(count)))
def values(test):
    for point in range(count):
        test.measurements[f"gain_{point}"] = 80 + point % 100 / 100

test = openhtf.Test(values)
test.add_output_callbacks(json_factory.OutputToJSON("peer.json"))
raise SystemExit(not test.execute(test_start=lambda: "dut"))
""",
}

Job = tuple[Sequence[str], Mapping[str, str]]


def _start(job: Job, folder: Path) -> subprocess.Popen[bytes]:
    command, extra = job
    environment = {**os.environ, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", **extra}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.DEVNULL)


def wall_times(jobs: Mapping[str, Job], folder: Path, rounds: int = ROUNDS) -> dict[str, float]:
    """Median seconds of each job. They take turns, after a round that warms the caches."""
    times: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(rounds + 1):
        for name, job in jobs.items():
            start = time.perf_counter()
            if _start(job, folder).wait():
                raise SystemExit(f"{name} failed: {' '.join(job[0])}")
            times[name].append(time.perf_counter() - start)
    return {name: statistics.median(each[1:]) for name, each in times.items()}


def peak_megabytes(job: Job, folder: Path) -> float:
    """The largest resident size of the job's process or any of its children."""
    process, peak = _start(job, folder), 0
    while process.poll() is None:
        with suppress(psutil.Error):
            parent = psutil.Process(process.pid)
            peak = max(peak, *(each.memory_info().rss for each in [parent, *parent.children(recursive=True)]))
        time.sleep(0.01)
    return peak / 1e6


def _show(work: str, figure: float, target: float, unit: str, detail: str = "") -> None:
    met = "met" if figure <= target else "MISSED"
    print(f"{work:<58}{figure:7.2f} {unit:<2} at most {target:<5g} {met:<7}{detail}")


def _values(count: int) -> Job:
    return [*_PLUGIN, "test_values.py", "--bench=lab1", "--bench-reports=none"], {"VALUES": str(count)}


def _peer(count: int) -> Job:
    return [sys.executable, "peer.py"], {"VALUES": str(count), "PYTHONPATH": str(PEERS)}


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in _FILES.items():
            (folder / file).write_text(text, encoding="utf-8")
        bare: Job = ([*_PYTEST, "test_bare.py"], {})
        qa: Job = (_LAB1, {})
        certification: Job = ([*_LAB1, "--bench-spec=fcc-part90", "--bench-purpose=certification"], {})

        quick = {"bare": bare, "installed": ([*_PLUGIN, "test_bare.py"], {})}
        took = wall_times(quick | {"help": ([sys.executable, "-m", "bench.cli", "--help"], {})}, folder, 21)
        _show("An unrelated run with the plug-in / without", took["installed"] / took["bare"], 1.1, "x")
        _show("radiobench --help / a bare run", took["help"] / took["bare"], 2, "x")

        took = wall_times({"bare": bare, "qa": qa, "certification": certification}, folder, 3)
        detail = f"{took['qa']:.1f} s against {took['bare']:.2f} s"
        _show("The lab1 run with reports / a bare run", took["qa"] / took["bare"], 40, "x", detail)
        _show("The certification run / the qa run", took["certification"] / took["qa"], 3, "x")
        _show("Largest process of the qa run", peak_megabytes(qa, folder), 400, "MB")
        _show("Largest process of the certification run", peak_megabytes(certification, folder), 400, "MB")

        short, long = (peak_megabytes(_values(count), folder) for count in (VALUES, 10 * VALUES))
        _show(
            "Memory with ten times the values",
            long / short,
            1.1,
            "x",
            f"{long:.0f} MB against {short:.0f} MB",
        )
        if not (PEERS / "openhtf").is_dir():
            raise SystemExit(f"OpenHTF is not in {PEERS}: run `make benchmark`, or set RADIOBENCH_PEERS")
        took = wall_times(
            {
                "ours": _values(VALUES + 1),
                "our one": _values(1),
                "peer": _peer(VALUES + 1),
                "peer one": _peer(1),
            },
            folder,
        )
        ours, peer = (took["ours"] - took["our one"]) / VALUES, (took["peer"] - took["peer one"]) / VALUES
        detail = f"{ours * 1e3:.3f} ms against {peer * 1e3:.3f} ms"
        _show("A judged, journalled value / OpenHTF's", ours / peer, 1, "x", detail)


if __name__ == "__main__":
    main()
