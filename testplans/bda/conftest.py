"""What all the booster's plans share."""

import pytest

from bench.config import Booster, Purpose, Specification
from bench.station import Station


@pytest.fixture(autouse=True)
def power_source(station: Station, bda: Booster, spec: Specification, purpose: Purpose) -> None:
    """Remove AC power where the specification has this purpose's tests run on battery.

    It stays off from one test to the next, and is restored when the run ends.
    """
    if spec.has_limit("bda.gain"):
        rule = spec.rule("bda.gain", bda, purpose=purpose, lenient=True)
        if rule.parameters.get("on_battery"):
            station.control(bda, "ac_power", False)
