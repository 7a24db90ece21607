import numpy as np
import pytest

from bench.analysis.transients import excursion, follow

RATE = 250e3
TIME = np.arange(-0.02, 0.08, 1 / RATE)


def keyed_on(noise_db=-70):
    """20 kHz high at key-on, settling with a time constant of 10 ms."""
    frequency = 20e3 * np.exp(-np.maximum(TIME, 0) / 0.01)
    noise = np.random.default_rng(0).normal(size=(2, len(TIME))) * 10 ** (noise_db / 20)
    return (TIME >= 0) * np.exp(2j * np.pi * np.cumsum(frequency) / RATE) + noise[0] + 1j * noise[1]


def test_intervals_are_timed_from_the_edge():
    track = follow(keyed_on(), RATE, rising=True)
    for start, stop in [(0, 0.01), (0.01, 0.035)]:
        found = excursion(track, start, stop)
        assert found.hz == pytest.approx(20e3 * np.exp(-start / 0.01), abs=found.slew + 2 * found.noise + 5)
        assert found.slew < 250


def test_key_off_keeps_the_sign_and_counts_back_from_the_edge():
    track = follow(keyed_on()[::-1], RATE, rising=False)
    assert track.time.max() < 0
    assert excursion(track, -0.035, -0.01).hz == pytest.approx(-20e3 / np.e, rel=0.01)


@pytest.mark.parametrize("samples", [keyed_on(noise_db=-25), np.ones(len(TIME), complex)])
def test_no_edge_is_found_in_noise_or_in_a_steady_carrier(samples):
    assert follow(samples, RATE, rising=True) is None
