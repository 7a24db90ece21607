import numpy as np
import pytest

from bench.analysis.peaks import line_frequency, local_floor, mean_dbm, runs


def test_powers_are_averaged_as_powers():
    assert mean_dbm(np.array([0.0, 20.0])) == pytest.approx(17.03, abs=0.005)


def test_the_floor_follows_a_slope_and_ignores_lines():
    slope = np.linspace(-100, -90, 1001)
    trace = slope.copy()
    trace[[0, 300, 301, 302, 1000]] = -20
    assert local_floor(trace) == pytest.approx(slope, abs=0.25)


def test_runs_join_across_small_gaps():
    flags = np.array([1, 1, 0, 1, 0, 0, 1], bool)
    assert runs(flags) == [(0, 1), (3, 3), (6, 6)]
    assert runs(flags, gap=1) == [(0, 3), (6, 6)]
    assert runs(np.zeros(3, bool)) == []


def test_a_line_is_placed_between_points():
    frequency = np.arange(200.0)
    level = -3.01 * (2 * (frequency - 80.37) / 10) ** 2
    assert line_frequency(frequency, np.maximum(level, -60)) == pytest.approx(80.37, abs=0.03)
