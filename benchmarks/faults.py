"""The fault campaign: real pytest runs on a served simulator, each disturbed at a random point.

    python -m benchmarks.faults [--runs 200] [--seed 1] [--only NUMBER]

After each run the simulator says what is on and what was damaged. The record is compared with a tally that
the run kept apart from its journal, and with an undisturbed run of the same world. The seed fixes each run's
bench, DUT, fault and message count; just where a signal lands after that count is up to the system.
"""

from __future__ import annotations

import argparse
import contextlib
import csv
import json
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import psutil

import testplans
from bench.config import dump_toml, load_bench, load_dut
from bench.launch import Simulation
from bench.reports import finish

SAFE_WITHIN_S = 5.0
GUARDIAN_MB = 60.0
_TIMEOUT_S = 1.0
#: Making a bench safe takes fewer messages than this.
_CLOSING_MESSAGES = 100
_LONGEST_RUN_S = 240.0
_LABS, _ALL = ("lab1", "lab2"), ("lab1", "lab2", "field1", "field2")
_LINK_FAULTS = (
    "late",
    "missing",
    "empty",
    "garbled",
    "cut",
    "short",
    "lost",
    "drop",
    "outage",
    "power_cycle",
    "dead",
)
_SIGNALS = (
    ("kill", "Ctrl-Break")
    if sys.platform == "win32"
    else ("kill", "Ctrl-C", "Ctrl-C twice", "SIGTERM", "SIGHUP")
)
#: A plug-in that counts each value as soon as the plan's call to record it has returned.
_TALLY = """
import os
from bench.plugin.step import Step

def record(self, check, *arguments, _record=Step.record, **condition):
    _record(self, check, *arguments, **condition)
    with open("tally", "a", encoding="utf-8") as tally:
        tally.write(check + "\\n")

Step.record = record
"""


class Scenario(NamedTuple):
    """A few checks, and the simulator key that makes the DUT fail one of them."""

    dut: str
    tests: str
    fault: tuple[str, str]
    benches: tuple[str, ...]


SCENARIOS = (
    Scenario("tx1", "test_power or test_deviation", ("tx.deviation_khz", "5.6"), _LABS),
    Scenario("tx1", "test_spurious", ("tx.harmonic_dbc", "-80"), _LABS),
    Scenario("tx1", "test_frequency", ("tx.drift_ppm_per_c", "0.15"), _LABS),
    Scenario("bda1", "test_gain", ("bda.uplink_gain_db", "75"), _ALL),
    Scenario("bda1", "test_delay", ("bda.delay_us", "17"), _ALL),
    Scenario("bda1", "test_idle_noise", ("bda.squelch", "false"), _ALL),
    Scenario("bda1", "test_oscillation", ("bda.oscillation_guard", "false"), _ALL),
    Scenario("bda1", "test_runtime", ("battery.health", "0.5"), _ALL),
)


class World(NamedTuple):
    """What a run measures."""

    bench: str
    scenario: Scenario
    faulty: bool

    def __str__(self) -> str:
        return f"{self.bench}, {self.scenario.tests}" + f", {'='.join(self.scenario.fault)}" * self.faulty


@dataclass
class Trial:
    """One run, and what was seen of it."""

    status: int = 0
    messages: dict[str, int] = field(default_factory=dict)
    rows: list[dict[str, str]] = field(default_factory=list)
    verdict: str = ""
    landed: bool = False
    signalled_at: int = 0
    was_on: bool = False
    safe_after: float = 0.0
    guardian_mb: float = 0.0
    output: str = ""
    findings: list[tuple[str, str]] = field(default_factory=list)


def _live(simulation: Simulation) -> set[str]:
    state = simulation.state()
    heated = state["set_point"] is not None and abs(state["set_point"] - 25) > 0.1
    return {*state["on"], *state["keyed"], *["chamber"] * heated}


def _messages(simulation: Simulation) -> int:
    links = simulation.links()
    return sum(links[role]["messages"] for role in simulation.bench.instruments)


