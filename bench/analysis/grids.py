"""Cells of a floor's grid: which touch, which are absent, and how to lay a grid out."""

import itertools
import math
from collections.abc import Collection, Iterable, Iterator

Cell = tuple[int, int]

_EDGES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))


def neighbours(cell: Cell, corners: bool = False) -> list[Cell]:
    """The cells that share an edge with this one, or with ``corners`` a corner too."""
    return [(cell[0] + down, cell[1] + across) for down, across in _EDGES + (_CORNERS if corners else ())]


def groups(cells: Iterable[Cell], corners: bool = False) -> list[list[Cell]]:
    """The cells in groups that touch, largest first."""
    left = set(cells)
    found = []
    for start in sorted(left):
        if start in left:
            left.remove(start)
            group = [start]
            for cell in group:
                touching = [other for other in neighbours(cell, corners) if other in left]
                left.difference_update(touching)
                group.extend(touching)
            found.append(sorted(group))
    return sorted(found, key=len, reverse=True)


def holes(cells: Collection[Cell], filled: Iterable[Cell] = ()) -> tuple[int, Iterator[Cell]]:
    """How many places of the rectangle around ``cells`` are in neither collection, and those places."""
    if not cells:
        return 0, iter(())
    rows, cols = (range(min(axis), max(axis) + 1) for axis in zip(*cells, strict=True))
    taken = {*cells, *(cell for cell in filled if cell[0] in rows and cell[1] in cols)}
    absent = (cell for cell in itertools.product(rows, cols) if cell not in taken)
    return len(rows) * len(cols) - len(taken), absent


def lay_out(
    width: float, length: float, min_cells: int, max_area: float | None = None, max_side: float | None = None
) -> tuple[int, int]:
    """Rows (along the length) and columns of a grid of few, nearly square, equal cells within the limits."""
    needed = max(min_cells, _parts(width * length, max_area))
    fewest_rows, fewest_cols = _parts(length, max_side), _parts(width, max_side)

    def cost(shape: tuple[int, int]) -> float:
        stretch = abs(math.log(width / shape[1] / (length / shape[0])))
        return math.log(shape[0] * shape[1]) + 0.25 * stretch**2

    shapes = ((rows, max(fewest_cols, math.ceil(needed / rows))) for rows in range(1, needed + 1))
    return min(((max(rows, fewest_rows), cols) for rows, cols in shapes), key=cost)


def _parts(whole: float, largest: float | None) -> int:
    return max(1, math.ceil(round(whole / largest, 9))) if largest else 1
