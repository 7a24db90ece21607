"""radiobench history and due."""

import csv
import io
import json
from datetime import date
from xml.etree import ElementTree

import pytest

from bench.config import load_dut
from bench.records.due import years_after
from bench.records.filing import file_run, find_baseline, last_survey
from tests.records.making import BOOSTER, gain_run, on, radiobench, start, step, value


@pytest.fixture
def ask(tmp_path, url):
    """Files every run so far, and asks as a machine that has no run folder."""

    def ask(*arguments):
        for journal in tmp_path.glob("*/journal.jsonl"):
            file_run(journal.parent, url)
        return radiobench(*arguments, "--results", tmp_path / "elsewhere", "--catalogue", url)

    return ask


def ageing(results, dut=BOOSTER):
    """The uplink loses 0.3 dB a year from mid-2020, and so reaches -2 dB early in 2027."""
    gain_run(results, "2020-07-01", dut=dut)
    baseline = find_baseline(dut, simulated=False, results=results)
    for years in (1, 2, 3):
        gain_run(results, f"{2020 + years}-07-01", 80 - 0.3 * years, dut=dut, baseline=baseline)


def test_history_gives_the_year_of_crossing(tmp_path, ask):
    ageing(tmp_path)
    gain_run(tmp_path, "2024-07-01", 81.9, simulated=True)
    series = json.loads(ask("history", "1001", "--check", "bda.gain_drift", "--json").out)["series"]
    assert [each["crossing_year"] for each in series] == [2027, None]
    assert series[0]["trend_per_year"] == pytest.approx(-0.3, abs=0.001)
    text = ask("history", "bda1").out
    assert "Trend -0.3 dB a year: it would cross -2 dB in 2027." in text
    assert "81.9" not in text
    assert "SIMULATED" in ask("history", "bda1", "--simulated").out
    rows = list(csv.DictReader(io.StringIO(ask("history", "bda1", "--csv").out)))
    assert [float(row["value"]) for row in rows[:4]] == pytest.approx([80, 79.7, 79.4, 79.1])


def test_history_draws_its_plot(tmp_path):
    ageing(tmp_path, BOOSTER | {"maker": "<Zoë & 消防>"})
    for name, start_of_file in (("a.png", b"\x89PNG"), ("a.pdf", b"%PDF"), ("a.svg", b"<svg")):
        assert radiobench("history", "bda1", "--results", tmp_path, "--plot", tmp_path / name).status == 0
        assert (tmp_path / name).read_bytes().startswith(start_of_file)
    words = " ".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert "<Zoë & 消防>" in words
    assert "limit in 2027" in words


def test_runs_of_one_week_give_no_trend(tmp_path):
    gain_run(tmp_path, "2020-07-01")
    gain_run(tmp_path, "2020-07-05", 79)
    assert "No trend yet" in radiobench("history", "bda1", "--results", tmp_path).out


def test_a_name_that_two_duts_share_is_never_guessed(tmp_path, ask):
    gain_run(tmp_path, "2020-07-01")
    gain_run(tmp_path, "2020-07-02", dut=BOOSTER | {"model": "B-90"})
    for ambiguous in ("bda1", "1001"):
        ran = ask("history", ambiguous)
        assert (ran.status, "Acme/B-90/1001" in ran.err) == (2, True)
    assert "2020-07-02" in ask("history", "b-90/1001").out
    assert "serial 1001" in ask("history", "nobody").err
    assert "bda.gain" in ask("history", "B-80/1001", "--check", "bda.gian").err


def survey(results, day, verdict, site=BOOSTER["site"], surveyed=None):
    with on(day):
        writer = start(results, duts=[{"name": "site", "kind": "site", "site": site}], source="survey")
        writer.append("instrument", role="meter", model="M1", serial="7", calibrated=day)
        writer.append("survey", dut="site", areas=[day], surveyed=surveyed)
        step(writer, "floors", value("survey.floor", dut="site", verdict=verdict))
        writer.close()


def test_due_lists_annual_tests_surveys_and_calibrations(tmp_path, ask):
    ageing(tmp_path)
    survey(tmp_path, "2023-02-01", "pass")
    survey(tmp_path, "2020-02-01", "pass")
    gain_run(tmp_path, "2024-01-01", dut=BOOSTER | {"name": "on the shelf", "serial": "9"}, purpose="qa")
    items = json.loads(ask("due", "--on", "2024-06-21", "--json").out)
    assert [(item["kind"], item["due"], item["days"]) for item in items] == [
        ("calibration", "2024-02-01", -141),
        ("annual test", "2024-07-01", 10),
        ("five-year survey", "2028-02-01", 1320),
    ]
    assert [item["last"] for item in items] == ["2023-02-01", "2023-07-01", "2023-02-01"]
    text = ask("due", "--on", "2024-06-21", "--within", "9").out
    assert "OVERDUE 141 days" in text
    assert "annual" not in text


def test_only_a_real_pass_starts_a_new_year(tmp_path, ask):
    gain_run(tmp_path, "2020-07-01", dut=BOOSTER | {"name": "=cmd()"})
    gain_run(tmp_path, "2021-03-01", 70, dut=BOOSTER | {"name": "=cmd()"}, purpose="annual")
    gain_run(tmp_path, "2021-04-01", dut=BOOSTER | {"name": "=cmd()"}, purpose="annual", simulated=True)
    rows = [
        row for row in csv.DictReader(io.StringIO(ask("due", "--csv").out)) if row["simulated"] == "False"
    ]
    assert [(row["due"], row["name"], row["note"]) for row in rows] == [
        ("2021-03-01", "'=cmd()", "failed on 2021-03-01"),
        ("2025-07-01", "", "none on record; counted from 2020-07-01"),
    ]


def test_an_imported_file_is_no_annual_test_and_paper_figures_are_an_acceptance(tmp_path):
    paper = ["--uplink", "80", "--downlink", "80", "--date", "2019-06-01"]
    radiobench("baseline", "bda1", *paper, "--results", tmp_path)
    dut = load_dut("bda1").model_dump(mode="json")
    gain_run(tmp_path, "2024-01-01", dut=dut, purpose="annual", source="import")
    assert json.loads(radiobench("due", "--json", "--results", tmp_path).out)[0]["due"] == "2020-06-01"


def test_path_parts_fall_due_together_and_only_while_the_bench_has_them(tmp_path):
    for day, names in (("2024-02-01", ["old_pad", "pad"]), ("2024-03-01", ["pad", "cable"])):
        parts = {name: {"label": name, "calibrated": "2023-01-10"} for name in names}
        gain_run(tmp_path, day, purpose="qa", bench={"name": "van", "parts": parts})
    (item,) = json.loads(radiobench("due", "--json", "--results", tmp_path).out)
    assert (item["due"], item["equipment"], item["place"]) == ("2024-01-10", "cable, pad", "van")


def test_the_last_survey_is_the_sites_own(tmp_path):
    survey(tmp_path, "2023-02-01", "fail")
    survey(tmp_path, "2025-02-01", "pass", surveyed="2020-02-01")
    survey(tmp_path, "2024-02-01", "pass", {"name": "School"})
    assert last_survey(BOOSTER, simulated=False, results=tmp_path)["areas"] == ["2023-02-01"]
    assert last_survey(BOOSTER | {"site": {}}, simulated=False, results=tmp_path) is None


def test_a_leap_day_falls_due_on_the_28th():
    assert years_after(date(2024, 2, 29), 1) == date(2025, 2, 28)
