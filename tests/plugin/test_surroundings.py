"""A run at a real terminal, and on a disk that fills."""

import json
import os
import subprocess
import sys

import pytest

from bench.config import dump_toml, load_bench, load_dut
from bench.config.bench import Remote
from bench.launch import Simulation
from bench.records import read_run
from bench.station.rescue import rescue

pytestmark = pytest.mark.skipif(
    sys.platform == "win32", reason="needs a pseudo-terminal and file size limits"
)


def test_the_operator_is_heard_through_pytests_capture_and_a_prompt_ends_with_the_run(user):
    user.write(
        "test_mine.py",
        """
        def test_ask(bda, operator, record):
            print("captured")
            record("my.reading", operator.read("What does the meter show?", "V"), low="12 V")
            operator.confirm("Nobody answers this")
        """,
    )
    keyboard, terminal = os.openpty()
    with Simulation(load_bench("field1"), [load_dut("bda1")]) as served:
        user.write("mine.toml", dump_toml(served.bench.model_copy(update={"operator": Remote()})))
        command = user.command("--bench=mine.toml", "--bench-reports=none")
        with subprocess.Popen(
            command, cwd=user.folder, env=user.environment, stdin=terminal, stdout=terminal, stderr=terminal
        ) as process:
            os.close(terminal)
            screen = b""
            while b"Reading: " not in screen:
                screen += os.read(keyboard, 4096)
            os.write(keyboard, b"12.6 V\n")
            while b"[yes/no]" not in screen:
                screen += os.read(keyboard, 4096)
            outcomes = rescue(served.bench, [], lambda _: None)  # its load takes one client
            while b"Record: " not in screen:
                screen += os.read(keyboard, 4096)
        without_terminal = user.pytest("--bench=mine.toml")
    os.close(keyboard)
    assert [str(each) for each in outcomes if each.error] == []
    assert (process.returncode, b"`radiobench safe` was run" in screen) == (2, True)
    assert b"captured" not in screen
    assert "12.6 V" in json.dumps(without_terminal.journal("event"))
    assert without_terminal.status == pytest.ExitCode.USAGE_ERROR
    assert "no terminal" in without_terminal.output


def test_a_full_disk_stops_the_run_and_keeps_what_was_made(user):
    user.write(
        "test_mine.py",
        """
        import resource, pytest

        @pytest.mark.check("my.value")
        def test_fills(bda, recorder, record):
            record("my.value", "1 V", high="2 V")
            size = (recorder.writer.folder / "journal.jsonl").stat().st_size
            resource.setrlimit(resource.RLIMIT_FSIZE, (size + 100, -1))
            record("my.value", "1 V", high="2 V")

        @pytest.mark.check("my.later")
        def test_later(bda):
            raise SystemError("the run went on")
        """,
    )
    ran = user.pytest("--bench=field1")
    assert ran.status == 1
    assert "--bench-resume" in ran.output
    assert "the run went on" not in ran.output
    assert "Traceback" not in ran.output
    kept = read_run(ran.folder)
    assert (kept.verdict, len(list(kept.values()))) == ("incomplete", 1)
