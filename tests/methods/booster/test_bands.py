from dataclasses import replace

import pytest

from bench.config import load_dut
from bench.methods.booster import isolation
from bench.methods.booster.bands import beside_passbands, measure_band_support, measure_rejection, steps
from bench.methods.booster.isolation import measure_isolation
from tests.methods.booster.conftest import finds

BAND, BESIDE = [(806e6, 810e6)], [(152.3e6, 154e6)]


def test_steps_include_both_edges_and_the_middle():
    assert steps((806e6, 809e6)) == [806e6, 807e6, 808e6, 809e6]
    assert steps((151.0e6, 151.2e6)) == [151.0e6, 151.1e6, 151.2e6]


def test_stop_bands_keep_clear_of_neighbouring_passbands():
    bda = load_dut("bda800")
    assert beside_passbands(bda.uplink, 1e6, 10e6) == [(789e6, 798e6), (825e6, 834e6)]
    assert beside_passbands(bda.downlink, 1e6, 10e6)[1:3] == [(776e6, 785e6), (841e6, 850e6)]


@pytest.mark.parametrize(
    ("keys", "verdict", "where"),
    [
        ({}, "pass", "806 MHz"),
        ({"bda_passband_fraction": 0.95}, "fail", "806 MHz"),
        ({"bda_hole_mhz": 808, "bda_hole_width_khz": 1500, "bda_hole_db": 9}, "fail", "808 MHz"),
    ],
)
def test_band_support_finds_the_least_gain(booster, keys, verdict, where):
    r = booster(dut="bda800", **keys)
    (least,) = r.measure(measure_band_support, "uplink", BAND)
    assert (r.verdict("bda.band_support", least), least.note) == (verdict, f"least at {where}")
    assert least.condition == {"band": "806 to 810 MHz"}
    if "bda_hole_db" in keys:
        assert least.value == pytest.approx(71, abs=0.6)


def test_a_vhf_booster_does_not_support_800_mhz(booster):
    r = booster(spec="seattle")
    (least,) = r.measure(measure_band_support, "uplink", BAND)
    assert r.verdict("bda.band_support", least) == "fail"


@pytest.mark.parametrize(("rejection", "verdict"), [(50, "pass"), (30, "fail"), (3, "fail")])
def test_the_true_rejection_is_found_with_the_squelch_off(booster, rejection, verdict):
    r = booster(bda_rejection_db=rejection)
    (least,) = r.measure(measure_rejection, "uplink", BESIDE)
    assert finds(least, rejection) and r.verdict("bda.rejection", least) == verdict
    assert [request["text"].split()[-1] for request in r.requests("control")] == ["off.", "on."]


def test_a_squelch_that_stays_shut_is_not_taken_for_a_filter(booster, monkeypatch):
    r = booster()
    monkeypatch.setattr(r.station, "control", lambda *arguments: None)
    (least,) = r.measure(measure_rejection, "uplink", BESIDE)
    assert r.verdict("bda.rejection", least) == "inconclusive" and "looks like a filter" in least.doubt


def test_a_wide_band_booster_fails_whatever_its_skirts(booster):
    r = booster()
    (least,) = r.measure(measure_rejection, "downlink", BESIDE, 100e3)
    assert r.verdict("bda.rejection", least) == "fail" and "wide-band" in least.fault


@pytest.mark.parametrize("method", [measure_band_support, measure_rejection])
def test_an_open_port_is_neither_a_filter_nor_a_hole(booster, method):
    r = booster(bench_open_port="donor")
    assert "check the cables" in r.measure(method, "uplink", BESIDE).blind


@pytest.mark.parametrize(
    ("bench", "isolation", "verdicts"),
    [("field2", 108, ("pass", "pass")), ("lab1", 90, ("pass", "fail")), ("field2", 5, ("fail", "fail"))],
)
def test_isolation_is_judged_by_itself_and_over_the_gain(booster, bench, isolation, verdicts):
    r = booster(bench, bda_isolation_db=isolation)
    found = r.measure(measure_isolation)
    assert finds(found.isolation, isolation) and finds(found.margin, isolation - 80)
    assert (
        r.verdict("bda.isolation", found.isolation),
        r.verdict("bda.isolation_margin", found.margin),
    ) == verdicts


def test_an_open_feeder_is_not_perfect_isolation(booster):
    r = booster(bench_open_port="antenna")
    margin = r.measure(measure_isolation).margin
    assert (margin.bound, r.verdict("bda.isolation_margin", margin)) == (">", "inconclusive")


def test_another_station_on_the_donor_antenna_does_not_vouch_for_an_open_feeder(booster, monkeypatch):
    def on_air(read):
        def heard(analyzer, frequency, *arguments, **options):
            line = read(analyzer, frequency, *arguments, **options)
            return replace(line, reading=-110.0, noise=-140.0) if frequency > 156e6 else line

        return heard

    for name in ("find_line", "read_line"):
        monkeypatch.setattr(isolation, name, on_air(getattr(isolation, name)))
    r = booster(bench_open_port="antenna")
    judgement = r.judge("bda.isolation_margin", r.measure(measure_isolation).margin)
    assert judgement.verdict == "inconclusive" and "other stations" in judgement.reason


def test_rejection_near_the_limit_is_read_below_the_agc_threshold(booster):
    r = booster(bda_rejection_db=32)
    (least,) = r.measure(measure_rejection, "uplink", BESIDE)
    assert finds(least, 32) and least.raw["input_dbm"] < r.bda.uplink.agc_threshold


def test_isolation_is_found_without_the_preamplifier_where_the_donor_hears_too_much(booster, monkeypatch):
    monkeypatch.setattr(isolation, "_MOST_FOR_PREAMP_DBM", -200.0)
    r = booster("field1", bda_isolation_db=103)
    found = r.measure(measure_isolation)
    assert finds(found.isolation, 103) and r.verdict("bda.isolation_margin", found.margin) == "pass"
