"""What all the booster's plans share."""

from collections.abc import Callable
from functools import partial

import pytest

from bench.config import Booster, Purpose, Specification
from bench.methods.booster.changeover import go_on_battery
from bench.station import Station


@pytest.fixture
def record(
    record: Callable[..., None], station: Station, bda: Booster, spec: Specification, purpose: Purpose
) -> Callable[..., None]:
    """Where the specification wants this purpose run on battery, remove AC power and say so on each value.

    AC power stays off from one test to the next, and is restored when the run ends.
    """
    rule = spec.rule("bda.gain", bda, purpose=purpose, lenient=True) if spec.has_limit("bda.gain") else None
    if rule is None or not rule.parameters.get("on_battery"):
        return record
    go_on_battery(station, bda)
    return partial(record, power="battery")
