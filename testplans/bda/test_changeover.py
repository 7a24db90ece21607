"""Changeover to battery."""

from collections.abc import Callable

import pytest

from bench.config import Booster
from bench.methods.booster.changeover import measure_changeover
from bench.station import Station


@pytest.mark.check("bda.changeover", each={"direction": ["uplink", "downlink"]})
def test_changeover(station: Station, bda: Booster, direction: str, record: Callable[..., None]) -> None:
    """The gain holds when AC power goes."""
    link = bda.first_link(direction)
    record("bda.changeover", measure_changeover(station, bda, link), frequency=link.frequency)
