import numpy as np
import pytest

from bench.config import load_dut
from bench.methods.booster.idle_noise import idle_noise_from_trace, measure_idle_noise
from bench.verdicts import Budget
from tests.methods.booster.conftest import finds

CHECK = "bda.idle_noise"


def from_trace(levels, **options):
    frequencies = np.linspace(151e6, 151.4e6, len(levels))
    options = {"channel": 151.2e6, "noise_bandwidth": 1e3, "loss_db": 6, "budget": Budget("")} | options
    return idle_noise_from_trace(frequencies, np.array(levels, dtype=float), **options)


@pytest.mark.parametrize(
    ("options", "value", "bound"),
    [
        ({"floor_dbm": -123.0}, -107.02, ""),
        ({"floor_dbm": -120.5}, -104, "<"),
        ({"floor_dbm": -160.0, "averaging": "log"}, -101.49, ""),
        ({}, -104, "<"),
    ],
)
def test_a_trace_is_corrected_for_loss_bandwidth_averaging_and_floor(options, value, bound):
    found = from_trace([-120] * 101, **options)
    assert (found.value, found.bound) == (pytest.approx(value, abs=0.01), bound)


def test_a_line_gets_no_bandwidth_correction():
    found = from_trace([-120] * 10 + [-90] + [-120] * 90)
    assert found.value == pytest.approx(-84, abs=0.01) and "line at 151.04 MHz" in found.note


@pytest.mark.parametrize(("level", "verdict"), [(-106, "pass"), (-96, "fail"), (-15, "fail")])
def test_the_true_noise_is_found(booster, level, verdict):
    r = booster(bda_idle_noise_dbm=level)
    found = r.measure(measure_idle_noise, r.uplink, -100)
    assert finds(found, level) and r.verdict(CHECK, found) == verdict
    assert "floor is" in found.note


def test_a_booster_without_squelch_fails(booster):
    r = booster(bda_squelch=False)
    found = r.measure(measure_idle_noise, r.uplink, -100)
    assert finds(found, r.truth(CHECK)["uplink"]) and r.verdict(CHECK, found) == "fail"


def test_far_more_gain_than_declared_does_no_damage_without_the_pads(booster):
    r = booster("field2", bda_uplink_gain_db=106)
    assert r.verdict(CHECK, r.measure(measure_idle_noise, r.uplink, -100)) == "pass"


@pytest.mark.parametrize(
    "keys",
    [
        {"bda_uplink_gain_db": -100},
        {"bench_open_port": "donor"},
        {"bench_open_port": "server"},
        {"bench_analyzer_noise_db": 60},
        {"bench_analyzer_noise_db": 20},
    ],
)
def test_silence_that_proves_nothing_is_inconclusive(booster, keys):
    r = booster(**keys)
    assert r.verdict(CHECK, r.measure(measure_idle_noise, r.uplink, -100)) == "inconclusive"


def test_a_low_loss_cable_left_off_is_caught_though_the_padded_path_worked(booster, monkeypatch):
    r = booster("field1")
    move = r.station.operator.move

    def forgetful(text, paths=None, dut=""):
        move(text, [path for path in paths if list(path["through"]) != ["analyzer_lead"]], dut)

    monkeypatch.setattr(r.station.operator, "move", forgetful)
    judgement = r.judge(CHECK, r.measure(measure_idle_noise, r.uplink, -100))
    assert judgement.verdict == "inconclusive" and "silence proves nothing" in judgement.reason


def test_a_booster_with_no_squelch_declared_is_measured_too(booster):
    bda = load_dut("bda1")
    r = booster(dut=bda.model_copy(update={"uplink": bda.uplink.model_copy(update={"squelch": None})}))
    assert r.verdict(CHECK, r.measure(measure_idle_noise, r.uplink, -100)) == "fail"


def test_a_lossy_cable_on_the_donor_port_does_not_hide_the_noise(booster, monkeypatch):
    r = booster(bda_idle_noise_dbm=-98)
    path = r.station.path("uplink_low_loss")
    true_loss = type(path).loss
    monkeypatch.setattr(type(path), "loss", lambda self, f: true_loss(self, f) - 4 * (self is path))
    judgement = r.judge(CHECK, r.measure(measure_idle_noise, r.uplink, -100))
    assert judgement.verdict == "inconclusive" and "low through the same connection" in judgement.reason


@pytest.mark.parametrize(("gain", "cause"), [(30, "its gain is 30 dB"), (110, "too strong for the analyzer")])
def test_an_uplink_that_is_all_but_dead_or_far_too_strong_does_not_pass(booster, gain, cause):
    r = booster("field2", bda_uplink_gain_db=gain)
    judgement = r.judge(CHECK, r.measure(measure_idle_noise, r.uplink, -100))
    assert judgement.verdict == "inconclusive" and cause in judgement.reason
