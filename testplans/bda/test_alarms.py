"""Supervisory alarms."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Rule
from bench.methods.booster.alarms import alarm_names, measure_alarm
from bench.station import Station


@pytest.mark.check("bda.alarm", each={"alarm": alarm_names})
def test_alarm(station: Station, bda: Booster, alarm: str, rule: Rule, record: Callable[..., None]) -> None:
    """The alarm is clear, rises in time when its fault is caused, and clears again."""
    record("bda.alarm", measure_alarm(station, bda, alarm, rule.high or 200.0))
