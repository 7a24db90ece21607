import pytest

from instruments import open_instrument
from instruments.errors import NoReading, Refused
from tests.instruments.scripted import Echoing

SET_POINT = ":SOURCE:CLOOP1:SPOINT"


def controller(firmware="4.08", **answers):
    answers = {":UNIT:TEMPERATURE?": "C", ":SOURCE:CLOOP1:ERROR?": "NONE"} | answers
    return Echoing(f'"Watlow Electric","F4T1L4EAA1H1AAA",38505,"{firmware}"', **answers)


def opened(server, **options):
    return open_instrument("chamber", "chamber", server.address, sleep=lambda _: None, **options)


def test_goes_to_its_set_point_and_back_to_ambient(desk):
    chamber = desk.open("chamber")
    chamber.set_temperature("-30 degC")
    desk.sleep(7200)
    assert chamber.temperature().m == pytest.approx(-30, abs=0.6)
    assert (chamber.state, chamber.settings) == (-30, {"set_point": -30})
    chamber.make_safe()
    assert desk.sim.state()["set_point"] == 25


@pytest.mark.parametrize("script", [controller(**{":UNIT:TEMPERATURE?": "F"}), controller("03:05:0001")])
def test_a_controller_in_fahrenheit(scripted, script):
    script.answers[":SOURCE:CLOOP1:PVALUE?"] = "\r\nInbound SCPI ERROR: -113\n-22.0"
    with opened(scripted(script)) as chamber:
        chamber.set_temperature(50)
        assert script.values[SET_POINT] == "122"
        assert chamber.temperature().m == pytest.approx(-30)


def test_a_ramp_counts_as_taken_but_a_still_set_point_does_not(scripted):
    script = controller(**{SET_POINT + "?": lambda _: active})
    active = "25.0"
    server = scripted(script)
    with pytest.raises(Refused, match="did not move"):
        opened(server).set_temperature(50)

    def ramp(seconds):
        nonlocal active
        active = str(float(active) + seconds / 30)

    chamber = open_instrument("chamber", "chamber", server.address, sleep=ramp)
    chamber.set_temperature(50)
    assert chamber.state == 50


def test_a_broken_sensor_is_no_temperature(scripted):
    chamber = opened(scripted(controller(**{":SOURCE:CLOOP1:ERROR?": "ERROR"})))
    with pytest.raises(NoReading, match="sensor fault"):
        chamber.temperature()


def test_a_cascade_controller_is_chosen_by_name(scripted):
    script = controller(**{":SOURCE:CASCADE1:OUTER:PVALUE?": "34.9"})
    with opened(scripted(script), driver="watlow-f4t-cascade") as chamber:
        chamber.set_temperature(35)
        assert (script.values, chamber.temperature().m) == ({":SOURCE:CASCADE1:SPOINT": "35"}, 34.9)


def test_a_set_point_that_the_controller_rejects_is_no_fault_of_the_link(desk):
    with pytest.raises(Refused, match="check the controller's limits"):
        desk.open("chamber").set_temperature(170)
    assert desk.events == []
