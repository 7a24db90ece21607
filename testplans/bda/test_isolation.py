"""Isolation between the donor antenna and the inside antennas."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Specification
from bench.methods.booster.isolation import measure_isolation
from bench.methods.booster.plots import against
from bench.station import Station


@pytest.mark.check("bda.isolation", "bda.isolation_margin")
def test_isolation(station: Station, bda: Booster, spec: Specification, record: Callable[..., None]) -> None:
    """The least isolation in any passband, by itself and over the booster's gain."""
    found = measure_isolation(station, bda)
    for check, value in (("bda.isolation", found.isolation), ("bda.isolation_margin", found.margin)):
        if spec.has_limit(check):
            record(check, against(value, spec.rule(check, bda, lenient=True)))
