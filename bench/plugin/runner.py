"""The hooks that run the plan: a bench run around its tests, and a step around each."""

from __future__ import annotations

from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import pytest

from bench.config.bench import ROLES
from bench.errors import BenchError, RecordError
from bench.launch import SimulatorProcess, needs_simulator
from bench.plugin.benchrun import BenchRun, Outcome, as_it_stands, unfinished
from bench.plugin.collector import Collector, case_of, step_id
from bench.plugin.console import Console
from bench.plugin.fixtures import STEP
from bench.plugin.options import Options, Target
from bench.plugin.step import EXPLAINED, Step
from bench.station.signals import Stopped, shielded

Phase = Generator[None, Any, Any]
_LEAVING = (KeyboardInterrupt, SystemExit, pytest.exit.Exception)
_SKIPPING = (pytest.skip.Exception, pytest.xfail.Exception)


class Runner:
    """Opens a bench at its first test and closes it after its last, or when the session is stopped."""

    def __init__(self, options: Options, collector: Collector, console: Console) -> None:
        self.outcomes: list[Outcome] = []
        self._options = options
        self._collector = collector
        self._console = console
        self._run: BenchRun | None = None
        self._refused: set[Target] = set()
        self._stopped = ""
        self._spare: SimulatorProcess | None = None

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        """Start a simulator now, so that it loads while the plans are collected."""
        simulated = any(needs_simulator(target.bench) for target in self._options.targets)
        if simulated and not session.config.option.collectonly:
            self._spare = SimulatorProcess()
            session.config.add_cleanup(self._spare.close)  # type: ignore[arg-type]

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self, session: pytest.Session) -> Phase:
        run, option = self._options.resume, session.config.option
        if run and not (any(map(case_of, session.items)) or option.collectonly or session.testsfailed):
            if (run.stopped or not run.seal) and not unfinished(run):  # it only needs its end
                self._open(self._options.targets[0])
                self._close()
            else:
                self.outcomes.append(as_it_stands(run, self._console))
        return (yield)

    @pytest.hookimpl(tryfirst=True, specname="pytest_runtest_protocol")
    def pytest_runtest_protocol_of_a_refused_bench(self, item: pytest.Item) -> bool | None:
        case = case_of(item)
        return True if case and case.target in self._refused else None

    @pytest.hookimpl(wrapper=True)
    def pytest_runtest_protocol(self, item: pytest.Item, nextitem: pytest.Item | None) -> Phase:
        case, following = case_of(item), case_of(nextitem)
        if case is None or item.config.option.setupplan:
            return (yield)
        if self._run is None and case.target not in self._refused:
            self._open(case.target)
        try:
            result = yield
        except BaseException as error:
            self._stopped = str(error) or "Ctrl-C" if isinstance(error, _LEAVING) else repr(error)
            if self._run:
                with suppress(*EXPLAINED):  # closing tries again and reports it
                    self._run.station.safe()
            raise
        if following is None or following.target is not case.target:
            self._close()
        return result

    def _open(self, target: Target) -> None:
        self._run = BenchRun(target, self._options, self._console)
        try:
            spare, self._spare = self._spare, None
            self._run.open(self._collector.plan(target), spare)
        except BenchError as error:
            self._stopped = str(error)
            self._refused.add(target)
            recorded = self._run.recording
            self._close()
            if not recorded and len(self._options.targets) == 1:
                raise pytest.UsageError(*str(error).splitlines()) from None
            if not recorded:  # the other benches go on
                self.outcomes.append(
                    Outcome(target.bench.name, False, lines=[(f"Not run: {error}", "error")])
                )

    def _close(self) -> None:
        run, stopped = self._run, self._stopped
        self._run, self._stopped = None, ""
        if run:
            with shielded():  # a signal waits for the reports and the catalogue
                if outcome := run.close(stopped):
                    self.outcomes.append(outcome)

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> Phase:
        case, run = case_of(item), self._run
        if case is None or run is None:
            return (yield)
        step = item.stash[STEP] = Step(run, case, step_id(item), bool(item.config.getoption("xmlpath", None)))
        self._console.next_step()

        yield from self._phase(item, step)

    @pytest.hookimpl(tryfirst=True, specname="pytest_runtest_setup")
    def pytest_runtest_setup_before_skip_markers(self, item: pytest.Item) -> None:
        if step := item.stash.get(STEP, None):
            step.run.recorder.begin(step.name, step.run.bench_time())

    @pytest.hookimpl(specname="pytest_runtest_setup")
    def pytest_runtest_setup_before_fixtures(self, item: pytest.Function) -> None:
        if step := item.stash.get(STEP, None):
            case, station = step.case, step.run.station
            station.begin_step()
            if not all(station.has(role) for role in item.fixturenames if role in ROLES):
                return  # its fixture is about to say what the bench lacks, so a soak would be wasted
            if case.temperature is None:
                station.ambient()
            else:
                station.soak(case.temperature, [case.dut] if case.dut else [])

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_call(self, item: pytest.Item) -> Phase:
        if (step := item.stash.get(STEP, None)) is None:
            return (yield)
        try:
            yield from self._phase(item, step, after=step.require_declared)
        except Exception:
            with suppress(*EXPLAINED):  # teardown tries again and reports it
                step.run.station.end_step()  # now, before a debugger holds things up
            raise

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_runtest_teardown(self, item: pytest.Item) -> Phase:
        if (step := item.stash.get(STEP, None)) is None:
            return (yield)
        run = step.run
        try:
            yield from self._phase(item, step, last=run.station.end_step)
        except _LEAVING:
            step.outcome = "stopped"
            raise
        finally:
            del item.stash[STEP]
            item.user_properties += step.properties
            run.recorder.end(step.outcome, run.bench_time(), step.reason)

    def _phase(
        self,
        item: pytest.Item,
        step: Step,
        after: Callable[[], object] = lambda: None,
        last: Callable[[], object] = lambda: None,
    ) -> Phase:
        """One phase of a test. Errors are journalled, and bad verdicts become its failure, in words."""
        __tracebackhide__ = True
        try:
            try:
                yield
            finally:
                last()
            after()
        except _SKIPPING as skipped:
            step.outcome, step.reason = "skipped", str(skipped.msg or "")
            raise
        except _LEAVING:
            raise
        except (Exception, pytest.fail.Exception) as error:
            if not self._journalled(item, step, error):
                step.failure()
                raise
        if notes := step.failure():
            pytest.fail(notes, pytrace=False)

    def _journalled(self, item: pytest.Item, step: Step, error: BaseException) -> bool:
        """Record an error. True if the step's notes now explain it, so that no traceback is needed."""
        try:
            step.failed_with(error)
        except RecordError as full:
            item.session.shouldfail = self._stopped = str(full)
            step.outcome, step.reason = "stopped", str(full)
            step.add_note(str(full))
            return True
        return isinstance(error, EXPLAINED)

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_runtest_makereport(self, item: pytest.Item, call: pytest.CallInfo[None]) -> Phase:
        report = yield
        if step := item.stash.get(STEP, None):
            if call.excinfo and step.looks_sound:  # sys.exit() and subtests get past _phase
                if call.excinfo.errisinstance(_SKIPPING):
                    step.outcome, step.reason = "skipped", str(call.excinfo.value)
                else:
                    self._journalled(item, step, call.excinfo.value)
                    step.failure()
            report.bench_folder = str(step.run.recorder.writer.folder)
            report.bench_name = step.case.target.bench.name
            if call.when == "call" or not report.passed:
                report.bench_lines = step.lines()
        return report

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self._stopped = self._stopped or str(excinfo.value) or "Ctrl-C"

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Phase:
        try:
            return (yield)
        finally:  # after the fixtures of a stopped test, and before anything is printed
            self._stopped = self._stopped or str(session.shouldfail or "")
            with suppress(Stopped):  # there is nothing left to stop
                self._close()
