"""What pytest prints of a run: its header, a line for each test, the closing tables, and the exit status."""

from __future__ import annotations

from collections.abc import Callable, Generator
from typing import Any

import pytest

from bench.launch import needs_simulator
from bench.plugin.benchrun import Outcome
from bench.plugin.collector import Collector
from bench.plugin.console import Console
from bench.plugin.options import Options
from bench.reports import wording

_UNDECIDED = (pytest.ExitCode.OK, pytest.ExitCode.NO_TESTS_COLLECTED)


class Summary:
    """``outcomes`` gives the finished runs, whether this process or workers made them."""

    def __init__(
        self, options: Options, collector: Collector, console: Console, outcomes: Callable[[], list[Outcome]]
    ) -> None:
        self._options = options
        self._collector = collector
        self._console = console
        self._outcomes = outcomes
        self._lines = False

    def pytest_report_header(self) -> list[str]:
        lines = []
        for target in self._options.targets:
            bench, subjects = target.bench, target.subjects
            simulated = f" (SIMULATED, seed {self._options.seed})" if needs_simulator(bench) else ""
            simulated = simulated or (" (SIMULATED)" if bench.simulated else "")
            duts = ", ".join(f"{name} under {spec.name}" for name, spec in subjects.specs.items())
            lines.append(
                f"radiobench: {bench.name}{simulated}, purpose {subjects.purpose}: {duts or 'no DUT'}"
            )
        return lines

    def pytest_report_collectionfinish(self) -> list[str]:
        count = self._collector.not_required
        left_out = f"{wording.count(count, 'other test')} not required of these DUTs for this purpose"
        return [left_out] if count else []

    def _unverified(self) -> list[str]:
        """Said beside the verdict, so that a pass is not taken to cover these DUTs."""
        return [
            f"{name} was not verified: {target.subjects.specs[name].name} requires no check of it "
            f"for the purpose {target.subjects.purpose}"
            for target in self._options.targets
            for name, checks in target.subjects.required.items()
            if not checks
        ]

    @pytest.hookimpl(trylast=True)
    def pytest_sessionstart(self, session: pytest.Session) -> None:
        reporter = session.config.pluginmanager.get_plugin("terminalreporter")
        self._lines = reporter is not None and session.config.option.verbose == 0
        if reporter and self._lines:  # a line for each value takes the place of the file names and dots
            reporter.showfspath = False
            reporter._show_progress_info = False

    @pytest.hookimpl(wrapper=True)
    def pytest_report_teststatus(self, report: pytest.TestReport) -> Generator[None, Any, Any]:
        category, letter, word = yield
        return category, "" if self._lines and getattr(report, "bench_lines", None) else letter, word

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_logreport(self, report: Any) -> None:
        self._console.erase()
        if self._lines and getattr(report, "bench_lines", None):
            bench = f"{report.bench_name}: " if len(self._options.targets) > 1 else ""
            self._console.say((bench + text, tone) for text, tone in report.bench_lines)

    @pytest.hookimpl(wrapper=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, Any, Any]:
        try:
            return (yield)
        finally:
            if (outcomes := self._outcomes()) and session.exitstatus in _UNDECIDED:
                passed = all(outcome.passed for outcome in outcomes)
                session.exitstatus = pytest.ExitCode.OK if passed else pytest.ExitCode.TESTS_FAILED

    @pytest.hookimpl(wrapper=True, tryfirst=True)
    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> Generator[None, Any, Any]:
        result = yield
        for outcome in self._outcomes():
            terminalreporter.write_sep("=", f"radiobench: {outcome.bench}")
            self._console.say(outcome.lines)
        self._console.say((line, "incomplete") for line in dict.fromkeys(self._unverified()))
        return result
