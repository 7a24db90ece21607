"""Limits, and the rules that decide a measurement against them (ILAC-G8)."""

from __future__ import annotations

import math
from enum import StrEnum
from typing import Literal, NamedTuple

from bench.verdicts.measurement import Measurement

#: ``guarded``: a guard band of w = U on each side of a limit. ``simple``: the value alone decides.
DecisionRule = Literal["guarded", "simple"]


class Verdict(StrEnum):
    """The verdict on one value."""

    PASS = "pass"
    FAIL = "fail"
    INCONCLUSIVE = "inconclusive"
    ERROR = "error"
    NOT_RUN = "not_run"
    INFO = "info"


class Limit(NamedTuple):
    """Limits in the measurement's unit. With neither, the value is only recorded."""

    low: float | None = None
    high: float | None = None
    clause: str = ""
    policy: bool = False


class Judgement(NamedTuple):
    """``margin`` is the distance from the value to the nearer limit, negative outside it."""

    verdict: Verdict
    margin: float | None = None
    reason: str = ""


def judge(measurement: Measurement, limit: Limit, rule: DecisionRule = "guarded") -> Judgement:
    """Pass only if every value that the measurement allows is inside the limits; fail if none is."""
    value, spread = measurement.value, measurement.uncertainty
    if value is None or not (math.isfinite(value) and math.isfinite(spread)):
        if measurement.fault:
            return Judgement(Verdict.FAIL, None, measurement.fault)
        why = measurement.blind or measurement.doubt
        return Judgement(
            Verdict.INCONCLUSIVE, None, why or "the value or its uncertainty is not a finite number"
        )
    low = -math.inf if limit.low is None else limit.low
    high = math.inf if limit.high is None else limit.high
    limited = limit.low is not None or limit.high is not None
    margin = _tidy(min(value - low, high - value)) if limited else None
    if measurement.fault:
        return Judgement(Verdict.FAIL, margin, measurement.fault)
    if measurement.blind:
        return Judgement(Verdict.INCONCLUSIVE, margin, measurement.blind)

    guard = spread if rule == "guarded" else 0.0
    least = -math.inf if measurement.bound == "<" else _tidy(value - guard)
    most = math.inf if measurement.bound == ">" else _tidy(value + guard)
    if least > high:
        return Judgement(Verdict.FAIL, margin, "above the limit")
    if most < low:
        return Judgement(Verdict.FAIL, margin, "below the limit")
    if measurement.doubt:
        return Judgement(Verdict.INCONCLUSIVE, margin, measurement.doubt)
    if not limited:
        return Judgement(Verdict.INFO)
    if low <= least and most <= high:
        return Judgement(Verdict.PASS, margin)
    if measurement.bound:
        why = (
            "only a bound was measured, and it does not clear the limit: use a more sensitive or longer test"
        )
    else:
        why = (
            "the limit lies within the uncertainty: measure on a bench with a smaller one, or adjust the DUT"
        )
    return Judgement(Verdict.INCONCLUSIVE, margin, why)


def _tidy(number: float) -> float:
    """Without binary rounding, so that 13.9 + 0.1 is on a limit of 14 and not beyond it."""
    return float(f"{number:.14g}")
