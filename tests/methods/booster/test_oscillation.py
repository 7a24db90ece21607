from dataclasses import replace

import pytest

from bench.config import load_dut
from bench.methods.booster.oscillation import measure_oscillation
from tests.methods.booster.conftest import declaring, finds

CHECK = "bda.oscillation"
DIP_AT_THE_SEED = {"bda_hole_mhz": 802, "bda_hole_width_khz": 4000, "bda_hole_db": 14}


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
        (declaring("bda1", gain=50.0), {}, "change the loop's pads"),
    ],
)
def test_a_loop_that_cannot_be_seen_to_oscillate_is_inconclusive(booster, dut, keys, cause):
    r = booster(dut=dut, spec="londonderry", **keys)
    judgement = r.judge(CHECK, r.measure(measure_oscillation, r.uplink))
    assert judgement.verdict == "inconclusive" and cause in judgement.reason


@pytest.mark.parametrize(("restart", "declared"), [(0.9, 0.9), (4.0, 60.0), (4.0, None)])
def test_bursts_that_keep_coming_back_are_added_up(booster, restart, declared):
    r = booster(
        dut=load_dut("bda1").model_copy(update={"oscillation_holdoff": restart}), bda_oscillation_s=0.3
    )
    r.bda = r.bda.model_copy(update={"oscillation_holdoff": declared})
    found = r.measure(measure_oscillation, r.downlink)
    assert r.verdict(CHECK, found) == "fail" and "bursts, added together" in found.note


def test_a_restart_after_the_declared_hold_off_is_no_fault(booster):
    r = booster(dut=load_dut("bda1").model_copy(update={"oscillation_holdoff": 5.0}), bda_oscillation_s=0.3)
    assert finds(r.measure(measure_oscillation, r.downlink), 0.3)


def test_oscillation_outside_the_declared_passbands_is_not_taken_for_a_cut_in_gain(booster):
    r = booster(dut="bda800", spec="londonderry", bda_oscillation_guard=False, **DIP_AT_THE_SEED)
    channel = r.uplink.frequency
    r.bda = declaring("bda800", channels=(channel,), passbands=((channel - 1e5, channel + 1e5),))
    assert r.verdict(CHECK, r.measure(measure_oscillation, r.uplink)) == "fail"


def test_a_shutdown_at_an_early_step_does_not_pass_a_slow_guard(booster, monkeypatch):
    def shut_down(loop, seconds):
        seen = loop.watch(loop.link.frequency, 20, seconds)
        return replace(seen, burst=replace(seen.burst, final_dbm=-100.0))

    monkeypatch.setattr("bench.methods.booster.oscillation._Loop.step_down", shut_down)
    r = booster(bda_oscillation_s=1.5)
    assert r.verdict(CHECK, r.measure(measure_oscillation, r.uplink)) == "fail"
