"""A verdict derives from the journal alone, and silence is never a pass."""

import math

import pytest

from bench.records import RunWriter, read_run
from tests.records.making import BOOSTER, kill, simple_run, start, step, value

TWO_STEPS = [("a", "bda.delay"), ("b", "bda.gain")]


def gaps(run):
    return [(row["check"], row["verdict"], row["reason"].partition(":")[0]) for row in run.gaps]


@pytest.mark.parametrize(
    ("verdicts", "overall"),
    [
        (["pass", "info"], "pass"),
        (["info"], "incomplete"),
        (["pass", "not_run"], "incomplete"),
        (["not_run", "error"], "inconclusive"),
        (["pass", "inconclusive"], "inconclusive"),
        (["error", "fail", "pass"], "fail"),
        (["pass", "nonsense"], "inconclusive"),
    ],
)
def test_the_worst_verdict_stands(tmp_path, verdicts, overall):
    assert read_run(simple_run(tmp_path, *[value(verdict=each) for each in verdicts])).verdict == overall


def test_a_pass_without_a_finite_value_is_an_error(tmp_path):
    run = read_run(simple_run(tmp_path, value() | {"value": math.inf}))
    assert [row["verdict"] for row in run.rows()] == ["error"]


@pytest.mark.parametrize(
    ("outcome", "verdict", "reason"),
    [("skipped", "not_run", "skipped"), ("stopped", "not_run", "stopped:"), ("error", "error", "an error")],
)
def test_a_step_that_did_not_finish_is_no_pass_even_with_good_values(tmp_path, outcome, verdict, reason):
    writer = start(tmp_path, [("a", "bda.delay")])
    step(writer, "a", value(), outcome=outcome)
    writer.close()
    run = read_run(writer.folder)
    assert [row["verdict"] for row in run.rows()] == ["pass", verdict]
    assert reason in run.gaps[0]["reason"]
    assert run.verdict != "pass"
    assert not run.steps["a"].done


def test_a_declared_check_that_recorded_nothing_is_an_error(tmp_path):
    writer = start(tmp_path, [{"id": "a", "dut": "bda1", "checks": ["bda.delay", "bda.gain"]}])
    step(writer, "a", value())
    writer.close()
    assert [gap[:2] for gap in gaps(read_run(writer.folder))] == [("bda.gain", "error")]


def test_a_killed_run_tells_stopped_from_not_run(tmp_path):
    writer = start(tmp_path, [*TWO_STEPS, ("c", "battery.runtime")])
    step(writer, "a", value())
    step(writer, "b", outcome=None)
    kill(writer)
    run = read_run(writer.folder)
    assert gaps(run) == [("bda.gain", "not_run", "stopped"), ("battery.runtime", "not_run", "not run")]
    assert run.verdict == "incomplete"


def test_only_required_checks_count_when_deselected_or_never_collected(tmp_path):
    deselected = [{"id": c, "dut": "bda1", "checks": [c], "selected": False} for c in ("bda.gain", "my.own")]
    writer = start(
        tmp_path, [("a", "bda.delay"), *deselected], {"bda1": ["bda.delay", "bda.gain", "bda.idle"]}
    )
    step(writer, "a", value())
    writer.close()
    run = read_run(writer.folder)
    assert [row["check"] for row in run.gaps] == ["bda.gain", "bda.idle"]
    assert run.verdict == "incomplete"


def test_a_dut_with_no_values_is_no_pass(tmp_path):
    run = read_run(simple_run(tmp_path, duts=[BOOSTER, BOOSTER | {"name": "idle"}]))
    assert (run.dut_verdict("bda1"), run.dut_verdict("idle"), run.verdict) == (
        "pass",
        "incomplete",
        "incomplete",
    )


def test_a_value_of_no_dut_counts_against_each(tmp_path):
    assert read_run(simple_run(tmp_path, value(), value("own", 99.0, dut=""))).dut_verdict("bda1") == "fail"


@pytest.mark.parametrize(
    ("before", "rows", "verdict"),
    [("inconclusive", ["pass"], "pass"), ("pass", ["pass"], "pass"), ("fail", ["fail", "pass"], "fail")],
)
def test_a_repeated_step_replaces_its_values_but_never_a_fail(tmp_path, before, rows, verdict):
    writer = start(tmp_path, [("a", "bda.delay")])
    step(writer, "a", value(verdict=before), outcome="stopped")
    writer.close(stopped="Ctrl-C")
    again = RunWriter.resume(writer.folder)
    again.append("resume")
    step(again, "a", value())
    again.close()
    run = read_run(writer.folder)
    assert [row["verdict"] for row in run.rows()] == rows
    assert run.counts("bda1").total() == len(rows)
    assert (run.verdict, run.breaks[0]["why"]) == (verdict, "Ctrl-C")


def test_a_repeat_without_a_break_replaces_nothing(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay")])
    step(writer, "a", value(verdict="inconclusive"))
    step(writer, "a", value())
    writer.close()
    assert read_run(writer.folder).verdict == "inconclusive"


def test_one_simulated_instrument_marks_the_run(tmp_path):
    writer = start(tmp_path, simulated=False)
    writer.append("instrument", role="dc_load", serial="SIM0007")
    writer.close()
    assert read_run(writer.folder).simulated
