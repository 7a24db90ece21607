"""How long the bench is tied up, by the simulator's clock: the search for spurs, and a shared chamber."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from bench.config import load_bench, load_dut, load_spec
from bench.launch import Simulation
from bench.methods.transmitter.emissions import Scope
from bench.methods.transmitter.spurious import measure_spurious
from bench.station import Station

PLANS = Path(__file__).resolve().parents[1] / "testplans" / "transmitter"
SEEDS = (1, 2, 3)
#: A healthy transmitter, and one with a line to zoom in on and confirm.
CASES: dict[str, dict[str, str]] = {
    "healthy": {},
    "with a spur": {"tx.spur_mhz": "1200", "tx.spur_dbc": "-80"},
}


def spur_search(bench: str, settings: dict[str, str]) -> tuple[float, float, float]:
    """Seconds beyond 2 MHz and within it, each the worst of the seeds, and for one swept pass at 10 kHz."""
    tx = load_dut("tx1")
    assert tx.kind == "transmitter"
    rule = load_spec(tx.spec).rule("tx.spurious", tx)
    scope, far, near = Scope.of(tx, rule), [], []
    with Simulation(load_bench(bench), [tx]) as sim:
        for seed in SEEDS:
            sim.reset(seed, settings)
            with Station(sim.bench, [tx], guardian=False) as station:
                start = station.clock.now()
                values = measure_spurious(station, tx, rule)
                total = station.clock.now() - start
                far += [each.raw["search_s"] for each in values if "more than" in each.condition["emission"]]
                near.append(total - far[-1])

                analyzer = station.spectrum_analyzer
                analyzer.configure(start=scope.lowest, stop=scope.highest, rbw=10e3)
                start = station.clock.now()
                analyzer.sweep()
                plain = station.clock.now() - start
    return max(far), max(near), plain


def chamber_run(count: int) -> float:
    """The bench time of the whole transmitter plan for this many transmitters, all of which must pass."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = [sys.executable, "-m", "pytest", str(PLANS), "-q", "-p", "no:cacheprovider", "--bench=lab1"]
        command += ["--bench-reports=none", f"--bench-results={folder / 'results'}"]
        for number in range(1, count + 1):
            file = folder / f"unit{number}.toml"
            file.write_text(f'extends = "tx1"\nserial = "SIM-TX-{number:04}"\n', encoding="utf-8")
            command.append(f"--bench-dut={file}")
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        summary = json.loads(next(folder.glob("results/*/summary.json")).read_text(encoding="utf-8"))
    if len(summary["duts"]) != count:
        raise SystemExit(f"the run has verdicts for {len(summary['duts'])} transmitters, not {count}")
    return float(summary["bench_time_s"])


def report(what: str, seconds: float, against: float, target: float) -> bool:
    """Print one ratio, and say whether it meets its target."""
    met = seconds <= target * against
    ratio = f"{seconds:.1f} s / {against:.1f} s = {seconds / against:.3f}"
    print(f"{what}: {ratio} (at most {target:g}) {'ok' if met else 'MISS'}")
    return met


def main() -> int:
    """Print each ratio against its target."""
    met = []
    for bench in ("lab1", "lab2"):
        for case, settings in CASES.items():
            far, near, plain = spur_search(bench, settings)
            met.append(report(f"{bench}, {case}: spurs beyond ±2 MHz / one 10 kHz pass", far, plain, 0.2))
            print(f"    within ±2 MHz, with finding the carrier: {near:.1f} s")
    met.append(report("lab1: four transmitters / one", chamber_run(4), chamber_run(1), 1.25))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
