"""Dates and times as people and loggers write them. 03/04/2026 has two readings, and both are returned."""

import datetime as dt
import re

from bench.formats.numbers import fold

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}):(\d\d)(?::(\d\d(?:[.,]\d+)?))? ?(?:([ap])\.? ?m\b\.?)?"
    r" ?(z|utc|gmt)? ?(?:([-+])(\d\d):?(\d\d)?)?$"
)


def read_dates(text: str) -> dict[str, dt.date]:
    """The dates that a text can mean, under "mdy" and "dmy"; empty if it is not a date."""
    text = split_clock(text)[0]
    parts = re.findall(r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    parts = [part for part in parts if not re.fullmatch(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*|of", part)]
    if len(parts) == 1 and re.fullmatch(r"(19|20)\d{6}", parts[0]):
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) != 3 or max(map(len, parts)) > 9:
        return {}
    named = next((part for part in parts if part[:3] in _MONTHS), None)
    if named:
        first, second = (part for part in parts if part is not named)
        month = str(_MONTHS.index(named[:3]) + 1)
        parts = [first, month, second] if len(first) == 4 else [second, month, first]
        orders = {"mdy": parts, "dmy": parts}
    elif len(parts[0]) == 4:
        orders = {"mdy": parts, "dmy": parts}
    else:
        orders = {"mdy": [parts[2], parts[0], parts[1]], "dmy": parts[::-1]}
    found = {}
    for order, (year, month, day) in orders.items():
        try:
            if len(year) in (2, 4):
                found[order] = dt.date(int(year) + (2000 if len(year) == 2 else 0), int(month), int(day))
        except ValueError:
            continue
    return {order: date for order, date in found.items() if 1900 < date.year < 3000}


def split_clock(text: str) -> tuple[str, float | None, float]:
    """A time stamp's date part, its time of day in seconds (None if it has none) and its offset from UTC."""
    text = fold(text[:100])
    clock = _CLOCK.search(text)
    if not clock:
        return text, None, 0.0
    hour, minute, second = int(clock[1]), int(clock[2]), float((clock[3] or "0").replace(",", "."))
    if hour > (12 if clock[4] else 24) or minute > 59 or second >= 61:
        return text, None, 0.0
    if clock[4]:
        hour = hour % 12 + (12 if clock[4] == "p" else 0)
    offset = (
        (int(clock[7]) * 3600 + int(clock[8] or 0) * 60) * (-1 if clock[6] == "-" else 1) if clock[6] else 0
    )
    return re.sub(r"(?<=\d)t$", "", text[: clock.start()]).strip(), hour * 3600 + minute * 60 + second, offset
