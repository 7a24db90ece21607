"""A logger's record of a battery's discharge."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.table import Table, read_tables, words
from bench.formats.text import MEGABYTE
from bench.formats.timestamps import read_times

Floats = NDArray[np.float64]

SIZE_LIMIT = 500 * MEGABYTE
ROW_LIMIT = 5_000_000
FIELDS = ("time", "date", "elapsed", "voltage", "current")
JITTER_S = 60.0
"""Loggers write some rows late. A longer step back in time is a clock that was changed."""

_VOLTS = {"v": 1.0, "volt": 1.0, "volts": 1.0, "vdc": 1.0, "mv": 1e-3, "millivolts": 1e-3}
_AMPS = {"a": 1.0, "amp": 1.0, "amps": 1.0, "adc": 1.0, "ua": 1e-6}
_AMPS |= dict.fromkeys(("ma", "madc", "mamps", "milliamp", "milliamps", "milliamperes"), 1e-3)
_OTHER = {"ah", "mah", "wh", "set", "setpoint", "limit", "cutoff", "capacity", "step", "zone", "temperature"}
_OTHER |= {"remaining", "left", "estimated"}  # a charger's forecast is not the log's time


@dataclass(frozen=True)
class DischargeLog:
    """Samples in order of time, with discharge current positive. Rows that lack a reading are left out."""

    time_s: Floats
    voltage_v: Floats
    current_a: Floats | None
    """None if the log has no such column."""
    start: dt.datetime | None
    """The first sample's time, if the log has dates."""
    rows: int
    rows_without_current: int
    backward_steps: int
    notes: tuple[str, ...] = ()


def _field(heading: str) -> str | None:
    found = set(words(heading))
    if found & _OTHER:
        return None
    if found & {"elapsed", "duration", "runtime"} or {"test", "time"} <= found:
        return "elapsed"
    if found & {"time", "timestamp", "datetime", "epoch", "t", "zeit"} and not found & {"c", "f"}:
        return "time"
    if "date" in found:
        return "date"
    if found & {"current", "curr", "i", "ibat", "ibatt", "amperes", *_AMPS} and not found & {
        "voltage",
        *_VOLTS,
    }:
        return "current"
    if found & {"voltage", "u", "vbat", "vbatt", *_VOLTS}:
        return "voltage"
    return "elapsed" if found and found <= {"s", "sec", "seconds", "min", "minutes", "h", "hours"} else None


def read_log(
    path: Path,
    columns: Mapping[str, str] | None = None,
    *,
    time_unit: str = "",
    date_order: str = "",
    encoding: str | None = None,
) -> DischargeLog:
    """Read a log. ``time_unit`` and ``date_order`` ("mdy" or "dmy") settle what the file leaves open."""
    for name in set(columns or ()) - set(FIELDS):
        raise InputError(f"{name!r} is not a column of a discharge log; these are: {', '.join(FIELDS)}")
    tables = read_tables(
        path,
        _field,
        lambda names: "voltage" in names and bool(names & {"time", "date", "elapsed"}),
        "a time and a voltage, such as 'Time (s),Voltage (V),Current (A)'",
        columns=columns,
        encoding=encoding,
        limit=SIZE_LIMIT,
        row_limit=ROW_LIMIT,
    )
    if len(tables) > 1:
        raise InputError(f"{path}: {len(tables)} sheets hold logs; keep one to a file")
    table = tables[0]
    voltage = table.scaled("voltage", _VOLTS, "v")
    current = table.scaled("current", _AMPS, "a") if "current" in table.places else None
    for name, values in (("voltage", voltage), ("current", current)):
        if values is not None:
            for index in np.flatnonzero(np.abs(values) > 1000):
                raise table.error(
                    index, name, "is too large for a battery; if it is in mV or mA, say so in the heading"
                )
    kept = np.flatnonzero(~np.isnan(voltage) if current is None else ~np.isnan(voltage + current))
    if len(kept) < 2:
        raise InputError(f"{path}: the log has fewer than two rows of readings")
    seconds, start, name = read_times(table, kept, time_unit, date_order)
    notes = []
    if np.median(np.diff(seconds)) < 0:
        kept, seconds = kept[::-1], seconds[::-1]
    backward = _backward_steps(table, name, kept, seconds)
    order = np.argsort(seconds, kind="stable")
    kept, seconds = kept[order], seconds[order]
    without = len(table) if current is None else int(np.isnan(current).sum())
    voltage = voltage[kept]
    if np.median(voltage) < 0:
        voltage = -voltage
        notes.append("the voltage is logged as negative")
    if current is not None:
        current = current[kept]
        if _discharge_is_negative(voltage, current):
            current = -current
            notes.append("discharge current is logged as negative")
    if start is not None:
        start += dt.timedelta(seconds=round(float(seconds[0]), 3))
    return DischargeLog(
        seconds - seconds[0], voltage, current, start, len(table), without, backward, tuple(notes)
    )


def _backward_steps(table: Table, name: str, rows: NDArray[np.intp], seconds: Floats) -> int:
    for at in np.flatnonzero(np.maximum.accumulate(seconds) - seconds > JITTER_S):
        raise table.error(
            rows[at],
            name,
            "is well before the rows above it; if the clock was changed, log elapsed time instead",
        )
    return int((np.diff(seconds) < 0).sum())


def _discharge_is_negative(voltage: Floats, current: Floats) -> bool:
    """Loggers differ in sign. A discharge is the current under which the voltage falls."""
    floor = 0.05 * float(np.percentile(np.abs(current), 99))
    falls = []
    for sign in (1, -1):
        flowing = sign * current > floor
        falls.append(-float(np.diff(voltage)[flowing[1:] & flowing[:-1]].sum()) if flowing.any() else 0.0)
    if not (current > floor).any():
        return falls[1] >= 0 and bool((current < 0).any())
    if not (current < -floor).any():
        return falls[0] < -0.02 * float(np.median(voltage))  # it only rises: this is a charge
    return falls[1] > falls[0]
