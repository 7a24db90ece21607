"""The time column of a log: dates with times, times of day, or elapsed time."""

import datetime as dt
import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.dates import read_dates, split_clock
from bench.formats.numbers import is_number, tidy
from bench.formats.table import Table

Floats = NDArray[np.float64]
Rows = NDArray[np.intp]

DAY_S = 86_400.0
SECONDS = (
    {"ms": 1e-3}
    | dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0)
    | dict.fromkeys(("min", "mins", "minutes"), 60.0)
    | dict.fromkeys(("h", "hr", "hrs", "hours"), 3600.0)
    | {"days": DAY_S}
)

_EPOCH = dt.datetime(1970, 1, 1)
_DURATION = re.compile(r"(?:(\d{1,4}) ?(?:days?,?|d) ?)?(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")


def read_times(
    table: Table, rows: Rows, unit: str = "", date_order: str = ""
) -> tuple[Floats, dt.datetime | None, str]:
    """The given rows' times in seconds, the moment that they count from if known, and the field used."""
    if unit and unit not in SECONDS:
        raise InputError(f"{unit!r} is not a unit of time; give ms, s, min, h or days")
    if date_order not in ("", "mdy", "dmy"):
        raise InputError(f"{date_order!r} is not an order of dates; give mdy or dmy")
    name = next(name for name in ("elapsed", "time", "date") if name in table.places)  # no clock changes
    column = table.cells[name]
    first = tidy(column[rows[0]])
    if is_number(first):
        return (*_numbers(table, name, rows, unit), name)
    texts = [column[row] for row in rows.tolist()]
    if name == "time" and "date" in table.places and not split_clock(first)[0]:
        dates = table.cells["date"]
        days = {text: split_clock(text)[0] for text in set(dates)}  # a workbook's dates end in 00:00:00
        texts = [f"{days[dates[row]]} {text}" for row, text in zip(rows.tolist(), texts, strict=True)]
    elif _DURATION.fullmatch(first) or not split_clock(first)[0]:
        return _clock(table, name, rows, texts), None, name
    return _stamps(table, name, rows, texts, date_order), _EPOCH, name


def _numbers(table: Table, name: str, rows: Rows, unit: str) -> tuple[Floats, dt.datetime | None]:
    first = table.number(rows[0], name, table.cells[name][rows[0]], table.decimal(name))
    since_1970 = ""
    if first and not first[1] and table.unit(name, SECONDS) in ("", "s", "ms"):
        since_1970 = "s" if 1e9 < first[0] < 4e9 else "ms" if 1e12 < first[0] < 4e12 else ""
    if not (unit or since_1970 or table.unit(name, SECONDS) or (first and first[1])):
        raise table.error(
            rows[0],
            name,
            "has no unit; put (s), (min) or (h) in the heading, or give --time-unit (days, for Excel's)",
        )
    seconds = table.scaled(name, SECONDS, unit or since_1970)[rows]
    for at in np.flatnonzero(~(np.abs(seconds) < 1e10)):
        raise table.error(rows[at], name, "is not a time")
    return seconds, _EPOCH if since_1970 else None


def _clock(table: Table, name: str, rows: Rows, texts: Sequence[str]) -> Floats:
    """Elapsed h:mm:ss, or times of day that start again at midnight."""
    seconds = np.empty(len(texts))
    for at, text in enumerate(texts):
        if match := _DURATION.fullmatch(text.strip()):
            days, hours, minutes = (int(part or 0) for part in match.groups()[:3])
            seconds[at] = days * DAY_S + hours * 3600 + minutes * 60 + float(match[4].replace(",", "."))
            continue
        rest, clock, _ = split_clock(text)
        if rest or clock is None:
            raise table.error(rows[at], name, "is not a time such as 13:05:00")
        if not re.search("(?i)[ap]|:.*:", text) and not re.search("(?i)h+:mm", table.heading(name)):
            raise table.error(
                rows[at], name, "may be h:mm or mm:ss; write h:mm:ss, or put (h:mm) in the heading"
            )
        seconds[at] = clock
    steps = np.diff(seconds)
    if seconds.max() <= DAY_S:  # a step of less than three hours across midnight
        seconds[1:] += DAY_S * np.cumsum((steps < -0.875 * DAY_S).astype(int) - (steps > 0.875 * DAY_S))
    return seconds


def _stamps(table: Table, name: str, rows: Rows, texts: Sequence[str], date_order: str) -> Floats:
    try:  # ISO 8601, which most loggers write
        if ":" in texts[0]:
            moments = (dt.datetime.fromisoformat(text.strip()) for text in texts)
            return np.fromiter(map(_since_1970, moments), float, len(texts))
    except ValueError:
        pass
    clocks = np.empty(len(texts))
    day_of_row = np.empty(len(texts), dtype=np.intp)
    days: dict[str, int] = {}
    readings: list[dict[str, dt.date]] = []
    orders = {date_order} if date_order else {"mdy", "dmy"}
    for at, text in enumerate(texts):
        day, clock, offset = split_clock(text)
        if day not in days:
            days[day] = len(readings)
            readings.append(read_dates(day))
            orders &= readings[-1].keys()
        if not orders or (clock is None and (not at or ":" in text)):
            raise table.error(rows[at], name, "is not a date and time such as 2026-03-25 13:05:00")
        day_of_row[at], clocks[at] = days[day], (clock or 0.0) - offset  # spreadsheets drop a time of 0:00
    ways = []
    for order in sorted(orders, reverse=True):
        midnights = np.array([(reading[order] - _EPOCH.date()).days * DAY_S for reading in readings])
        ways.append(midnights[day_of_row] + clocks)
    ways.sort(key=lambda way: float(np.ptp(way)))  # a log that runs through a night shows its order
    if len(ways) > 1 and np.ptp(ways[0]) == np.ptp(ways[1]) and ways[0][0] != ways[1][0]:
        raise table.error(rows[0], name, "may have the month or the day first; give --date-order mdy or dmy")
    return np.asarray(ways[0])


def _since_1970(moment: dt.datetime) -> float:
    return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()
