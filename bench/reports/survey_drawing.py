"""A floor's grid as SVG. Failures have a heavy outline and bold type, so they show in black and white."""

import math
import statistics
from collections.abc import Iterator, Mapping
from typing import Any

from bench.formats.picture import Picture

Entry = dict[str, Any]
Place = tuple[int, int]

READINGS = {"downlink": "DL", "uplink": "UL", "daq": "DAQ"}
PAGE = 700
MOST_COLS, MOST_ROWS = 17, 18
NEAR_DB, NEAR_DAQ = 5.0, 0.4

_MARGIN = 24
_LABELLED = 60.0
"""The least width of a cell that has room for DL and UL beside its numbers."""
_RED, _INK = "#b3261e", "#1b1b1b"
_FILLS = {
    "pass": "#bfe3c6",
    "near": "#f2efb4",
    "fail": "#f5b5b0",
    "untested": "#ffffff",
    "outside": "#8d8d8d",
}
_DIAMOND = {"pass": "#1d4f91", "fail": _RED, "untested": "#6b6b6b"}


def reading_text(point: Entry, name: str) -> str:
    """A reading as it is printed. One that fails keeps the decimals that show it."""
    value = point.get(name)
    if value is None or value == "none":
        return "–" if value is None else "none"
    places = 2 if name in point.get("short", ()) else 1
    text = f"{math.floor(round(value * 100, 6)) / 100 if places == 2 else round(value, 1):g}"
    return ("<" if name in point.get("under", ()) else "") + text.replace("-", "−")


