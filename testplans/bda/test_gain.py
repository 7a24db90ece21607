"""Gain, and its drift since acceptance."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Link, Rule
from bench.methods.booster.drift import drift_links, measure_drift
from bench.methods.booster.gain import measure_gain
from bench.station import Station
from bench.verdicts.baseline import Baseline
from instruments.units import magnitude


@pytest.mark.check("bda.gain")
def test_gain(station: Station, bda: Booster, link: Link, record: Callable[..., None]) -> None:
    """The gain on each channel, clear of squelch and AGC."""
    record("bda.gain", measure_gain(station, bda, link))


@pytest.mark.check("bda.gain_drift", each={"direction": ["uplink", "downlink"]})
def test_gain_drift(
    station: Station,
    bda: Booster,
    direction: str,
    baseline: Baseline | None,
    rule: Rule,
    record: Callable[..., None],
) -> None:
    """Today's gain less that at acceptance, at the same frequencies and levels."""
    warning = magnitude(rule.parameters.get("warning", "1 dB"), "dB")
    for link in drift_links(bda, baseline, direction):
        record(
            "bda.gain_drift", measure_drift(station, bda, link, baseline, warning), frequency=link.frequency
        )