def _send(process: subprocess.Popen[bytes], how: str, chance: random.Random) -> None:
    if how == "kill":
        process.kill()
        return
    name = {"Ctrl-Break": "CTRL_BREAK_EVENT", "Ctrl-C": "SIGINT", "Ctrl-C twice": "SIGINT"}.get(how, how)
    process.send_signal(getattr(signal, name))
    if how == "Ctrl-C twice":
        time.sleep(chance.uniform(0.001, 0.05))
        process.send_signal(signal.SIGINT)


class Campaign(contextlib.ExitStack):
    """Keeps a simulator for each bench, and an undisturbed run of each world."""

    def __init__(self) -> None:
        super().__init__()
        self._simulations: dict[str, Simulation] = {}
        self._references: dict[World, Trial] = {}
        self._guardians: list[psutil.Process] = []

    def reference(self, world: World) -> Trial:
        """The undisturbed run, which must itself pass a healthy DUT and fail a faulty one."""
        if world not in self._references:
            trial = self._references[world] = self.run(world)
            if trial.findings or trial.status != world.faulty or (trial.verdict == "fail") != world.faulty:
                raise SystemExit(f"{world}: the undisturbed run went wrong: {trial.findings}\n{trial.output}")
        return self._references[world]

    def run(self, world: World, how: str = "", role: str = "", after: int = 0, seed: int = 0) -> Trial:
        """Run pytest, with a signal after so many messages, or a link fault after so many to ``role``."""
        simulation, trial, chance = self._simulation(world), Trial(), random.Random(seed)
        if role:
            extras: dict[str, dict[str, Any]] = {
                "late": {"seconds": 1.5 * _TIMEOUT_S},
                "outage": {"seconds": chance.uniform(0.05, 1.5), "silent": chance.random() < 0.5},
            }
            simulation.fault(role, how, after=after, **extras.get(how, {}))
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            with (folder / "output").open("wb") as output:
                process = self._start(world, simulation, folder, output)
            try:
                self._watch(process, simulation, trial, "" if role else how, after, chance)
            finally:
                process.kill()
                trial.status = process.wait()
            trial.output = (folder / "output").read_text(encoding="utf-8", errors="replace")
            links = simulation.links()
            trial.messages = {each: links[each]["messages"] for each in simulation.bench.instruments}
            trial.landed |= bool(role and links[role]["faults"])
            self._see_it_safe(simulation, trial, role if how in ("dead", "outage") else "", how == "kill")
            _read_record(folder, trial)
        return trial

    def _simulation(self, world: World) -> Simulation:
        duts = [load_dut(world.scenario.dut)]
        if world.bench not in self._simulations:
            self._simulations[world.bench] = self.enter_context(Simulation(load_bench(world.bench), duts))
        self._simulations[world.bench].reset(1, dict([world.scenario.fault] * world.faulty), duts)
        return self._simulations[world.bench]

    def _start(
        self, world: World, simulation: Simulation, folder: Path, output: Any
    ) -> subprocess.Popen[bytes]:
        served = simulation.bench
        hasty = {
            role: each.model_copy(update={"timeout": _TIMEOUT_S}) for role, each in served.instruments.items()
        }
        (folder / "served.toml").write_text(
            dump_toml(served.model_copy(update={"instruments": hasty})), encoding="utf-8"
        )
        (folder / "tally_values.py").write_text(_TALLY, encoding="utf-8")
        arguments = [
            "-p",
            "bench.plugin",
            "-p",
            "tally_values",
            "-p",
            "no:cacheprovider",
            "-k",
            world.scenario.tests,
        ]
        arguments += ["--bench=served.toml", f"--bench-dut={world.scenario.dut}", "--bench-reports=none"]
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        return subprocess.Popen(
            [sys.executable, "-m", "pytest", str(Path(testplans.__file__).parent), *arguments],
            cwd=folder,
            env=inherited | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTHONUTF8": "1"},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.STDOUT,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def _watch(
        self,
        process: subprocess.Popen[bytes],
        simulation: Simulation,
        trial: Trial,
        how: str,
        after: int,
        chance: random.Random,
    ) -> None:
        aim = chance.random() < 0.6 and after > 0  # then wait until something is on
        deadline, self._guardians = time.monotonic() + _LONGEST_RUN_S, []
        while process.poll() is None:
            if time.monotonic() > deadline:
                trial.findings.append(("hung", f"still going after {_LONGEST_RUN_S:g} s"))
                return
            count = _messages(simulation)
            if count and not self._guardians:
                with contextlib.suppress(psutil.Error):
                    self._guardians = psutil.Process(process.pid).children(recursive=True)
            if how and not trial.landed and count > after and (not aim or _live(simulation)):
                trial.landed, trial.was_on = True, bool(_live(simulation))
                _send(process, how, chance)
                trial.signalled_at = _messages(simulation)
                if how == "kill":
                    return
            time.sleep(0.003 if how and count and not trial.landed else 0.03)

    def _see_it_safe(self, simulation: Simulation, trial: Trial, unreachable: str, killed: bool) -> None:
        """All must be off when pytest ends, but for a kill or an instrument out of reach."""
        start = time.monotonic()
        if not killed and (left := _live(simulation)):
            excused = {unreachable, *simulation.state()["keyed"] * (unreachable == "relays")}
            if left - excused or "MAY NOT BE SAFE" not in trial.output:
                trial.findings.append(("left on", f"when pytest ended: {sorted(left)}"))
        simulation.mend()
        while time.monotonic() - start < 30:
            if left := _live(simulation):
                trial.safe_after = time.monotonic() - start
            sizes = [_megabytes(guardian) for guardian in self._guardians]
            trial.guardian_mb = max([trial.guardian_mb, *sizes])
            if not any(sizes):
                break
            time.sleep(0.01)
        if (left := _live(simulation)) or (killed and trial.safe_after > SAFE_WITHIN_S):
            trial.findings.append(("left on", f"{sorted(left)} after {trial.safe_after:.1f} s"))
        trial.findings += [("damage", entry) for entry in simulation.damage()]


