import pytest

from bench.methods.battery.annual import measure_load_test
from instruments.units import quantity

CHECK = "battery.load_test"


def test_a_sound_battery_passes_in_one_hour(booster):
    r = booster()
    voltage, projected = r.measure(measure_load_test, 1, 24)
    assert r.verdict(CHECK, voltage) == "pass" and voltage.raw["loaded_h"] == pytest.approx(1, abs=0.01)
    assert voltage.value == pytest.approx(r.truth(CHECK)[0], abs=1.5 * voltage.uncertainty)
    assert projected.value == pytest.approx(r.truth("battery.runtime"), abs=projected.uncertainty)
    assert r.verdict("battery.projected_runtime", projected) == "info"


@pytest.mark.parametrize("health", [0.5, 0.06])
def test_a_weak_battery_is_kept_on_load_until_it_fails(booster, health):
    r = booster(battery_health=health)
    voltage, projected = r.measure(measure_load_test, 1, 24)
    assert r.verdict(CHECK, voltage) == "fail" and "replace the battery" in voltage.fault
    assert projected.value == pytest.approx(r.truth("battery.runtime"), rel=0.03)


def test_a_battery_that_only_looks_weak_passes_after_its_extensions(booster):
    r = booster(battery_health=0.2)
    required = 0.97 * r.truth("battery.runtime")
    voltage, _ = r.measure(measure_load_test, 1, required)
    assert r.verdict(CHECK, voltage) == "pass" and "extended" in voltage.note


def test_a_load_that_loses_power_decides_nothing(booster):
    r = booster()
    r.sim.fault("dc_load", "power_cycle", match="MEAS:VOLT", after=10)
    assert r.verdict(CHECK, r.measure(measure_load_test, 1, 24).voltage) == "inconclusive"


def test_a_charger_left_connected_does_not_pass_for_the_battery(booster, monkeypatch):
    r = booster()
    monkeypatch.setattr(r.station.dc_load, "voltage", lambda: quantity(27.3, "V"))
    judgement = r.judge(CHECK, r.measure(measure_load_test, 1, 24).voltage)
    assert judgement.verdict == "inconclusive" and "charger" in judgement.reason


def test_a_load_that_draws_too_little_decides_nothing(booster, monkeypatch):
    r = booster()
    set_current = r.station.dc_load.set_current
    monkeypatch.setattr(r.station.dc_load, "set_current", lambda amps: set_current(amps / 2))
    judgement = r.judge(CHECK, r.measure(measure_load_test, 1, 24).voltage)
    assert judgement.verdict == "inconclusive" and "not the full load" in judgement.reason
