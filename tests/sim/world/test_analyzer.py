"""The analyzer against the textbook."""

import numpy as np
import pytest
from pytest import approx

from tests.sim.world.benches import (
    connect,
    falling_and_rising,
    frequency_of,
    generate,
    level,
    make,
    mean_dbm,
    samples,
    sweep,
    tune,
)

F = 500e6


def wired(*args, through="cable", **kwargs):
    world = make(*args, **kwargs)
    connect(world, f"signal_generator {through} spectrum_analyzer")
    return world


@pytest.mark.parametrize(
    ("model", "plain", "preamp"),
    [("N9020B", -151, -163), ("FSV3007", -152, -162), ("SSA3032X Plus", -135, -155), ("DSA815", -135, -155)],
)
def test_log_averaged_floor_is_the_data_sheets(model, plain, preamp):
    world = make(analyzer=model)
    for amplified, figure in ((False, plain), (True, preamp)):
        _, trace = sweep(
            world, center=1e9, span=1e7, rbw=1e3, attenuation=0, preamp=amplified, detector="sample"
        )
        assert trace.mean() - 30 == approx(figure, abs=1.6)


def test_floor_follows_bandwidth_attenuation_and_the_key():
    world = make()
    floor = level(world, F, attenuation=0)
    assert level(world, F, 1e5) - floor == approx(20, abs=0.15)
    assert level(world, F, attenuation=20) - floor == approx(20, abs=0.15)
    assert level(make({"bench.analyzer_noise_db": "60"}), F, attenuation=0) - floor == approx(60, abs=0.15)


@pytest.mark.parametrize(("scale", "low"), [("log", 2.51), ("voltage", 1.05), ("power", 0.0)])
def test_averaging_reads_noise_low(scale, low):
    world = make()
    true = level(world, F)
    settings = {"span": 1e7, "points": 1001, "sweep_time": None, "trace_mode": "average", "count": 100}
    _, trace = sweep(world, detector="sample", average_type=scale, **settings)
    assert true - trace.mean() == approx(low, abs=0.12)
    assert trace.std() < 0.7


def test_a_narrow_video_filter_averages_on_the_log_scale():
    world = make()
    true = level(world, F)
    _, trace = sweep(world, span=1e7, points=1001, sweep_time=None, detector="sample", vbw=10)
    assert true - trace.mean() == approx(2.51, abs=0.15)
    assert trace.std() < 1


def test_peak_detector_shows_the_highest_of_many_noise_samples():
    world = make()
    true = level(world, F)
    _, trace = sweep(world, span=1e8, points=1001, sweep_time=None, detector="peak", sweep_type="swept")
    assert mean_dbm(trace) - true == approx(10 * np.log10(np.log(200) + 0.577), abs=0.2)


def test_only_the_peak_detector_finds_a_line_between_points():
    world = wired()
    generate(world, F + 370e3, -40)
    axis, peak = sweep(world, center=F, span=8e8, points=801, rbw=1e4)
    assert peak.max() == approx(-40, abs=0.05)
    assert axis[peak.argmax()] == F
    assert sweep(world, detector="sample")[1].max() < -80
    assert sweep(world, detector="rms")[1].max() == approx(-40 - 20 + 0.27, abs=0.1)


def test_filter_is_three_db_down_at_half_its_width():
    world = wired()
    generate(world, F, -30)
    axis, trace = sweep(world, center=F, span=1e4, rbw=1e3)
    assert np.interp([F - 500, F, F + 500], axis, trace) == approx([-33.01, -30, -33.01], abs=0.05)


@pytest.mark.parametrize(
    ("index", "lines"),
    [(1, [2.32, 7.13, 18.79, 34.17]), (3, [11.70, 9.39, 6.27, 10.20]), (5, [15.01, 9.69, 26.64, 8.76])],
)
def test_fm_has_its_bessel_lines(index, lines):
    world = wired()
    error = 1 + world.chance.within("signal_generator deviation", 0.01)
    generate(world, F, -30, fm=True, fm_rate=1e3, fm_deviation=index * 1e3 / error)
    axis, trace = sweep(world, center=F, span=2e4, rbw=100)
    assert -30 - np.interp(F + 1e3 * np.arange(4), axis, trace) == approx(lines, abs=0.1)
    assert sweep(world, rbw=1e5)[1].max() == approx(-30, abs=0.05)
    assert level(world, F, 1e5) == approx(-30, abs=0.05)


def test_phase_noise_hides_what_is_close_in():
    world = wired(analyzer="DSA815")
    generate(world, F, -15)
    assert level(world, F + 1e4, 100, attenuation=10) == approx(-15 - 80 + 20.27, abs=0.4)


def test_its_own_harmonic_moves_with_attenuation():
    world = make({"tx.harmonic_dbc": "-200", "tx.power_dbm": "40"})
    connect(world, "tx pad40 spectrum_analyzer")
    world.devices["relays"].set("A", 1)
    assert level(world, 925.5e6, 1e4, attenuation=20) == approx(-20 - 45, abs=0.2)
    assert level(world, 925.5e6, 1e3, attenuation=30) == approx(-30 - 45, abs=0.5)


