import numpy as np
import pytest

from bench.analysis import fm

RATE = 250e3


def modulated(frequency, snr_db=None, seed=0, rate=RATE):
    """I/Q whose frequency follows a function of time, integrated on a finer grid than it is sampled on."""
    time = (np.arange(int(0.04 * rate) * 8) + 0.5) / (8 * rate)
    samples = np.exp(2j * np.pi * np.cumsum(frequency(time))[::8] / (8 * rate))
    if snr_db is not None:
        noise = np.random.default_rng(seed).normal(size=(2, len(samples)))
        samples = samples + (noise[0] + 1j * noise[1]) * 10 ** (-snr_db / 20) / np.sqrt(2)
    return samples


def sine(tone, peak):
    return lambda t: peak * np.sin(2 * np.pi * tone * t + 0.3)


def data(peak, baud=1200):
    bits = np.random.default_rng(5).choice([-1, 1, 1], size=100)
    return lambda t: peak * bits[(t * baud).astype(int)]


@pytest.mark.parametrize("tone", [300, 1000, 2079.15, 3000])
def test_a_sine_gives_its_peak(tone):
    found = fm.tone_deviation(modulated(sine(tone, 5000)), RATE, tone)
    assert (found.positive, found.negative, found.fundamental) == pytest.approx((5000, 5000, 5000), abs=1)


def test_a_clipped_tone_gives_its_peak_and_not_that_of_its_fundamental():
    found = fm.tone_deviation(modulated(lambda t: 4500 * np.tanh(sine(500, 4)(t))), RATE, 500)
    assert found.peak == pytest.approx(4500 * np.tanh(4), abs=3)
    assert found.fundamental > 5400


def test_uneven_peaks_are_taken_from_the_unmodulated_carrier():
    samples = modulated(lambda t: 200 + 4600 * np.tanh(sine(500, 3)(t)) + 500)
    found = fm.tone_deviation(samples, RATE, 500, carrier=200)
    assert found.positive - found.negative == pytest.approx(1000, abs=2)


def test_noise_does_not_inflate_a_tone():
    errors = []
    for seed in range(20):
        samples = modulated(sine(1000, 4500), snr_db=30, seed=seed)
        found = fm.tone_deviation(samples, RATE, 1000)
        errors.append((found.peak - 4500) / found.u)
        assert found.stray < 20
    assert fm.instantaneous_frequency(samples, RATE).max() > 7000
    assert abs(np.mean(errors)) < 1
    assert np.std(errors) < 1.6


def test_a_tone_off_its_nominal_frequency_is_followed():
    found = fm.tone_deviation(modulated(sine(1011, 3000)), RATE, 1000)
    assert (found.tone, found.peak) == pytest.approx((1011, 3000), abs=1)


def test_a_signalling_tone_beside_the_test_tone_is_reported():
    samples = modulated(lambda t: sine(1000, 4500)(t) + sine(123, 700)(t))
    assert fm.tone_deviation(samples, RATE, 1000).stray == pytest.approx(700, rel=0.03)
    assert fm.deviation(samples, RATE).peak == pytest.approx(5200, rel=0.01)


def test_too_few_cycles_are_refused():
    with pytest.raises(ValueError, match="cycles"):
        fm.tone_deviation(modulated(sine(50, 3000)), RATE, 50)


@pytest.mark.parametrize("snr_db", [None, 70, 60])
def test_unbalanced_data_gives_half_its_shift(snr_db):
    found = fm.deviation(modulated(lambda t: 300 + data(4500)(t), snr_db), RATE)
    assert not found.tone
    assert found.peak == pytest.approx(4500, abs=2 * found.u + 1)
    assert found.u < 20


def test_the_carrier_is_found_under_modulation():
    offset = fm.carrier_offset(modulated(lambda t: 231.4 + sine(1013, 3000)(t), snr_db=40), RATE)
    assert offset.hz == pytest.approx(231.4, abs=0.1)


def test_noise_alone_has_the_ripple_of_noise():
    assert fm.envelope_ripple(modulated(sine(1000, 0), snr_db=-60)) == pytest.approx(0.52, abs=0.02)
    assert fm.envelope_ripple(np.zeros(10, complex)) == np.inf
