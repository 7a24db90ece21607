import math

import numpy as np
import pint
import pytest
from hypothesis import given
from hypothesis import strategies as st

from instruments.units import UnitError, kind_of, magnitude, mean_power, over_bandwidth, quantity, show, split
from instruments.units.symbols import _KIND

UNITS = st.sampled_from(sorted(_KIND))


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("30 dBm", "W", 1.0),
        ("100 W", "dBm", 50.0),
        ("25 degC", "degC", 25.0),
        ("25 C", "degC", 25.0),
        ("95 °F", "degC", 35.0),
        ("5 KHz", "Hz", 5000.0),
        ("-85 dBc", "dBc", -85.0),
        ("0 dBµV", "dBm", -106.9897),
        ("1 500 Hz", "Hz", 1500.0),
        ("1\u202f500\u00a0Hz", "Hz", 1500.0),
        ("100 ah", "Ah", 100.0),
        ("3 db", "dB", 3.0),
        ("14 uS", "s", 14e-6),
        ("14 μs", "us", 14.0),
        ("12 H", "s", 43200.0),
        ("−97 dBm", "dBm", -97.0),
        ("2.15 dBi", "dBd", 0.0),
        ("30.48 m", "ft", 100.0),
        ("1e3Hz", "kHz", 1.0),
    ],
)
def test_text_is_read_as_an_engineer_means_it(text, unit, expected):
    assert magnitude(text, unit) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("text", "hertz"), [("151.175 mhz", 151_175_000), ("769.00625 MHz", 769_006_250)])
def test_a_channel_frequency_is_exact(text, hertz):
    assert magnitude(text, "Hz") == hertz


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("151,175 MHz", "Hz", "ambiguous"),
        ("MHz", "Hz", "number"),
        ("nan Hz", "Hz", "number"),
        ("1e999 Hz", "Hz", "finite"),
        ("1 50 Hz", "Hz", "not a known unit"),
        ("5", "Hz", "no unit"),
        ("1 ppm", "dB", "a fraction"),
        ("3 dBc", "dB", "carrier"),
        ("3 dB", "dBm", "a power"),
        ("0 W", "dBm", "above zero"),
        ("100 MW", "dBm", "milli or mega"),
        ("5 m", "s", "a length"),
        (True, "Hz", "number"),
    ],
)
def test_what_is_unclear_is_refused(text, unit, cause):
    with pytest.raises(UnitError, match=cause):
        magnitude(text, unit)


def test_levels_differ_by_decibels_and_are_shifted_by_them():
    assert split(quantity("30 dBm") - quantity("27 dBm")) == (3.0, "dB")
    assert split(quantity("30 dBm") - quantity("1 mW")) == (30.0, "dB")
    assert split(quantity("30 dBm") - quantity("40 dB")) == (-10.0, "dBm")
    assert split(quantity("3 dB") + quantity("30 dBm")) == (33.0, "dBm")


@pytest.mark.parametrize(
    "sum_",
    [
        lambda q: q("30 dBm") + q("30 dBm"),
        lambda q: q("3 dB") - q("30 dBm"),
        lambda q: q("30 dBm") * 2,
        lambda q: q("30 dBm") / 2,
        lambda q: q("30 dBm") + 3,
        lambda q: q("1 ppm") < q("3 dB"),
        lambda q: q("1 dBc") + q("3 ppm"),
        lambda q: sum([q("0 dBm"), q("20 dBm")]),
        lambda q: np.add(q("30 dBm"), q("30 dBm")),
    ],
)
def test_meaningless_arithmetic_is_refused(sum_):
    with pytest.raises(UnitError):
        sum_(quantity)


def test_power_is_what_is_averaged():
    assert mean_power(["0 dBm", "20 dBm"]).m == pytest.approx(17.03, abs=0.005)


def test_a_density_over_a_bandwidth():
    assert over_bandwidth("-174 dBm/Hz", "10 kHz").m == pytest.approx(-134)
    assert split(quantity("-174 dBm/Hz") * quantity("10 kHz")) == (pytest.approx(-134), "dBm")


def test_quantities_of_the_users_own_registry_are_taken():
    assert magnitude(pint.Quantity(30, "dBm"), "W") == pytest.approx(1)
    assert magnitude(pint.Quantity(14, "microsecond"), "s") == 14e-6
    assert magnitude(pint.Quantity(100, "A*h"), "Ah") == 100
    assert magnitude(quantity("12 V") * quantity("2 A"), "W") == 24
    assert quantity("1 W") > pint.Quantity(29, "dBm")


@given(st.floats(1e-3, 1e3), UNITS, UNITS)
def test_conversion_is_refused_between_kinds(number, one, other):
    if kind_of(one) != kind_of(other):
        with pytest.raises(UnitError):
            magnitude(f"{number!r} {one}", other)


@given(st.floats(1e-2, 1e2), UNITS, st.data())
def test_conversion_within_a_kind_comes_back(number, one, data):
    other = data.draw(st.sampled_from([unit for unit in sorted(_KIND) if kind_of(unit) == kind_of(one)]))
    there = magnitude(f"{number!r} {one}", other)
    assert magnitude(f"{there!r} {other}", one) == pytest.approx(number, rel=1e-8, abs=1e-9)


@given(st.floats(-1e12, 1e12), UNITS)
def test_what_is_shown_reads_back(number, unit):
    assert magnitude(show(number, unit, 15), unit) == pytest.approx(number, rel=1e-12)


@given(st.text(alphabet="0123456789 .,eE+-dBmMHzWkµ", max_size=12), UNITS)
def test_any_text_is_a_finite_number_or_a_refusal(text, unit):
    try:
        assert math.isfinite(magnitude(text, unit))
    except UnitError as refusal:
        assert str(refusal)
