"""Uplink noise while idle."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Link, Rule
from bench.methods.booster.idle_noise import measure_idle_noise
from bench.methods.booster.plots import against
from bench.station import Station


@pytest.mark.check("bda.idle_noise", directions=["uplink"])
def test_idle_noise(
    station: Station, bda: Booster, link: Link, rule: Rule, record: Callable[..., None]
) -> None:
    """Noise at the donor port with no input, from an uplink that is shown to work."""
    record("bda.idle_noise", against(measure_idle_noise(station, bda, link, rule.high), rule))
