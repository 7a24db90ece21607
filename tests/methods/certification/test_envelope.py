"""The envelope search."""

import sys

import pytest

from bench.config import load_spec
from bench.errors import Inconclusive
from bench.methods.certification.envelope import measure_envelope
from bench.methods.certification.search import complexity, search
from bench.verdicts import Limit, judge

GRID = [[(-80, 80), (-20, 30)]]


def explore(b, seconds=30, seed=1, on_value=None):
    values, start = [], b.station.clock.now()
    margin = measure_envelope(
        b.station,
        b.bda,
        "uplink",
        load_spec("londonderry"),
        seconds=seconds,
        seed=seed,
        on_value=on_value or values.append,
    )
    assert b.station.clock.now() - start <= seconds
    assert len(values) == 2 * margin.raw["points"]
    return margin, values, judge(margin, Limit(0.0)).verdict


def test_the_search_gives_the_simplest_failure_and_tries_no_point_twice(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    calls = []

    def fails(point):
        calls.append(point)
        return point[1] <= -30 and point[2] >= 7

    tried = search(GRID, fails, lambda found: len(calls) < 300, seed=1)
    assert list(tried) == calls
    assert calls[0] == (0, 0, 0)
    assert min((point for point in tried if tried[point]), key=complexity) == (0, -30, 7)
    assert list(tmp_path.iterdir()) == []


def test_the_seed_decides_the_points():
    def points(seed):
        calls = []
        return list(search(GRID, lambda point: bool(calls.append(point)), lambda _: len(calls) < 20, seed))

    assert points(1) == points(1) != points(2)


def test_a_small_grid_is_exhausted():
    assert len(search([[(-1, 1)], [(0, 1)]], lambda point: False, lambda found: True, 1)) == 5


@pytest.mark.parametrize("error", [ValueError, KeyboardInterrupt])
def test_an_error_ends_the_search_at_once(error):
    calls = []

    def fails(point):
        calls.append(point)
        raise error

    with pytest.raises(error):
        search(GRID, fails, lambda found: True, 1)
    assert len(calls) == 1


def test_without_hypothesis_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    with pytest.raises(Inconclusive, match=r"radiobench\[envelope\]"):
        search(GRID, bool, bool, 1)


def test_a_healthy_booster_passes_everywhere_in_its_range(filing):
    _, values, verdict = explore(filing())
    assert verdict == "pass"
    frequencies, levels = (
        {each.measurement.condition[key] for each in values} for key in ("frequency", "level")
    )
    assert 151.075e6 <= min(frequencies) < 151.095e6 and 151.255e6 < max(frequencies) <= 151.275e6
    assert -87 <= min(levels) < -80 and -40 < max(levels) <= -15


def test_a_hole_that_only_strong_signals_see_is_found_and_simplified(filing):
    b = filing(bda_hole_mhz=151.235, bda_hole_width_khz=40, bda_hole_above_dbm=-62)
    margin, _, verdict = explore(b, 60)
    assert verdict == "fail"
    assert 151.195e6 <= margin.condition["frequency"] <= 151.225e6
    assert -63 <= margin.condition["level"] <= -61
    assert "simplest" in margin.note


@pytest.mark.parametrize("full_output", [23, 31, 55])
def test_a_wrong_full_output_is_found_without_harm(filing, full_output):
    margin, _, verdict = explore(filing(bda_max_output_dbm=full_output), 20)
    assert verdict == "fail"
    assert margin.condition["frequency"] == 151.175e6


def test_a_booster_that_dies_meanwhile_is_not_taken_for_a_hole(filing):
    b = filing()
    with pytest.raises(Inconclusive, match="no longer comes through"):
        explore(b, on_value=lambda _: b.station.control(b.bda, "amplifier_fault", True))


@pytest.mark.parametrize("keys", [{"bench_open_port": "donor"}, {"bench_analyzer_noise_db": 60}], ids=str)
def test_a_blind_bench_searches_nothing(filing, keys):
    with pytest.raises(Inconclusive):
        explore(filing(**keys))


def test_a_budget_that_the_set_up_uses_is_no_pass(filing):
    with pytest.raises(Inconclusive, match="more minutes"):
        explore(filing(), 1)
