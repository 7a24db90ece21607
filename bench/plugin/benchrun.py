"""One bench's run from start to end: simulator, station and record, opened and closed in a safe order."""

from __future__ import annotations

import tempfile
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from bench.config import Booster
from bench.errors import BenchError, InputError, RecordError
from bench.launch import Simulation, SimulatorProcess, needs_simulator
from bench.plugin.console import Console
from bench.plugin.options import Options, Target
from bench.records import Run, RunWriter, read_run
from bench.session import Recorder
from bench.session.resume import bench_changes, refuse_changed_instruments
from bench.station import Station, stop_on_signals
from bench.verdicts import Verdict
from bench.verdicts.baseline import Baseline
from instruments.errors import InstrumentError
from instruments.link.wire import WireLog

_WIRE_LOG = "wire.log"


@dataclass
class Outcome:
    """How one bench's run ended. Plain data, so that a worker can send it."""

    bench: str
    passed: bool
    folder: str = ""
    lines: list[tuple[str, str]] = field(default_factory=list)


class BenchRun:
    """``open`` raises InputError if the run may not start. ``close`` must follow it in any case."""

    station: Station
    recorder: Recorder

    def __init__(self, target: Target, options: Options, console: Console) -> None:
        self.target = target
        self.seed = options.seed
        self._options = options
        self._console = console
        self._stack = ExitStack()
        self._equipment = ExitStack()
        self._unreachable = ""
        self._alerted = False
        self._wire = WireLog()
        self._early_events: list[dict[str, Any]] = []
        self._baselines: dict[str, Baseline | None] = {}
        self._start = self._now = 0.0

    @property
    def recording(self) -> bool:
        """Whether there is a run folder yet."""
        return hasattr(self, "recorder")

    def open(self, plan: list[dict[str, Any]], simulator: SimulatorProcess | None) -> None:
        """Take the bench, make it safe, and start the record."""
        options, bench, duts = self._options, self.target.bench, self.target.subjects.duts
        self._stop = self._stack.enter_context(stop_on_signals())
        if options.resume:
            self._hold(options.resume.id)
        if needs_simulator(bench):
            simulation = Simulation(bench, duts, options.seed, options.settings, process=simulator)
            bench = self._equipment.enter_context(simulation).bench
        self.station = station = Station(
            bench,
            duts,
            on_event=self._event,
            on_progress=self._console.progress,
            wire=self._wire,
            wait=options.wait,
            suspend_capture=self._console.interactive,
            holder=f"pytest, recording in {options.results}",
        )
        try:
            self._equipment.enter_context(station)
        except InputError as error:
            if station.absent and not options.resume:
                self._record_unreachable(plan, str(error))
            raise
        if options.resume:
            refuse_changed_instruments(options.resume, station.identities())
        self._start = self._now = station.clock.now()
        self._start_record(plan)
        changes = bench_changes(options.resume, self.target.bench) if options.resume else []
        for warning in (*changes, *station.warnings()):
            self.warn(warning)

    def _record_unreachable(self, plan: list[dict[str, Any]], why: str) -> None:
        """An instrument that does not answer is an error of every selected check, and is on record."""
        self._unreachable = why
        self._start_record(plan)
        duts = {dut.name: dut for dut in self.target.subjects.duts}
        for step in (step for step in plan if step["selected"]):
            self.recorder.begin(step["id"])
            for check in step["checks"] or [step["id"].rpartition("::")[2]]:
                self.recorder.unmeasured(duts.get(step["dut"]), check, Verdict.ERROR, why, step["condition"])
            self.recorder.end("error", reason=why)

    def _hold(self, run_id: str) -> None:
        """Keep a second process from writing in the same run folder."""
        lock = FileLock(Path(tempfile.gettempdir(), f"radiobench-run-{run_id}.lock"), timeout=0)
        try:
            self._stack.enter_context(lock)
        except Timeout:
            raise InputError(f"the run {run_id} is still going in another process") from None
        self._stack.callback(_forget, Path(lock.lock_file))

    def _start_record(self, plan: list[dict[str, Any]]) -> None:
        options, bench, subjects = self._options, self.target.bench, self.target.subjects
        planned = {step["dut"] for step in plan}
        active = [name for name, checks in subjects.required.items() if checks or name in planned]
        subjects = subjects.only(active or subjects.required)
        described = bench.model_dump(mode="json", by_alias=True)
        if options.resume:
            self.recorder = Recorder(RunWriter.resume(options.resume.folder), subjects, bench.decision_rule)
            self.recorder.writer.append("resume", software=subjects.header()["software"], bench=described)
        else:
            self.recorder = Recorder.create(
                options.results,
                subjects,
                bench.decision_rule,
                bench=described,
                laboratory=bench.laboratory.model_dump(),
                technician=bench.technician.model_dump(),
                simulated=self.station.simulated,
                seed=options.seed if needs_simulator(bench) else None,
                settings=options.settings,
                asked=self.target.asked,
            )
            self._hold(self.recorder.writer.id)
        self.recorder.catalogue = options.catalogue
        writer = self.recorder.writer
        self._wire.attach(writer.folder / _WIRE_LOG)
        for identity in self.station.identities():
            writer.append("instrument", **identity)
        writer.append("plan", steps=plan, required=subjects.required)
        for event in self._early_events:
            writer.append("event", **event)
        self._console.say([(f"Recording {bench.name} in {_shown(writer.folder)}", "")])

    def _event(self, kind: str, /, **data: Any) -> None:
        if kind == "safe" and data.get("problems") and self.recording and not self._alerted:
            self._alerted = True  # now: the test's report may be several time-outs away
            self._console.alert(f"Could not be made safe, so see to it by hand: {data['problems'][0]}")
        if self.recording:
            self.recorder.writer.append("event", **data | {"event": kind})
        else:
            self._early_events.append(data | {"event": kind})

    def warn(self, text: str) -> None:
        """Print a warning and keep it in the record."""
        self._event("warning", text=text)
        self._console.say([(f"Warning: {text}", "inconclusive")])

    def bench_time(self) -> float:
        """Seconds on the bench's clock since the record began."""
        with suppress(InstrumentError, BenchError):
            self._now = self.station.clock.now()
        return self._now - self._start

    def baseline(self, bda: Booster) -> Baseline | None:
        """The booster's baseline from the catalogue, copied into this record."""
        from bench.records.filing import find_baseline

        if bda.name not in self._baselines:
            found = self._baselines[bda.name] = find_baseline(
                bda.model_dump(mode="json"),
                simulated=self.station.simulated,
                results=self._options.results,
                url=self._options.catalogue,
                warn=self.warn,
            )
            if found:
                self.recorder.writer.append("baseline_used", dut=bda.name, baseline=found.to_dict())
        return self._baselines[bda.name]

    def close(self, stopped: str = "") -> Outcome | None:
        """Make the bench safe, end the record, then write what derives from it."""
        problems: list[str] = []
        seconds = 0.0
        with self._stack:
            try:
                seconds = self.bench_time() if self.recording and not self._unreachable else 0.0
                self._equipment.close()
            except (BenchError, InstrumentError) as error:
                problems.append(str(error))
            finally:
                self._wire.close()
                stopped = self._stop.cause or stopped or "; ".join(problems)
                if self.recording:
                    try:
                        if self.recorder.step:
                            self.recorder.end("stopped", seconds, stopped)
                        self.recorder.writer.close(stopped=stopped or None, bench_time_s=seconds)
                    except RecordError as error:
                        problems.append(str(error))
            if not self.recording:
                return None
            folder = self.recorder.writer.folder
            outcome = conclude(self.target.bench.name, folder, self._options, self._console, problems)
        if self._unreachable:  # one sentence, not a table of it
            outcome.lines[:-1] = [(f"ERROR {line}", "error") for line in self._unreachable.splitlines()]
        return outcome


