"""The transmitter does what its keys say, and a healthy one has margin."""

import numpy as np
import pytest
from pytest import approx

from tests.sim.world.benches import (
    CARRIER,
    TX,
    connect,
    control,
    frequency_of,
    level,
    make,
    samples,
    sweep,
    tune,
)


def keyed(*args, **kwargs):
    world = make(*args, **kwargs)
    connect(world, "tx pad60 spectrum_analyzer")
    world.devices["relays"].set("A", 1)
    return world


def speak(world, frequency, volts):
    tune(world, "signal_generator", lf_frequency=frequency, lf_amplitude=volts, lf_output=True)


def ppm(world):
    return (tune(world, "spectrum_analyzer", rbw=1e5).counter(CARRIER) / CARRIER - 1) * 1e6


def peak_khz(world):
    swing = frequency_of(samples(world, CARRIER, time=0.040004))
    return np.abs(np.fft.irfft(np.fft.rfft(swing)[:800], len(swing))).max() / 1e3


ON_FREQUENCY = {"tx.frequency_error_ppm": "0"}


def test_power_harmonic_and_spur_are_as_set():
    settings = {"tx.power_dbm": "47", "tx.harmonic_dbc": "-60", "tx.spur_mhz": "462.81", "tx.spur_dbc": "-70"}
    world = keyed(settings | ON_FREQUENCY)
    assert level(world, CARRIER, attenuation=40) == approx(-13, abs=0.02)
    assert level(world, 2 * CARRIER, 10) == approx(-73, abs=0.2)
    assert level(world, 462.81e6, 10) == approx(-83, abs=0.1)
    assert world.truth()["tx1"]["tx.spurious"] == -60


def test_the_oscillator_lags_the_chamber_and_then_follows_its_line():
    world = keyed({"tx.frequency_error_ppm": "0.3", "tx.drift_ppm_per_c": "0.1"})
    assert ppm(world) == approx(0.3, abs=1e-3)
    chamber = tune(world, "chamber", set_point=55.0)
    world.clock.advance(300)
    assert chamber.measure() == approx(40, abs=0.1)
    world.clock.advance(480)
    assert chamber.measure() == approx(55, abs=0.2)
    assert ppm(world) < 3.0
    world.clock.advance(1800)
    assert ppm(world) == approx(3.3, abs=1e-3)
    assert world.truth()["tx1"]["tx.frequency_error_at"]["55"] == approx(3.3)


def test_the_supply_pushes_the_carrier_and_can_harm_it():
    world = keyed({"tx.supply_ppm": "3"} | ON_FREQUENCY)
    channel = world.devices["dc_supply"].channels[2]
    channel.voltage = 13.8 * 0.85
    channel.output = True
    world.clock.advance(0.1)
    assert ppm(world) == approx(-3, abs=0.02)
    assert channel.measure_current() == approx(0.51, abs=0.01)
    channel.current = 0.1
    world.clock.advance(0.1)
    assert channel.regulation == "CC"
    assert level(world, CARRIER) < -90
    assert world.damage == []
    channel.current, channel.voltage = 1.0, 24.0
    assert "tx1 was supplied" in world.damage[0]


@pytest.mark.parametrize("limit", [0.0, 3.0, 4.9, 7.0])
def test_the_limiter_holds_the_set_peak_at_one_kilohertz_and_nowhere_more(limit):
    world = keyed({"tx.deviation_khz": limit} | ON_FREQUENCY)
    peaks = {}
    for tone in (300, 1000, 2000, 3000):
        speak(world, tone, 1.0)
        peaks[tone] = peak_khz(world)
    assert peaks[1000] == approx(limit, abs=0.04)
    assert max(peaks.values()) < limit + 0.04


@pytest.mark.parametrize(("emphasis", "slope"), [("true", 6.0), ("false", 0.0)])
def test_audio_rises_six_db_an_octave(emphasis, slope):
    world = keyed({"tx.preemphasis": emphasis} | ON_FREQUENCY)
    deviations = []
    for tone in (500, 1000, 2000, 5000):
        speak(world, tone, 0.1 / 3)
        deviations.append(frequency_of(samples(world, CARRIER)).std() * 2**0.5)
    assert deviations[1] == approx(1e3, rel=0.05)
    assert np.diff(20 * np.log10(deviations[:3])) == approx(slope, abs=0.3)
    assert deviations[3] < deviations[2] / 5


