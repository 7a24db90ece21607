"""One behaviour for every power meter."""

import pytest

from instruments.errors import Overloaded, Refused, UnderRange
from tests.instruments.conftest import MODELS


@pytest.fixture(params=MODELS["power_meter"])
def meter(request, desk):
    return desk.start(power_meter=request.param).open("power_meter")


@pytest.fixture
def source(meter, desk):
    generator = desk.open("signal_generator")
    generator.configure(462.75e6, 0)
    return generator


def test_each_reading_is_new_and_in_dbm(meter, source):
    meter.zero()
    source.on()
    first = meter.read("462.75 MHz")
    assert first.to("dBm").m == pytest.approx(-10, abs=1)
    source.set_level(-20)
    assert first.m - meter.read(462.75e6, averages=16).m == pytest.approx(20, abs=0.3)


def test_nothing_at_the_input_is_never_a_level_in_range(meter):
    for _ in range(8):
        try:
            level = meter.read(1e8).m
        except UnderRange:
            continue
        assert level < meter.level_range[0] + 5


def test_a_level_above_the_sensors_range_is_no_reading(meter, source):
    meter.level_range = (-60.0, -15.0)
    source.on()
    with pytest.raises(Overloaded, match="add attenuation"):
        meter.read(462.75e6)


def test_zeroing_with_rf_on_fails(meter, source):
    source.on()
    with pytest.raises(Refused, match="remove the RF"):
        meter.zero()
