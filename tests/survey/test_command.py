"""A survey from its file to its record and report."""

import csv
import datetime as dt
import subprocess
import sys
import xml.etree.ElementTree as ET
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from bench.errors import InputError
from bench.formats.survey import Point, read_survey
from bench.records import read_run
from bench.reports.model import Figure
from bench.reports.survey import sections
from bench.reports.survey_drawing import draw_grid
from bench.survey.assessment import Options, assess
from bench.survey.blank import blank_rows
from bench.survey.rules import Judge
from tests.survey.test_rules import GOOD, SPECS, rule_of

QUIET = ("--json", "--reports", "none")


def write(path, bad=(), top="", level=-80, floors="1", critical="Stair"):
    """A floor of 5 by 8 cells that suits all three specifications."""
    rows = [f"{top}floor,row,col,width_ft,length_ft,critical,downlink_dbm,uplink_dbm,daq,name"]
    for floor in floors:
        for row, col in ((row, col) for row in range(1, 6) for col in range(1, 9)):
            rows.append(f"{floor},{row},{col},40,40,no,{-100 if (floor, row, col) in bad else level},-80,4,")
        rows += [f"{floor},2,2,,,yes,-80,-80,4,{critical}"] * bool(critical)
    Path(path).write_text("\n".join(rows), encoding="utf-8")
    return Path(path)


ADJACENT = [("2", 1, 1), ("2", 1, 2)]


