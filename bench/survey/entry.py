"""The journal's ``survey`` entry, from which reports are drawn and later surveys are compared."""

import hashlib
import math
from collections.abc import Mapping
from typing import Any

from bench.analysis.grids import groups, neighbours
from bench.config.survey import GridRule, SurveyRule
from bench.formats.survey import Point
from bench.survey.assessment import Assessment, plan_key
from bench.survey.rules import Area, Floor, Judge, describe, label, panels

Entry = dict[str, Any]
FORMAT = 1


def survey_entry(assessment: Assessment, plans: Mapping[str, str]) -> Entry:
    """``plans`` gives the pictures' names in the run folder. A reading of no signal is the text ``none``."""
    judge, calibration = assessment.judge, assessment.calibration
    return {
        "format": FORMAT,
        "verdict": assessment.verdict,
        "source": assessment.path.name,
        "sha256": hashlib.sha256(assessment.path.read_bytes()).hexdigest(),
        "surveyed": calibration.surveyed and calibration.surveyed.isoformat(),
        "meter": assessment.survey.meter,
        "calibrated": calibration.calibrated and calibration.calibrated.isoformat(),
        "rule": _in_words(judge.rule),
        "thresholds": judge.thresholds,
        "floors": [_floor(judge, floor, plans) for floor in assessment.floors],
        "notes": assessment.notes,
    }


def _floor(judge: Judge, floor: Floor, plans: Mapping[str, str]) -> Entry:
    return {
        "floor": floor.name,
        "verdict": floor.verdict,
        "reasons": floor.reasons,
        "plan": plans.get(plan_key(floor.name)) or plans.get("all"),
        "areas": [_area(judge, floor, area, plans) for area in floor.areas],
        "critical_verdict": floor.critical_verdict,
        "critical": [_point(judge, point) | {"name": label(point)} for point in floor.critical],
    }


def _area(judge: Judge, floor: Floor, area: Area, plans: Mapping[str, str]) -> Entry:
    grids = []
    for sector, points in panels(area.points).items():
        sector = sector or area.sector
        failed = {point.cell for point in points if point.cell and judge.shortfalls(point)}
        corners = judge.rule.corners_touch
        touching = [
            [*cell, *other]
            for group in groups(failed, corners)
            for cell in group
            for other in neighbours(cell, corners)
            if other in failed and other > cell
        ]
        grids.append(
            {
                "sector": sector,
                "plan": plans.get(plan_key(floor.name, sector)) if sector else None,
                "cells": [_point(judge, point) for point in points],
                "touching": touching,
            }
        )
    return {
        "sector": area.sector,
        "verdict": area.verdict,
        "finer": area.finer,
        "cells": area.cells,
        "failed": len(area.failed),
        "allowed": area.allowed,
        "grids": grids,
    }


def _point(judge: Judge, point: Point) -> Entry:
    found = {
        "at": point.cell,
        "sector": point.sector if point.critical else "",
        "state": "outside" if point.outside else judge.state(point),
        "short": judge.shortfalls(point),
        "under": point.under,
        "size": [round(point.width_ft, 2), round(point.length_ft, 2)]
        if point.width_ft and point.length_ft
        else None,
    }
    readings = {
        name: round(value, 4) if math.isfinite(value) else "none" for name, value in point.readings.items()
    }
    return {key: value for key, value in found.items() if value} | readings


def _in_words(rule: SurveyRule) -> list[tuple[str, str]]:
    written = {"downlink": rule.downlink, "uplink": rule.uplink, "daq": f"{rule.daq or 0:.1f}"}
    failing = []
    for name, least in rule.thresholds.items():
        text = str(written[name]).replace("uV", "µV")
        if name != "daq" and "dbm" not in text.lower():
            text += f" ({least:.2f} dBm at 50 Ω)"
        failing.append(f"{name.replace('daq', 'DAQ')} under {text}{', if given' * (name in rule.optional)}")
    rows = [("A point fails with", "; or ".join(failing)), ("Grid", _grid(rule.grid))]
    if rule.finer_grid:
        when = "" if rule.retest_up_to is None else f" Allowed after at most {rule.retest_up_to} failures."
        rows.append(("Finer grid", _grid(rule.finer_grid) + when))
    if rule.max_sector_ft2:
        rows.append(("Sectors", f"Each of at most {rule.max_sector_ft2:,.0f} ft² is judged by itself."))
    if rule.grid.max_group or rule.finer_grid:
        rows.append(("Adjacent cells", f"Share an edge{' or a corner' * rule.corners_touch}."))
    critical = "None may fail." if rule.critical_points else "Not covered; listed as information."
    return [*rows, ("Critical points", critical)]


def _grid(grid: GridRule) -> str:
    text = f"{describe(grid)}. At most {grid.max_failures} may fail"
    if grid.max_percent is not None:
        text += f", and at most {grid.max_percent:g} %"
    if grid.max_group:
        text += (
            ", none adjacent" if grid.max_group == 1 else f", in touching groups of at most {grid.max_group}"
        )
    return text + "."
