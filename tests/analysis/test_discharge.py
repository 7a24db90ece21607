import numpy as np
import pytest

from bench.analysis.discharge import analyse_discharge, peukert_runtime, project_runtime

HOUR = 3600.0


def analyse(hours, volts, amps):
    columns = (np.array(column, dtype=float) for column in (hours, volts, amps))
    times, volts, amps = columns
    return analyse_discharge(times * HOUR, volts, amps, end_voltage=21, least_current=0.5)


@pytest.mark.parametrize(("amps", "exponent", "hours"), [(10, 1.2, 8.706), (20, 1.15, 4.061), (5, 1.4, 20)])
def test_peukert(amps, exponent, hours):
    assert peukert_runtime(100, 20, amps, exponent) == pytest.approx(hours, abs=5e-4)


def test_the_end_is_interpolated_and_what_follows_it_is_ignored():
    found = analyse([0, 1, 2, 3], [24, 22, 20, 23], [4, 4, 4, 4])
    assert (found.ending, found.seconds, found.amp_hours) == ("reached", 1.5 * HOUR, 6)
    assert found.watt_hours == pytest.approx(4 * 23 + 2 * 21.5)


def test_time_counts_only_while_current_flows():
    found = analyse([0, 5, 6, 7, 20, 21, 22], [26, 25, 24, 25, 25, 24, 23], [0, 4, 4, 0, 0, 4, 4])
    assert (found.ending, found.seconds, found.rests) == ("running", 2 * HOUR, 15 * HOUR)


def test_a_lead_that_falls_off_is_not_the_end_voltage():
    found = analyse([0, 1, 2], [25, 24, 0], [4, 4, 0])
    assert (found.ending, found.seconds, found.last_voltage) == ("stopped", HOUR, 24)


def test_a_battery_that_collapses_at_once_lasted_no_time():
    found = analyse([0, 1], [25, 18], [0, 4])
    assert (found.ending, found.seconds) == ("reached", 0)


def test_no_current_is_no_discharge():
    assert analyse([0, 30], [26, 26], [0, 0.01]) is None


@pytest.mark.parametrize(
    ("start", "volts_per_hour", "hours"), [(25.4, 0.1, 24), (22.0, 0.1, 10), (25.4, -0.01, np.inf)]
)
def test_projection_stops_at_the_plateaus_foot_or_the_end_voltage(start, volts_per_hour, hours):
    times = np.linspace(0, HOUR, 31)
    found = project_runtime(times + 500, start - volts_per_hour * times / HOUR, 21, 24)
    assert found.seconds / HOUR == pytest.approx(hours)
