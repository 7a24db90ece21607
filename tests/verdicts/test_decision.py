import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.verdicts import Budget, Limit, Measurement, judge


def measured(value, spread=0.0, **details):
    return Measurement(value, "us", Budget("test").normal("all", spread), **details)


@pytest.mark.parametrize(
    ("value", "guarded", "simple"),
    [
        (13.9, "pass", "pass"),
        (13.95, "inconclusive", "pass"),
        (14.1, "inconclusive", "fail"),
        (14.11, "fail", "fail"),
    ],
)
def test_the_guard_band(value, guarded, simple):
    assert judge(measured(value, 0.1), Limit(high=14)).verdict == guarded
    assert judge(measured(value, 0.1), Limit(high=14), "simple").verdict == simple
    assert judge(measured(-value, 0.1), Limit(low=-14)).verdict == guarded


@pytest.mark.parametrize("rule", ["guarded", "simple"])
@pytest.mark.parametrize("limit", [Limit(0, 1), Limit(low=0), Limit(high=1), Limit()])
@pytest.mark.parametrize("value", [math.nan, math.inf, -math.inf, None])
def test_what_is_not_finite_never_passes(value, limit, rule):
    assert judge(measured(value), limit, rule).verdict == "inconclusive"
    assert judge(measured(0.5, math.nan), limit, rule).verdict == "inconclusive"


@pytest.mark.parametrize(
    ("bound", "value", "limit", "verdict"),
    [
        ("<", 5, Limit(high=14), "pass"),
        ("<", 20, Limit(high=14), "inconclusive"),
        ("<", 5, Limit(4, 14), "inconclusive"),
        ("<", 1, Limit(4, 14), "fail"),
        (">", 25, Limit(low=24), "pass"),
        (">", 20, Limit(low=24), "inconclusive"),
        (">", 20, Limit(high=14), "fail"),
    ],
)
def test_a_bound_decides_one_way_only(bound, value, limit, verdict):
    assert judge(measured(value, 0.1, bound=bound), limit).verdict == verdict


@pytest.mark.parametrize(
    ("reason", "inside", "outside"),
    [("doubt", "inconclusive", "fail"), ("blind", "inconclusive", "inconclusive"), ("fault", "fail", "fail")],
)
def test_reasons_restrict_the_verdict(reason, inside, outside):
    assert judge(measured(5, **{reason: "why"}), Limit(high=14))[::2] == (inside, "why")
    assert judge(measured(20, **{reason: "why"}), Limit(high=14)).verdict == outside


NUMBERS = st.integers(-400, 400).map(lambda n: n / 8)
SPREADS = st.integers(0, 80).map(lambda n: n / 8)


@given(NUMBERS, SPREADS, NUMBERS, SPREADS, st.sampled_from(["", "<", ">"]), st.floats(-1, 1), SPREADS)
def test_a_verdict_holds_for_every_truth_that_the_measurement_allows(
    value, spread, low, width, bound, where, beyond
):
    truth = value + where * spread + {"": 0, "<": -beyond, ">": beyond}[bound]
    verdict = judge(measured(value, spread, bound=bound), Limit(low, low + width)).verdict
    assert verdict == "inconclusive" or (verdict == "pass") == (low <= truth <= low + width)


@given(NUMBERS, SPREADS, SPREADS, NUMBERS)
def test_more_uncertainty_never_makes_a_verdict(value, spread, more, high):
    before, after = (judge(measured(value, u), Limit(high=high)).verdict for u in (spread, spread + more))
    assert after in (before, "inconclusive")
