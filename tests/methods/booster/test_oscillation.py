import pytest

from bench.config import load_dut
from bench.methods.booster.oscillation import measure_oscillation
from tests.methods.booster.conftest import finds

CHECK = "bda.oscillation"


@pytest.mark.parametrize(("seconds", "verdict"), [(0.05, "pass"), (0.93, "pass"), (1.2, "fail"), (8, "fail")])
def test_the_burst_is_timed_in_both_directions(booster, seconds, verdict):
    r = booster(bda_oscillation_s=seconds)
    for link in (r.uplink, r.downlink):
        found = r.measure(measure_oscillation, link)
        assert finds(found, seconds) and r.verdict(CHECK, found) == verdict


@pytest.mark.parametrize(("bench", "dut"), [("lab1", "bda1"), ("field2", "bda800")])
def test_no_guard_fails_and_the_loop_is_left_open(booster, bench, dut):
    r = booster(bench, dut, spec="londonderry", bda_oscillation_guard=False)
    found = r.measure(measure_oscillation, r.uplink)
    assert (found.bound, r.verdict(CHECK, found)) == (">", "fail")
    assert r.station.step_attenuator.state == r.station.step_attenuator.max_attenuation


def test_a_booster_that_never_recovers_fails(booster):
    r = booster(bda_recovers=False)
    judgement = r.judge(CHECK, r.measure(measure_oscillation, r.uplink))
    assert judgement.verdict == "fail" and "did not come back" in judgement.reason


def test_a_booster_without_a_hold_off_is_reset(booster):
    r = booster(dut=load_dut("bda1").model_copy(update={"oscillation_holdoff": None}))
    found = r.measure(measure_oscillation, r.downlink)
    assert r.verdict(CHECK, found) == "pass" and "reset" in found.note
    assert len(r.requests("control")) == 1


@pytest.mark.parametrize(
    ("dut", "keys", "cause"),
    [
        ("bda1", {"bench_open_port": "loop", "bda_oscillation_guard": False}, "loop is probably open"),
        ("bda800", {"bench_open_port": "loop"}, "loop is probably open"),
        ("bda1", {"bench_open_port": "server"}, "check the cables"),
        ("bda1", {"bench_analyzer_noise_db": 40}, "noise floor"),
        ("bda1", {"bda_uplink_gain_db": 45}, "change the loop's pads"),
    ],
)
def test_a_loop_that_cannot_be_seen_to_oscillate_is_inconclusive(booster, dut, keys, cause):
    r = booster(dut=dut, spec="londonderry", **keys)
    judgement = r.judge(CHECK, r.measure(measure_oscillation, r.uplink))
    assert judgement.verdict == "inconclusive" and cause in judgement.reason
