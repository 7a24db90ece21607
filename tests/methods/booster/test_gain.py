from datetime import date

import pytest

from bench.analysis.noise import Power
from bench.config import load_bench, load_dut
from bench.methods.booster.drift import drift_links, measure_drift
from bench.methods.booster.gain import gain_by_substitution, measure_gain, operating_point
from bench.verdicts import Budget
from bench.verdicts.baseline import Baseline, BaselineGain
from tests.methods.booster.conftest import finds


def test_linearity_counts_only_as_far_as_the_two_levels_differ():
    def gain(output_dbm):
        pads = Budget("pads").normal("pads", 0.2)
        return gain_by_substitution(Power(-30, 0), Power(output_dbm, 0), 80, pads, analyzer_linearity=0.3)

    assert (gain(-30).value, gain(-30).uncertainty) == (80, pytest.approx(0.203, abs=0.001))
    assert (gain(-55).value, gain(-55).uncertainty) == (55, pytest.approx(0.530, abs=0.001))


@pytest.mark.parametrize(
    ("uplink", "downlink", "verdict"), [(80.7, 79.2, "pass"), (74, 25, "fail"), (105, 118, "fail")]
)
def test_any_gain_is_found_between_squelch_and_agc(booster, uplink, downlink, verdict):
    r = booster(bda_uplink_gain_db=uplink, bda_downlink_gain_db=downlink)
    for link, truth in ((r.uplink, uplink), (r.downlink, downlink)):
        gain = r.measure(measure_gain, link)
        assert finds(gain, truth) and gain.uncertainty <= 0.5
        assert r.verdict("bda.gain", gain, link.direction) == verdict


def test_an_agc_that_acts_sooner_than_declared_does_not_hide_the_gain(booster):
    r = booster(bda_max_output_dbm=10, bda_uplink_gain_db=84)
    assert finds(r.measure(measure_gain, r.uplink), 84)


def test_a_gain_with_no_linear_level_is_a_bound_that_fails(booster):
    r = booster(bda_uplink_gain_db=125)
    gain = r.measure(measure_gain, r.uplink)
    assert (gain.bound, r.verdict("bda.gain", gain)) == (">", "fail")


def test_a_dead_uplink_fails_because_the_downlink_clears_the_bench(booster):
    r = booster(bda_uplink_gain_db=-100)
    judgement = r.judge("bda.gain", r.measure(measure_gain, r.uplink))
    assert judgement.verdict == "fail" and "uplink is dead" in judgement.reason


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"bench_open_port": "donor"}, "check the cables"),
        ({"bench_open_port": "server"}, "check the cables"),
        ({"bench_analyzer_noise_db": 60}, "noise floor"),
    ],
)
def test_a_blind_bench_decides_nothing(booster, keys, cause):
    r = booster(**keys)
    judgement = r.judge("bda.gain", r.measure(measure_gain, r.uplink))
    assert judgement.verdict == "inconclusive" and cause in judgement.reason


def test_a_bench_without_a_path_names_it(booster):
    bench = load_bench("field1")
    paths = {name: path for name, path in bench.paths.items() if name != "through"}
    r = booster(bench.model_copy(update={"paths": paths}))
    assert "[paths.through]" in r.measure(measure_gain, r.uplink).blind


def baseline_of(bda, *gains, **more):
    gains = tuple(BaselineGain(*gain) for gain in gains)
    return Baseline(bda.maker, bda.model, bda.serial, gains, **{"settings": bda.settings} | more)


@pytest.mark.parametrize(
    ("today", "verdict", "warned"),
    [(80.2, "pass", False), (78.7, "pass", True), (82.1, "inconclusive", True), (77, "fail", True)],
)
def test_drift_is_measured_at_the_baselines_level(booster, today, verdict, warned):
    r = booster(bda_uplink_gain_db=today)
    drift = r.measure(measure_drift, r.uplink, baseline_of(r.bda, (*r.uplink, 80, 0.3, -77)))
    assert finds(drift, today - 80) and drift.raw["input_dbm"] == pytest.approx(-77, abs=0.01)
    assert drift.uncertainty**2 == pytest.approx(0.3**2 + drift.raw["gain_uncertainty_db"] ** 2)
    assert (r.verdict("bda.gain_drift", drift), drift.note.startswith("warning")) == (verdict, warned)


def test_drift_names_changed_settings_and_channels(booster):
    r = booster()
    old = baseline_of(
        r.bda, ("uplink", 151.19e6, 80, 0.3), (*r.downlink, 80, 0.3), settings={"uplink_attenuator": "2 dB"}
    )
    then, now = drift_links(r.bda, old, "uplink")
    assert (then.frequency, now) == (151.19e6, r.uplink)
    drift = r.measure(measure_drift, then, old)
    for change in ("uplink_attenuator was 2 dB, is 0 dB", "151.175 MHz was added", "151.19 MHz was removed"):
        assert change in drift.note
    assert "channels have changed" in r.measure(measure_drift, now, old).blind


def test_no_baseline_is_no_pass_and_says_what_to_do():
    bda = load_dut("bda1")
    drift = measure_drift(None, bda, bda.links[0], None)
    assert drift.value is None and "--bench-purpose acceptance" in drift.blind


def test_noise_that_comes_with_the_open_squelch_is_not_taken_for_gain(booster):
    r = booster(bda_noise_figure_db=60)
    assert "more noise than signal" in r.measure(measure_gain, r.uplink).blind


def test_a_step_that_reuses_a_gain_inherits_its_expired_calibrations(booster):
    bench = load_bench("field1")
    expired = bench.parts["barrel"].model_copy(update={"calibrated": date(2001, 1, 1)})
    r = booster(bench.model_copy(update={"parts": {**bench.parts, "barrel": expired}}))
    r.measure(measure_gain, r.uplink)
    doubts = r.station.calibration_doubts()
    r.station.end_step()
    r.station.begin_step()
    assert not r.station.calibration_doubts()
    r.measure(operating_point, r.uplink)
    assert r.station.calibration_doubts() == doubts and "barrel" in doubts[0]
