"""A run that is stopped or killed keeps its values and can be gone on with."""

from dataclasses import replace

import pytest

from tests.plugin.conftest import User

PLAN = """
    import os, pathlib, signal, pytest

    @pytest.mark.check("bda.delay")
    def test_first(bda, record):
        record("bda.delay", "9 us")

    @pytest.mark.check("my.second")
    def test_second(bda, record):
        record("my.second", "1 V", high="2 V", point=1)
        if not pathlib.Path("once").exists():
            pathlib.Path("once").touch()
            {stop}
        record("my.second", "1.5 V", high="2 V", point=2)

    @pytest.mark.check("my.third")
    def test_third(bda, record):
        record("my.third", "1 V", high="2 V")
"""
SPEC = '[[limits]]\ncheck = "bda.delay"\nclause = "1"\nhigh = "{}"'


@pytest.fixture
def stopped(user):
    def run(stop):
        user.write("test_mine.py", PLAN.format(stop=stop))
        user.write("specs/mine.toml", SPEC.format("14 us"))
        return user.pytest("--bench=field1", "--bench-spec=mine")

    return run


def test_a_stopped_run_tells_stopped_from_not_run_and_refuses_another_specification(user, stopped):
    ran = stopped("signal.raise_signal(signal.SIGTERM)")
    assert (ran.status, ran.summary["verdict"]) == (pytest.ExitCode.INTERRUPTED, "incomplete")
    gaps = [
        (row["check"], row["reason"].partition(":")[0]) for row in ran.rows if row["verdict"] == "not_run"
    ]
    assert gaps == [("my.second", "stopped"), ("my.third", "not run")]
    assert "SIGTERM" in ran.output

    before = (ran.folder / "journal.jsonl").read_bytes()
    user.write("specs/mine.toml", SPEC.format("20 us"))
    refused = user.pytest("--bench-resume", ran.folder)
    assert refused.status == pytest.ExitCode.USAGE_ERROR
    assert "from '14 us' to '20 us'" in refused.output
    assert (ran.folder / "journal.jsonl").read_bytes() == before


def test_a_killed_run_goes_on_without_repeating_finished_checks(user, stopped):
    killed = stopped("os._exit(9)")
    assert [value["check"] for value in killed.journal("value")] == ["bda.delay", "my.second"]
    with (killed.folder / "journal.jsonl").open("ab") as journal:
        journal.write(b'{"kind": "val')

    (user.folder / "elsewhere").mkdir()  # which has no specs/mine.toml
    (user.folder / "elsewhere/once").touch()
    elsewhere = User(user.folder / "elsewhere")
    ran = replace(elsewhere.pytest("..", f"--bench-resume={killed.folder}"), folders=killed.folders)
    assert (ran.status, ran.summary["verdict"]) == (0, "pass"), ran.output
    assert [row["check"] for row in ran.rows] == ["bda.delay", "my.second", "my.second", "my.third"]
    assert sum(value["check"] == "bda.delay" for value in ran.journal("value")) == 1
    assert len(ran.journal("resume")) == 1

    sealed = {file.name: file.read_bytes() for file in ran.folder.iterdir()}
    again = user.pytest("--bench-resume", killed.folder.name)
    assert (again.status, "Nothing is left to do" in again.output) == (0, True), again.output
    assert {file.name: file.read_bytes() for file in ran.folder.iterdir()} == sealed


def test_a_signal_waits_for_the_reports_and_the_catalogue(user):
    user.write(
        "test_mine.py",
        """
        import signal, bench.reports

        def test_it(record):
            finish = bench.reports.finish
            bench.reports.finish = lambda *given: signal.raise_signal(signal.SIGTERM) or finish(*given)
            record("my.x", "1 V", high="2 V")
        """,
    )
    ran = user.pytest("--bench=field1")
    assert (ran.status, ran.verdicts("my.x")) == (pytest.ExitCode.INTERRUPTED, ["pass"]), ran.output
    assert (user.folder / "results/catalogue.sqlite").exists()
