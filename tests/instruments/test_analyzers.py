"""One behaviour for every analyzer."""

import numpy as np
import pytest

from instruments.analyzer.results import AnalyzerState
from instruments.errors import NoTrigger, StateLost, Unsupported
from tests.instruments.conftest import MODELS

CARRIER = 769_006_250.0


@pytest.fixture(params=MODELS["spectrum_analyzer"])
def analyzer(request, desk):
    analyzer = desk.start(spectrum_analyzer=request.param).open("spectrum_analyzer")
    analyzer.set_input("10 dB")
    return analyzer


@pytest.fixture
def source(analyzer, desk):
    """-30 dBm at the analyzer."""
    generator = desk.open("signal_generator")
    generator.configure(CARRIER, "-20 dBm")
    generator.on()
    return generator


def near(level, analyzer):
    stated = sum(analyzer.accuracy[key] for key in ("level", "linearity", "attenuator", "rbw"))
    return pytest.approx(level, abs=stated + 0.8)


@pytest.mark.parametrize("fft", [False, True])
def test_finds_a_carrier(analyzer, source, fft):
    setup = analyzer.configure(start="768.95 MHz", stop="769.05 MHz", rbw="1 kHz", fft=fft)
    trace = analyzer.sweep()
    frequency, level = trace.peak()
    assert frequency == pytest.approx(CARRIER, abs=200)
    assert level == near(-30, analyzer)
    assert (len(trace.x), len(trace.y), trace.x_unit) == (setup.points, setup.points, "Hz")
    assert setup.fft == (fft and "fft" in analyzer.capabilities)
    assert trace.overloaded is (False if "overload" in analyzer.capabilities else None)
    assert not trace.uncalibrated


@pytest.mark.parametrize("more", [{}, {"averages": 3}, {"averages": 3, "max_hold": True}, {"rbw": 100}])
def test_the_new_trace_is_the_one_read(analyzer, source, more):
    analyzer.configure(**{"center": CARRIER, "span": 20e3, "rbw": 1e3} | more)
    before = analyzer.sweep().peak()[1]
    source.set_level(-40)
    assert before - analyzer.sweep().peak()[1] == pytest.approx(20, abs=1)


def test_says_what_it_took(analyzer):
    setup = analyzer.configure(center=100e6, span=1e6, rbw=4.5e3, points=2001)
    assert setup.rbw == analyzer.rbw_at_most(4.5e3) <= 4.5e3
    assert setup.points == (2001 if "points" in analyzer.capabilities else analyzer.points_range[0])
    assert setup.sweep_time == pytest.approx(analyzer.expected_sweep_time(1e6, setup.rbw), rel=0.5)
    assert analyzer.settings["rbw"] == setup.rbw


def test_reaches_both_ends_of_its_range_from_anywhere(analyzer):
    low, high = analyzer.frequency_range
    for start, stop in [(low, high), (high - 1e6, high), (low, 150e3), (1e9, high), (low, 1e9)]:
        setup = analyzer.configure(start=start, stop=stop)
        assert (setup.center, setup.span) == pytest.approx(((start + stop) / 2, stop - start), abs=2)
    with pytest.raises(Unsupported, match=r"frequency .* is outside"):
        analyzer.configure(center=high, span=1e6)


@pytest.mark.parametrize("preamp", [False, True])
def test_noise_is_near_the_expected_floor(analyzer, preamp):
    analyzer.set_input(0, preamp=preamp)
    analyzer.configure(center=500e6, span=1e6, rbw=10e3, detector="rms", averages=2)
    expected = analyzer.noise_floor(500e6, 10e3, 0, preamp)
    assert analyzer.sweep().mean_power() == pytest.approx(expected, abs=4)


def test_counts_finer_than_a_trace_point(analyzer, source):
    analyzer.configure(center=769e6, span=1e6, rbw=10e3)
    assert analyzer.count("1 Hz").m == pytest.approx(CARRIER, abs=3)


@pytest.mark.parametrize("trigger", ["external", "video"])
def test_zero_span_starts_at_the_trigger(analyzer, source, trigger):
    source.set_pulse("4 ms", "1 ms")
    delay = -0.5e-3 if "trigger_delay" in analyzer.capabilities else 0.0
    zero_span = {"center": CARRIER, "span": 0, "rbw": 1e6, "sweep_time": 3e-3, "detector": "sample"}
    analyzer.configure(**zero_span, trigger=trigger, trigger_level=-40, trigger_delay=delay)
    trace = analyzer.sweep()
    on = trace.x[trace.y > -36]
    assert trace.x_unit == "s"
    assert (on[0], on[-1]) == pytest.approx((0, 1e-3), abs=2e-5)


