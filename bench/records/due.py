"""What falls due: annual tests, five-year surveys and calibrations. Only a pass starts a new interval."""

from collections.abc import Iterator
from datetime import date
from typing import Any, NamedTuple

from sqlalchemy import ColumnElement, Connection, Table, case, func, select

from bench.records.catalogue.database import Catalogue
from bench.records.catalogue.schema import duts, instruments, surveys, tests
from bench.records.identity import unit_text

ANNUAL_YEARS = 1
SURVEY_YEARS = 5

_MOST_PARTS_NAMED = 4


class Due(NamedTuple):
    """One thing to do by ``due``, which is ``days`` away: negative once it is overdue."""

    due: str
    days: int
    kind: str
    name: str
    equipment: str
    place: str
    last: str
    note: str
    simulated: bool


def due(catalogue: Catalogue, today: date) -> list[Due]:
    """Everything that has a due date, soonest first."""
    with catalogue.reading() as connection:
        boosters = _boosters(connection)
        found = [*_annual_tests(boosters), *_surveys(connection, boosters), *_calibrations(connection)]
    return sorted(Due(day.isoformat(), (day - today).days, *rest) for day, *rest in found)


def years_after(day: date, years: int) -> date:
    """The same day of a later year; 29 February becomes the 28th."""
    return day.replace(year=day.year + years, day=28 if (day.month, day.day) == (2, 29) else day.day)


def _latest(table: Table, where: ColumnElement[bool], label: str) -> ColumnElement[Any]:
    """The last date that matches, followed by its time, which orders two runs of one day."""
    return func.max(case((where, table.c.date + table.c.time))).label(label)


def _boosters(connection: Connection) -> list[Any]:
    """Each booster that is in service, which is one with an acceptance or annual test, or paper figures."""
    dates = (
        select(
            *tests.c["dut", "simulated"],
            _latest(tests, tests.c.verdict == "pass", "passed"),
            _latest(tests, tests.c.verdict == "fail", "failed"),
            func.min(tests.c.date).label("since"),
            func.max(tests.c.date).label("tried"),
        )
        .where(tests.c.purpose.in_(["acceptance", "annual", "paper"]))
        .group_by(*tests.c["dut", "simulated"])
        .subquery()
    )
    query = select(
        *duts.c["name", "maker", "model", "serial", "site", "site_key"],
        *dates.c["simulated", "passed", "failed", "since", "tried"],
    ).join_from(dates, duts, duts.c.dut == dates.c.dut)
    return list(connection.execute(query.where(duts.c.kind == "booster")))


def _next(years: int, passed: str | None, failed: str | None, tried: str) -> tuple[date, str, str]:
    """The due date, the last pass and a note. What has failed since its last pass is due at once."""
    if failed and failed > (passed or ""):
        return date.fromisoformat(failed[:10]), (passed or "")[:10], f"failed on {failed[:10]}"
    if not passed:
        return date.fromisoformat(tried), "", f"no pass on record; last tried on {tried}"
    last = passed[:10]
    note = f"the test of {tried} was not a pass" if tried > last else ""
    return years_after(date.fromisoformat(last), years), last, note


def _annual_tests(boosters: list[Any]) -> Iterator[tuple[Any, ...]]:
    for name, maker, model, serial, site, _, simulated, passed, failed, _, tried in boosters:
        day, last, note = _next(ANNUAL_YEARS, passed, failed, tried)
        yield (
            day,
            "annual test",
            name,
            f"{maker} {model}, serial {serial}",
            site,
            last,
            note,
            simulated,
        )


def _surveys(connection: Connection, boosters: list[Any]) -> Iterator[tuple[Any, ...]]:
    query = select(
        *surveys.c["site_key", "simulated"],
        func.max(surveys.c.site),
        _latest(surveys, surveys.c.verdict == "pass", "passed"),
        _latest(surveys, surveys.c.verdict == "fail", "failed"),
        func.max(surveys.c.date),
    ).group_by(*surveys.c["site_key", "simulated"])
    surveyed = set()
    rows: list[Any] = list(connection.execute(query))
    for key, simulated, site, passed, failed, tried in rows:
        surveyed |= {(key, simulated), (key, True)}
        day, last, note = _next(SURVEY_YEARS, passed, failed, tried)
        yield day, "five-year survey", "", "", site, last, note, simulated
    for *_, site, key, simulated, _, _, first, _ in sorted(boosters, key=lambda booster: booster.since):
        if key and (key, simulated) not in surveyed:
            surveyed.add((key, simulated))
            day = years_after(date.fromisoformat(first), SURVEY_YEARS)
            yield (
                day,
                "five-year survey",
                "",
                "",
                site,
                "",
                f"none on record; counted from {first}",
                simulated,
            )


def _calibrations(connection: Connection) -> Iterator[tuple[Any, ...]]:
    """Each instrument, and together the parts of a bench's paths that fall due on one day."""
    query = select(instruments).where(instruments.c.due != "").order_by(instruments.c.time.desc())
    latest: dict[tuple[str, bool], str] = {}
    parts: dict[tuple[str, str, str, bool], list[str]] = {}
    for row in connection.execute(query).mappings():
        bench, simulated = row["bench"], row["simulated"]
        current = latest.setdefault((bench, simulated), row["time"]) == row["time"]
        if row["serial"] or row["role"] == "reference" or not bench:
            day, what = date.fromisoformat(row["due"]), unit_text(dict(row))
            yield day, "calibration", row["role"], what, bench, row["calibrated"], "", simulated
        elif current:  # a part that the bench file has dropped is no longer due
            parts.setdefault((row["due"], bench, row["calibrated"], simulated), []).append(row["role"])
    for (until, bench, calibrated, simulated), names in parts.items():
        what = ", ".join(sorted(names)) if len(names) <= _MOST_PARTS_NAMED else f"{len(names)} parts"
        yield date.fromisoformat(until), "calibration", "path losses", what, bench, calibrated, "", simulated
