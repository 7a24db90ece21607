"""A DUT's history as rows, words and a plot."""

import re
from collections.abc import Iterator, Sequence
from html import escape
from typing import Any

from bench.records.history import HORIZON_YEARS, SHORTEST_TREND_DAYS, Series, trend_points, year_of
from bench.reports import wording
from bench.reports.terminal import columns

COLUMNS = (
    *("date", "run", "purpose", "dut", "maker", "model", "serial", "check", "condition", "value", "unit"),
    *("uncertainty", "low", "high", "bound", "verdict", "simulated", "trend_per_year", "crossing_year"),
)
_MOST_PLOTS = 12
_MOST_LINES = 6
_PROJECTED_YEARS = 15


def flat_rows(history: Sequence[Series]) -> Iterator[list[Any]]:
    """A row of ``COLUMNS`` for each value."""
    for series in history:
        trend = [series.trend.per_year, series.trend.crossing_year] if series.trend else [None, None]
        yield from ([*(row[key] for key in COLUMNS[:-2]), *trend] for row in series.rows)


def as_data(series: Series) -> dict[str, Any]:
    """A series for JSON."""
    keys = ("date", "time", "run", "purpose", "value", "uncertainty", "low", "high", "bound", "verdict")
    trend = series.trend
    return {
        "check": series.check,
        "condition": series.condition,
        "unit": series.rows[0]["unit"],
        "trend_per_year": trend and trend.per_year,
        "trend_significant": trend and trend.significant,
        "crossing_year": trend and trend.crossing_year,
        "values": [{key: row[key] for key in keys} for row in series.rows],
    }


def table(history: Sequence[Series]) -> Iterator[str]:
    """Lines for the terminal: each series' values, then its outlook."""
    rows = [
        (
            row["date"],
            row["purpose"],
            wording.measured(row),
            wording.limit(row),
            wording.verdict(row["verdict"]),
            row["run"],
        )
        for series in history
        for row in series.rows
    ]
    heading, *lines = columns([("date", "purpose", "value", "limit", "verdict", "run"), *rows], right=(2,))
    remaining = iter(lines)
    for series in history:
        yield from ("", wording.printable(f"{series.check}  {series.condition}".rstrip()), f"  {heading}")
        yield from (f"  {next(remaining)}" for _ in series.rows)
        yield f"  {outlook(series)}"


def outlook(series: Series) -> str:
    """The trend in words, with the year in which it would cross the limit."""
    trend, unit = series.trend, series.rows[0]["unit"]
    if trend is None:
        return f"No trend yet: that takes values at least {SHORTEST_TREND_DAYS} days apart."
    rate = wording.with_unit(f"{trend.per_year:+.2g}", wording.difference_unit(unit))
    said = f"Trend {rate} a year{'' if trend.significant else ', which is within its uncertainty'}"
    if trend.limit is None:
        return f"{said}: it crosses no limit within {HORIZON_YEARS} years."
    crosses = "crossed" if (trend.limit - trend.value) * trend.per_year < 0 else "would cross"
    limit = wording.with_unit(wording.plain(trend.limit), unit)
    return f"{said}: it {crosses} {limit} in {trend.crossing_year}."


def plot(history: Sequence[Series], title: str) -> str:
    """One SVG with a panel for each check: values, limits, and each trend carried on to its limit."""
    from bench.reports.plot import WIDTH

    panels: dict[tuple[str, str], list[list[Series]]] = {}
    for series in history:
        if any(row["value"] is not None for row in series.rows):
            groups = panels.setdefault((series.check, series.rows[0]["unit"]), [[]])
            groups += [[]] * (len(groups[-1]) == _MOST_LINES)
            groups[-1].append(series)
    parts, top = [_caption(title, 18, 13)], 30.0
    for group in [group for groups in panels.values() for group in groups][:_MOST_PLOTS]:
        svg = _panel(group)
        height = float(re.findall(r'viewBox="0 0 \d+ ([\d.]+)"', svg)[0])
        placed = svg.replace("<svg ", f'<svg y="{top + 18}" width="{WIDTH}" height="{height}" ', 1)
        parts += [_caption(group[0].check, top + 12, 11), placed]
        top += height + 26
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {top}" '
        'font-family="DejaVu Sans, sans-serif">'
        f'<rect width="{WIDTH}" height="{top}" fill="#fff"/>{"".join(parts)}</svg>'
    )


def _caption(text: str, y: float, size: int) -> str:
    return (
        f'<text x="8" y="{y}" font-size="{size}" font-weight="bold">{escape(wording.printable(text))}</text>'
    )


def _panel(group: Sequence[Series]) -> str:
    from bench.reports.plot import Limit, Line, xy_plot

    lines = []
    for series in group:
        trend, fitted = series.trend, trend_points(series.rows)
        origin = [row for row in fitted[:1] if row not in series.rows]
        points = origin + [row for row in series.rows if row["value"] is not None]
        label = re.sub(r"\w+=", "", series.condition).replace(";", ",") or series.check
        label += f": limit in {trend.crossing_year}" if trend and trend.crossing_year else ""
        lines.append(
            Line(
                label,
                [year_of(row["time"]) for row in points],
                [row["value"] for row in points],
                points,
                joined=False,
            )
        )
        if trend:
            ahead = 2.0 if trend.limit is None else (trend.limit - trend.value) / trend.per_year
            years = [year_of(fitted[0]["time"]), trend.year + min(max(ahead, 0), _PROJECTED_YEARS)]
            lines.append(
                Line(
                    "",
                    years,
                    [trend.value + trend.per_year * (year - trend.year) for year in years],
                    dashed=True,
                )
            )
    ends = {(series.rows[-1][end], end == "high") for series in group for end in ("low", "high")}
    limits = [Limit(end, upper) for end, upper in sorted(pair for pair in ends if pair[0] is not None)]
    return xy_plot(lines, limits, "Year", "year", group[0].rows[0]["unit"])
