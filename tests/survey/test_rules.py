"""The three built-in rules, against cases from their documents and a brute-force statement of them."""

import itertools
import math
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.config import load_spec
from bench.config.survey import survey_rule
from bench.errors import InputError
from bench.formats.levels import to_dbm
from bench.formats.survey import Point
from bench.survey.rules import WORST_FIRST, Judge

SPECS = LONDONDERRY, SEATTLE, CLARK = "londonderry", "seattle", "clark-county"
GOOD = {"downlink": -70.0, "uplink": -70.0, "daq": 4.0}
BAD = {"downlink": -120.0, "uplink": -120.0, "daq": 2.0}
STAIR = Point("1", None, GOOD, critical=True, name="Stair")


@cache
def rule_of(spec, corners=False):
    return survey_rule(load_spec(spec).survey | {"corners_touch": corners}, spec)


def grid(rows, cols, bad=(), side=25.0, sector="", readings=None):
    return [
        Point(
            "1", at, (readings or {}).get(at, BAD if at in bad else GOOD), False, side, side, side**2, sector
        )
        for at in itertools.product(range(1, rows + 1), range(1, cols + 1))
    ]


def verdict(spec, points, corners=False, **options):
    (floor,) = Judge(rule_of(spec, corners), **options).floors(points)
    assert bool(floor.reasons) == (floor.verdict != "pass")
    return floor.verdict


def apart(count):
    return list(itertools.product((1, 3, 5), (1, 3, 5)))[:count]


def in_line(count):
    return [(1, col) for col in range(1, count + 1)]


@pytest.mark.parametrize(
    ("spec", "cells", "expected"),
    [
        (LONDONDERRY, grid(4, 5, apart(1), 50), "pass"),
        (LONDONDERRY, grid(10, 10, apart(2)), "fail"),
        (LONDONDERRY, grid(4, 5, side=50.1), "inconclusive"),
        (LONDONDERRY, grid(1, 19), "inconclusive"),
        (LONDONDERRY, grid(1, 19, apart(2)), "fail"),
        (SEATTLE, grid(5, 8, apart(2), 500), "pass"),
        (SEATTLE, grid(5, 8, [(1, 1), (2, 2)]), "pass"),
        (SEATTLE, grid(5, 8, in_line(2)), "retest"),
        (SEATTLE, grid(6, 6, apart(1)), "pass"),
        (SEATTLE, grid(6, 6, apart(2)), "retest"),
        (SEATTLE, grid(5, 7), "inconclusive"),
        (SEATTLE, grid(5, 8, apart(3)), "retest"),
        (SEATTLE, grid(6, 13, apart(4)), "fail"),
        (SEATTLE, grid(8, 10, apart(4)), "pass"),
        (SEATTLE, grid(8, 10, apart(5)), "fail"),
        (SEATTLE, grid(8, 10, in_line(2)), "fail"),
        (CLARK, grid(5, 8, apart(2), 50), "pass"),
        (CLARK, grid(5, 8, in_line(2)), "retest"),
        (CLARK, grid(5, 8, apart(9)), "retest"),
        (CLARK, grid(5, 8, side=51), "inconclusive"),
        (CLARK, grid(6, 8, side=50), "inconclusive"),
        (CLARK, grid(10, 16, apart(8)), "pass"),
        (CLARK, grid(10, 16, apart(9)), "fail"),
        (CLARK, grid(10, 16, [*in_line(5), (5, 1), (5, 2), (5, 3)]), "pass"),
        (CLARK, grid(10, 16, in_line(6)), "fail"),
        (CLARK, grid(10, 16, apart(3), 26), "retest"),
    ],
)
def test_the_documents_cases(spec, cells, expected):
    assert verdict(spec, [*cells, STAIR]) == expected


@pytest.mark.parametrize(
    ("spec", "readings", "state"),
    [
        (LONDONDERRY, {"downlink": -95, "uplink": -95, "daq": 1}, "pass"),
        (LONDONDERRY, {"downlink": -95, "uplink": -95.001}, "fail"),
        (LONDONDERRY, {"downlink": -95}, "untested"),
        (SEATTLE, {"downlink": to_dbm(3, "uV"), "uplink": to_dbm(0.0005, "mV")}, "pass"),
        (SEATTLE, {"downlink": -97.44, "uplink": -113.01}, "pass"),
        (SEATTLE, {"downlink": -97.45, "uplink": -60}, "fail"),
        (SEATTLE, {"uplink": -113.02}, "fail"),
        (CLARK, {"daq": 3}, "pass"),
        (CLARK, {"daq": 2.9}, "fail"),
        (CLARK, {"daq": 5, "uplink": -96}, "fail"),
        (CLARK, {"downlink": -60, "uplink": -60}, "untested"),
    ],
)
def test_thresholds_as_written(spec, readings, state):
    assert Judge(rule_of(spec)).state(Point("1", (1, 1), readings)) == state


