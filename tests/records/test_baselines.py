"""Which gains become a baseline, and radiobench baseline."""

import json
from itertools import permutations

import pytest

from bench.config import load_dut
from bench.records.filing import file_run, find_baseline
from tests.records.making import BOOSTER, gain, gain_run, radiobench, start, step

PAPER = ["--uplink", "79.5 dB", "--downlink", "156.1125 MHz=81", "--date", "2019-06-01"]


def found(results, url=None, dut=BOOSTER, simulated=False):
    return find_baseline(dut, simulated=simulated, results=results, url=url)


def test_another_machine_finds_the_first_acceptance_with_no_folder_at_hand(tmp_path, url):
    assert "now its baseline" in file_run(gain_run(tmp_path / "a", "2020-05-01", 80.25), url)[0]
    assert "keeps its baseline of 2020-05-01" in file_run(gain_run(tmp_path / "b", "2021-05-01", 79), url)[0]
    baseline = found(tmp_path / "c", url, BOOSTER | {"name": "renamed", "maker": " ACME "})
    assert baseline.find("uplink", 151.175e6).gain == 80.25
    assert baseline.find("uplink", 151.175e6).level == -70
    assert baseline.find("uplink", 151.178125e6) is None
    assert baseline.changed_settings({"uplink_attenuator": "5 dB"}) == ["uplink_attenuator was 3 dB, is 5 dB"]
    assert found(tmp_path / "c", url, BOOSTER | {"serial": "1002"}) is None
    assert not (tmp_path / "c").exists()


@pytest.mark.parametrize("flaw", [{"uplink": 70}, {"downlink": None}, {"purpose": "qa"}, {"simulated": True}])
def test_what_does_not_become_a_real_baseline(tmp_path, flaw):
    file_run(gain_run(tmp_path, "2020-05-01", **flaw))
    assert found(tmp_path) is None


def test_a_channel_that_was_not_run_keeps_the_rest_from_becoming_a_baseline(tmp_path):
    writer = start(tmp_path, [("a", "bda.gain"), ("b", "bda.gain")], purpose="acceptance")
    step(writer, "a", gain("uplink", 80), gain("downlink", 80))
    writer.close(stopped="Ctrl-C")
    assert "not every gain" in file_run(writer.folder)[0]
    assert found(tmp_path) is None


def test_a_simulated_baseline_neither_serves_nor_blocks_a_real_one(tmp_path):
    simulated = gain_run(tmp_path, "2020-05-01", simulated=True)
    gain_run(tmp_path, "2021-05-01")
    radiobench("baseline", "bda1", "--from-run", simulated, "--reason", "rehearsal", "--results", tmp_path)
    assert (found(tmp_path).date, found(tmp_path, simulated=True).date) == ("2021-05-01", "2020-05-01")


def test_replacing_takes_a_reason_and_the_old_one_stays(tmp_path, url):
    results = tmp_path / "results"
    place = ["--results", results, "--catalogue", url]
    file_run(gain_run(results, "2020-05-01"), url)
    repaired = gain_run(results, "2023-05-01", 81)
    refused = radiobench("baseline", "bda1", "--from-run", repaired.name, *place)
    assert (refused.status, "--reason" in refused.err) == (2, True)
    assert (
        radiobench("baseline", "1001", "--from-run", repaired, "--reason", "New amplifier", *place).status
        == 0
    )
    assert found(tmp_path / "elsewhere", url).reason == "New amplifier"
    listed = json.loads(radiobench("baseline", "bda1", "--json", *place).out)
    assert [(each["date"], each["status"]) for each in listed] == [
        ("2020-05-01", "replaced"),
        ("2023-05-01", "not adopted"),
        ("2023-05-01", "in force"),
    ]
    (results / "catalogue.sqlite").unlink()
    assert found(results).date == "2023-05-01"


def test_the_order_of_merging_does_not_matter(tmp_path):
    folders = [gain_run(tmp_path / "theirs", f"202{n}-05-01") for n in range(3)]
    for number, order in enumerate(permutations(folders, 3)):
        radiobench("catalogue", "merge", *order, "--results", tmp_path / str(number))
        assert found(tmp_path / str(number)).date == "2020-05-01"


def test_paper_figures_are_marked_as_entered(tmp_path):
    ran = radiobench("baseline", "bda1", *PAPER, "--results", tmp_path / "new")
    assert (ran.status, "entered from paper" in ran.out, "79.5 ± 1.0 dB" in ran.out) == (0, True, True)
    baseline = found(tmp_path / "new", dut=load_dut("bda1").model_dump(mode="json"))
    assert (baseline.entered, baseline.date, [each.gain for each in baseline.gains]) == (
        True,
        "2019-06-01",
        [79.5, 81],
    )
    assert radiobench("verify", next((tmp_path / "new").glob("2*"))).status == 0
    assert "--reason" in radiobench("baseline", "bda1", *PAPER, "--results", tmp_path / "new").err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["bda1", *PAPER[:2]], "--downlink"),
        (["bda1", *PAPER[:5], "6/1/2019"], "year-month-day"),
        (["bda1", *PAPER[:5], "2999-01-01"], "future"),
        (["bda1", "--uplink", "80 dBm", *PAPER[2:]], "dBm"),
        (["bda1", "--uplink", "-80 dB", *PAPER[2:]], "between 0 and"),
        (["bda1", "--uplink", "152 MHz=80 dB", *PAPER[2:]], "151.175 MHz"),
        (["bda1", *PAPER, "--uncertainty", "0"], "more than 0"),
        (["tx1", *PAPER], "not a booster"),
        (["bda1", "--reason", "why"], "what replaces"),
        (["nobody"], "nobody"),
    ],
)
def test_bad_input_is_named_and_records_nothing(tmp_path, arguments, said):
    ran = radiobench("baseline", *arguments, "--results", tmp_path)
    assert (ran.status, said in ran.err) == (2, True), ran
    assert not list(tmp_path.glob("*/journal.jsonl"))
