import numpy as np
import pytest

from bench.analysis.sidebands import bessel, fit_index, occupied_band, rms_deviation

ORDERS = np.arange(-25, 26)


def spectrum(index, tone, rbw):
    frequency = np.linspace(-25e3, 25e3, 5001)
    shape = 0.5 ** ((2 * (frequency[:, None] - ORDERS * tone) / rbw) ** 2)
    return frequency, 10 * np.log10(shape @ bessel(ORDERS, index) ** 2 + 1e-9)


@pytest.mark.parametrize(
    ("index", "down_db"),
    [
        (1, [2.32, 7.13, 18.79, 34.17, 52.12]),
        (3, [11.70, 9.39, 6.27, 10.20, 17.59]),
        (5, [15.01, 9.69, 26.64, 8.76, 8.15]),
    ],
)
def test_known_line_levels(index, down_db):
    assert -20 * np.log10(np.abs(bessel(range(5), index))) == pytest.approx(down_db, abs=0.006)


@pytest.mark.parametrize(
    ("peak", "tone"), [(5000, 2079.15), (5000, 905.78), (5000, 577.79), (2500, 1039.58), (2500, 452.89)]
)
def test_known_carrier_nulls(peak, tone):
    assert abs(bessel([0], peak / tone)[0]) < 2e-5


def test_one_per_cent_off_the_first_null_leaves_38_db():
    assert 20 * np.log10(abs(bessel([0], 2.40483 * 1.01)[0])) == pytest.approx(-38.1, abs=0.06)


@pytest.mark.parametrize("index", [0.2, 1, 2.40483, 5, 12])
def test_the_fit_finds_the_index(index):
    found, left = fit_index(ORDERS, 7 * bessel(ORDERS, index) ** 2)
    assert found == pytest.approx(index, rel=1e-3)
    assert left < 1e-5


def test_the_fit_shows_when_the_tone_is_clipped():
    time = np.arange(256) / 256
    phase = np.cumsum(np.sign(np.sin(2 * np.pi * (time + 1e-3)))) * 4.5 * 2 * np.pi / 256
    assert fit_index(ORDERS, np.abs(np.fft.fft(np.exp(1j * phase))[ORDERS]) ** 2)[1] > 0.01


def test_the_second_moment_is_the_rms_deviation():
    assert rms_deviation(*spectrum(3, 1000, 300), 300) == pytest.approx(3000 / np.sqrt(2), rel=1e-3)
    assert rms_deviation(*spectrum(0, 1000, 300), 300) < 10


def test_the_occupied_band_ends_in_the_line_that_completes_99_per_cent():
    lower, upper = occupied_band(*spectrum(2, 2500, 100))
    assert (lower, upper) == pytest.approx((-7500, 7500), abs=50)
