"""One behaviour for every generator."""

import numpy as np
import pytest

from instruments.errors import Unsupported
from tests.instruments.conftest import MODELS

CARRIER = 769_006_250.0


@pytest.fixture(params=MODELS["signal_generator"])
def generator(request, desk):
    generator = desk.start(signal_generator=request.param).open("signal_generator")
    generator.configure("769.00625 MHz", "-10 dBm")
    return generator


@pytest.fixture
def capture(generator, desk):
    analyzer = desk.open("spectrum_analyzer")
    analyzer.set_input(10)
    analyzer.configure_iq(center=CARRIER, sample_rate=100e3, duration=0.02)
    return analyzer.capture_iq


def frequencies(iq):
    return np.angle(iq.samples[1:] * iq.samples[:-1].conj()) / (2 * np.pi) * iq.sample_rate


def test_puts_out_every_digit_of_its_frequency_only_while_on(generator, capture):
    assert capture().mean_power() < -70
    generator.on()
    assert generator.is_on()
    assert capture().mean_power() == pytest.approx(-20, abs=1.8)
    assert frequencies(capture()).mean() == pytest.approx(0, abs=2)
    generator.off()
    assert not generator.is_on()
    assert capture().mean_power() < -70


def test_modulation_lasts_until_a_signal_is_described_without_it(generator, capture):
    generator.on()
    generator.configure(CARRIER, -10, fm=("3 kHz", "1 kHz"))
    assert frequencies(capture()).std() == pytest.approx(3e3 / 2**0.5, rel=0.05)
    for period, width in [(2e-3, 1.5e-3), (1e-3, 0.25e-3), (4e-3, 2e-3)]:
        generator.configure(CARRIER, -10, pulse=(period, width))
        assert np.mean(np.abs(capture().samples) ** 2 > 2.5e-3) == pytest.approx(width / period, abs=0.03)
    generator.configure(CARRIER, -10)
    assert frequencies(capture()).std() < 50


def test_making_safe_turns_rf_and_audio_off(generator, desk):
    generator.on()
    if "audio" in generator.capabilities:
        generator.audio.configure("1 kHz", "100 mV")
        generator.audio.on()
        assert (generator.audio.is_on(), generator.audio.level) == (True, 0.1)
        assert desk.device("signal_generator")["lf_output"]
    generator.make_safe()
    assert desk.sim.state()["on"] == []
    assert not (generator.state.on or generator.state.audio_on)


def test_the_interlock_comes_first_and_never_stops_turning_off(generator, desk):
    def at_most_0_dbm(driver, intended):
        if intended.on and intended.level > 0:
            raise PermissionError

    generator.interlock = at_most_0_dbm
    generator.on()
    with pytest.raises(PermissionError):
        generator.set_level(5)
    assert desk.device("signal_generator")["level"] == -10
    generator.interlock = lambda *_: pytest.fail("asked")
    generator.off()
    generator.interlock = at_most_0_dbm
    generator.set_level(5)
    with pytest.raises(PermissionError):
        generator.on()
    assert desk.sim.state()["on"] == []


def test_a_level_changed_at_the_panel_never_goes_out(generator, desk):
    level = generator.commands["level"]
    desk.panel("signal_generator").query(level.query, after=level.command(10))
    generator.on()
    assert desk.device("signal_generator")["level"] == -10


def test_out_of_range_is_refused_and_not_clamped(generator):
    for frequency, level in [(100e9, -10), (1e8, 40), (1e8, -200), (1e8, float("nan"))]:
        with pytest.raises(Unsupported, match="is outside"):
            generator.configure(frequency, level)
    assert (generator.state.frequency, generator.state.level) == (CARRIER, -10)


def test_an_unchanged_setting_is_not_sent_again(generator, desk):
    generator.is_on()
    before = desk.sim.links()["signal_generator"]["messages"]
    generator.configure(CARRIER, -10)
    assert desk.sim.links()["signal_generator"]["messages"] == before


@pytest.mark.parametrize("model", MODELS["signal_generator"])
@pytest.mark.parametrize("reference", ["external", "internal"])
def test_lock(desk, model, reference):
    generator = desk.start({"bench.reference": reference}, signal_generator=model).open("signal_generator")
    expected = reference == "external" if "lock" in generator.capabilities else None
    assert generator.reference_locked() is expected
    generator.configure(1e8, -30)
    generator.on()


def test_one_oscillator_cannot_make_two_tones(desk):
    generator = desk.start(signal_generator="SMB100A").open("signal_generator")
    generator.set_fm(3e3, 1e3)
    with pytest.raises(Unsupported, match="one oscillator"):
        generator.audio.set_frequency(400)
