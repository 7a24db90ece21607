"""Judges the points of a survey by a specification's rule."""

import itertools
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal

from bench.analysis.grids import Cell, groups, holes
from bench.config.survey import GridRule, SurveyRule
from bench.errors import InputError
from bench.formats.survey import Point, floor_key

Verdict = Literal["fail", "retest", "inconclusive", "pass"]
State = Literal["fail", "untested", "pass"]

WORST_FIRST: tuple[Verdict, ...] = ("fail", "retest", "inconclusive", "pass")
_ROUNDING = 1e-9


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """The worst of some verdicts."""
    return min(verdicts, key=WORST_FIRST.index)


@dataclass
class Area:
    """One grid: a floor, or a sector where the rule judges sectors."""

    sector: str
    points: list[Point]
    """Its cells, and the places marked as outside the floor."""
    cells: int
    failed: list[Point]
    finer: bool
    allowed: int
    verdict: Verdict = "pass"
    reasons: list[str] = field(default_factory=list)


@dataclass
class Floor:
    """A floor's grids and critical points; the latter have no verdict if the rule does not cover them."""

    name: str
    areas: list[Area]
    critical: list[Point]
    critical_verdict: Verdict | None
    critical_reason: str

    @property
    def verdict(self) -> Verdict:
        return worst([*(area.verdict for area in self.areas), self.critical_verdict or "pass"])

    @property
    def reasons(self) -> list[str]:
        found = [
            f"sector {area.sector}: {reason}" if area.sector else reason
            for area in self.areas
            for reason in area.reasons
        ]
        return found + ([self.critical_reason] if self.critical_verdict not in (None, "pass") else [])


class Judge:
    """Applies one rule. ``doubt`` is a reason for which nothing may pass, such as an uncalibrated meter."""

    def __init__(self, rule: SurveyRule, no_critical: Collection[str] = (), doubt: str = "") -> None:
        self.rule, self.no_critical, self.doubt = rule, no_critical, doubt
        self.thresholds, self.required = rule.thresholds, rule.required

    def shortfalls(self, point: Point) -> list[str]:
        """The readings of a point that are under their thresholds."""
        return [
            name
            for name, least in self.thresholds.items()
            if name in point.readings
            and point.readings[name] < least + (_ROUNDING if name in point.under else -_ROUNDING)
        ]

    def state(self, point: Point) -> State:
        """Whether a point fails, lacks a reading, or passes."""
        if self.shortfalls(point):
            return "fail"
        return "pass" if self._complete(point) else "untested"

    def floors(self, points: Iterable[Point]) -> list[Floor]:
        """Every floor, in the order of the file."""
        by_floor: dict[str, list[Point]] = {}
        for point in points:
            by_floor.setdefault(point.floor, []).append(point)
        return [self._floor(name, found) for name, found in by_floor.items()]

    def _complete(self, point: Point) -> bool:
        unsettled = any(name in self.thresholds for name in point.under) and not self.shortfalls(point)
        return all(name in point.readings for name in self.required) and not unsettled

    def _floor(self, name: str, points: list[Point]) -> Floor:
        critical = [point for point in points if point.critical]
        by_sector: dict[str, list[Point]] = {}
        seen: dict[tuple[str, Cell | None], Point] = {}
        for point in points:
            if not point.critical:
                if (first := seen.setdefault((point.sector, point.cell), point)) is not point:
                    raise InputError(
                        f"{point.where}, columns row and col: floor {name} already has cell {label(point)}, "
                        f"in {first.where}; keep one reading for each cell"
                    )
                by_sector.setdefault(point.sector if self.rule.max_sector_ft2 else "", []).append(point)
        areas = [self._area(sector, found, critical) for sector, found in (by_sector or {"": []}).items()]
        gridless = sorted({point.sector for point in critical} - {"", *by_sector})
        if self.rule.max_sector_ft2 and "" not in by_sector and by_sector:
            areas += [self._area(sector, [], critical) for sector in gridless]
        return Floor(name, areas, critical, *self._critical(name, critical))

    def _critical(self, floor: str, points: list[Point]) -> tuple[Verdict | None, str]:
        if not self.rule.critical_points:
            return None, "this specification does not cover critical points"
        if failed := [point for point in points if self.shortfalls(point)]:
            return (
                "fail",
                f"no critical point may fail, and these do: {listed(failed)}; improve coverage there",
            )
        if untested := [point for point in points if not self._complete(point)]:
            return "inconclusive", f"critical points lack readings: {listed(untested)}; measure them"
        if not points and not {"all", floor_key(floor)} & set(self.no_critical):
            return "inconclusive", (
                "no critical point is listed; add the stairs, lobbies and pump rooms, or if there are none "
                f"write 'No critical points: {floor}' above the header or give --no-critical"
            )
        if self.doubt and points:
            return "inconclusive", self.doubt
        return "pass", ""

    def _area(self, sector: str, points: list[Point], critical: list[Point]) -> Area:
        rule = self.rule
        cells = [point for point in points if not point.outside]
        failed = [point for point in cells if self.shortfalls(point)]
        grid = rule.finer_grid if rule.finer_grid and not _misfits(rule.finer_grid, cells) else rule.grid
        allowed = grid.max_failures
        if grid.max_percent is not None:
            allowed = min(allowed, int(len(cells) * grid.max_percent / 100 + _ROUNDING))
        area = Area(sector, points, len(cells), failed, grid is not rule.grid, allowed)

        if len(failed) > allowed:
            area.reasons.append(
                f"{len(failed)} of {len(cells)} cells fail and {allowed} may: {listed(failed)}"
            )
        elif grid.max_group and len(group := self._largest_group(points, failed)) > grid.max_group:
            limit = "none may be adjacent" if grid.max_group == 1 else f"at most {grid.max_group} may"
            area.reasons.append(f"{len(group)} failed cells touch and {limit}: {listed(group)}")
        if area.reasons:
            may_retest = rule.retest_up_to is None or len(failed) <= rule.retest_up_to
            if rule.finer_grid and not area.finer and may_retest:
                area.verdict = "retest"
                area.reasons[0] += f"; a retest is allowed with {describe(rule.finer_grid)}"
            else:
                area.verdict = "fail"
                area.reasons[0] += "; improve the coverage and survey again"
            return area
        area.reasons = _misfits(grid, cells) + self._gaps(area, cells, critical, grid)
        area.verdict = "inconclusive" if area.reasons else "pass"
        return area

    def _largest_group(self, points: list[Point], failed: list[Point]) -> list[Point]:
        largest: list[Point] = []
        apart = numbered_apart(points)
        for sector in sorted({point.sector if apart else "" for point in failed}):
            at = {p.cell: p for p in failed if p.cell and (not apart or p.sector == sector)}
            largest = max(largest, [at[cell] for cell in groups(at, self.rule.corners_touch)[0]], key=len)
        return largest

    def _gaps(self, area: Area, cells: list[Point], critical: list[Point], grid: GridRule) -> list[str]:
        """Why a grid whose failures are within the rule still does not show a pass."""
        found = []
        if untested := [point for point in cells if not self._complete(point)]:
            needed = " and ".join(self.required).replace("daq", "DAQ")
            found.append(f"cells lack readings ({needed}): {listed(untested)}; measure them")
        apart = numbered_apart(area.points)
        for sector, points in panels(area.points).items():
            measured = (
                point.cell
                for point in critical
                if point.cell
                and self.state(point) == "pass"
                and (point.sector == (sector or area.sector) or not (apart or area.sector))
            )
            count, absent = holes({point.cell for point in points if point.cell}, measured)
            if count:
                names = ", ".join(f"r{row}c{col}" for row, col in itertools.islice(absent, 6))
                found.append(
                    f"the grid{f' of sector {sector}' if sector else ''} has no row for {names}"
                    f"{f' and {count - 6} more' if count > 6 else ''}; measure each, or add its row with "
                    "'outside' for a reading if it is not part of the floor"
                )
        spread = apart and len({point.sector for point in area.failed}) > 1
        if spread and grid.max_group and len(area.failed) > grid.max_group:
            found.append("failed cells of different sectors may touch; number the floor as one grid")
        total = sum(point.area_ft2 or 0 for point in cells)
        if self.rule.max_sector_ft2 and total > self.rule.max_sector_ft2 * (1 + 1e-6):
            found.append(
                f"the grid covers {total:,.0f} ft²; divide the floor into sectors of at most "
                f"{self.rule.max_sector_ft2:,.0f} ft², in a 'sector' column"
            )
        return found + ([self.doubt] if self.doubt else [])


