from types import SimpleNamespace

import numpy as np
import pytest

from bench.config import load_dut
from bench.methods.battery.runtime import measure_runtime, runtime_from_log
from bench.verdicts import Limit, judge
from instruments.errors import LinkError
from tests.methods.booster.conftest import finds

CHECK = "battery.runtime"


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """The real seconds that an outage would have been given."""
    given = []
    monkeypatch.setattr("bench.methods.battery.load.time", SimpleNamespace(sleep=given.append))
    return given


def judged_log(hours, *, last=20.8, watts=100, points=400, scale=1, rest=None):
    times, volts = np.linspace(0, 3600 * hours, points), np.linspace(25.8, last, points) * scale
    amps = watts / volts
    if rest:
        amps[rest] = 0
    found = runtime_from_log(times, volts, amps, load_dut("bda1").battery, volts_error=0.03, amps_error=0.02)
    return found, judge(found, Limit(low=24))


@pytest.mark.parametrize(
    ("hours", "options", "value", "bound", "verdict"),
    [
        (30, {}, 28.8, "", "pass"),
        (20, {}, 19.2, "", "fail"),
        (25, {"last": 23}, 25, ">", "pass"),
        (10, {"last": 23}, 10, ">", "inconclusive"),
        (30, {"watts": 96}, 27.65, "", "pass"),
        (50, {"watts": 50}, 48, "<", "inconclusive"),
        (20, {"watts": 50}, 19.2, "<", "fail"),
        (20, {"watts": 150}, 19.2, ">", "inconclusive"),
        (30, {"points": 5}, 28.8, "", "inconclusive"),
        (30, {"rest": slice(100, 200)}, 21.21, "", "fail"),
        (40, {"rest": slice(100, 200)}, 28.27, "", "inconclusive"),
    ],
)
def test_a_log_gives_only_what_it_shows(hours, options, value, bound, verdict):
    found, judgement = judged_log(hours, **options)
    assert (found.value, found.bound, judgement.verdict) == (pytest.approx(value, abs=0.1), bound, verdict)


@pytest.mark.parametrize(
    ("options", "cause"), [({"scale": 0.5}, "not of a 24 V"), ({"watts": 0}, "no current")]
)
def test_a_log_of_something_else_is_not_judged(options, cause):
    _, judgement = judged_log(30, **options)
    assert judgement.verdict == "inconclusive" and cause in judgement.reason


def put_back(r):
    return "reconnect it" in r.requests("battery")[-1]["text"] and not r.station.dc_load.is_on()


def test_a_healthy_battery_is_discharged_only_until_the_limit_is_shown(booster):
    r = booster()
    found = r.measure(measure_runtime, 24)
    assert (found.bound, r.verdict(CHECK, found)) == (">", "pass") and found.value < 24.5
    assert found.raw["mean_power_w"] == pytest.approx(100, rel=0.02) and put_back(r)
    samples = [data for kind, data in r.rig.events if kind == "sample"]
    assert len(samples) > 100 and samples[-1]["volts"] == found.raw["last_v"]


@pytest.mark.parametrize(("bench", "health"), [("lab1", 0.5), ("field1", 0.1)])
def test_a_weak_batterys_runtime_is_found(booster, bench, health):
    r = booster(bench, battery_health=health)
    found = r.measure(measure_runtime, 24)
    assert finds(found, r.truth(CHECK)) and found.uncertainty <= 0.02 * found.value
    assert r.verdict(CHECK, found) == "fail" and put_back(r)


def test_a_battery_that_collapses_under_load_fails(booster):
    r = booster(battery_health=0.005)
    assert r.verdict(CHECK, r.measure(measure_runtime, 24)) == "fail"


def test_an_outage_is_survived_and_reported(booster, pauses):
    r = booster(battery_health=0.2)
    r.sim.fault("dc_load", "outage", match="MEAS:VOLT", after=30, bench_seconds=600)
    found = r.measure(measure_runtime, 24)
    assert finds(found, r.truth(CHECK)) and "out of reach for 6" in found.note
    assert [kind for kind, _ in r.rig.events].count("gap") == 1
    assert sum(pauses) > 3, "a network's outage of a few real seconds is outlasted on the jumping clock too"


def test_a_battery_that_gives_out_during_an_outage_is_not_credited_with_it(booster, monkeypatch):
    r = booster(battery_health=0.1)
    truth, event, planned = r.truth(CHECK), r.station.event, []

    def outage_near_the_end(kind, **data):
        if kind == "sample" and data["seconds"] > 3600 * truth - 700 and not planned:
            planned.append(r.sim.fault("dc_load", "outage", bench_seconds=1500))
        event(kind, **data)

    monkeypatch.setattr(r.station, "event", outage_near_the_end)
    found = r.measure(measure_runtime, truth + 0.1)
    assert found.value - found.uncertainty <= truth <= found.value + found.uncertainty


def test_a_load_that_loses_power_gives_no_pass(booster):
    r = booster()
    r.sim.fault("dc_load", "power_cycle", match="MEAS:VOLT", after=20)
    judgement = r.judge(CHECK, r.measure(measure_runtime, 24))
    assert judgement.verdict == "inconclusive" and "current stopped" in judgement.reason


def test_a_long_outage_is_an_error_and_the_battery_is_called_back(booster):
    r = booster()
    r.sim.fault("dc_load", "outage", match="MEAS:VOLT", after=10, bench_seconds=1e5)
    with pytest.raises(LinkError):
        r.measure(measure_runtime, 24)
    assert "reconnect it" in r.requests("battery")[-1]["text"]
    r.sim.mend()


def test_a_load_too_small_for_the_booster_is_never_turned_on(booster):
    bda = load_dut("bda1")
    r = booster(dut=bda.model_copy(update={"battery": bda.battery.model_copy(update={"load": 900.0})}))
    assert "use a larger one" in r.measure(measure_runtime, 24).blind and not r.requests("battery")


@pytest.mark.parametrize(
    ("first", "last", "hours", "doubted"),
    [(27.3, 27.25, 25, True), (25, 25, 25, True), (25.7, 22, 60, True), (26.9, 26.0, 25, False)],
)
def test_a_log_that_a_charger_may_have_fed_is_doubted(first, last, hours, doubted):
    volts = np.linspace(first, last, 200)
    found = runtime_from_log(
        np.linspace(0, 3600 * hours, 200),
        volts,
        100 / volts,
        load_dut("bda1").battery,
        volts_error=0.01,
        amps_error=0.01,
    )
    assert ("charger" in found.doubt) == doubted