def draw_grid(
    grid: Entry, critical: Mapping[int, Entry], thresholds: Mapping[str, float], plan: Picture | None
) -> Iterator[tuple[str, str, float]]:
    """Drawings of a grid, each with the words for its part of the grid and its share of the page's width."""
    cells = {(cell["at"][0], cell["at"][1]): cell for cell in grid["cells"]}
    rows, cols = (range(min(axis), max(axis) + 1) for axis in zip(*cells, strict=True))
    down, across = _share(len(rows), MOST_ROWS), _share(len(cols), MOST_COLS)
    sizes = [cell["size"] for cell in cells.values() if "size" in cell]
    shape = statistics.median(length / max(width, 0.01) for width, length in sizes) if sizes else 0.7
    if plan:
        shape = plan.height / len(rows) / (plan.width / len(cols))
    width = min(84.0, (PAGE - _MARGIN - 4) / across, max(_LABELLED, 480 / down / max(shape, 0.1)))
    height = min(max(40.0, width * shape), 120.0, 720 / down)
    marks: dict[Place, list[tuple[int, Entry]]] = {}
    for number, point in critical.items():
        if point.get("at"):
            marks.setdefault((point["at"][0], point["at"][1]), []).append((number, point))
    links: dict[Place, list[list[int]]] = {}
    for link in grid["touching"]:
        for end in ((link[0], link[1]), (link[2], link[3])):
            links.setdefault(end, []).append(link)
    shown = [name for name in READINGS if any(name in cell for cell in cells.values())]
    order = "; from the top of each cell: " + ", ".join(READINGS[name] for name in shown)
    tiles = sorted({((row - rows.start) // down, (col - cols.start) // across) for row, col in cells})
    for band, strip in tiles:
        tile = _Tile(rows[band * down :][:down], cols[strip * across :][:across], width, height, bool(plan))
        if plan:
            tile.underlay(plan, rows, cols)
        for place in tile.places():
            tile.cell(place, cells.get(place), thresholds, shown, place in marks)
        for place in tile.places():
            tile.overlay(place, cells.get(place), links.get(place, []), marks.get(place, []))
        part = f", rows {tile.rows[0]} to {tile.rows[-1]}, columns {tile.cols[0]} to {tile.cols[-1]}"
        size = (
            f"; cells of {sizes[0][0]:g} × {sizes[0][1]:g} ft" if sizes and min(sizes) == max(sizes) else ""
        )
        yield (
            tile.svg(),
            (part if len(tiles) > 1 else "") + size + order * (width < _LABELLED and bool(shown)),
            tile.right / PAGE,
        )


def _share(count: int, most: int) -> int:
    """The size of the fewest equal parts of at most ``most``."""
    return math.ceil(count / math.ceil(count / most))


class _Tile:
    def __init__(self, rows: range, cols: range, width: float, height: float, see_through: bool) -> None:
        self.rows, self.cols, self.width, self.height = rows, cols, width, height
        self.opacity = ' fill-opacity=".6"' if see_through else ""
        self.right, self.bottom = _MARGIN + width * len(cols) + 4, _MARGIN + height * len(rows) + 4
        self.parts: list[str] = []
        self.links: set[str] = set()

    def places(self) -> Iterator[Place]:
        return ((row, col) for row in self.rows for col in self.cols)

    def corner(self, row: int, col: int) -> tuple[float, float]:
        return _MARGIN + (col - self.cols[0]) * self.width, _MARGIN + (row - self.rows[0]) * self.height

    def underlay(self, plan: Picture, rows: range, cols: range) -> None:
        x, y = self.corner(rows[0], cols[0])
        window = f'width="{self.width * len(self.cols):.1f}" height="{self.height * len(self.rows):.1f}"'
        self.parts.append(
            f'<svg x="{_MARGIN}" y="{_MARGIN}" {window}><image x="{x - _MARGIN:.1f}" y="{y - _MARGIN:.1f}" '
            f'width="{self.width * len(cols):.1f}" height="{self.height * len(rows):.1f}" opacity=".7" '
            f'preserveAspectRatio="none" href="{plan.address}"/></svg>'
        )

    def cell(
        self,
        place: Place,
        cell: Entry | None,
        thresholds: Mapping[str, float],
        shown: list[str],
        marked: bool,
    ) -> None:
        x, y = self.corner(*place)
        state = cell["state"] if cell else "untested"
        if cell and state == "pass" and _is_near(cell, thresholds):
            state = "near"
        self.parts.append(_box(x, y, self.width, self.height, state, self.opacity))
        x, y = x + self.width / 2, y + self.height / 2 + 3.3
        if cell is None:
            self.parts.append(_text(x, y, "critical" if marked else "missing"))
        elif state != "outside":
            for line, name in enumerate(shown):
                text = reading_text(cell, name).replace("<", "&lt;")
                text = f"{READINGS[name]} {text}" if self.width >= _LABELLED else text
                style = ' font-weight="bold" fill="#7a120c"' if name in cell.get("short", ()) else ""
                self.parts.append(_text(x, y + 11 * (line - (len(shown) - 1) / 2), text, style))

    def overlay(
        self, place: Place, cell: Entry | None, links: list[list[int]], marks: list[tuple[int, Entry]]
    ) -> None:
        x, y = self.corner(*place)
        if cell and cell["state"] == "fail":
            self.parts.append(_outline(x, y, self.width, self.height))
        for row, col, other_row, other_col in links:
            x1, y1 = self.corner(row, col)
            x2, y2 = self.corner(other_row, other_col)
            self.links.add(_link((x1 + x2 + self.width) / 2, (y1 + y2 + self.height) / 2))
        inset = 12 if self.height > 56 else 5  # a small cell has no room beside its readings
        for index, (number, point) in enumerate(marks[:3]):
            self.parts.append(_diamond(x + inset + 19 * index, y + inset, str(number), point["state"]))

    def svg(self) -> str:
        grey = ' fill="#555"'
        labels = [
            _text(self.corner(0, col)[0] + self.width / 2, _MARGIN - 10, f"c{col}", grey) for col in self.cols
        ]
        labels += [
            _text(10, self.corner(row, 0)[1] + self.height / 2 + 3, f"r{row}", grey) for row in self.rows
        ]
        return _svg(self.right, self.bottom, "".join(labels + self.parts + sorted(self.links)))


def _is_near(cell: Entry, thresholds: Mapping[str, float]) -> bool:
    return any(
        cell[name] - least < (NEAR_DAQ if name == "daq" else NEAR_DB) - 1e-6
        for name, least in thresholds.items()
        if name in cell
    )


def draw_key() -> str:
    """What the colours and marks mean."""
    parts = []
    boxes = (
        ("pass", "passes"),
        ("near", f"passes by under {NEAR_DB:g} dB or {NEAR_DAQ:g} DAQ"),
        ("fail", "fails"),
        ("untested", "lacks a reading"),
        ("outside", "outside the floor"),
    )
    start = ' text-anchor="start"'
    x = 4.0
    for state, words in boxes:
        parts += [_box(x, 6, 26, 18, state, ""), _outline(x, 6, 26, 18) * (state == "fail")]
        parts.append(_text(x + 32, 18.5, words, start))
        x += 50 + 5.0 * len(words)
    parts += [_link(17, 44), _text(36, 47.5, "joins adjacent failed cells", start)]
    parts += [_diamond(210, 44, "1", "pass"), _text(226, 47.5, "critical point, by its number", start)]
    parts += [_diamond(400, 44, "2", "fail"), _text(416, 47.5, "critical point under the threshold", start)]
    return _svg(PAGE, 60, "".join(parts))


def draw_picture(plan: Picture) -> str:
    """A plan by itself."""
    height = min(500.0, PAGE * plan.height / plan.width)
    return _svg(PAGE, height, f'<image width="{PAGE}" height="{height:.1f}" href="{plan.address}"/>')


def _svg(width: float, height: float, body: str) -> str:
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width:.1f} {height:.1f}" fill="{_INK}" '
        f'font-family="DejaVu Sans, sans-serif" font-size="9" text-anchor="middle">{body}</svg>'
    )


def _box(x: float, y: float, width: float, height: float, state: str, opacity: str) -> str:
    dashes = ' stroke-dasharray="3 2"' if state == "untested" else ""
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="{_FILLS[state]}"'
        f'{opacity} stroke="#666" stroke-width=".7"{dashes}/>'
    )


def _outline(x: float, y: float, width: float, height: float) -> str:
    return (
        f'<rect x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}" fill="none" '
        f'stroke="{_RED}" stroke-width="2.4"/>'
    )


def _link(x: float, y: float) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4" fill="{_INK}" stroke="#fff" stroke-width="1"/>'


def _diamond(x: float, y: float, number: str, state: str) -> str:
    shape = f'<path d="M{x:.1f} {y - 10:.1f}l10 10l-10 10l-10 -10z" fill="{_DIAMOND[state]}" stroke="#fff"/>'
    return shape + _text(x, y + 3.3, number, ' fill="#fff" font-weight="bold"')


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}"{style}>{text}</text>'
