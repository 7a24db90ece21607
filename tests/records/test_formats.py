"""Records that earlier releases wrote must open in every later one. Never change or remake these files.

Format 1 holds three records of one simulated booster: an acceptance run of its gains, a baseline from paper
that replaces it, and part of an annual run in which the uplink gain was 76 dB.
"""

import csv
import json
import shutil
from pathlib import Path

import pytest

from bench.records import read_run, results_frame
from bench.records.filing import find_baseline
from bench.records.folder import FORMAT, run_folders
from tests.records.making import radiobench

KEPT = Path(__file__).parent / "formats"
BOOSTER = {"maker": "Example Radio", "model": "VB-80", "serial": "SIM-BDA-0001"}


@pytest.fixture
def results(tmp_path):
    return shutil.copytree(KEPT / "1", tmp_path / "results")


def values(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return [
            (row["check"], row["condition"], row["value"], row["verdict"]) for row in csv.DictReader(file)
        ]


def test_every_format_has_its_sample():
    assert sorted(int(folder.name) for folder in KEPT.iterdir()) == list(range(1, FORMAT + 1))


def test_format_1_verifies(results):
    assert [radiobench("verify", folder).status for folder in run_folders(results)] == [0, 0, 0]


def test_format_1_gives_the_same_results_and_a_report(results):
    annual = run_folders(results)[-1]
    before = values(annual)
    assert radiobench("report", annual).status == 0
    assert values(annual) == before
    assert read_run(annual).verdict == "fail"
    page = (annual / "report-bda1.html").read_text(encoding="utf-8")
    assert "80.1 ± 1.0 dB" in page
    assert "Battery voltage." in page  # the caption of a trace


@pytest.mark.parametrize("source", ["catalogue", "folders"])
def test_format_1_gives_its_baseline_and_history(results, source):
    if source == "catalogue":
        for folder in run_folders(results):
            shutil.rmtree(folder)
    else:
        (results / "catalogue.sqlite").unlink()
    warnings = []
    baseline = find_baseline(BOOSTER, simulated=True, results=results, warn=warnings.append)
    assert (warnings, baseline.entered, baseline.find("uplink", 151.175e6).gain) == ([], True, 80.1)
    drift = results_frame(results, check="bda.gain_drift")
    assert drift.verdict.tolist() == ["fail", "pass"]
    assert drift.value.tolist() == pytest.approx([-4.1, 0.1], abs=0.3)
    due = json.loads(radiobench("due", "--json", "--results", results).out)
    assert (due[0]["kind"], due[0]["due"]) == ("annual test", "2025-05-01")