def test_its_own_intermodulation():
    world = make()
    connect(world, "signal_generator cable spectrum_analyzer", "second_generator cable spectrum_analyzer")
    generate(world, F, -10)
    generate(world, F + 1e7, -10, "second_generator")
    assert level(world, F - 1e7, 1e4, attenuation=10) == approx(-10 + 2 * (-20 - 16), abs=0.3)


def test_overload_compresses_and_raises_the_flag():
    world = wired()
    generate(world, F, 3)
    assert level(world, F, attenuation=0) == approx(2, abs=0.05)
    assert world.devices["spectrum_analyzer"].overload
    assert level(world, F, attenuation=30) == approx(3, abs=0.02)
    assert not world.devices["spectrum_analyzer"].overload


def test_a_signal_far_over_the_reference_level_is_clipped():
    world = wired(analyzer="DSA815")
    generate(world, F, -20)
    assert level(world, F, reference_level=-50) == approx(-40)
    assert world.devices["spectrum_analyzer"].if_overload


@pytest.mark.parametrize(
    ("model", "kind", "seconds"), [("N9020B", "swept", 20), ("N9020B", "fft", 0.04), ("DSA815", "fft", 20)]
)
def test_a_sweep_takes_time(model, kind, seconds):
    world = make(analyzer=model)
    sweep(world, center=F, span=1e7, rbw=1e3, sweep_type=kind)
    assert world.clock.now == approx(seconds + 0.02)


def test_sweeping_too_fast_reads_low():
    world = wired()
    generate(world, F, -30)
    _, trace = sweep(world, center=F, span=1e6, rbw=1e3, sweep_type="swept", sweep_time=0.02)
    assert trace.max() < -40
    assert world.devices["spectrum_analyzer"].uncalibrated


def test_the_old_trace_stays_until_the_sweep_ends():
    world = wired()
    _, old = sweep(world, center=F, span=1e6, rbw=1e3, sweep_type="swept")
    generate(world, F, -30)
    analyzer = world.devices["spectrum_analyzer"]
    analyzer.initiate()
    world.clock.advance(1.9)
    assert analyzer.busy
    assert np.array_equal(analyzer.trace(), old)
    world.clock.advance(0.2)
    assert analyzer.trace().max() == approx(-30, abs=0.1)


def test_continuous_max_hold_keeps_each_step_of_a_generator():
    world = wired()
    analyzer = tune(
        world, "spectrum_analyzer", center=F, span=1e7, rbw=1e5, trace_mode="max_hold", continuous=True
    )
    steps = F + 1e6 * np.arange(-3, 4)
    for frequency in steps:
        generate(world, frequency, -30)
        world.clock.advance(0.1)
    assert np.interp(steps, analyzer.axis(), analyzer.trace()) == approx(-30, abs=0.1)


def test_zero_span_shows_a_change_made_while_it_sweeps():
    world = wired()
    generate(world, F, -30)
    analyzer = tune(world, "spectrum_analyzer", center=F, span=0, rbw=1e5, sweep_time=1.0)
    analyzer.initiate()
    world.clock.advance(0.25)
    tune(world, "signal_generator", level=-20)
    world.clock.advance(1e-5)
    tune(world, "signal_generator", level=-50)
    analyzer.wait()
    assert analyzer.trace()[[0, 249, 250, 251, 1000]] == approx([-30, -30, -20, -50, -50], abs=0.5)


PULSED = {"pulse": True, "pulse_period": 400e-6, "pulse_width": 300e-6}


def edges(through, trigger):
    world = wired(through=through)
    generate(world, F, -20, **PULSED)
    settings = {
        "center": F,
        "span": 0,
        "rbw": 1e6,
        "sweep_time": 500e-6,
        "detector": "sample",
        "points": 5001,
    }
    return np.array(falling_and_rising(*sweep(world, trigger=trigger, trigger_level=-26, **settings)))


def test_an_external_trigger_sees_delay_and_a_video_trigger_does_not():
    assert edges("long_cable", "external") - edges("cable", "external") == approx(1e-6, abs=3e-8)
    assert edges("long_cable", "video") - edges("cable", "video") == approx(0, abs=1e-6 / 2)


def test_the_filter_sets_the_rise_time():
    world = wired()
    generate(world, F, -20, **PULSED)
    settings = {"center": F, "span": 0, "sweep_time": 100e-6, "detector": "sample", "trigger_delay": -50e-6}
    times, trace = sweep(world, rbw=1e5, trigger="external", **settings)
    volts = 10 ** ((trace + 20) / 20)
    assert times[np.argmax(volts > 0.9)] - times[np.argmax(volts > 0.1)] == approx(0.68 / 1e5, rel=0.05)


