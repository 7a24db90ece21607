import io
import os
import sys

import pytest

from bench.config import load_dut
from bench.errors import InputError
from instruments.operator.interface import NoOperator
from instruments.operator.terminal import TerminalOperator
from tests.station.conftest import eventually


@pytest.fixture
def typing(monkeypatch):
    """An operator who types these lines."""

    def make(*lines):
        monkeypatch.setattr("instruments.operator.terminal._has_terminal", lambda: True)
        monkeypatch.setattr("instruments.operator.terminal._discard_typed_ahead", lambda: None)
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        answers = []
        operator = TerminalOperator(lambda kind, **data: answers.append(data["answer"]))
        return operator, answers

    return make


def test_only_yes_or_no_answers_a_question(typing):
    operator, answers = typing("", "perhaps", "No")
    assert operator.confirm("Is the lamp lit?") is False
    assert answers == ["", "perhaps", "No"]


@pytest.mark.parametrize("lines", [["13.8"], ["13800 mV"], ["", "nan", "3 A", "13.8 V"]])
def test_a_reading_is_taken_in_its_unit(typing, lines):
    operator, answers = typing(*lines)
    assert operator.read("Supply voltage", "V").m == pytest.approx(13.8)
    assert answers == lines


@pytest.mark.parametrize(("lines", "why"), [([], "closed"), (["skip"], "could not do this")])
def test_a_move_that_was_not_made_is_an_error(typing, lines, why):
    with pytest.raises(NoOperator, match=why):
        typing(*lines)[0].move("Move the cable.")


def test_the_remote_operators_refusal_is_an_error(rig):
    operator = rig().station.operator
    assert operator.read("Air temperature", "degC", what="temperature").m == pytest.approx(25)
    with pytest.raises(NoOperator, match="no DUT 'nobody'"):
        operator.ask("control", "Reset it.", dut="nobody", name="reset", state=True)


def test_with_no_terminal_the_run_says_so_at_the_start(lab, station_on, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("yes\n"))
    unattended = lab.bench.model_copy(update={"operator": type(lab.bench.operator)()})
    with station_on(unattended) as station:
        assert "no terminal" in station.warnings()[0]
        with pytest.raises(NoOperator, match="no terminal"):
            station.connect(load_dut("bda1"), "isolation_in")
    by_hand = {name: path for name, path in unattended.paths.items() if path.by_hand}
    with pytest.raises(InputError, match="no terminal"):
        station_on(unattended.model_copy(update={"paths": by_hand})).__enter__()


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_prompts_get_through_pytests_capture_and_answers_into_the_record(served, start, tmp_path):
    import pty
    import re

    text = served.read_text(encoding="utf-8")
    served.write_text(re.sub(r"\[operator\]\n.*\n", "", text), encoding="utf-8")
    (tmp_path / "test_mine.py").write_text(
        "def test_it(operator, record):\n"
        "    record('mine.volts', operator.read('Read the meter', 'V'), low='13 V', high='14 V')\n",
        encoding="utf-8",
    )
    ours, theirs = pty.openpty()
    arguments = ["-m", "pytest", "-p", "bench.plugin", "--bench", served, "--bench-reports=none"]
    process = start(*arguments, stdin=theirs, stdout=theirs, stderr=theirs)
    os.set_blocking(ours, False)
    screen = bytearray()

    def shows(words):
        try:
            screen.extend(os.read(ours, 65536))
        except BlockingIOError:
            return words in screen
        return False

    try:
        eventually(lambda: shows(b"Read the meter (in V)"), 60)
        os.write(ours, b"13.6\n")
        eventually(lambda: shows(b"1 passed"), 60)
        assert process.wait(60) == 0
    finally:
        os.close(ours)
        os.close(theirs)
    (journal,) = tmp_path.glob("results/*/journal.jsonl")
    assert '"answer":"13.6"' in journal.read_text(encoding="utf-8")
