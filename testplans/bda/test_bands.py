"""The bands that the booster must carry, and those that it must reject."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Rule
from bench.methods.booster.bands import as_bands, measure_band_support, measure_rejection, stop_bands
from bench.methods.booster.plots import against
from bench.station import Station
from instruments.units import magnitude

DIRECTIONS = {"direction": ["uplink", "downlink"]}


@pytest.mark.check("bda.band_support", each=DIRECTIONS)
def test_band_support(
    station: Station, bda: Booster, direction: str, rule: Rule, record: Callable[..., None]
) -> None:
    """The gain holds across each band that the specification names."""
    for least in measure_band_support(station, bda, direction, as_bands(rule.parameters.get(direction, []))):
        record("bda.band_support", against(least, rule))


@pytest.mark.check("bda.rejection", each=DIRECTIONS)
def test_rejection(
    station: Station, bda: Booster, direction: str, rule: Rule, record: Callable[..., None]
) -> None:
    """Other users' frequencies get much less gain than the channel does."""
    widest = magnitude(rule.parameters.get("widest_passband", "100 GHz"), "Hz")
    for least in measure_rejection(
        station, bda, direction, stop_bands(bda, direction, rule.parameters), widest
    ):
        record("bda.rejection", against(least, rule))