@pytest.mark.parametrize(("bound", "state"), [(-120, "fail"), (-95, "fail"), (-90, "untested")])
def test_a_reading_under_the_meters_range_never_passes(bound, state):
    point = Point("1", (1, 1), GOOD | {"downlink": bound}, under=("downlink",))
    assert Judge(rule_of(LONDONDERRY)).state(point) == state


def test_a_hole_in_the_grid_is_untested_unless_it_is_accounted_for():
    *cells, corner = grid(6, 7)
    for spec in SPECS:
        assert verdict(spec, [*cells, STAIR]) == "inconclusive"
        assert verdict(spec, [*cells, replace(corner, outside=True, readings={}), STAIR]) == "pass"
        assert verdict(spec, [*cells, replace(corner, critical=True)]) == "pass"
    assert verdict(SEATTLE, [*cells, replace(corner, critical=True, readings=BAD)]) == "inconclusive"
    assert verdict(SEATTLE, [STAIR]) == "inconclusive"


def test_sectors_are_judged_apart_only_where_the_rule_says_so():
    two = [*grid(5, 8, apart(2), 50, "A"), *grid(5, 8, apart(2), 50, "B"), STAIR]
    assert verdict(CLARK, two) == "pass"
    assert verdict(CLARK, [*two, *grid(5, 8, apart(3), 50, "C")]) == "retest"
    assert verdict(CLARK, [*two, replace(STAIR, sector="C")]) == "inconclusive"
    assert (
        verdict(LONDONDERRY, [*grid(4, 5, apart(1), 50, "A"), *grid(4, 5, apart(1), 50, "B"), STAIR])
        == "fail"
    )
    assert verdict(SEATTLE, two) == "inconclusive"
    one_grid = [replace(point, sector="AB"[point.cell[1] > 1]) for point in grid(5, 8, in_line(2))]
    assert verdict(SEATTLE, one_grid) == "retest"


def test_a_cell_given_twice():
    cells = [replace(point, where=f"row {number}") for number, point in enumerate(grid(4, 5) * 2, 2)]
    with pytest.raises(InputError, match=r"row 22, columns row and col.*r1c1, in row 2;"):
        verdict(LONDONDERRY, cells)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"corner_touch": True}, "survey.corner_touch: unknown key; the nearest is corners_touch"),
        ({"downlink": "95 dBm"}, "survey.downlink: '95 dBm' is not a signal level"),
        ({"uplink": "-95"}, "survey.uplink"),
        ({"optional": ["downlink", "uplink"]}, "not optional"),
    ],
)
def test_mistakes_in_a_rule(change, message):
    with pytest.raises(InputError, match=message):
        survey_rule(load_spec(LONDONDERRY).survey | change, "mine")


