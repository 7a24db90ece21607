"""The journal keeps every value, whatever ends the run."""

import errno
import json
import math
import threading
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError, RecordError
from bench.records import RunWriter, journal, read_run
from bench.records.folder import safe_name
from bench.records.traces import read_trace
from bench.reports import finish
from bench.verdicts import Curve
from tests.records.making import kill, radiobench, simple_run, start, step, value


def entries(folder):
    def refuse(word):
        raise AssertionError(f"{word} is not JSON")

    text = (folder / "journal.jsonl").read_text(encoding="ascii")
    return [json.loads(line, parse_constant=refuse) for line in text.splitlines()]


@pytest.mark.parametrize("note", ["plain", "lone \udcff surrogate"])
def test_numpy_and_non_finite_values_give_strict_json(tmp_path, note):
    raw = {"a": np.float32(1.5), "b": math.nan, "c": np.array([1, np.inf]), "d": np.True_, "e": np.int64(3)}
    folder = simple_run(tmp_path, value(raw=raw, note=note, method="line\u2028break"))
    (stored,) = [entry for entry in entries(folder) if entry["kind"] == "value"]
    assert stored["raw"] == {"a": 1.5, "b": None, "c": [1.0, None], "d": True, "e": 3}
    assert stored["method"] == "line\u2028break"


def test_a_value_is_in_the_file_as_soon_as_it_is_appended(tmp_path):
    writer = start(tmp_path)
    writer.append("value", **value(number=7.0))
    assert entries(writer.folder)[-1]["value"] == 7.0
    writer.close()


def test_a_quiet_journal_still_reaches_the_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(journal, "SYNC_S", 0.01)
    synced = threading.Event()
    monkeypatch.setattr(journal.os, "fsync", lambda descriptor: synced.set())
    opened = journal.Journal(tmp_path / "journal")
    opened.write(b"{}\n")
    assert synced.wait(30)
    opened.close()


def test_a_journal_cut_anywhere_keeps_its_whole_lines_and_never_passes(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay")])
    step(writer, "a", value(number=1.0), value(number=2.0))
    writer.close()
    path = writer.folder / "journal.jsonl"
    whole = path.read_bytes()
    (writer.folder / "seal.json").unlink()
    for size in range(whole.index(b"\n") + 1, len(whole), 7):
        path.write_bytes(whole[:size])
        run = read_run(writer.folder)
        kept = sum(b'"kind":"value"' in line and line.endswith(b"}") for line in whole[:size].split(b"\n"))
        assert (run.verdict, run.damage) == ("incomplete", [])
        assert len(list(run.values())) == kept


def test_an_unreadable_line_in_the_middle_is_damage(tmp_path):
    folder = simple_run(tmp_path, value(number=99.0), value())
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b"99.0", b"\0\0\0\0"))
    run = read_run(folder)
    assert run.verdict == "incomplete"
    assert run.damage == ["journal.jsonl is changed", "line 4 of journal.jsonl cannot be read"]


@pytest.mark.parametrize(
    ("first", "said"),
    [(b"", "empty"), (b"[1]\n", "not a journal"), (b'{"kind":"run","format":99}\n', "upgrade radiobench")],
)
def test_what_is_no_journal_is_refused(tmp_path, first, said):
    (tmp_path / "journal.jsonl").write_bytes(first)
    with pytest.raises(InputError, match=said):
        read_run(tmp_path)


@given(st.data())
def test_a_journal_with_any_field_spoilt_is_read_or_refused_in_words_and_never_passes(tmp_path, data):
    specs = {"bda1": {"limits": [{"check": "bda.gain"}], "clauses": [{"id": "1", "title": "One"}]}}
    writer = start(tmp_path, [("a", "bda.delay"), ("b", "bda.gain")], specs=specs)
    step(writer, "a", value(condition={"direction": "uplink"}))
    kill(writer)
    inner = stored = entries(writer.folder)
    while True:
        key = data.draw(st.sampled_from(list(inner) if isinstance(inner, dict) else range(len(inner))))
        if not (isinstance(inner[key], dict | list) and inner[key] and data.draw(st.integers(0, 3))):
            break
        inner = inner[key]
    inner[key] = data.draw(st.sampled_from([None, 5, "x", [1], {"a": 1}, True]))
    text = "".join(json.dumps(entry) + "\n" for entry in stored)
    (writer.folder / "journal.jsonl").write_text(text, encoding="ascii")
    ran = radiobench("report", writer.folder, "--reports", "html")
    assert "journal" in ran.err if ran.status == 2 else "Verdict: INCO" in ran.out


