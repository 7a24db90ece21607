"""One test while it runs: its ``record`` function, and what becomes of its errors."""

from __future__ import annotations

from collections import Counter
from typing import Any

from bench.config import Dut
from bench.errors import BenchError, Inconclusive, InputError
from bench.plugin.benchrun import BenchRun
from bench.plugin.cases import Case
from bench.records.run import badness
from bench.reports import wording
from bench.verdicts import Verdict
from instruments.errors import InstrumentError, Unsupported
from instruments.operator.interface import NoOperator
from instruments.units import UnitError

#: Errors whose message is the whole story, so that no traceback is shown.
EXPLAINED = (BenchError, InstrumentError, UnitError)
_CANNOT_SHOW = (Inconclusive, Unsupported, NoOperator)
_BAD = ("fail", "inconclusive", "error")
_MOST_NOTES = 10
_MOST_PROPERTIES = 1000
_KIND_OF_PREFIX = {"tx": "transmitter", "bda": "booster", "battery": "booster"}


class Step:
    """Keeps only what the test's report needs, so that memory does not grow with its values."""

    def __init__(self, run: BenchRun, case: Case, name: str, keep_properties: bool) -> None:
        self.run = run
        self.case = case
        self.name = name
        self.outcome = "finished"
        self.reason = ""
        self.worst: dict[str, dict[str, Any]] = {}  # by check
        self.counts: Counter[str] = Counter()
        self.properties: list[tuple[str, str]] = []
        self._keep_properties = keep_properties
        self._notes: list[str] = []
        self._refusal: tuple[BaseException, Dut | None, str, dict[str, Any]] | None = None
        run.recorder.on_value = self._note

    def record(self, check: str, value: Any, *, low: Any = None, high: Any = None, **condition: Any) -> None:
        """Judge and journal a value. Without limits, they come from the specification."""
        __tracebackhide__ = True
        if not isinstance(check, str) or not check:
            raise InputError(f'record() takes a check id first, like "bda.gain", not {check!r}')
        station = self.run.station
        station.check()
        dut = self.case.dut or self._dut_for(check, own_limits=low is not None or high is not None)
        condition = self.case.condition | condition
        try:
            self.run.recorder.record(
                dut,
                check,
                value,
                low=low,
                high=high,
                condition=condition,
                settings=station.settings(),
                doubt="; ".join(station.calibration_doubts()),
            )
        except (InputError, UnitError) as error:
            self._refusal = error, dut, check, condition
            raise

    @property
    def looks_sound(self) -> bool:
        """Nothing in the journal speaks against the test so far."""
        return self.outcome == "finished" and not any(self.counts[verdict] for verdict in _BAD)

    def _dut_for(self, check: str, own_limits: bool) -> Dut | None:
        """The DUT of a test that names none: the only one that the check could be for."""
        subjects = self.case.target.subjects
        about = subjects.checks.get(check)
        kind = about.dut if about else _KIND_OF_PREFIX.get(check.partition(".")[0])
        fitting = [dut for dut in subjects.duts if kind in (None, dut.kind)]
        if len(fitting) != 1 and about and not own_limits:
            raise InputError(
                f"{check} takes its limits from a {kind}'s specification, and this run has {len(fitting)}: "
                f"add the {'transmitter' if kind == 'transmitter' else 'bda'} fixture to the test"
            )
        return fitting[0] if len(fitting) == 1 else None

    def _note(self, entry: dict[str, Any]) -> None:
        check, verdict = entry["check"], entry["verdict"]
        self.counts[verdict] += 1
        entry.setdefault("margin", None)
        if check not in self.worst or badness(entry) > badness(self.worst[check]):
            self.worst[check] = entry
        if verdict in _BAD and len(self._notes) < _MOST_NOTES:
            self._notes.append(f"{wording.verdict(verdict)} {self.sentence(entry)}")
        if self._keep_properties and len(self.properties) < _MOST_PROPERTIES:
            self.properties.append((wording.printable(check), f"{verdict}: {self.sentence(entry)}"))

    def sentence(self, entry: dict[str, Any]) -> str:
        """The value as an engineer would note it."""
        about = self.case.target.subjects.checks.get(entry["check"])
        said = wording.sentence(entry, about.title if about else entry["check"])
        return wording.printable(f"{entry['dut']} {said}".lstrip()).replace("\n", " ")

    def failed_with(self, error: BaseException) -> None:
        """Journal an error as the verdict of the checks that it cut short."""
        verdict = Verdict.INCONCLUSIVE if isinstance(error, _CANNOT_SHOW) else Verdict.ERROR
        reason = str(error)
        if not isinstance(error, EXPLAINED):
            reason = f"the test stopped with {type(error).__name__}: {reason.partition(chr(10))[0]}"
        named = list(self.case.checks) or list(self.worst) or [self.case.test.rpartition("::")[2]]
        if self._refusal and self._refusal[0] is error:  # record() knows which value it was
            _, dut, check, condition = self._refusal
            self.run.recorder.unmeasured(dut, check, verdict, reason, condition)
            named = []
        for check in [check for check in self.case.checks if check not in self.worst] or named:
            self.run.recorder.unmeasured(self.case.dut, check, verdict, reason, self.case.condition)
        if verdict is Verdict.ERROR:
            self.outcome, self.reason = "error", reason

    def require_declared(self) -> None:
        """A check that was declared and never recorded is an error."""
        for check in self.case.checks:
            if check not in self.worst:
                reason = (
                    "the test ended without recording this check: call record() for each that it declares"
                )
                self.run.recorder.unmeasured(self.case.dut, check, Verdict.ERROR, reason, self.case.condition)

    def add_note(self, note: str) -> None:
        """Fail the test for a reason that is not a value."""
        self._notes.append(note)

    def failure(self) -> str:
        """The notes on values that did not pass and have not been reported yet."""
        notes, self._notes = self._notes, []
        more = sum(self.counts[verdict] for verdict in _BAD) - _MOST_NOTES
        return "\n".join([*notes, f"... and {more:,} more"] if notes and more > 0 else notes)

    def lines(self) -> list[tuple[str, str]]:
        """A line for each check, with its worst value, and the verdict that should colour it."""
        return [
            (
                f"{wording.verdict(entry['verdict']):<12} {self.sentence(entry | {'reason': ''})}",
                entry["verdict"],
            )
            for entry in self.worst.values()
        ]
