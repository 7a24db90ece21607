"""Chooses the plots for a check: its values against the limit, and the traces behind the worst of them."""

from collections.abc import Iterator, Sequence

import numpy as np

from bench.errors import InputError
from bench.records import Run
from bench.records.folder import inside
from bench.records.journal import Entry
from bench.records.run import badness
from bench.records.traces import Trace, read_trace
from bench.reports import wording
from bench.reports.evidence import Evidence
from bench.reports.model import Block, Figure, Paragraph
from bench.reports.plot import Limit, Line, gauge_plot, xy_plot
from instruments.units import UnitError, base_unit, split

_MOST_GAUGES = 16
_MOST_SERIES = 6
_IN_ORDER = "Value, in the order measured"
_MOST_TRACES_FILED = 32  # a certification filing shows each channel and drive level
_SPARSE = 60  # points
_QUANTITIES = {
    "Hz": "Frequency",
    "s": "Time",
    "h": "Time",
    "us": "Time",
    "ms": "Time",
    "dBm": "Level",
    "dB": "Level",
}


def value_figures(evidence: Evidence, title: str) -> Iterator[Figure]:
    """The values against their limits: a plot over each condition that was stepped, and one of the rest."""
    if evidence.stretches:
        yield _range_figure(evidence, title)
        return
    unit = next((row["unit"] for row in evidence.worst if row["value"] is not None), "")
    rows = [row for row in evidence.rows if row["value"] is not None and row["unit"] == unit]
    limited = any(row["low"] is not None or row["high"] is not None for row in rows)
    caption = f"{title}, with its uncertainty." + " The shaded side is beyond the limit." * limited
    rest = rows
    for names in list(dict.fromkeys(frozenset(row["condition"]) for row in rows))[:_MOST_SERIES]:
        alike = [row for row in rows if row["condition"].keys() == names]
        if stepped := _stepped_condition(alike):
            yield Figure(_stepped_plot(alike, stepped), caption)
            rest = [row for row in rest if row["condition"].keys() != names]
    if len(rest) > _MOST_GAUGES:
        line = Line("", range(1, len(rest) + 1), [row["value"] for row in rest], rest, joined=False)
        yield Figure(xy_plot([line], _limits([line]), _IN_ORDER, "number", unit), caption)
    elif rest:
        yield Figure(gauge_plot(rest), caption)


def _stepped_plot(rows: Sequence[Entry], stepped: str) -> str:
    lines = [
        Line(label, [row["numbers"][stepped] for row in each], [row["value"] for row in each], each)
        for label, each in _series(rows, stepped).items()
    ]
    along = _unit_of(rows[0]["condition"][stepped])
    return xy_plot(lines, _limits(lines), wording.words(stepped), along, rows[0]["unit"])


def _stepped_condition(rows: Sequence[Entry]) -> str | None:
    """The numeric condition with the most steps, if it draws as a few lines of three points or more."""
    shared = set.intersection(*(set(row.get("numbers") or ()) & set(row["condition"]) for row in rows))
    steps = {
        name: len({row["numbers"][name] for row in rows})
        for name in sorted(shared)
        if all(isinstance(row["numbers"][name], int | float) for row in rows)
    }
    for name in sorted(steps, key=lambda name: -steps[name]):
        series = _series(rows, name)
        if steps[name] >= 3 and len(series) <= _MOST_SERIES and len(rows) >= 2.5 * len(series):
            return str(name)
    return None


def _series(rows: Sequence[Entry], stepped: str) -> dict[str, list[Entry]]:
    series: dict[str, list[Entry]] = {}
    for row in sorted(rows, key=lambda row: row["numbers"][stepped]):
        others = {name: text for name, text in row["condition"].items() if name != stepped}
        series.setdefault(wording.brief_condition({"condition": others}), []).append(row)
    return series


def _unit_of(text: str) -> str:
    try:
        return base_unit(split(text)[1])
    except UnitError:
        return ""


def _limits(lines: Sequence[Line]) -> list[Limit]:
    limits = []
    for end in ("low", "high"):
        ends = {value[end] for line in lines for value in line.values}
        if len(ends) > 1:
            for line in lines:
                heights = np.array([value[end] for value in line.values], dtype=float)
                limits.append(Limit(heights, end == "high", line.x))
        elif None not in ends:
            limits.append(Limit(ends.pop(), end == "high"))
    return limits