def _megabytes(process: psutil.Process) -> float:
    try:
        return float(process.memory_info().rss) / 1e6
    except psutil.Error:
        return 0.0


def _read_record(folder: Path, trial: Trial) -> None:
    tally = folder / "tally"
    made = Counter(tally.read_text(encoding="utf-8").split() if tally.exists() else ())
    for journal in folder.glob("results/*/journal.jsonl"):
        if not (journal.parent / "summary.json").exists() and (made or journal.stat().st_size):
            finish(journal.parent, ())  # as `radiobench report` does
        with contextlib.suppress(FileNotFoundError):
            with (journal.parent / "results.csv").open(encoding="utf-8-sig", newline="") as file:
                trial.rows = list(csv.DictReader(file))
            trial.verdict = json.loads((journal.parent / "summary.json").read_text(encoding="utf-8"))[
                "verdict"
            ]
    if lost := made - Counter(row["check"] for row in trial.rows if row["verdict"] != "not_run"):
        trial.findings.append(("value lost", str(dict(lost))))


def compare(trial: Trial, reference: Trial) -> None:
    """Add a finding for each unearned pass, and each number that the undisturbed run contradicts."""
    expected = {(row["check"], row["condition"]): row for row in reference.rows}
    passes = [
        Counter(row["check"] for row in each.rows if row["verdict"] == "pass") for each in (trial, reference)
    ]
    if (trial.status == 0 or trial.verdict == "pass") and (reference.status != 0 or passes[1] - passes[0]):
        trial.findings.append(("false pass", f"exit status {trial.status}, verdict {trial.verdict}"))
    for row in trial.rows:
        true = expected.get((row["check"], row["condition"]))
        if true is None or row["verdict"] not in ("pass", "fail"):
            continue
        said = f"{row['check']} {row['condition']}: {row['verdict']} {row['value']}, not {true['value']}"
        if row["verdict"] == "pass" and true["verdict"] != "pass":
            trial.findings.append(("false pass", said))
        elif row["verdict"] == "fail" and true["verdict"] == "pass":
            trial.findings.append(("wrong number", said))
        elif row["value"] and true["value"] and not row["bound"] and not true["bound"]:
            allowed = float(row["uncertainty"] or 0) + float(true["uncertainty"] or 0)
            if abs(float(row["value"]) - float(true["value"])) > allowed:
                trial.findings.append(("wrong number", said))
    if "Traceback (most recent call last)" in trial.output or "INTERNALERROR" in trial.output:
        trial.findings.append(("traceback", trial.output[-1500:]))


