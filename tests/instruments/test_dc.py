"""One behaviour for every supply, and for every load."""

import pytest

from instruments.errors import Unsupported
from tests.instruments.conftest import MODELS


@pytest.fixture(params=MODELS["dc_supply"])
def supply(request, desk):
    return desk.start(dc_supply=request.param).open("dc_supply")


@pytest.fixture(params=MODELS["dc_load"])
def load(request, desk):
    desk.start(dc_load=request.param).connect_battery()
    return desk.open("dc_load")


def refuse(driver, intended):
    raise PermissionError(intended)


def test_a_supplys_channels_are_apart(supply):
    supply.set_voltage("13.8 V", channel=2)
    supply.set_current_limit("500 mA", channel=2)
    supply.on(2)
    assert supply.voltage(2).m == pytest.approx(13.8, abs=0.05)
    assert supply.current(2).m == pytest.approx(0, abs=0.01)
    assert supply.voltage(1).m == pytest.approx(0, abs=0.02)
    assert [supply.is_on(channel) for channel in supply.channels] == [False, True, False]


def test_a_safe_supply_has_every_channel_off(supply, desk):
    for channel in supply.channels:
        supply.on(channel)
    supply.interlock = refuse
    supply.make_safe()
    assert desk.sim.state()["on"] == []


def test_a_supply_asks_the_interlock(supply, desk):
    supply.interlock = refuse
    for change in (supply.on, lambda: supply.set_voltage(5), lambda: supply.set_current_limit(0.1)):
        with pytest.raises(PermissionError):
            change()
    assert desk.sim.state()["on"] == []
    assert desk.open("dc_supply").state[1].voltage == 0


def test_a_supply_refuses_what_it_lacks(supply):
    with pytest.raises(Unsupported, match="channel must be one of 1, 2, 3"):
        supply.on(4)
    with pytest.raises(Unsupported, match="channel 1 voltage 48 V is outside"):
        supply.set_voltage(48)


def test_a_load_draws_what_is_set_and_can_be_trimmed(load):
    load.set_cutoff("1 V")
    load.set_current("2.5 A")
    resting = load.voltage().m
    load.on()
    assert load.current().m == pytest.approx(2.5, abs=2 * load.current_error(2.5))
    load.set_current(7.12345)
    assert load.current().m == pytest.approx(7.123, abs=2 * load.current_error(7.123))
    assert 1 < load.voltage().m < resting
    load.make_safe()
    assert not load.is_on()
    assert load.current().m == pytest.approx(0, abs=load.current_error(0))


def test_a_load_stops_by_itself_under_its_cutoff(load):
    load.set_cutoff(round(load.voltage().m + 1, 1))
    load.set_current(2)
    load.on()
    assert load.current().m == pytest.approx(0, abs=load.current_error(0))


def test_a_cutoff_of_zero_counts_as_chosen(load):
    load.set_cutoff(0)
    load.on()
    assert load.is_on()


def test_a_load_stays_off_with_no_cutoff_or_no_permission(load, desk):
    load.set_current(1)
    with pytest.raises(Unsupported, match="set_cutoff"):
        load.on()
    load.set_cutoff(10)
    load.interlock = refuse
    with pytest.raises(PermissionError):
        load.on()
    with pytest.raises(Unsupported, match="is outside"):
        load.set_current(100)
    assert desk.sim.state()["on"] == []