def test_a_data_transmitter_ignores_audio_and_sends_its_pattern():
    world = keyed({"tx.deviation_khz": "4.5"} | ON_FREQUENCY, duts=[TX | {"modulation": "data"}])
    speak(world, 1000, 1.0)
    assert peak_khz(world) < 0.05
    control(world, "tx1", "pattern", True)
    swing = frequency_of(samples(world, CARRIER, time=64 / 1200))
    assert np.percentile(swing, [15, 85]) == approx([-4500, 4500], abs=15)
    assert swing.mean() == approx(0, abs=5)


def mask_d(offset):
    return np.where(offset <= 5.625, 0, np.where(offset <= 12.5, 7.27 * (offset - 2.88), 70))


def mask_e(offset):
    return np.where(offset <= 3, 0, np.minimum(30 + 16.67 * (offset - 3), 65))


def mask_g(offset):
    return np.where(offset <= 10, 0, np.minimum(116 * np.log10(np.maximum(offset, 1) / 6.1), 70))


@pytest.mark.parametrize(
    ("width", "deviation", "modulation", "mask"),
    [
        (12.5e3, 2.5e3, "voice", mask_d),
        (12.5e3, 2.5e3, "data", mask_d),
        (6.25e3, 1e3, "voice", mask_e),
        (6.25e3, 1e3, "data", mask_e),
        (25e3, 5e3, "data", mask_g),
    ],
)
def test_a_healthy_spectrum_is_inside_its_mask_and_an_unfiltered_one_is_not(
    width, deviation, modulation, mask
):
    dut = TX | {"channel_width": width, "rated_deviation": deviation, "modulation": modulation}
    margins = []
    for filtered in ("true", "false"):
        world = keyed({"tx.audio_filter": filtered, "tx.power_dbm": "50"} | ON_FREQUENCY, duts=[dut])
        speak(world, 2500, 0.25)
        control(world, "tx1", "pattern", modulation == "data")
        axis, trace = sweep(world, center=CARRIER, span=1e5, rbw=100, points=4001)
        needed = mask(np.abs(axis - CARRIER) / 1e3)
        margins.append((-10 - trace - needed)[needed > 0].min())
    assert margins[0] > 2
    assert margins[1] < 0


def test_keying_pulls_the_synthesizer_both_ways():
    settings = {"tx.transient_khz": "20", "tx.transient_ms": "5", "tx.release_khz": "-9"}
    world = make(settings | ON_FREQUENCY)
    connect(world, "tx pad60 spectrum_analyzer")
    analyzer = tune(world, "spectrum_analyzer", mode="iq", center=CARRIER, sample_rate=1e5, capture_time=0.1)
    tune(world, "spectrum_analyzer", trigger="video", trigger_level=-16, trigger_delay=-0.01)
    found = []
    for position, slope in ((1, "positive"), (0, "negative")):
        analyzer.trigger_slope = slope
        analyzer.initiate()
        world.clock.advance(0.5)
        world.devices["relays"].set("A", position)
        assert analyzer.wait()
        found.append(frequency_of(analyzer.iq(), 1e5))
    assert found[0][[1020, 1550, 9000]] == approx([20e3, 20e3 / np.e, 0], abs=150)
    assert found[1][[500, 1030]] == approx([0, -9e3], abs=200)


def test_healthy_units_have_margin_with_any_seed():
    for seed in range(100):
        truth = make(seed=seed, duts=[TX]).truth()["tx1"]
        assert max(abs(truth["tx.frequency_error_at"][str(t)]) for t in range(-30, 51)) < 0.4
        assert 4.4 < truth["tx.deviation"] < 4.8
        assert truth["tx.spurious"] < -94
        assert truth["tx.power"] == approx(50, abs=0.3)
