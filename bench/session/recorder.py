"""Judges each value against its limit and journals it. Live runs, surveys and imports share it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bench.config import Dut, Rule
from bench.errors import InputError
from bench.records import RunWriter
from bench.session.subjects import Subjects
from bench.session.values import as_condition, as_limits, as_measurement
from bench.verdicts import DecisionRule, Limit, Measurement, Verdict, judge
from instruments.units import UnitError, symbol

Entry = dict[str, Any]


class Recorder:
    """Writes ``step``, ``value`` and ``step_end`` entries through ``writer``."""

    def __init__(
        self, writer: RunWriter, subjects: Subjects, decision_rule: DecisionRule = "guarded"
    ) -> None:
        self.writer = writer
        self.subjects = subjects
        self.decision_rule = decision_rule
        self.catalogue: str | None = None  # its URL, which never reaches the record
        self.step = ""
        self.on_value: Callable[[Entry], None] = lambda entry: None
        self._settings: Mapping[str, Any] = {}

    @classmethod
    def create(
        cls, results: str | Path, subjects: Subjects, decision_rule: DecisionRule = "guarded", **header: Any
    ) -> Recorder:
        """Start a run folder. ``header`` adds to the journal's first entry, or replaces parts of it."""
        first = {"source": "bench", "decision_rule": decision_rule, "bench": None, "simulated": False}
        return cls(RunWriter.create(results, first | subjects.header() | header), subjects, decision_rule)

    def begin(self, step: str, bench_time_s: float = 0.0) -> None:
        """Start a step of the plan."""
        self.step, self._settings = step, {}
        self.writer.append("step", id=step, bench_time_s=bench_time_s)

    def end(self, outcome: str = "finished", bench_time_s: float = 0.0, reason: str = "") -> None:
        """End the step as ``finished``, ``error``, ``skipped`` or ``stopped``."""
        step, self.step = self.step, ""
        self.writer.append("step_end", id=step, outcome=outcome, bench_time_s=bench_time_s, reason=reason)

    def record(
        self,
        dut: Dut | None,
        check: str,
        value: Any,
        *,
        low: Any = None,
        high: Any = None,
        limit: Limit | None = None,
        condition: Mapping[str, Any] | None = None,
        settings: Mapping[str, Any] | None = None,
        doubt: str = "",
    ) -> Entry:
        """Judge and journal one value, and return its entry.

        Without ``low``, ``high`` or ``limit`` the limits are the specification's. ``settings`` are the
        instruments', and ``doubt`` is a reason, outside the measurement itself, why it cannot pass.
        """
        measurement = as_measurement(value)
        texts, numbers = as_condition({**(condition or {}), **measurement.condition})
        own_limits = low is not None or high is not None or limit is not None
        rule = None if own_limits else self._rule(dut, check, {**texts, **numbers})
        measurement = self._in_unit_of(check, measurement)
        if rule is not None:
            limit = Limit(rule.low, rule.high, rule.clause, rule.policy)
        elif limit is None:
            limit = as_limits(check, measurement.unit, low, high)
        verdict, margin, reason = judge(measurement, limit, self.decision_rule)
        if doubt and verdict in (Verdict.PASS, Verdict.INFO):
            verdict, reason = Verdict.INCONCLUSIVE, doubt
        elif verdict is Verdict.INFO:
            reason = (rule and rule.exempt) or "recorded only: no limit applies"
        entry = {
            "step": self.step,
            "dut": dut.name if dut else "",
            "check": check,
            "clause": limit.clause,
            "policy": limit.policy,
            "condition": texts,
            "numbers": numbers,
            "value": measurement.value,
            "unit": measurement.unit,
            "uncertainty": None if measurement.value is None else measurement.uncertainty,
            "low": limit.low,
            "high": limit.high,
            "bound": measurement.bound,
            "margin": margin,
            "verdict": verdict.value,
            "reason": reason,
        }
        if verdict is Verdict.PASS and (low is not None or high is not None):
            entry |= self._against_specification(dut, check, measurement, {**texts, **numbers})
        self.writer.append("value", **entry, **self._evidence(measurement, settings or {}))
        self.on_value(entry)
        return entry

    def unmeasured(
        self, dut: Dut | None, check: str, verdict: Verdict, reason: str, condition: Mapping[str, Any]
    ) -> Entry:
        """Journal a check that has no value, as ``inconclusive`` or ``error``."""
        texts, numbers = as_condition(condition)
        rule = self._rule(dut, check, {**texts, **numbers}, lenient=True) or Rule(check, "", "")
        entry = {
            "step": self.step,
            "dut": dut.name if dut else "",
            "check": check,
            "clause": rule.clause,
            "policy": rule.policy,
            "condition": texts,
            "numbers": numbers,
            "value": None,
            "unit": rule.unit,
            "low": rule.low,
            "high": rule.high,
            "verdict": verdict.value,
            "reason": reason,
        }
        self.writer.append("value", **entry)
        self.on_value(entry)
        return entry

    def _against_specification(
        self, dut: Dut | None, check: str, measurement: Measurement, condition: Mapping[str, Any]
    ) -> Entry:
        """Marks a pass that only a plan's own limits allow, so that it is not taken for the clause's."""
        rule = self._rule(dut, check, condition, lenient=True)
        if rule is None:
            return {}
        verdict = judge(measurement, Limit(rule.low, rule.high), self.decision_rule)[0]
        return {} if verdict in (Verdict.PASS, Verdict.INFO) else {"outside_specification": True}

    def _rule(
        self, dut: Dut | None, check: str, condition: Mapping[str, Any], lenient: bool = False
    ) -> Rule | None:
        spec = self.subjects.specs.get(dut.name) if dut else None
        if dut is None or spec is None or not spec.has_limit(check):
            return None
        try:
            return spec.rule(check, dut, condition, purpose=self.subjects.purpose, lenient=lenient)
        except InputError:
            if lenient:
                return None
            raise

    def _in_unit_of(self, check: str, measurement: Measurement) -> Measurement:
        about = self.subjects.checks.get(check)
        try:
            return measurement.to(about.unit if about else symbol(measurement.unit))
        except UnitError as error:
            raise UnitError(f"{check}: {error}") from None

    def _evidence(self, measurement: Measurement, settings: Mapping[str, Any]) -> Entry:
        """How the value was made. Settings are written when they differ from the step's last."""
        budget = measurement.budget
        evidence = {
            "budget": {"name": budget.name, "terms": [term._asdict() for term in budget.terms]},
            "raw": measurement.raw,
            "corrections": measurement.corrections,
            "note": measurement.note,
            "method": measurement.method,
            "curves": [self.writer.save_curve(curve) for curve in measurement.curves],
        }
        settings = {**settings, **measurement.settings}
        if settings != self._settings:
            evidence["settings"] = self._settings = settings
        return {key: value for key, value in evidence.items() if value}