def _range_figure(evidence: Evidence, title: str) -> Figure:
    """Too many values to draw each: their range or, where each has its own limits, their least margin."""
    stretches, worst = list(evidence.stretches.values()), evidence.tally.worst
    x, unit = [stretch.first for stretch in stretches], worst["unit"]
    if evidence.limits_vary:
        what, unit, limits = "least margin", wording.difference_unit(unit), [Limit(0.0, upper=False)]
        margins = [each.worst | {"value": each.worst["margin"], "bound": ""} for each in stretches]
        series = {what: margins}
    else:
        what = "highest and lowest"
        limits = [Limit(worst[end], end == "high") for end in ("low", "high") if worst[end] is not None]
        series = {"highest": [s.highest for s in stretches], "lowest": [s.lowest for s in stretches]}
    lines = [Line(name, x, np.array([row["value"] for row in rows], float)) for name, rows in series.items()]
    bad = [
        (at, row)
        for rows in series.values()
        for at, row in zip(x, rows, strict=True)
        if row["verdict"] not in ("pass", "info") and row["value"] is not None
    ]
    marked = [row for _, row in bad]
    lines.append(Line("", [at for at, _ in bad], [row["value"] for row in marked], marked, joined=False))
    each = round(evidence.total / len(stretches))
    caption = f"{title}: the {what} of about every {each:,} of its {evidence.total:,} rows."
    return Figure(xy_plot(lines, limits, _IN_ORDER, "number", unit), caption)


def trace_figures(run: Run, evidence: Evidence) -> Iterator[Block]:
    """A check's traces or, if they are many, those of the worst value in each direction.

    A value's traces on the same axes share a plot, as do sparse traces of several values.
    """
    traced = [row for row in evidence.rows or evidence.worst if row.get("curves")]
    worst: dict[str, Entry] = {}
    for row in sorted(traced, key=badness, reverse=True):
        worst.setdefault(str(row["condition"].get("direction")), row)
    most = _MOST_TRACES_FILED if run.header.get("purpose") == "certification" else _MOST_SERIES
    few = sum(len(row["curves"]) for row in traced) <= most
    chosen = [row for row in traced if few or any(row is one for one in worst.values())][:most]
    try:
        read = [_drawable(run, row["curves"]) for row in chosen]
    except InputError as error:
        yield Paragraph(wording.full_stop(str(error)), "fail")
        return
    places = wording.distinctions(chosen)
    flat = [trace for traces in read for trace in traces]
    if (
        1 < len(chosen) <= _MOST_SERIES
        and all(len(traces) == 1 for traces in read)
        and _sparse_and_alike(flat)
    ):
        names = "; ".join(dict.fromkeys(trace.name for trace in flat))
        yield Figure(_trace_plot(flat, places), wording.full_stop(names))
        return
    for traces, place in zip(read, places, strict=True):
        groups: list[list[Trace]] = []
        for trace in traces:
            if group := next((group for group in groups if _same_axes(group, trace)), None):
                group.append(trace)
            else:
                groups.append([trace])
        where = f" ({place})" if place and len(traced) > 1 else ""
        for group in groups[: max(most // len(chosen), 1)]:
            labels = [trace.name for trace in group]
            caption = wording.full_stop("; ".join(labels) + where)
            yield Figure(_trace_plot(group, labels if len(group) > 1 else [""]), caption)


def _drawable(run: Run, names: Sequence[str]) -> list[Trace]:
    traces = (read_trace(inside(run.folder, name)) for name in names)
    return [trace for trace in traces if (np.isfinite(trace.x) & np.isfinite(trace.y)).any()]


def _sparse_and_alike(traces: Sequence[Trace]) -> bool:
    alike = len({(trace.x_unit, trace.y_unit) for trace in traces}) == 1
    whole = max(np.nanmax(trace.x) for trace in traces) - min(np.nanmin(trace.x) for trace in traces)
    legible = all(np.nanmax(trace.x) - np.nanmin(trace.x) >= whole / 4 for trace in traces)
    return alike and legible and all(len(trace.x) <= _SPARSE for trace in traces)


def _same_axes(group: Sequence[Trace], trace: Trace) -> bool:
    first = group[0]
    if (first.x_unit, first.y_unit) != (trace.x_unit, trace.y_unit) or len(group) >= _MOST_SERIES:
        return False
    starts, ends = zip(*((np.nanmin(each.x), np.nanmax(each.x)) for each in (first, trace)), strict=True)
    return bool(min(ends) - max(starts) > 0.5 * (max(ends) - min(starts)))


def _trace_plot(traces: Sequence[Trace], labels: Sequence[str]) -> str:
    lines = [Line(label, trace.x, trace.y) for trace, label in zip(traces, labels, strict=True)]
    limits = [
        Limit(heights, upper, trace.x)
        for trace in traces
        for heights, upper in ((trace.limit, True), (trace.lower_limit, False))
        if heights is not None
    ]
    first = traces[0]
    offset = first.x_unit.endswith("Hz") and np.nanmin(first.x) < 0
    quantity = "Offset" if offset else _QUANTITIES.get(first.x_unit, "")
    return xy_plot(lines, limits, quantity, first.x_unit, first.y_unit)
