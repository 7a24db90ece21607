"""What each battery check needs of a bench, and about how long it takes there."""

from collections.abc import Callable

from bench.config import Booster, Rule
from bench.methods.battery.annual import load_test_hours
from bench.methods.battery.load import lacks
from bench.station import Needs, Station

_MOVING_S = 240.0  # the battery to the load, and back


def _on_load(station: Station, bda: Booster, seconds: float) -> Needs:
    lack = lacks(station, bda) if station.has("dc_load") else ""
    return Needs(roles=("dc_load",), lacks=lack, seconds=seconds)


NEEDS: dict[str, Callable[[Station, Booster, Rule], Needs]] = {
    "battery.runtime": lambda station, bda, rule: _on_load(station, bda, 3650 * (rule.low or 24) + _MOVING_S),
    "battery.load_test": lambda station, bda, rule: _on_load(
        station, bda, 3600 * load_test_hours(rule)[0] + _MOVING_S
    ),
    "battery.projected_runtime": lambda station, bda, rule: _on_load(station, bda, 0.0),
}