@pytest.mark.parametrize(
    ("spec", "bad", "floors", "recorded"),
    [
        ("londonderry", ADJACENT[:1], ["pass", "pass"], "pass"),
        ("londonderry", ADJACENT, ["pass", "fail"], "fail"),
        ("seattle", ADJACENT, ["pass", "retest"], "fail"),
    ],
)
def test_the_verdict_is_in_the_output_the_status_and_the_record(radiobench, spec, bad, floors, recorded):
    path = write("s.csv", bad, floors="12")
    status, found = radiobench("survey", path, "--spec", spec, *QUIET)
    assert [(floor["floor"], floor["verdict"]) for floor in found["floors"]] == list(
        zip("12", floors, strict=True)
    )
    assert (found["verdict"], status) == (floors[1], int(recorded != "pass"))
    run = read_run(found["run"])
    assert (run.verdict, run.damage) == (recorded, [])
    assert (run.folder / next(run.entries("survey"))["attachment"]).read_bytes() == path.read_bytes()
    with (run.folder / "results.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["check"] == "survey.coverage"]
    assert [(row["condition"], float(row["value"])) for row in rows] == [
        ("floor=1", 0),
        ("floor=2", len(bad)),
    ]


def test_a_floor_without_critical_points_must_say_so(radiobench):
    arguments = ("survey", write("s.csv", critical=""), "--spec", "clark-county", "--reports", "none")
    status, text = radiobench(*arguments)
    assert (status, "Verdict: INCONCLUSIVE" in text, "--no-critical" in text) == (1, True, True)
    assert radiobench(*arguments, "--no-critical", "1")[0] == 0
    with pytest.raises(InputError, match="no floor '7'"):
        radiobench(*arguments, "--no-critical", "7")


def test_bad_input_leaves_no_run(radiobench):
    with pytest.raises(InputError, match=r"no \[survey\] rule"):
        radiobench("survey", write("s.csv"), "--spec", "ufgs-16755a")
    with pytest.raises(InputError, match="not a picture"):
        radiobench("survey", "s.csv", "--spec", "seattle", "--plan", "1=s.csv")
    with pytest.raises(InputError, match="year-month-day"):
        radiobench("survey", "s.csv", "--spec", "seattle", "--calibrated", "03/04/2026")
    assert not Path("results").exists()


@pytest.mark.parametrize(
    ("top", "verdict", "said"),
    [
        ("Date: 2024-03-01\nMeter calibrated: 2023-03-01\n", "pass", ""),
        ("Date: 2024-03-02\nMeter calibrated: 2023-03-01\n", "inconclusive", "over a year before the survey"),
        ("Date: 2025-03-01\nCalibration date,2024-02-29\n", "inconclusive", "over a year"),
        ("Date: 2024-03-20\nCalibrated: 03/04/2023\n", "inconclusive", "year-month-day"),
        ("Calibrated: 2001-01-01\n", "inconclusive", "before today"),
        ("Date: 2024-03-01\nCalibrated: 2024-05-01\n", "pass", "not verified"),
        ("", "pass", "not verified"),
    ],
)
def test_the_meters_calibration(tmp_path, top, verdict, said):
    found = assess(write(tmp_path / "s.csv", top=top), rule_of("seattle"))
    assert found.verdict == verdict
    assert said in " ".join(found.notes + found.floors[0].reasons)


def test_options_take_the_place_of_the_files_dates(tmp_path):
    path = write(tmp_path / "s.csv", top="Calibrated: last spring\n")
    with pytest.raises(InputError, match="'last spring' cannot be read"):
        assess(path, rule_of("seattle"))
    assert (
        assess(path, rule_of("seattle"), Options(dt.date(2020, 1, 9), dt.date(2019, 6, 1))).verdict == "pass"
    )


def test_corner_contact_is_a_setting_and_is_reported_either_way(radiobench):
    arguments = ("survey", write("s.csv", [("1", 1, 1), ("1", 2, 2)]), "--spec", "seattle", *QUIET)
    edges, corners = radiobench(*arguments)[1], radiobench(*arguments, "--corners")[1]
    assert (edges["verdict"], corners["verdict"]) == ("pass", "retest")
    assert "would be RETEST" in edges["notes"][0]
    assert "would be PASS" in corners["notes"][0]


def test_the_report_draws_each_floor_and_compares_with_the_sites_last_survey(radiobench):
    Image.new("RGB", (80, 50), "white").save("plan.jpg")
    radiobench(
        "survey", write("old.csv", [("2", 5, 5)], "Site: Mill\n", floors="23"), "--spec", "seattle", *QUIET
    )
    radiobench("survey", write("other.csv", top="Site: Elsewhere\n"), "--spec", "seattle", *QUIET)
    path = write("new.csv", ADJACENT, "Site: MILL\n", -83, "12", critical="<b>Stair</b>")
    found = radiobench("survey", path, "--spec", "seattle", "--plan", "2=plan.jpg", "--json")[1]
    run = read_run(found["run"])
    previous = next(run.entries("survey"))["previous"]
    new, changed = previous["floors"]
    assert (previous["verdict"], previous["dropped"], new["verdict"]) == ("pass", ["3"], None)
    assert (changed["newly_failing"], changed["recovered"]) == (["r1c1", "r1c2"], ["r5c5"])
    assert changed["median_change_db"] == {"downlink": -3, "uplink": 0}
    again = read_run(radiobench("survey", path, "--spec", "seattle", *QUIET)[1]["run"])
    assert next(again.entries("survey"))["previous"] == previous

    (figure,) = (block for block in sections(run, "MILL")[-1].blocks if isinstance(block, Figure))
    drawn = [(each.tag.rpartition("}")[2], each.text) for each in ET.fromstring(figure.svg).iter()]
    assert [drawn.count(("text", text)) for text in ("DL −100", "DL −83", "1")] == [2, 38, 1]
    assert [drawn.count((tag, None)) for tag in ("image", "circle", "path")] == [1, 1, 1]
    page = (run.folder / "report-MILL.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;Stair" in page
    assert "<b>Stair" not in page
    assert (run.folder / "report-MILL.pdf").read_bytes().startswith(b"%PDF")


def test_an_older_file_on_another_grid_is_compared_by_floor_alone(radiobench):
    old = write("old.csv", ADJACENT, floors="2")
    old.write_text(old.read_text(encoding="utf-8").replace("\n2,5,", "\n2,6,"), encoding="utf-8")
    found = radiobench("survey", write("s.csv", floors="2"), "--spec", "seattle", "--previous", old, *QUIET)[
        1
    ]
    (floor,) = next(read_run(found["run"]).entries("survey"))["previous"]["floors"]
    assert (floor["verdict"], floor["same_grid"], floor["recovered"]) == ("retest", False, [])


def test_a_large_grid_is_drawn_in_parts_and_a_sparse_one_stays_small():
    def drawings(places):
        cells = [{"at": place, "state": "pass", "downlink": -80} for place in places]
        return [svg for svg, _, _ in draw_grid({"cells": cells, "touching": []}, {}, {"downlink": -95}, None)]

    assert [svg.count("−80") for svg in drawings([(r, c) for r in range(5) for c in range(30)])] == [75, 75]
    assert len(drawings([(1, 1), (9999, 9999)])) == 2


@settings(max_examples=40)
@given(st.sampled_from(SPECS), st.integers(5, 700), st.floats(5, 700), st.booleans())
def test_a_blank_grid_covers_the_floor_and_passes_once_filled_in(spec, width, length, finer):
    rule = rule_of(spec)
    finer = finer and rule.finer_grid is not None
    rows = blank_rows(rule, width, length, finer=finer)
    points = [
        Point("1", (row, col), GOOD, False, w, n, w * n, sector) for _, sector, row, col, w, n, *_ in rows
    ]
    assert sum(point.area_ft2 for point in points) == pytest.approx(width * length, rel=0.05)
    (floor,) = Judge(rule, ["all"]).floors(points)
    assert floor.verdict == "pass"
    assert not finer or all(area.finer for area in floor.areas)
    assert (
        Judge(rule, ["all"]).floors(replace(point, readings={}) for point in points)[0].verdict
        == "inconclusive"
    )


@pytest.mark.parametrize("name", ["grid.csv", "grid.xlsx"])
def test_a_blank_grid_is_a_survey_with_nothing_tested(radiobench, name):
    arguments = (
        "survey",
        name,
        "--spec",
        "clark-county",
        "--blank",
        "400x250",
        "--floor",
        "=B1,1..2",
        "--site",
        "Mill",
    )
    assert "120 cells of 50 x 50 ft" in radiobench(*arguments)[1]
    survey = read_survey(Path(name))
    assert (survey.site, list(dict.fromkeys(point.floor for point in survey.points))) == (
        "Mill",
        ["=B1", "1", "2"],
    )
    assert assess(Path(name), rule_of("clark-county")).verdict == "inconclusive"
    if name.endswith("xlsx"):
        assert openpyxl.load_workbook(name).active["A7"].data_type == "s"
    else:
        assert "\n'=B1," in Path(name).read_text(encoding="utf-8")
    with pytest.raises(InputError, match="exists"):
        radiobench(*arguments)


def test_an_acceptance_run_holds_the_survey_that_the_dut_file_names(tmp_path):

    write(tmp_path / "s.csv", ADJACENT, floors="12")
    (tmp_path / "mill.toml").write_text('extends = "bda1"\nsurvey = "s.csv"\n', encoding="utf-8")
    options = ["--bench=lab1", f"--bench-dut={tmp_path / 'mill.toml'}", "--bench-purpose=acceptance"]
    options += [f"--bench-results={tmp_path / 'results'}", "--bench-reports=html", "-p", "no:cacheprovider"]
    plans = ["testplans/bda/test_survey.py", "testplans/bda/test_gain.py"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *plans, *options],
        cwd=Path(__file__).parents[2],
        capture_output=True,
        check=False,
    )
    assert done.returncode == 1, done.stdout
    (journal,) = tmp_path.glob("results/*/journal.jsonl")
    verdicts = {check: tally.verdict for (_, check), tally in read_run(journal.parent).checks.items()}
    assert [verdicts[check] for check in ("survey.coverage", "survey.critical", "bda.gain")] == [
        "fail",
        "pass",
        "pass",
    ]
    assert "Floor 2" in (journal.parent / "report-mill.html").read_text(encoding="utf-8")


def test_the_manuals_examples(radiobench):
    page = (Path(__file__).parents[2] / "docs/surveys.md").read_text(encoding="utf-8")
    example = {kind: page.split(f"```{kind}\n")[1].split("```")[0] for kind in ("csv", "toml")}
    Path("mill.csv").write_text(example["csv"], encoding="utf-8")
    Path("ours.toml").write_text(example["toml"], encoding="utf-8")
    (floor,) = radiobench("survey", "mill.csv", "--spec", "londonderry", *QUIET)[1]["floors"]
    assert (floor["verdict"], floor["cells"], floor["failed"], floor["critical"]) == ("inconclusive", 2, 1, 1)
    stricter = write("s.csv")
    stricter.write_text(stricter.read_text(encoding="utf-8").replace("-80,4,", "-80,3.2,"), encoding="utf-8")
    verdicts = [
        radiobench("survey", stricter, "--spec", spec, *QUIET)[1]["verdict"]
        for spec in ("clark-county", "ours.toml")
    ]
    assert verdicts == ["pass", "fail"]
