"""Propagation delay."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Link
from bench.methods.booster.delay import measure_delay
from bench.station import Station


@pytest.mark.check("bda.delay")
def test_delay(station: Station, bda: Booster, link: Link, record: Callable[..., None]) -> None:
    """The booster's propagation delay, less that of the bench's own cables."""
    record("bda.delay", measure_delay(station, bda, link))
