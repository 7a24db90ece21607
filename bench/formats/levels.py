"""The units in which files give a level."""

import math
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

Level = TypeVar("Level", float, NDArray[np.float64])

SPELLING = {
    unit.lower(): unit
    for unit in ("dBm", "dBW", "dBuV", "dBmV", "dBV", "uV", "mV", "V", "mW", "W", "dB", "dBc", "dBuA")
}
_WATTS_DB = {"dbm": 0.0, "dbw": 30.0, "mw": 0.0, "w": 30.0}
_VOLTS_DB = {"dbv": 0.0, "dbmv": -60.0, "dbuv": -120.0, "v": 0.0, "mv": -60.0, "uv": -120.0}
ABSOLUTE = frozenset(_WATTS_DB) | frozenset(_VOLTS_DB)


def to_dbm(value: Level, unit: str, ohms: float = 50.0) -> Level:
    """A level in dBm; a voltage is the one across a load of ``ohms``. ValueError for any other unit."""
    unit = unit.lower()
    if unit not in ABSOLUTE:
        raise ValueError(unit)
    if not unit.startswith("db"):
        with np.errstate(divide="ignore", invalid="ignore"):
            value = (10 if unit in _WATTS_DB else 20) * np.log10(value)
    if unit in _WATTS_DB:
        return value + _WATTS_DB[unit]
    return value + _VOLTS_DB[unit] + 30 - 10 * math.log10(ohms)