def brute_force(spec, points, corners, declared_none):
    """The rules in the documents' own figures, sharing nothing with the product."""
    microvolts = lambda uv: 10 * math.log10((uv * 1e-6) ** 2 / 50 * 1000)  # noqa: E731
    least = {
        LONDONDERRY: {"downlink": -95, "uplink": -95},
        SEATTLE: {"downlink": microvolts(3), "uplink": microvolts(0.5)},
        CLARK: {"downlink": -95, "uplink": -95, "daq": 3},
    }[spec]
    needed = {"daq"} if spec == CLARK else {"downlink", "uplink"}
    fails = lambda point: any(point.readings.get(name, math.inf) < least[name] for name in least)  # noqa: E731
    cells = [point for point in points if not point.critical]
    critical = [point for point in points if point.critical and spec != SEATTLE]
    bad = [point.cell for point in cells if fails(point)]
    touch = lambda a, b: math.dist(a, b) < (1.5 if corners else 1.1)  # noqa: E731
    reach = {cell: {other for other in bad if touch(cell, other)} for cell in bad}
    for _ in bad:
        reach = {cell: set().union(*(reach[other] for other in reach[cell])) for cell in bad}
    group, count, side = max(map(len, reach.values()), default=0), len(cells), cells[0].width_ft

    if spec == LONDONDERRY:
        result, fits = ("pass" if len(bad) <= 1 else "fail"), count >= 20 and side**2 <= 2500
    elif spec == SEATTLE and count >= 80:
        result, fits = ("pass" if len(bad) <= 4 and group <= 1 else "fail"), True
    elif spec == SEATTLE:
        passes = len(bad) <= 2 and group <= 1 and 20 * len(bad) <= count
        result, fits = ("pass" if passes else "retest" if len(bad) <= 3 else "fail"), count >= 36
    elif count >= 160 and side <= 25:
        result, fits = ("pass" if len(bad) <= 8 and group <= 5 else "fail"), count * side**2 <= 100_000
    else:
        result = "pass" if len(bad) <= 2 and group <= 1 else "retest"
        fits = count >= 40 and side <= 50 and count * side**2 <= 100_000
    if any(map(fails, critical)):
        return "fail"
    rows, cols = ([point.cell[axis] for point in cells] for axis in (0, 1))
    whole = count == (max(rows) - min(rows) + 1) * (max(cols) - min(cols) + 1)
    read = all(needed <= point.readings.keys() for point in cells + critical)
    shown = fits and whole and read and (critical or declared_none or spec == SEATTLE)
    return "inconclusive" if result == "pass" and not shown else result


LEVELS = st.sampled_from([-math.inf, -113.02, -113.0, -97.5, -97.4, -95.01, -95.0, -60.0])
READINGS = st.fixed_dictionaries(
    {}, optional={"downlink": LEVELS, "uplink": LEVELS, "daq": st.sampled_from([2.9, 3.0])}
)
SHAPES = [(5, 8), (10, 16), (8, 10), (4, 5), (6, 6), (3, 6), (5, 7), (3, 13), (6, 13), (12, 13), (11, 16)]


@st.composite
def floors(draw):
    rows, cols = draw(st.sampled_from(SHAPES))
    places = st.tuples(st.integers(1, 4), st.integers(1, 5))  # close together, so that failures touch
    count = draw(st.sampled_from([0, 1, 2, 2, 3, 4, 5, 6, 8, 9]))
    bad = draw(st.lists(places, min_size=count, max_size=count, unique=True))
    odd = draw(st.just({}) | st.dictionaries(places, READINGS, max_size=2))
    cells = grid(rows, cols, bad, draw(st.sampled_from([25.0, 20.0, 50.0, 26.0, 51.0])), readings=odd)
    absent = draw(st.sampled_from([None] * 5 + [(1, 1), (2, 2)]))
    critical = draw(st.just([GOOD]) | st.lists(st.just(GOOD) | READINGS, max_size=2))
    return [cell for cell in cells if cell.cell != absent] + [
        replace(STAIR, readings=each) for each in critical
    ]


@settings(max_examples=500)
@given(floors(), st.booleans(), st.booleans())
def test_against_brute_force(points, corners, declared_none):
    for spec in SPECS:
        found = verdict(spec, points, corners, no_critical=["1"] * declared_none)
        assert found == brute_force(spec, points, corners, declared_none)


@settings(max_examples=150)
@given(floors(), st.booleans(), st.data())
def test_improving_a_reading_never_worsens_a_verdict(points, corners, data):
    index = data.draw(st.sampled_from([n for n, point in enumerate(points) if point.readings != GOOD] or [0]))
    names = data.draw(st.sets(st.sampled_from(sorted(GOOD)), min_size=1))
    readings = points[index].readings | {name: GOOD[name] + 1 for name in names}
    better = [*points[:index], replace(points[index], readings=readings), *points[index + 1 :]]
    for spec in SPECS:
        before, after = (WORST_FIRST.index(verdict(spec, each, corners)) for each in (points, better))
        assert after >= before


@settings(max_examples=50)
@given(floors())
def test_neither_order_nor_orientation_matters_and_a_doubt_allows_no_pass(points):
    turned = [
        replace(point, cell=point.cell and (point.cell[1], 50 - point.cell[0])) for point in reversed(points)
    ]
    for spec in SPECS:
        found = verdict(spec, points)
        assert verdict(spec, turned) == found
        assert verdict(spec, points, doubt="overdue") == found.replace("pass", "inconclusive")
