"""What has changed since a site's last survey. Both surveys are given as journal entries."""

import statistics
from collections.abc import Iterator

from bench.formats.survey import floor_key
from bench.survey.entry import Entry

_LEVELS = ("downlink", "uplink")


def compare(now: Entry, before: Entry) -> Entry | None:
    """Each floor then and now, with its points' changes where they can be matched.

    A file that is judged again is not a new survey, so it keeps the comparison that it had.
    """
    names = [[floor["floor"] for floor in entry["floors"]] for entry in (now, before)]
    if now["sha256"] == before.get("sha256") and names[0] == names[1]:
        return before.get("previous")
    earlier = {floor_key(floor["floor"]): floor for floor in before["floors"]}
    floors = [_floor(floor, earlier.pop(floor_key(floor["floor"]), None)) for floor in now["floors"]]
    return {
        "run": before.get("run") or before.get("source"),
        "surveyed": before.get("surveyed") or str(before.get("date") or "")[:10],
        "verdict": before["verdict"],
        "floors": floors,
        "dropped": [floor["floor"] for floor in earlier.values()],
    }


def _floor(now: Entry, before: Entry | None) -> Entry:
    if before is None:
        return {"floor": now["floor"], "verdict": None}
    cells, old_cells = dict(_cells(now)), dict(_cells(before))
    # r2c3 is the same place only in the same grid.
    same_grid = cells.keys() == old_cells.keys()
    pairs = [(name, cell, old_cells[name]) for name, cell in cells.items()] if same_grid else []
    critical = {point["name"].casefold(): point for point in before["critical"]}
    pairs += [
        (p["name"], p, critical[p["name"].casefold()])
        for p in now["critical"]
        if p["name"].casefold() in critical
    ]
    changes = {}
    for level in _LEVELS:
        medians = [_median(found, level) for found in (cells, old_cells)]
        changes[level] = (
            None if medians[0] is None or medians[1] is None else round(medians[0] - medians[1], 2)
        )
    return {
        "floor": now["floor"],
        "verdict": before["verdict"],
        "cells": sum(area["cells"] for area in before["areas"]),
        "failed": sum(area["failed"] for area in before["areas"]),
        "same_grid": same_grid,
        "median_change_db": changes,
        "newly_failing": [
            name for name, new, old in pairs if (new["state"], old["state"]) == ("fail", "pass")
        ],
        "recovered": [name for name, new, old in pairs if (new["state"], old["state"]) == ("pass", "fail")],
    }


def _cells(floor: Entry) -> Iterator[tuple[str, Entry]]:
    for area in floor["areas"]:
        for grid in area["grids"]:
            for cell in grid["cells"]:
                yield f"{grid['sector']} r{cell['at'][0]}c{cell['at'][1]}".strip(), cell


def _median(cells: dict[str, Entry], level: str) -> float | None:
    levels = [-999.0 if cell[level] == "none" else cell[level] for cell in cells.values() if level in cell]
    middle = statistics.median(levels) if levels else None
    return float(middle) if middle is not None and middle > -250 else None
