"""The battery on an electronic load."""

import pytest
from pytest import approx

from tests.sim.world.benches import make, tune


def on_load(health=1.0, **kwargs):
    world = make({"battery.health": health}, **kwargs)
    world.operator.ask({"action": "battery", "dut": "bda1", "to": "load"})
    return world


def hours(world, **settings):
    load = tune(world, "dc_load", sense=True, current_range=30.0, cutoff=21.0, **settings, input=True)
    world.clock.advance(100 * 3600)
    assert not load.input
    return load.drawn[2] / 3600


def test_it_gives_its_label_in_twenty_hours_and_follows_peukert():
    assert hours(on_load(), current=7.5) == approx(20, rel=0.015)
    assert hours(on_load(), current=12.0) == approx(20 / 1.6**1.12, rel=0.025)


@pytest.mark.parametrize(("health", "enough"), [(1.0, True), (0.5, False)])
def test_the_true_runtime_is_that_at_constant_power(health, enough):
    world = on_load(health)
    runtime = world.truth()["bda1"]["battery.runtime"]
    assert hours(world, mode="CP", power=100.0) == approx(runtime, rel=0.005)
    assert (runtime > 24) is enough


def test_von_saves_the_battery_but_it_recovers_and_sinking_resumes():
    world = on_load()
    load = tune(world, "dc_load", current=7.5, von=21.0, input=True)
    world.clock.advance(30 * 3600)
    assert load.input
    assert 20.2 < load.drawn[2] / 3600 < 26
    load.input = False
    world.clock.advance(1800)
    assert load.measure_voltage() > 22.5
    assert world.damage == []


@pytest.mark.parametrize(
    ("model", "settings"), [("DL3031A", {"mode": "CP", "power": 150.0}), ("SDL1020X", {"current": 7.5})]
)
def test_von_does_not_act_in_rigols_constant_power_or_with_siglents_latch(model, settings):
    world = on_load(load=model)
    tune(world, "dc_load", von=21.0, **settings, input=True)
    world.clock.advance(40 * 3600)
    assert "battery of bda1" in world.damage[0]


def test_current_starts_late_on_a_rigol_and_never_without_a_battery():
    world = on_load()
    load = tune(world, "dc_load", current=4.0, input=True)
    assert load.measure_current() == 0
    world.clock.advance(1)
    assert load.measure_current() == approx(4, abs=0.07)
    world.operator.ask({"action": "battery", "dut": "bda1", "to": "charger"})
    assert load.measure_current() == 0


def test_a_second_discharge_waits_for_a_full_charge():
    world = on_load()
    first = hours(world, current=7.5)
    before = world.clock.now
    world.operator.ask({"action": "battery", "dut": "bda1", "to": "load"})
    assert world.clock.now - before > 10 * 3600
    assert hours(world, current=7.5) == approx(first, rel=1e-3)
