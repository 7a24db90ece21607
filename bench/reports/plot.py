"""Draws values against their limits, as SVG that the HTML and the PDF both show.

A report needs two kinds of plot and dozens of each. Written directly they take milliseconds, where
importing a plotting library alone takes longer than the rest of the reports.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from itertools import cycle
from typing import Any

import numpy as np

from bench.reports import wording
from bench.reports.axes import Axis, make_axis
from bench.reports.model import TONES

WIDTH = 700
_COLOURS = ("#1f5fa8", "#d98a00", "#00897b", "#7a4fa3", "#55606b", "#c2589b")
_LIMIT, _BEYOND, _GRID, _INK = TONES["fail"][0], "#fcefee", "#e1e5e9", "#39424b"
_LEAST_DB = 0.5  # each way, so that a flat curve is not magnified into a wild one
_CHARACTER = 5.7  # about the width of one at the plots' text size


@dataclass(frozen=True)
class Line:
    """Points to plot. With ``values`` (journal entries, one a point) each gets a marker and an error bar."""

    label: str
    x: Any
    y: Any
    values: Sequence[wording.Value] = ()
    joined: bool = True
    dashed: bool = False  # a projection of the line before it


@dataclass(frozen=True)
class Limit:
    """A limit line, with the side beyond it shaded. One number stands for a flat line."""

    y: Any
    upper: bool
    x: Any = None


def xy_plot(lines: Sequence[Line], limits: Sequence[Limit], x_title: str, x_unit: str, y_unit: str) -> str:
    """Curves or series of values over one axis."""
    legend, top = _legend(lines, bool(limits))
    bottom = top + 150
    marked = any(line.values for line in lines)
    spread = [end for line in lines for value in line.values for end in _interval(value)]
    drawn = [line.y for line in lines] + [limit.y for limit in limits] + [spread]
    heights = np.concatenate([np.ravel(each) for each in drawn]).astype(float)
    if y_unit.startswith("dB") and (known := heights[np.isfinite(heights)]).size:
        heights = np.append(heights, [known[0] - _LEAST_DB, known[0] + _LEAST_DB])
    y = make_axis(heights, y_unit, bottom, top, pad=0.1, most=6)
    left = max(52.0, 24 + _CHARACTER * max((len(label) for _, label in y.ticks), default=0))
    along = np.concatenate([np.ravel(line.x) for line in lines], dtype=float)
    x = make_axis(along, x_unit, left, WIDTH - 22, pad=0.04 if marked else 0.0, most=9, log=True)
    shapes = [_limit_shapes(limit, x, y) for limit in limits]
    parts = [shade for shade, _ in shapes] + [_x_grid(x, top, bottom)]
    for tick, label in y.ticks:
        at = y.place(tick)
        parts += [
            _path(f"M{x.start:.1f} {at:.1f}H{x.end}", _GRID, 0.6),
            _text(left - 5, at + 3.3, label, "end"),
        ]
    layers = list(zip(lines, _colours(lines), strict=True))
    for line, colour in layers if marked else reversed(layers):  # the first trace lies on top
        if line.joined:
            parts.append(_path(_polyline(x.place(line.x), y.place(line.y)), colour, 1.1, dashed=line.dashed))
        for at, value in zip(x.place(line.x), line.values, strict=False):
            parts.append(_marker(value, y, at, colour, upright=True))
    unit = "" if x.unit in ("", "year", "number") else x.unit
    parts += [stroke for _, stroke in shapes]
    parts += [
        _frame(x, top, bottom),
        _text(
            (x.start + x.end) / 2, bottom + 28, f"{x_title} ({unit})" if unit and x_title else x_title or unit
        ),
        f'<g transform="translate(12 {(top + bottom) / 2}) rotate(-90)">{_text(0, 0, y.unit)}</g>',
    ]
    return _svg([legend, *parts], bottom + 33)


def gauge_plot(values: Sequence[wording.Value]) -> str:
    """A few values, one under the other, each with its uncertainty between its own limits."""
    labels = [wording.shortened(label, 44) for label in wording.distinctions(values)]
    left = max(22.0, 12 + _CHARACTER * max(map(len, labels)))
    ends = [
        end for value in values for end in (*_interval(value), value["low"], value["high"]) if end is not None
    ]
    x = make_axis(ends, values[0]["unit"], left, WIDTH - 22, pad=0.15, most=9)
    pitch, top = 20, 2
    bottom = top + pitch * len(values)
    under, over = [], []
    for row, (value, label) in enumerate(zip(values, labels, strict=True)):
        y = top + pitch * row
        for limit, edge in ((value["low"], x.start), (value["high"], x.end)):
            if limit is not None:
                at = x.place(limit)
                under.append(f'<path d="M{at:.1f} {y}H{edge:.1f}v{pitch}H{at:.1f}z" fill="{_BEYOND}"/>')
                over.append(_path(f"M{at:.1f} {y}v{pitch}", _LIMIT, 1.3))
        over += [
            _text(left - 6, y + pitch / 2 + 3.3, label, "end"),
            _marker(value, x, y + pitch / 2, _COLOURS[0]),
        ]
    title = _text((x.start + x.end) / 2, bottom + 27, x.unit)
    return _svg([*under, _x_grid(x, top, bottom), *over, _frame(x, top, bottom), title], bottom + 31)


def _interval(value: wording.Value) -> tuple[float, float]:
    spread = value["uncertainty"] or 0.0
    return value["value"] - spread, value["value"] + spread


def _marker(value: wording.Value, axis: Axis, across: float, colour: str, *, upright: bool = False) -> str:
    """A dot for a pass, a cross for a fail, a ring otherwise; an arrow for a bound."""
    at = float(axis.place(value["value"]))
    low, high = (float(end) - at for end in axis.place(_interval(value)))
    verdict = value["verdict"]
    colour = colour if verdict in ("pass", "info") else TONES[verdict][0]
    shape = f"M{low:.1f} -3v6m0 -3H{high:.1f}m0 -3v6" if high != low else ""
    if value["bound"]:
        way = (1 if value["bound"] == ">" else -1) * (-1 if upright else 1)
        shape += f"M0 0h{16 * way}m{-4 * way} -3l{4 * way} 3l{-4 * way} 3"
    if verdict == "fail":
        dot = _path("M-3.5 -3.5l7 7m0 -7l-7 7", colour, 1.8)
    else:
        dot = (
            f'<circle r="2.6" stroke="{colour}" fill="{colour if verdict in ("pass", "info") else "#fff"}"/>'
        )
    place = f"translate({across:.1f} {at:.1f}) rotate(90)" if upright else f"translate({at:.1f} {across:.1f})"
    return f'<g transform="{place}">{_path(shape, colour, 1)}{dot}</g>'


def _polyline(x: Any, y: Any) -> str:
    """Path data, broken where a point is missing. A dense curve keeps each column's extremes."""
    known = np.isfinite(x)
    x, y = x[known], y[known]
    if len(x) > 2 * WIDTH:
        starts = np.flatnonzero(np.diff(np.floor(x), prepend=-1))
        lows, highs = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        x, y = np.repeat(x[starts], 2), np.column_stack([lows, highs]).ravel()
        if len(x) > 20 * WIDTH:  # not in order of x
            x, y = x[:: len(x) // (10 * WIDTH)], y[:: len(x) // (10 * WIDTH)]
    words, pen = [], "M"
    for across, up in zip(x.tolist(), y.tolist(), strict=True):
        if up == up:
            words.append(f"{pen}{across:.1f} {up:.1f}")
        pen = "L" if up == up else "M"
    return "".join(words)


def _limit_shapes(limit: Limit, x: Axis, y: Axis) -> tuple[str, str]:
    """The shading beyond a limit, and its line."""
    along = np.array([x.start, x.end]) if limit.x is None else x.place(limit.x)
    heights = np.where(np.isfinite(limit.y), y.place(limit.y), np.nan)
    data = _polyline(along, np.broadcast_to(heights, along.shape))
    edge = y.end if limit.upper else y.start
    areas = "".join(f"M{piece}V{edge}H{piece.partition(' ')[0]}z" for piece in data.split("M")[1:])
    return (f'<path d="{areas}" fill="{_BEYOND}"/>' if areas else ""), _path(data, _LIMIT, 1.2)


def _colours(lines: Sequence[Line]) -> list[str]:
    fresh, colours = cycle(_COLOURS), list[str]()
    for line in lines:
        colours.append(colours[-1] if line.dashed and colours else next(fresh))
    return colours


def _legend(lines: Sequence[Line], limited: bool) -> tuple[str, int]:
    """The key above a plot, and the height that it takes."""
    entries = [
        (line.label, colour) for line, colour in zip(lines, _colours(lines), strict=True) if line.label
    ]
    parts, x, y = [], 52.0, 8
    for label, colour in entries + [("limit", _LIMIT)] * limited:
        label = wording.shortened(label, 70)
        width = 36 + _CHARACTER * len(label)
        if x + width > WIDTH:
            x, y = 52.0, y + 13
        parts += [_path(f"M{x:.0f} {y}h14", colour, 2), _text(x + 18, y + 3.3, label, "start")]
        x += width
    return "".join(parts), y + 10


def _x_grid(x: Axis, top: float, bottom: float) -> str:
    return "".join(
        _path(f"M{x.place(tick):.1f} {top}V{bottom}", _GRID, 0.6) + _text(x.place(tick), bottom + 13, label)
        for tick, label in x.ticks
    )


def _frame(x: Axis, top: float, bottom: float) -> str:
    return _path(f"M{x.start:.1f} {top}H{x.end}V{bottom}H{x.start:.1f}z", "#9aa3ac", 0.7)


def _path(data: str, colour: str, width: float, *, dashed: bool = False) -> str:
    dashes = ' stroke-dasharray="4 3"' if dashed else ""
    return f'<path d="{data}" fill="none" stroke="{colour}" stroke-width="{width}"{dashes}/>' if data else ""


def _text(x: float, y: float, words: str, anchor: str = "middle") -> str:
    safe = escape(wording.printable(words))
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{safe}</text>' if words else ""


def _svg(parts: Sequence[str], height: float) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {height}" stroke-linejoin="round" '
        f'font-family="DejaVu Sans, Verdana, sans-serif" font-size="9.5" fill="{_INK}">{"".join(parts)}</svg>'
    )
