import math

import GTC
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.verdicts import Budget, Measurement
from bench.verdicts.budget import reflection


def test_ea_4_02_s7_attenuator():
    budget = Budget("S7").type_a("readings", [30.033, 30.058, 30.018, 30.052])
    assert budget.combined == pytest.approx(0.00913, abs=5e-6)
    budget.standard("reference", 0.0025).u_shaped("drift", 0.002).standard("mismatch", 0.020)
    budget.rectangular("leakage", 0.003).rectangular("resolution", 0.0005).rectangular("resolution", 0.0005)
    budget.standard("null", 0.002).standard("null", 0.002)
    assert budget.combined == pytest.approx(0.0224, abs=5e-5)


def test_ea_4_02_s6_power_sensor():
    ratios = [0.9772, 0.9671, 0.9836]
    factor, ratio = 0.957 - 0.001, sum(ratios) / 3
    relative = Budget("relative").standard("linearity", 0.001).standard("linearity", 0.001)
    for half_width in (0.0008, 0.0008, 0.014, 0.0168):
        relative.u_shaped("mismatch", half_width)
    budget = Budget("S6").include(Budget("").standard("reference", 0.0055).rectangular("drift", 0.002), ratio)
    budget.include(Budget("").type_a("ratio", ratios), factor).include(relative, factor * ratio)
    assert factor * ratio == pytest.approx(0.933024, abs=1e-6)
    assert budget.combined == pytest.approx(0.0162, abs=5e-5)


def test_mismatch():
    assert Budget("").mismatch("", 1.2, 1.4).combined == pytest.approx(0.0931, abs=5e-5)
    assert 20 * math.log10(1 + reflection(1.5) * reflection(1.2)) == pytest.approx(0.1565, abs=5e-5)
    with pytest.raises(ValueError, match="at least 1"):
        reflection(-3)


WIDTHS = st.floats(1e-4, 10)


@given(WIDTHS, WIDTHS, WIDTHS, WIDTHS, st.floats(-3, 3), st.lists(st.floats(-5, 5), min_size=2, max_size=8))
def test_budgets_agree_with_gtc(a, b, c, d, slope, readings):
    inner = Budget("").rectangular("", a).triangular("", b)
    ours = Budget("").include(inner, slope).u_shaped("", c).normal("", d, k=3).type_a("", readings)
    theirs = (
        slope * (GTC.ureal(0, GTC.type_b.uniform(a)) + GTC.ureal(0, GTC.type_b.triangular(b)))
        + GTC.ureal(0, GTC.type_b.arcsine(c))
        + GTC.ureal(0, d / 3)
        + GTC.type_a.estimate(readings)
    )
    assert ours.expanded == pytest.approx(2 * theirs.u)


def test_the_budget_follows_a_change_of_unit():
    delay = Measurement(9e-6, "s", Budget("").normal("", 1e-7)).to("us")
    assert (delay.value, delay.uncertainty) == pytest.approx((9, 0.1))
    power = Measurement(100, "W", Budget("").normal("", 10)).to("dBm")
    assert (power.value, power.uncertainty) == pytest.approx((50, -10 * math.log10(0.9)))