class FillingDisk:
    """Takes ``room`` more bytes, and then none until the reserve is given up."""

    def __init__(self, writer, room):
        self._file, self._reserve, self._room = writer._journal._file, writer.folder / ".reserve", room
        writer._journal._file = self

    def write(self, data):
        if not self._reserve.exists():
            return self._file.write(data)
        if not self._room:
            raise OSError(errno.ENOSPC, "No space left on device")
        taken = self._file.write(data[: self._room])
        self._room -= taken
        return taken

    def __getattr__(self, name):
        return getattr(self._file, name)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self._file.close()


def test_a_full_disk_stops_the_run_and_loses_no_value(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay")])
    writer.append("step", id="a")
    FillingDisk(writer, room=40)
    with pytest.raises(RecordError, match=r"No space left.*--bench-resume"):
        writer.append("value", step="a", **value(number=3.0))
    writer.append("event", event="safe")
    writer.close()
    run = read_run(writer.folder)
    assert [row["value"] for row in run.values()] == [3.0]
    assert (run.verdict, run.damage, run.events["safe"]) == ("incomplete", [], 1)
    assert "No space left" in run.stopped


def test_a_full_disk_never_interrupts_making_the_bench_safe(tmp_path):
    writer = start(tmp_path)
    FillingDisk(writer, room=0)
    writer.append("event", event="safe")
    with pytest.raises(RecordError):
        writer.append("step", id="next")
    writer.close()


def test_resuming_keeps_a_torn_line_and_shows_the_break(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay"), ("b", "bda.gain")])
    step(writer, "a", value(), bench_time_s=100)
    kill(writer)
    with (writer.folder / "journal.jsonl").open("ab") as file:
        file.write(b'{"kind":"val')
    again = RunWriter.resume(writer.folder)
    again.append("resume")
    step(again, "b", value("bda.gain"), bench_time_s=20)
    again.close(bench_time_s=25)
    run = read_run(writer.folder)
    assert (run.verdict, run.bench_time_s) == ("pass", 125)
    assert [each["why"] for each in run.breaks] == ["the run was killed or lost power"]
    assert next(run.entries("reopened"))["torn_line"] == '{"kind":"val'


def test_a_changed_record_cannot_be_resealed_by_resuming(tmp_path):
    folder = simple_run(tmp_path, value(number=17.0))
    path = folder / "journal.jsonl"
    path.write_bytes(path.read_bytes().replace(b'"fail"', b'"pass"'))
    with pytest.raises(InputError, match=r"journal\.jsonl is changed"):
        RunWriter.resume(folder)


def test_a_trace_comes_back_as_it_was_kept(tmp_path):
    writer = start(tmp_path)
    curve = Curve("../Düse,=1+1", [769_006_250.5, 769_006_251.5], [-80.125, np.nan], "Hz", "dBc", -85, [1, 2])
    name = writer.save_curve(curve)
    writer.close()
    trace = read_trace(writer.folder / name)
    assert name == "traces/0001-Düse-1-1.csv"
    assert (trace.name, trace.x.tolist(), trace.y[0]) == (curve.name, curve.x, -80.125)
    assert (trace.limit.tolist(), trace.lower_limit.tolist()) == ([-85, -85], [1, 2])
    assert np.isnan(trace.y[1])
    assert ",=" not in (writer.folder / name).read_text(encoding="ascii")


@given(st.text())
def test_any_text_gives_a_safe_file_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 60
    assert not set(name) & set('/\\:*?"<>|\0\n ')
    assert name[0] != "." != name[-1]


def test_memory_does_not_grow_with_the_number_of_values(tmp_path):
    def peak(count):
        folder = simple_run(tmp_path, *[value(number=n % 13, reason=f"r{n % 5}") for n in range(count)])
        tracemalloc.start()
        finish(folder, ())
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(4000) < 1.5 * peak(400)