def test_an_armed_sweep_catches_what_happens_next(analyzer, source, desk):
    source.off()
    analyzer.configure(center=CARRIER, span=0, rbw=100e3, sweep_time=2)
    analyzer.arm()
    started = desk.now()
    desk.sleep(0.5)
    source.on()
    trace = analyzer.collect()
    assert trace.x[trace.y > -40][0] == pytest.approx(0.5, abs=0.05)
    assert desk.now() - started < 2.2
    with pytest.raises(StateLost, match="nothing is armed"):
        analyzer.collect()


def test_a_trigger_that_never_comes_is_an_error_and_leaves_it_usable(analyzer, source):
    analyzer.configure(center=CARRIER, span=0, rbw=1e5, sweep_time=0.01, trigger="video", trigger_level=-20)
    with pytest.raises(NoTrigger, match="no video trigger came within 2 s"):
        analyzer.sweep(timeout=2)
    source.configure(CARRIER, -5, pulse=(4e-3, 2e-3))
    assert analyzer.sweep().peak()[1] == near(-15, analyzer)
    analyzer.configure(center=CARRIER, span=1e6)
    assert analyzer.sweep().setup.trigger.source == "immediate"


def test_iq_has_the_right_level_and_offset(analyzer, source):
    capture = {"center": CARRIER - 2e3, "sample_rate": "50 kHz", "duration": "20 ms"}
    if "iq" not in analyzer.capabilities:
        with pytest.raises(Unsupported, match="has no I/Q capture"):
            analyzer.configure_iq(**capture)
        return
    for _ in range(2):
        analyzer.configure_iq(**capture)
        iq = analyzer.capture_iq()
        turn = np.angle(np.vdot(iq.samples[:-1], iq.samples[1:]))
        assert turn / (2 * np.pi) * iq.sample_rate == pytest.approx(2e3, abs=5)
        assert iq.mean_power() == near(-30, analyzer)
        assert iq.time[-1] == pytest.approx(0.02, rel=0.01)
        analyzer.configure(center=CARRIER, span=1e5)
        assert analyzer.sweep().peak()[1] == near(-30, analyzer)
        assert analyzer.state == AnalyzerState(10, False)


def test_overload_is_reported_where_it_can_be(analyzer, source):
    analyzer.set_input(0)
    source.set_level(18)
    analyzer.configure(center=CARRIER, span=1e6)
    assert analyzer.sweep().overloaded is (True if "overload" in analyzer.capabilities else None)


@pytest.mark.parametrize("model", MODELS["spectrum_analyzer"])
@pytest.mark.parametrize("reference", ["external", "internal"])
def test_lock(desk, model, reference):
    analyzer = desk.start({"bench.reference": reference}, spectrum_analyzer=model).open("spectrum_analyzer")
    assert analyzer.reference_locked() is (
        reference == "external" if "lock" in analyzer.capabilities else None
    )


def test_the_interlock_comes_before_the_input_stage(analyzer, desk):
    def refuse(driver, intended):
        raise PermissionError(intended)

    analyzer.interlock = refuse
    with pytest.raises(PermissionError) as refusal:
        analyzer.set_input(0, preamp=True)
    assert refusal.value.args == (AnalyzerState(0, True),)
    assert desk.device("spectrum_analyzer") == {"attenuation": 10, "preamp": False}


def test_making_safe_protects_the_input(analyzer, desk):
    analyzer.set_input(0, preamp=True)
    analyzer.configure(center=1e8, span=1e6)
    analyzer.make_safe()
    assert analyzer.sweep().input == analyzer.state == AnalyzerState(30, False)
    assert desk.device("spectrum_analyzer") == {"attenuation": 30, "preamp": False}


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"center": 1e8}, "either center and span"),
        ({"center": 1e8, "span": 0}, "zero span needs"),
        ({"start": 2e8, "stop": 1e8}, "span -100 MHz is outside"),
        ({"center": float("nan"), "span": 1e6}, "outside"),
        ({"center": 1e8, "span": 1e6, "rbw": 0}, "RBW must be above zero"),
        ({"center": 1e8, "span": 1e6, "detector": "max"}, "one of peak, rms"),
        ({"center": 1e8, "span": 1e6, "trigger": "video"}, "needs trigger_level"),
    ],
)
def test_a_bad_sweep_is_explained(desk, sweep, message):
    with pytest.raises(Unsupported, match=message):
        desk.open("spectrum_analyzer").configure(**sweep)
