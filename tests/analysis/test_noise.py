import math

import numpy as np
import pytest

from bench.analysis import noise
from bench.analysis.noise import Power, amplified_noise, mean_power, noisiest, without_floor

FREQUENCIES = np.linspace(806e6, 824e6, 601)


def flat(dbm, seed=0):
    return dbm + 10 * np.log10(np.random.default_rng(seed).gamma(30, 1 / 30, 601))


def test_constants():
    assert pytest.approx(-173.975, abs=5e-4) == noise.THERMAL_DBM_PER_HZ
    assert pytest.approx(1.0645, abs=5e-5) == noise.GAUSSIAN_NOISE_BANDWIDTH
    assert pytest.approx(2.5068, abs=5e-5) == noise.LOG_AVERAGE_DB
    assert pytest.approx(1.05, abs=5e-3) == noise.VOLTAGE_AVERAGE_DB


@pytest.mark.parametrize(("figure", "gain", "dbm"), [(5, 65, -63.98), (9, 90, -34.98)])
def test_an_unsquelched_amplifiers_noise_in_10_khz(figure, gain, dbm):
    assert amplified_noise(gain, figure, 10e3) == pytest.approx(dbm, abs=0.01)


@pytest.mark.parametrize(("rise", "correction"), [(3, -3.02), (6, -1.26), (10, -0.46), (20, -0.04)])
def test_removing_the_floor(rise, correction):
    assert without_floor(Power(rise, 0), Power(0, 0)).dbm - rise == pytest.approx(correction, abs=0.005)


def test_scatter_grows_near_the_floor_and_nothing_is_left_at_it():
    half = without_floor(Power(10 * math.log10(2), 0.1), Power(0, 0.1))
    assert half.scatter_db == pytest.approx(math.hypot(0.2, 0.1))
    with pytest.raises(ValueError, match="not above the floor"):
        without_floor(Power(0, 0), Power(0, 0))


def test_it_is_power_that_is_averaged():
    assert mean_power(np.array([0.0, 20.0])).dbm == pytest.approx(17.03, abs=0.005)


def test_flat_noise_is_read_without_the_bias_of_a_maximum():
    found = [noisiest(FREQUENCIES, flat(-110, seed), 815e6) for seed in range(100)]
    errors = np.array([each.power.dbm + 110 for each in found])
    assert abs(errors.mean()) < 0.05
    assert np.mean([each.power.scatter_db for each in found]) == pytest.approx(errors.std(), rel=0.25)
    assert not any(each.line for each in found)


def test_a_spur_away_from_the_channel_is_not_averaged_away():
    levels = flat(-110)
    levels[40] = -98
    found = noisiest(FREQUENCIES, levels, 815e6)
    assert (found.line, found.start, found.power.dbm) == (True, FREQUENCIES[40], -98)


def test_a_noisy_stretch_away_from_the_channel_is_found():
    levels = flat(-110)
    levels[500:560] += 3
    found = noisiest(FREQUENCIES, levels, 815e6)
    assert found.power.dbm == pytest.approx(-107, abs=0.5)
    assert found.start > 820e6
