"""Known answers, and which limits a booster gets."""

import pytest

from bench.analysis.noise import Power, amplified_noise, without_floor
from bench.cli.commands.doctor import declarations
from bench.config import load_dut, load_spec
from bench.errors import InputError
from bench.methods.certification.drive import as_erp, voltage_sum
from bench.methods.certification.noise import noise_figure
from bench.methods.certification.spectra import Signal
from bench.station import diagnosis
from bench.verdicts import Measurement
from tests.methods.certification.conftest import CHECKS, changed

SPEC = load_spec("fcc-part90")


def test_the_gain_method():
    assert noise_figure(-90, 80) == pytest.approx(3.98, abs=0.006)


@pytest.mark.parametrize(("figure", "gain", "in_10_khz"), [(5, 65, -63.98), (9, 90, -34.98)])
def test_noise_of_an_open_amplifier(figure, gain, in_10_khz):
    assert amplified_noise(gain, figure, 10e3) == pytest.approx(in_10_khz, abs=0.006)
    assert noise_figure(in_10_khz - 40, gain) == pytest.approx(figure, abs=0.006)


@pytest.mark.parametrize(("rise", "correction"), [(3, -3.02), (6, -1.26), (10, -0.46), (20, -0.04)])
def test_taking_off_the_floor(rise, correction):
    assert without_floor(Power(rise, 0), Power(0, 0)).dbm - rise == pytest.approx(correction, abs=0.006)


def test_erp_is_the_port_less_the_feeder_plus_the_antenna():
    assert as_erp(Measurement(27.0, "dBm"), load_dut("bda1"), "uplink").value == 27 - 3 + 6
    assert SPEC.rule("bda.output_power", load_dut("bda1")).high == pytest.approx(36.99, abs=0.001)


def test_equal_signals_can_add_to_6_db():
    assert voltage_sum(-40, -40) == pytest.approx(-33.98, abs=0.01)


@pytest.mark.parametrize(
    ("megahertz", "kilohertz", "mask", "deviation", "ppm"),
    [
        (151.175, 25, "B", 5e3, 5),
        (151.175, 12.5, "D", 2.5e3, 2.5),
        (151.175, 6.25, "E", 1e3, 1),
        (460, 25, "B", 5e3, 2.5),
        (460, 12.5, "D", 2.5e3, 1.5),
        (460, 6.25, "E", 1e3, 0.5),
        (772, 12.5, "D", 2.5e3, 0.1),
        (852, 12.5, "B", 5e3, 1),
        (811, 12.5, "D", 2.5e3, 1.5),
        (856, 25, "B", 5e3, 1.5),
    ],
)
def test_limits_follow_the_band_and_the_channel_width(megahertz, kilohertz, mask, deviation, ppm):
    dut, condition = changed(channel_width=kilohertz * 1e3), {"frequency": megahertz * 1e6}
    rule = SPEC.rule("bda.mask", dut, condition)
    assert (Signal.of(rule).mask, Signal.of(rule).deviation) == (mask, deviation)
    assert rule.policy == (megahertz == 772)
    assert SPEC.rule("bda.frequency_shift", dut, condition).high == ppm


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"channel_width": None}, "its channel_width is not given"),
        ({"channel_width": 30e3}, "its channel_width is 30 kHz"),
        ({"booster_class": None}, "its booster_class is not given"),
    ],
)
def test_a_booster_that_no_rule_covers_is_told_which_field(fields, words):
    with pytest.raises(InputError, match=words):
        SPEC.required(changed(**fields), "certification")


def test_certification_requires_every_check_and_other_purposes_none():
    bda = load_dut("bda1")
    assert sorted(SPEC.required(bda, "certification")) == sorted(f"bda.{check}" for check in CHECKS)
    assert SPEC.required(bda, "qa") == []


@pytest.mark.parametrize(
    ("bench", "dut", "cannot"),
    [
        ("lab1", "bda1", []),
        ("lab2", "bda800", []),
        ("field1", "bda1", ["intermodulation", "intermodulation_erp", "mask", "spurious"]),
        ("field2", "bda1", ["intermodulation", "intermodulation_erp", "mask"]),
        ("field2", "bda800", ["intermodulation", "intermodulation_erp", "spurious"]),
    ],
)
def test_doctor_knows_what_a_bench_can_decide(rig, bench, dut, cannot):
    r = rig(bench, duts=[dut])
    found = list(diagnosis.prospects(r.station, [(r.dut(), SPEC)], "certification", declarations(), []))
    assert len(found) == len(CHECKS)
    assert sorted(each.check.removeprefix("bda.") for each in found if each.obstacles) == cannot
