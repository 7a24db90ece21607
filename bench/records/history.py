"""A DUT's values over the years, and where they are heading."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

from bench.errors import InputError
from bench.records.baselines import DRIFT, GAIN
from bench.records.catalogue.database import Catalogue
from bench.records.catalogue.queries import results_query
from bench.records.identity import Described

Row = dict[str, Any]

SHORTEST_TREND_DAYS = 30
HORIZON_YEARS = 100


@dataclass(frozen=True)
class Trend:
    """The least-squares line through one check's values under one condition.

    The line passes ``value`` at ``year``, the last run. ``significant`` says that its slope exceeds the
    slope's own expanded uncertainty. ``crossing_year`` is None if it meets no limit within the horizon.
    """

    year: float
    value: float
    per_year: float
    significant: bool
    crossing_year: int | None
    limit: float | None


@dataclass(frozen=True)
class Series:
    """One check under one condition, oldest row first."""

    check: str
    condition: str
    rows: list[Row]
    trend: Trend | None


def year_of(time: str) -> float:
    """A time or a date as a year with its fraction."""
    moment = datetime.fromisoformat(time).replace(tzinfo=None)
    start = datetime(moment.year, 1, 1)
    return moment.year + (moment - start) / (start.replace(year=moment.year + 1) - start)


def history(
    catalogue: Catalogue, dut: Described, checks: Collection[str] = (), *, simulated: bool = False
) -> list[Series]:
    """A DUT's series: of ``checks``, or ``all``; by default a booster's gain and drift, and all of any other.

    Simulated runs are left out if the DUT has real ones, unless they alone are asked for.
    """
    with catalogue.reading() as connection:
        rows = [dict(row) for row in connection.execute(results_query(dut)).mappings()]
    rows = [row for row in rows if row["verdict"] != "not_run"]
    simulated = simulated or all(row["simulated"] for row in rows)
    rows = [row for row in rows if row["simulated"] == simulated]
    known = list(dict.fromkeys(row["check"] for row in rows))
    if unknown := set(checks) - {"all", *known}:
        raise InputError(
            f"this DUT has no value of {', '.join(sorted(unknown))}. It has: {', '.join(known) or 'none'}"
        )
    wanted = known if "all" in checks else checks or [c for c in (GAIN, DRIFT) if c in known] or known
    grouped: dict[tuple[str, str, str], list[Row]] = {}
    for row in rows:
        if row["check"] in wanted:
            grouped.setdefault((row["check"], row["condition"], row["unit"]), []).append(row)
    order = sorted(grouped, key=lambda key: known.index(key[0]))
    return [Series(key[0], key[1], grouped[key], fit(grouped[key])) for key in order]


def trend_points(rows: Sequence[Row]) -> list[Row]:
    """The rows that are fitted: no bounds, and only drift from the latest baseline, with its zero."""
    points = [
        row for row in rows if row["value"] is not None and not row["bound"] and row["verdict"] != "error"
    ]
    if points and (last := points[-1])["check"] == DRIFT:
        points = [row for row in points if row["baseline"] == last["baseline"]]
        if last["baseline_date"]:
            points.insert(
                0, last | {"time": last["baseline_date"], "value": 0.0, "uncertainty": 0.0, "verdict": "info"}
            )
    return points


def fit(rows: Sequence[Row]) -> Trend | None:
    """The trend, judged against the latest limits; None if the values span too short a time."""
    points = trend_points(rows)
    years = [year_of(row["time"]) for row in points]
    if not points or max(years) - min(years) < timedelta(days=SHORTEST_TREND_DAYS) / timedelta(days=365):
        return None
    middle, mean = math.fsum(years) / len(years), math.fsum(row["value"] for row in points) / len(points)
    spread = math.fsum((year - middle) ** 2 for year in years)
    weights = [(year - middle) / spread for year in years]
    slope = math.fsum(weight * (row["value"] - mean) for weight, row in zip(weights, points, strict=True))
    doubt = math.hypot(*(w * (row["uncertainty"] or 0.0) for w, row in zip(weights, points, strict=True)))
    now = mean + slope * (years[-1] - middle)
    limit = points[-1]["high" if slope > 0 else "low"] if slope else None
    crossing = None
    if limit is not None and (ahead := (limit - now) / slope) <= HORIZON_YEARS:
        crossing = math.floor(max(years[-1] + ahead, min(years)))
    return Trend(years[-1], now, slope, abs(slope) > doubt, crossing, None if crossing is None else limit)
