"""One bench at run time: instruments, signal paths, DUT controls, clock, operator and safety.

Names are imported on first use, because the guardian process lives in this package and must stay small.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from bench.errors import Refused

if TYPE_CHECKING:
    from bench.station.lock import BenchBusy
    from bench.station.needs import Needs
    from bench.station.paths import Path
    from bench.station.signals import Stopped, stop_on_signals
    from bench.station.station import Station
    from bench.station.validity import ReferenceState

__all__ = ["BenchBusy", "Needs", "Path", "ReferenceState", "Refused", "Station", "Stopped", "stop_on_signals"]

_HOMES = {
    "BenchBusy": "lock",
    "Needs": "needs",
    "Path": "paths",
    "ReferenceState": "validity",
    "Station": "station",
    "Stopped": "signals",
    "stop_on_signals": "signals",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
