"""results.csv, summary.json and the terminal's table."""

import csv
import json

import pytest

from bench.errors import InputError
from bench.reports import finish, parse_formats, wording
from bench.reports.outputs import report_names
from bench.reports.terminal import closing_lines
from tests.records.making import BOOSTER, gain, simple_run, start, step, value


def rows(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_results_csv_has_the_documented_columns(tmp_path):
    folder = simple_run(tmp_path, gain("uplink", 80.25, clause="L 8.4"), value("noise", -104.0, bound="<"))
    finish(folder, ())
    first, second = rows(folder)
    assert dict(list(first.items())[:12]) == {
        "dut": "bda1",
        "check": "bda.gain",
        "clause": "L 8.4",
        "condition": "direction=uplink; frequency=151.175 MHz",
        "value": "80.25",
        "unit": "dB",
        "uncertainty": "0.12",
        "low": "78.0",
        "high": "82.0",
        "bound": "",
        "verdict": "pass",
        "reason": "",
    }
    assert (second["value"], second["bound"], second["low"]) == ("-104.0", "<", "")
    assert not list(folder.glob("report-*"))


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+A1", "@SUM(A1)", "\t=1", " =1", "＝1"])
def test_no_text_is_a_formula(tmp_path, text):
    entry = value(text, dut=text, reason=text, note=text, clause=text, unit=text, condition={text: "x"})
    finish(folder := simple_run(tmp_path, entry), ())
    (row,) = rows(folder)
    assert {row[key] for key in ("dut", "check", "reason", "note", "clause", "unit")} == {f"'{text}"}
    assert row["condition"] == f"'{text}=x"


def test_summary_gives_each_dut_its_own_verdict(tmp_path):
    writer = start(tmp_path, duts=[BOOSTER, {"name": "Zoë"}], simulated=True)
    step(writer, "a", value(), value(number=17.0, dut="Zoë"))
    writer.close(bench_time_s=86_400.5)
    finish(writer.folder, ())
    summary = json.loads((writer.folder / "summary.json").read_bytes())
    assert (summary["verdict"], summary["duts"]) == ("fail", {"bda1": "pass", "Zoë": "fail"})
    assert (summary["simulated"], summary["bench_time_s"]) == (True, 86_400.5)


def test_the_closing_table_shows_the_worst_value_and_reads_like_a_note(tmp_path):
    late = value(number=17.2, condition={"direction": "uplink"}, clause="Londonderry 4.8", reason="\x1b[2J")
    checks = {"bda.delay": {"title": "Delay"}}
    run = finish(simple_run(tmp_path, value(), late, value(number=15.0), simulated=True, checks=checks), ())
    lines = [" ".join(text.split()) for text, _ in closing_lines(run, 200)]
    assert lines[:3] == [
        "check worst value limit margin verdict",
        "bda1, Acme B-80, serial 1001: FAIL (SIMULATED)",
        "bda.delay 17.20 ± 0.12 µs ≤ 14 µs -3.20 µs FAIL",
    ]
    assert "Delay (uplink): 17.20 ± 0.12 µs, limit ≤ 14 µs, Londonderry 4.8" in lines[4]
    assert "\x1b" not in lines[4]
    assert lines[-1] == "Verdict: FAIL (SIMULATED)"


def test_a_warning_on_a_pass_reaches_the_terminal(tmp_path):
    run = finish(simple_run(tmp_path, value(note="warning: the gain has moved")), ())
    assert any("Warning: the gain has moved" in text for text, _ in closing_lines(run, 200))


@pytest.mark.parametrize(
    ("fields", "text"),
    [
        ({"value": 80.1234, "uncertainty": 0.3101, "unit": "dB"}, "80.12 ± 0.32 dB"),
        ({"value": -0.0001, "uncertainty": 0.012, "unit": "ppm"}, "0.000 ± 0.012 ppm"),
        ({"value": -104.26, "uncertainty": 1.4, "unit": "dBm", "bound": "<"}, "< -104.3 ± 1.4 dBm"),
        ({"value": 769_006_250.0, "uncertainty": 0.0, "unit": "Hz"}, "769006250 Hz"),
        ({"value": None}, "–"),
    ],
)
def test_a_value_has_the_digits_that_its_uncertainty_allows(fields, text):
    assert wording.measured(fields) == text


def test_each_dut_gets_a_file_name_of_its_own():
    names = report_names(["tx1", "TX1", "../a/b", "a:b", "Zoë 消防", "x.signed"])
    stems = ["tx1", "TX1-2", "a-b", "a-b-2", "Zoë-消防", "x-signed"]
    assert list(names.values()) == [f"report-{stem}" for stem in stems]


def test_the_list_of_formats():
    assert (parse_formats(" PDF, html"), parse_formats("none")) == (("pdf", "html"), ())
    with pytest.raises(InputError, match="docx"):
        parse_formats("html,docx")