def conclude(bench: str, folder: Path, options: Options, console: Console, problems: list[str]) -> Outcome:
    """Write a run's outputs, file it in the catalogue, and sum it up."""
    from bench.records.filing import file_run
    from bench.reports import finish
    from bench.reports.terminal import closing_lines

    try:
        run = finish(folder, options.reports)
    except (BenchError, OSError) as error:
        problems = [*problems, f"Not every output was written: {error}. Then run: radiobench report {folder}"]
        try:
            run = read_run(folder)
        except (BenchError, OSError):
            return Outcome(bench, False, str(folder), [(problem, "fail") for problem in problems])
    lines = [
        *closing_lines(run, console.width),
        *((each, "fail") for each in problems if each not in run.stopped),
    ]
    if run.stopped:
        lines.append((f"To go on, add --bench-resume={_shown(folder)} to the same command", ""))
    lines += [(message, "") for message in (*file_run(run, options.catalogue), f"Record: {_shown(folder)}")]
    return Outcome(bench, _every_selected_check_passed(run) and not problems, str(folder), lines)


def as_it_stands(run: Run, console: Console) -> Outcome:
    """Sum up a run in which a resumption finds nothing to do. Its seal and reports stay as they are."""
    from bench.reports.terminal import closing_lines

    why = (
        "None of its unfinished tests is among those selected" if unfinished(run) else "Nothing is left to do"
    )
    lines = [
        *closing_lines(run, console.width),
        (f"{why}, so the record is unchanged: {_shown(run.folder)}", ""),
    ]
    return Outcome(run.header["bench"]["name"], _every_selected_check_passed(run), str(run.folder), lines)


def unfinished(run: Run) -> bool:
    """Whether a selected test has checks still to make."""
    return any(step.selected and step.checks and not step.done for step in run.steps.values())


def _every_selected_check_passed(run: Run) -> bool:
    """From the journal, so that neither ``xfail`` nor ``skip`` turns a bad verdict into exit status 0."""
    bad = any(
        tally.counts[verdict]
        for tally in run.checks.values()
        for verdict in ("fail", "inconclusive", "error")
    )
    return not (unfinished(run) or bad or run.stopped or run.damage)


def _shown(folder: Path) -> Path:
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def _forget(lock: Path) -> None:
    with suppress(OSError):  # Windows cannot remove an open file
        lock.unlink()
