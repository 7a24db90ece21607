from dataclasses import replace

import pytest

from bench.config import load_dut, load_spec
from bench.config.device import Control
from bench.errors import InputError
from bench.methods.booster.alarms import ALARMS, alarm_names, measure_alarm
from bench.methods.booster.changeover import RIDE_THROUGH, go_on_battery, measure_changeover
from tests.methods.booster.conftest import finds


@pytest.mark.parametrize(("bench", "readings"), [("lab1", 3), ("field1", 15)])
def test_each_alarm_rises_and_clears_by_contact_or_operator(booster, bench, readings):
    r = booster(bench)
    assert {r.verdict("bda.alarm", r.measure(measure_alarm, name)) for name in ALARMS} == {"pass"}
    assert len(r.requests("read")) == readings


def test_contacts_that_close_on_alarm_are_read_the_other_way(booster):
    r = booster(dut=load_dut("bda1").model_copy(update={"alarm_contacts": "closed"}))
    assert r.verdict("bda.alarm", r.measure(measure_alarm, "charger")) == "pass"


@pytest.mark.parametrize("bench", ["lab1", "field1"])
def test_a_stuck_alarm_and_a_dead_one_fail(booster, bench):
    r = booster(bench, bda_stuck_alarm="antenna", bda_dead_alarm="ac_loss")
    for name, cause in (("antenna", "on with no fault"), ("ac_loss", "did not rise")):
        judgement = r.judge("bda.alarm", r.measure(measure_alarm, name))
        assert judgement.verdict == "fail" and cause in judgement.reason
    assert "Restore the AC power" in r.requests("control")[-1]["text"]


def test_an_unknown_alarm_in_a_specification_is_named():
    bda = load_dut("bda1")
    rule = replace(load_spec("londonderry").rule("bda.alarm", bda), parameters={"alarms": ["charge"]})
    with pytest.raises(InputError, match=r"'charge'.*charger"):
        alarm_names(bda, rule)


@pytest.mark.parametrize(("change", "verdict"), [(0, "pass"), (-3, "fail")])
def test_the_change_in_gain_on_battery_is_found(booster, change, verdict):
    r = booster(bda_battery_gain_db=change)
    found = r.measure(measure_changeover, r.uplink)
    assert finds(found, change) and r.verdict("bda.changeover", found) == verdict


@pytest.mark.parametrize(
    ("keys", "verdict"),
    [
        ({"bda_changeover": False}, "fail"),
        ({"bench_open_port": "server"}, "inconclusive"),
        ({"bda_dead_alarm": "ac_loss"}, "inconclusive"),
    ],
)
def test_changeover_that_is_not_shown_does_not_pass(booster, keys, verdict):
    r = booster(**keys)
    assert r.verdict("bda.changeover", r.measure(measure_changeover, r.downlink)) == verdict


def test_a_relay_that_leaves_ac_power_on_does_not_pass_for_a_changeover(booster, monkeypatch):
    r = booster("field1")
    r.bda = r.bda.model_copy(update={"controls": {"ac_power": Control(by="relay", name="mains")}})
    monkeypatch.setattr(r.station, "control", lambda *_: None)
    assert "may still have had it" in r.measure(measure_changeover, r.uplink).doubt
    assert "may still have had it" in r.measure(go_on_battery).blind


def test_a_run_on_battery_first_waits_for_the_supply_to_drain_and_only_once(booster):
    r = booster()
    times = [r.station.clock.now()]
    for _ in range(2):
        assert r.measure(go_on_battery) is None
        times.append(r.station.clock.now())
    assert times[1] - times[0] >= RIDE_THROUGH > times[2] - times[1]
