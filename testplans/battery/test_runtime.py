"""Runtime on the standby battery."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Rule
from bench.methods.battery.runtime import measure_runtime
from bench.station import Station


@pytest.mark.check("battery.runtime")
def test_runtime(station: Station, bda: Booster, rule: Rule, record: Callable[..., None]) -> None:
    """From full charge at full load, until the end voltage or until the required time is shown."""
    record("battery.runtime", measure_runtime(station, bda, rule.low))
