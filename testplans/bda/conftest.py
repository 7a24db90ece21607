"""What all the booster's plans share."""

import pytest

from bench.config import Booster, Purpose, Specification
from bench.station import Station


@pytest.fixture(autouse=True)
def power_source(station: Station, bda: Booster, spec: Specification, purpose: Purpose) -> dict[str, str]:
    """Remove AC power if the specification wants this purpose run on battery. Gives the condition to record.

    It stays off from one test to the next, and is restored when the run ends.
    """
    rule = spec.rule("bda.gain", bda, purpose=purpose, lenient=True) if spec.has_limit("bda.gain") else None
    if rule is None or not rule.parameters.get("on_battery"):
        return {}
    station.control(bda, "ac_power", False)
    return {"power": "battery"}
