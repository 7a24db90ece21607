from dataclasses import replace

import pytest

from bench.config import load_bench
from bench.methods.booster.delay import measure_delay
from tests.methods.booster.conftest import finds


@pytest.mark.parametrize(
    ("bench", "delay", "verdict"),
    [("lab1", 13.5, "pass"), ("lab1", 17, "fail"), ("field2", 17, "fail"), ("lab1", 160, "fail")],
)
def test_the_true_delay_is_found_even_beyond_a_period_of_the_gaps(booster, bench, delay, verdict):
    r = booster(bench, bda_delay_us=delay)
    found = r.measure(measure_delay, r.uplink)
    assert finds(found, delay) and found.uncertainty <= 0.3
    assert r.verdict("bda.delay", found) == verdict


@pytest.mark.parametrize(
    "keys", [{"bench_open_port": "donor"}, {"bench_analyzer_noise_db": 45}, {"bda_delay_us": 5075}]
)
def test_what_cannot_be_timed_does_not_pass(booster, keys):
    r = booster(**keys)
    assert r.verdict("bda.delay", r.measure(measure_delay, r.uplink)) == "inconclusive"


def test_a_bench_without_a_trigger_cable_says_so(booster):
    bench = load_bench("field1")
    r = booster(bench.model_copy(update={"wiring": bench.wiring.model_copy(update={"trigger": False})}))
    assert "trigger = true" in r.measure(measure_delay, r.uplink).blind


def test_a_time_axis_that_is_out_is_scaled_by_the_generators_period(booster, monkeypatch):
    r = booster(bda_delay_us=14.4)
    sweep = r.station.spectrum_analyzer.sweep

    def squeezed():
        trace = sweep()
        return replace(trace, x=0.95 * trace.x)

    monkeypatch.setattr(r.station.spectrum_analyzer, "sweep", squeezed)
    assert finds(r.measure(measure_delay, r.uplink), 14.4)
