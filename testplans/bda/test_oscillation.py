"""Oscillation prevention."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Rule
from bench.methods.booster.oscillation import measure_oscillation
from bench.station import Station


@pytest.mark.check("bda.oscillation", each={"direction": ["uplink", "downlink"]})
def test_oscillation(
    station: Station, bda: Booster, direction: str, rule: Rule, record: Callable[..., None]
) -> None:
    """With its output fed back to its input, the booster stops oscillating in time, and recovers."""
    link = bda.first_link(direction)
    record(
        "bda.oscillation", measure_oscillation(station, bda, link, rule.high or 1.0), frequency=link.frequency
    )
