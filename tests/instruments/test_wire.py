"""The wire log, and its replay."""

import csv
import errno
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from bench.config import load_bench
from instruments import open_instrument
from instruments.errors import AddressError, InstrumentError, LinkError
from instruments.link.connection import Link
from instruments.link.wire import WireLog, read_wire_log
from tests.instruments.conftest import EVERY_MODEL

FORMAT_1 = """radiobench wire log, format 1, started 2026-12-21T06:00:00+00:00
0.000100\tmeter\t+\tTCPIP::127.0.0.1::5025::SOCKET
0.000200\tmeter\t>\tFETC?
0.000900\tmeter\t<\t-7.15793018E+001\\r
0.001000\tmeter\t>\tFETC?
5.001000\tmeter\t!\tno reply within 5 s
5.002000\tmeter\t>\tFET"""


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wire.log"


def measure(analyzer):
    analyzer.configure(center=1e8, span=1e6)
    return analyzer.sweep().y


def replayed(path, role="spectrum_analyzer", kind="analyzer", suffix="", **options):
    return open_instrument(role, kind, f"replay:{path}{suffix}", sleep=lambda _: None, **options)


@pytest.mark.parametrize("model", ["N9020B", "SSA3021X"])
def test_a_replay_gives_the_same_trace_and_meets_the_same_faults(desk, path, model):
    desk.start(spectrum_analyzer=model)
    desk.sim.fault("spectrum_analyzer", "drop", match="CENT")
    desk.sim.fault("spectrum_analyzer", "garbled", match="TRAC:DATA")
    with WireLog(path) as wire:
        recorded = measure(desk.open("spectrum_analyzer", wire=wire))
    problems = []
    analyzer = replayed(path, on_event=lambda kind, **data: problems.append(data["problem"]))
    assert np.array_equal(measure(analyzer), recorded)
    assert problems == [event["problem"] for event in desk.events]
    assert len(problems) == 2
    with pytest.raises(InstrumentError, match="the wire log ends here"):
        analyzer.sweep()


@pytest.mark.parametrize(("role", "model"), dict(EVERY_MODEL).items())
def test_every_kind_can_be_replayed(desk, path, role, model):
    with WireLog(path) as wire:
        real = desk.start(**{role: model}).open(role, wire=wire)
        real.self_check()
    stand_in = replayed(path, "another role", real.kind, f"#{role}")
    assert (stand_in.self_check(), stand_in.identity) == ([], real.identity)


def test_a_whole_run_replays_to_the_same_values(tmp_path):
    def run(bench, name):
        options = [f"--bench={bench}", f"--bench-results={tmp_path / name}", "--bench-reports=none"]
        command = [sys.executable, "-m", "pytest", "testplans", "-k", "oscillation or runtime", *options]
        subprocess.run([*command, "-p", "no:cacheprovider"], cwd=Path(__file__).parents[2], check=True)
        (results,) = (tmp_path / name).glob("*/results.csv")
        with results.open(encoding="utf-8-sig", newline="") as file:
            rows = [(row["check"], row["value"], row["uncertainty"]) for row in csv.DictReader(file)]
        return results.with_name("wire.log"), [row for row in rows if row[1]]

    log, recorded = run("lab1", "recorded")
    tables = [*(f"instruments.{role}" for role in load_bench("lab1").instruments), "clock", "operator"]
    lines = ['format = 1\nname = "replayed"\nextends = "lab1"']
    lines += [f"[{table}]\naddress = 'replay:{log}'" for table in tables]
    (tmp_path / "replayed.toml").write_text("\n".join(lines), encoding="utf-8")
    assert len(recorded) >= 3
    assert run(tmp_path / "replayed.toml", "replayed")[1] == recorded


def test_another_question_gets_no_recorded_answer(desk, path):
    with WireLog(path) as wire:
        measure(desk.open("spectrum_analyzer", wire=wire))
    with pytest.raises(
        InstrumentError, match=r"sent ':SENS:FREQ:CENT 200000000' where line \d+ .* 100000000"
    ):
        replayed(path).configure(center=2e8, span=1e6)


def test_a_trace_read_twice_is_kept_once_and_only_up_to_the_limit(desk, path):
    with WireLog(path, block_limit=6000) as wire:
        analyzer = desk.open("spectrum_analyzer", wire=wire)
        measure(analyzer)
        measure(analyzer)
    assert path.with_suffix(".blocks").stat().st_size == 4 * 1001
    analyzer = replayed(path)
    measure(analyzer)
    with pytest.raises(InstrumentError, match="was not kept"):
        measure(analyzer)


@pytest.mark.parametrize("spoil", [os.remove, lambda blocks: blocks.write_bytes(bytes(4004))])
def test_a_changed_block_is_not_replayed(desk, path, spoil):
    with WireLog(path) as wire:
        measure(desk.open("spectrum_analyzer", wire=wire))
    spoil(path.with_suffix(".blocks"))
    with pytest.raises(InstrumentError, match="cannot be replayed"):
        measure(replayed(path))


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig")])
def test_format_1_opens_though_its_last_line_is_torn(path, newline, encoding):
    path.write_text(FORMAT_1, encoding=encoding, newline=newline)
    link = Link("meter", f"replay:{path}")
    assert link.query("FETC?") == "-7.15793018E+001"
    with pytest.raises(LinkError, match="no reply within 5 s"):
        link.query("FETC?")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (None, "cannot be read"),
        ("", "not a wire log"),
        ("time,level\n", "not a wire log"),
        (FORMAT_1.replace("format 1", "format 2"), "needs a newer radiobench"),
        (FORMAT_1, r"no role 'spectrum_analyzer'.*\(it has meter\)"),
    ],
)
def test_a_log_that_cannot_stand_in_is_explained(path, content, message):
    if content is not None:
        path.write_text(content, encoding="utf-8")
    with pytest.raises(AddressError, match=message):
        replayed(path)


def test_lines_wait_for_a_file_and_are_appended_to_it(path):
    path.write_text(FORMAT_1, encoding="utf-8")
    awkward = "tab\t, line\n, \\n and µ"
    with WireLog() as wire:
        wire.note("météo", ">", awkward)
        wire.received("météo", b"\x00\n\xff", block=True)
        wire.attach(path)
        wire.received("météo", b"\xa7", block=False)
    *_, first, second, third = read_wire_log(path)
    assert [(first.role, first.text), second.mark, third.text] == [("météo", awkward), "#", "\xa7"]
    assert first.time <= second.time <= third.time


def test_a_full_disk_does_not_stop_an_instrument_being_made_safe(desk, path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with WireLog(path) as wire:
        generator = desk.open("signal_generator", wire=wire)
        generator.on()
        with monkeypatch.context() as patch:
            patch.setattr(os, "write", full)
            generator.make_safe()
    assert wire.failure.errno == errno.ENOSPC
    assert desk.sim.state()["on"] == []