@pytest.mark.parametrize("trigger", ["video", "external"])
def test_it_waits_for_its_trigger(trigger):
    world = wired()
    analyzer = tune(world, "spectrum_analyzer", center=F, span=0, trigger=trigger, trigger_level=-40)
    analyzer.initiate()
    assert analyzer.awaiting_trigger
    assert not analyzer.wait()
    generate(world, F, -20, **PULSED)
    assert analyzer.wait()
    assert analyzer.trace().max() == approx(-20, abs=0.3)


def test_a_trigger_that_came_and_went_is_not_missed():
    world = wired()
    analyzer = tune(world, "spectrum_analyzer", center=F, span=0, trigger="external")
    analyzer.initiate()
    generate(world, F, -20, **PULSED)
    tune(world, "signal_generator", pulse=False)
    assert analyzer.wait()


def test_iq_has_the_same_signal_and_the_same_noise():
    world = wired()
    floor = level(world, F, 1e4) - 10 * np.log10(1.0645e4)
    spectrum = np.abs(np.fft.fft(samples(world, F, time=0.2))) ** 2
    assert 10 * np.log10(spectrum[:15000].mean() / len(spectrum) / 250e3) == approx(floor, abs=0.15)
    generate(world, F + 1234, -20)
    iq = samples(world, F)
    assert 10 * np.log10(np.mean(np.abs(iq) ** 2)) == approx(-20, abs=0.02)
    assert frequency_of(iq).mean() == approx(1234, abs=0.1)


def test_iq_has_the_same_phase_noise():
    world = wired(analyzer="FSV3007")
    generate(world, F, -10)
    swept = level(world, F + 1e4, 300, attenuation=10) - 10 * np.log10(300 * 1.0645)
    iq = samples(world, F, time=0.4)
    spectrum = np.abs(np.fft.fft(iq * np.hanning(len(iq)))) ** 2 / 0.375 / len(iq) / 250e3
    assert 10 * np.log10(spectrum[3600:4400].mean()) == approx(swept, abs=0.5)


def test_its_own_demodulator():
    world = wired()
    generate(world, F + 100, -20, fm=True, fm_rate=1e3, fm_deviation=3e3)
    read = tune(world, "spectrum_analyzer", center=F).fm(100e3, 0.05)
    assert (read["plus_hz"], -read["minus_hz"], read["rms_hz"] * 2**0.5) == approx([3e3] * 3, rel=0.02)
    assert (read["error_hz"], read["rate_hz"], read["carrier_dbm"]) == approx((100, 1e3, -20), rel=0.01)


def test_the_counter_needs_a_signal_within_one_bandwidth():
    world = wired()
    generate(world, F + 321, -20)
    analyzer = tune(world, "spectrum_analyzer", rbw=1e3)
    assert analyzer.counter(F) == approx(F + 321, abs=0.05)
    assert analyzer.counter(F + 5e3) is None


def test_without_the_reference_cable_the_timebase_is_off_by_up_to_a_ppm():
    errors = []
    for seed in range(30):
        world = make({"bench.reference": "internal", "tx.frequency_error_ppm": "0"}, seed=seed)
        connect(world, "tx pad60 spectrum_analyzer")
        world.devices["relays"].set("A", 1)
        analyzer = tune(world, "spectrum_analyzer", rbw=1e4, reference="external")
        assert analyzer.reference_missing
        errors.append(analyzer.counter(462.75e6) / 462.75 - 1e6)
    assert 0.8 < np.abs(errors).max() <= 1.001


@pytest.mark.parametrize("detector", ["peak", "negative", "sample", "normal", "rms", "voltage", "log"])
@pytest.mark.parametrize("mode", ["write", "average", "max_hold", "min_hold"])
def test_every_detector_reads_a_strong_carrier_and_gives_finite_levels(detector, mode):
    world = wired()
    generate(world, F, -20)
    for span, points in ((0, 11), (1e4, 1001), (1e4, 1), (1e10, 2)):
        settings = {"center": F, "span": span, "points": points, "rbw": 1e4, "count": 3}
        _, trace = sweep(world, detector=detector, trace_mode=mode, **settings)
        assert np.isfinite(trace).all()
        if span < 1e10 and points > 1:
            assert trace.max() == approx(-20, abs=0.05)


@pytest.mark.parametrize("model", ["N9020B", "DSA815"])
def test_phase_noise_inside_the_filter_leaves_the_envelope_steady_and_a_gap_empty(model):
    world = wired(analyzer=model)
    settings = {
        "center": F,
        "span": 0,
        "rbw": 3e5,
        "sweep_time": 4e-3,
        "detector": "sample",
        "attenuation": 0,
    }
    floor = mean_dbm(sweep(world, **settings)[1])
    generate(world, F, -25, pulse=True, pulse_period=4e-3, pulse_width=2e-3)
    times, trace = sweep(world, trigger="external")
    assert trace[(times > 1e-4) & (times < 1.9e-3)].std() < 0.03
    assert mean_dbm(trace[(times > 2.1e-3) & (times < 3.9e-3)]) == approx(floor, abs=1)
