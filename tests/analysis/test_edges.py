import math

import numpy as np
import pytest

from bench.analysis.edges import find_burst, find_gaps, gap_delays

US = 1e-6
PERIOD, GAP = 211 * US, 70 * US
TIMES = np.linspace(0, 1000 * US, 751)


def gapped(delay, rise=2 * US, noise=0.0, gain_db=0.0, widen=0.0):
    """A carrier with gaps that end at each multiple of the period, through a Gaussian filter."""
    edge = np.vectorize(lambda t: (1 + math.erf(t / rise / math.sqrt(2))) / 2)
    volts = np.ones_like(TIMES)
    for end in np.arange(-5, 7) * PERIOD + delay:
        volts -= edge(TIMES - end + GAP + widen) - edge(TIMES - end - widen)
    draws = np.random.default_rng(1).normal(size=(2, len(TIMES)))
    return 20 * np.log10(np.abs(volts + noise * (draws[0] + 1j * draws[1])) + 1e-5) + gain_db


def delay_of(levels, roughly):
    return gap_delays(find_gaps(TIMES, gapped(0)).centres, find_gaps(TIMES, levels).centres, PERIOD, roughly)


@pytest.mark.parametrize("delay", [0.4, 8.3, 14.0, 17.2, 95.0])
def test_delay_is_found_between_the_samples(delay):
    found = delay_of(gapped(delay * US, rise=4 * US, gain_db=-7), roughly=delay * US + 30 * US)
    assert found.mean() / US == pytest.approx(delay, abs=0.02)


def test_a_filter_that_widens_the_gap_moves_one_edge_but_not_the_centre():
    plain, wide = find_gaps(TIMES, gapped(0)), find_gaps(TIMES, gapped(0, widen=3 * US))
    assert (wide.rises - plain.rises) / US == pytest.approx(3, abs=0.05)
    assert (wide.centres - plain.centres) / US == pytest.approx(0, abs=0.05)


def test_a_delay_longer_than_the_period_is_not_folded_into_a_short_one():
    assert delay_of(gapped(220 * US), roughly=240 * US).mean() / US == pytest.approx(220, abs=0.02)


def test_noise_makes_no_false_gaps():
    gaps = find_gaps(TIMES, gapped(9 * US, rise=6 * US, noise=0.05))
    assert gaps.widths / US == pytest.approx([70] * 4, abs=3)
    assert gaps.depth_db == pytest.approx(24, abs=2)


def test_a_steady_carrier_has_no_gaps():
    gaps = find_gaps(TIMES, np.full(751, -30.0))
    assert (len(gaps.centres), gaps.depth_db, gaps.carrier_dbm) == (0, 0.0, pytest.approx(-30))


@pytest.mark.parametrize(
    ("spans", "duration", "count", "ended"),
    [
        ([], 0.0, 0, True),
        ([(0.2, 0.5)], 0.3, 1, True),
        ([(0.2, 0.5), (1.0, 1.4)], 0.7, 2, True),
        ([(0.2, 9.0)], 1.8, 1, False),
    ],
)
def test_bursts_are_timed_and_counted(spans, duration, count, ended):
    times = np.linspace(0, 2, 1001)
    levels = np.full(1001, -40.0)
    for start, stop in spans:
        levels[(times >= start) & (times < stop)] = -10
    burst = find_burst(times, levels, -34)
    assert (burst.duration, burst.count, burst.ended) == (pytest.approx(duration, abs=0.004), count, ended)
