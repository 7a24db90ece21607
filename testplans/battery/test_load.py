"""The annual test of the battery under load."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Rule, Specification
from bench.methods.battery.annual import load_test_hours, measure_load_test
from bench.station import Station


@pytest.mark.check("battery.load_test", "battery.projected_runtime")
def test_under_load(
    station: Station, bda: Booster, rule: Rule, spec: Specification, record: Callable[..., None]
) -> None:
    """An hour at full load, extended by the hour while the battery looks weak."""
    found = measure_load_test(station, bda, *load_test_hours(rule))
    record("battery.load_test", found.voltage)
    if spec.has_limit("battery.projected_runtime"):
        record("battery.projected_runtime", found.projected_runtime)
