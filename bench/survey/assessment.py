"""A survey file, judged: the floors' verdicts and what bears on all of them."""

import datetime as dt
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from bench.config.survey import SurveyRule
from bench.errors import InputError
from bench.formats.picture import read_picture
from bench.formats.survey import Survey, floor_key, read_survey
from bench.formats.text import quoted
from bench.survey.rules import Floor, Judge, Verdict, worst

_UNEQUAL = 1.25


@dataclass(frozen=True)
class Options:
    """What the user says about a survey. Each takes the place of what the file says."""

    date: dt.date | None = None
    calibrated: dt.date | None = None
    no_critical: Sequence[str] = ()
    plans: Mapping[str, Path] = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None


@dataclass(frozen=True)
class Calibration:
    """The meter's calibration as of the survey. Without ``days`` it could not be verified."""

    surveyed: dt.date | None
    calibrated: dt.date | None = None
    days: int | None = None
    allowed_days: int = 365
    remark: str = ""

    @property
    def doubt(self) -> str:
        """Why nothing may pass; empty if the calibration is in date or not known."""
        return self.remark if self.days is not None and self.days > self.allowed_days else ""


@dataclass(frozen=True)
class Assessment:
    """``plans`` holds floor-plan pictures by ``floor_key``; a sector's own is under ``floor/sector``."""

    path: Path
    survey: Survey
    judge: Judge
    floors: list[Floor]
    calibration: Calibration
    plans: dict[str, Path]
    notes: list[str]

    @property
    def verdict(self) -> Verdict:
        """The building's: the worst of its floors'."""
        return worst(floor.verdict for floor in self.floors)


def assess(path: Path, rule: SurveyRule, options: Options | None = None) -> Assessment:
    """Read a survey and judge it. Raises InputError for anything in it that cannot be understood."""
    options = options or Options()
    survey = read_survey(path, options.columns, options.encoding)
    calibration = _calibration(path, survey, options)
    no_critical = survey.no_critical | {floor_key(floor) for floor in options.no_critical}
    plans = survey.plans | {floor_key(floor): plan for floor, plan in options.plans.items()}
    names = dict.fromkeys(floor_key(point.floor) for point in survey.points)
    sectors = {plan_key(point.floor, point.sector) for point in survey.points} if plans else set()
    for name in sorted((no_critical | plans.keys()) - {"all", *names, *sectors}):
        raise InputError(f"{path}: there is no floor {quoted(name)}, only {', '.join(list(names)[:20])}")
    for plan in set(plans.values()):
        read_picture(plan)
    judge = Judge(rule, no_critical, calibration.doubt)
    try:
        floors = judge.floors(survey.points)
    except InputError as error:
        raise InputError(f"{path}, {error}") from None
    notes = [*_corner_notes(judge, floors, survey), *_size_notes(floors), *survey.notes]
    if calibration.remark and not calibration.doubt:
        notes.append(calibration.remark[0].upper() + calibration.remark[1:] + ".")
    return Assessment(path, survey, judge, floors, calibration, plans, notes)


def plan_key(floor: str, sector: str = "") -> str:
    """The key of a floor's or a sector's picture."""
    return floor_key(f"{floor_key(floor)}/{sector}" if sector else floor)


def _calibration(path: Path, survey: Survey, options: Options) -> Calibration:
    if survey.unread_calibration and not options.calibrated:
        raise InputError(
            f"{path}: the meter's calibration date {quoted(survey.unread_calibration)} cannot be read; "
            "write it as 2026-03-25, or give --calibrated"
        )
    dates = {options.date} if options.date else survey.dates
    given = {options.calibrated} if options.calibrated else survey.calibrated
    surveyed = max(dates, default=None)
    if not given:
        remark = "the meter's calibration date is not given, so that requirement is not verified"
        return Calibration(surveyed, remark=remark)
    calibrated, day = min(given), surveyed or dt.date.today()
    if calibrated > day:
        remark = (
            f"the meter was calibrated on {calibrated}, after the survey, so that requirement is not verified"
        )
        return Calibration(surveyed, calibrated, remark=remark)
    leap_day = (calibrated.month, calibrated.day) == (2, 29)
    allowed = (dt.date(calibrated.year + 1, calibrated.month, calibrated.day - leap_day) - calibrated).days
    days, remark = (day - calibrated).days, ""
    if days > allowed:
        when = f"the survey of {day}" if surveyed else "today (the survey has no date: give --date)"
        remark = (
            f"the meter was calibrated on {calibrated}, over a year before {when}; use a calibrated meter"
        )
        if len(given) > 1 or len(dates) > 1:
            remark += ", or if a date was misread write it as year-month-day"
    return Calibration(surveyed, calibrated, days, allowed, remark)


def _corner_notes(judge: Judge, floors: list[Floor], survey: Survey) -> list[str]:
    rule = judge.rule.model_copy(update={"corners_touch": not judge.rule.corners_touch})
    others = Judge(rule, judge.no_critical, judge.doubt).floors(survey.points)
    counted = "counted" if rule.corners_touch else "did not count"
    return [
        f"Floor {floor.name} would be {other.verdict.upper()}, not {floor.verdict.upper()}, if cells that "
        f"touch only at a corner {counted} as adjacent."
        for floor, other in zip(floors, others, strict=True)
        if floor.verdict != other.verdict
    ]


def _size_notes(floors: list[Floor]) -> list[str]:
    notes = []
    for floor in floors:
        for area in floor.areas:
            sizes = [point.area_ft2 for point in area.points if point.area_ft2 and not point.outside]
            if sizes and max(sizes) > _UNEQUAL * statistics.median(sizes):
                notes.append(
                    f"Floor {floor.name} has cells of {min(sizes):,.0f} to {max(sizes):,.0f} ft², where the "
                    "specification asks for equal ones."
                )
    return notes