def numbered_apart(points: Sequence[Point]) -> bool:
    """Whether sectors each have their own rows and columns, instead of sharing the floor's."""
    return len({point.cell for point in points}) < len(points)


def panels(points: Sequence[Point]) -> dict[str, list[Point]]:
    """The points of an area by the grid that they are numbered in."""
    apart = numbered_apart(points)
    found: dict[str, list[Point]] = {}
    for point in points:
        found.setdefault(point.sector if apart else "", []).append(point)
    return found


def _misfits(grid: GridRule, cells: list[Point]) -> list[str]:
    """How a grid falls short of the rule's number and size of cells."""
    found = []
    if len(cells) < grid.min_cells:
        found.append(
            f"the grid has {len(cells)} cells and needs {grid.min_cells}; divide the floor more finely"
        )
    unsized, large = [], []
    for point in cells:
        sides = (point.width_ft, point.length_ft)
        sizes = [(point.area_ft2, grid.max_cell_ft2), *((side, grid.max_side_ft) for side in sides)]
        if any(limit and size and size > limit * (1 + _ROUNDING) for size, limit in sizes):
            large.append(point)
        elif any(limit and not size for size, limit in sizes):
            unsized.append(point)
    if large:
        found.append(f"cells are too large: {listed(large)}; the rule asks for {describe(grid)}")
    if unsized:
        found.append(f"cells have no size: {listed(unsized)}; give width_ft and length_ft")
    return found


def describe(grid: GridRule) -> str:
    """A grid's number and size of cells, in words."""
    text = f"{grid.min_cells} cells or more"
    if grid.max_side_ft:
        text += f", with sides of at most {grid.max_side_ft:g} ft"
    if grid.max_cell_ft2:
        text += f", each of at most {grid.max_cell_ft2:,g} ft²"
    return text


def label(point: Point) -> str:
    """A critical point's name, or a cell's place as in r2c5."""
    place = f"r{point.cell[0]}c{point.cell[1]}" if point.cell else point.where
    return point.name if point.critical and point.name else place


def listed(points: Sequence[Point], most: int = 6) -> str:
    """The first few points, by name."""
    more = f" and {len(points) - most} more" if len(points) > most else ""
    return ", ".join(map(label, points[:most])) + more