def disturbed_run(campaign: Campaign, seed: int, number: int) -> tuple[str, str, World, Trial]:
    """Draw one run and make it. A disturbance that came too late to be felt is drawn again, earlier."""
    chance = random.Random(f"{seed} {number}")
    scenario = chance.choice(SCENARIOS)
    world = World(chance.choice(scenario.benches), scenario, chance.random() < 0.5)
    reference = campaign.reference(world)
    how, role = chance.choice(_SIGNALS), ""
    reach = sum(reference.messages.values())
    if number % 2:
        roles = list(reference.messages)
        (role,) = chance.choices(roles, [reference.messages[each] ** 0.75 for each in roles])
        how, reach = chance.choice(_LINK_FAULTS), reference.messages[role]
    while True:
        after = chance.randrange(max(reach, 1))
        trial = campaign.run(world, how, role, after, seed=number)
        compare(trial, reference)
        if not role and trial.status in (0, 1) and how != "kill":  # it ran to its end
            trial.landed = False
            if (
                trial.signalled_at
                and (left := sum(trial.messages.values()) - trial.signalled_at) > _CLOSING_MESSAGES
            ):
                trial.findings.append(("not stopped", f"{left} more messages were sent"))
        if trial.landed or trial.findings or not after:
            return how, f"{role or 'all'} +{after}", world, trial
        reach = after


def main() -> int:
    """Run the campaign and print its figures. The exit status is 1 if anything was found."""
    parser = argparse.ArgumentParser(description="The fault campaign.")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--only", type=int, nargs="+", metavar="NUMBER", help="repeat these runs, with their output"
    )
    options = parser.parse_args()
    if sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)  # under nohup, the runs would inherit ignoring it
    trials: list[tuple[str, World, Trial]] = []
    with Campaign() as campaign:
        for number in options.only or range(options.runs):
            how, where, world, trial = disturbed_run(campaign, options.seed, number)
            trials.append((how, world, trial))
            print(
                f"{number:4} {world}: {how} at {where}: exit {trial.status}, {trial.verdict or 'no record'}",
                flush=True,
            )
            for kind, detail in trial.findings:
                print(f"     {kind.upper()}: {detail}", flush=True)
            if options.only:
                print(trial.output)
    return _summarise(trials)


def _summarise(trials: list[tuple[str, World, Trial]]) -> int:
    found = Counter(kind for _, _, trial in trials for kind in {kind for kind, _ in trial.findings})
    kills = [trial for how, _, trial in trials if how == "kill"]
    linked = [trial for how, _, trial in trials if how in _LINK_FAULTS]
    memory = max((trial.guardian_mb for _, _, trial in trials), default=0.0)
    print(f"\n{len(trials)} runs, {sum(world.faulty for _, world, _ in trials)} of them on a faulty DUT")
    print(", ".join(f"{how} {count}" for how, count in Counter(how for how, _, _ in trials).most_common()))
    print(f"signals that landed with an output on or the chamber away: {sum(t.was_on for _, _, t in trials)}")
    recovered = sum(
        bool(t.rows) and all(row["verdict"] not in ("error", "inconclusive") for row in t.rows)
        for t in linked
    )
    print(f"link faults that cost no verdict: {recovered} of {len(linked)}")
    for kind in (
        "left on",
        "damage",
        "value lost",
        "false pass",
        "wrong number",
        "not stopped",
        "hung",
        "traceback",
    ):
        print(f"{kind}: {found[kind]} (target 0)")
    slowest = max((trial.safe_after for trial in kills), default=0.0)
    print(f"safe after a kill: at most {slowest:.2f} s (target {SAFE_WITHIN_S:g} s)")
    print(f"guardian: at most {memory:.0f} MB (target {GUARDIAN_MB:g} MB)")
    return int(bool(found) or memory > GUARDIAN_MB)


if __name__ == "__main__":
    sys.exit(main())
