"""Every way of stopping, against real processes."""

import json
import signal
import sys
import threading
import time

import psutil
import pytest

from bench.config import load_dut
from bench.station import Stopped, stop_on_signals
from bench.station.custody import NotSafe
from bench.station.signals import on_console_event, shielded
from tests.station.conftest import EVERYTHING, eventually, live, turn_everything_on

posix = pytest.mark.skipif(sys.platform == "win32", reason="a POSIX signal")

PLAN = """
import time
import pytest
from tests.station.conftest import turn_everything_on

@pytest.fixture
def hang(station, transmitter, record):
    def hang():
        record("mine.before", "1 dB", high="2 dB")
        turn_everything_on(station, transmitter)
        time.sleep(60)

    return hang() if {in_set_up} else hang

def test_hang(hang):
    hang()
"""
SCRIPT = """
import time
from bench.config import load_bench, load_dut
from bench.station import Station

tx = load_dut("tx1").model_copy(update={{"max_keyed": {max_keyed}}})
with Station(load_bench("served.toml"), [tx]) as station:
    station.connect(tx, "tx_meter")
    with station.keyed(tx):
        print(flush=True)
        time.sleep({seconds})
        station.check()
        print("trusted")
"""


@pytest.fixture
def hot_run(lab, served, start, tmp_path):
    """A pytest process that has made one value, turned everything on, and hangs."""

    def run(in_set_up=False):
        (tmp_path / "test_hang.py").write_text(PLAN.format(in_set_up=in_set_up), encoding="utf-8")
        process = start("-m", "pytest", "-p", "bench.plugin", "--bench", served, "--bench-reports=none")
        eventually(lambda: live(lab) == EVERYTHING or process.poll() is not None, 60)
        assert process.poll() is None, process.stdout.read()
        return process

    return run


def journal(folder):
    (file,) = folder.glob("results/*/journal.jsonl")
    return [json.loads(line) for line in file.read_text(encoding="utf-8").splitlines()]


@posix
@pytest.mark.parametrize(
    ("name", "times", "in_set_up", "cause"),
    [("SIGINT", 30, True, "Ctrl-C"), ("SIGTERM", 1, False, "SIGTERM"), ("SIGHUP", 1, False, "SIGHUP")],
)
def test_a_signal_leaves_the_bench_safe_and_the_record_closed(
    lab, hot_run, tmp_path, name, times, in_set_up, cause
):
    process = hot_run(in_set_up)
    (guardian,) = psutil.Process(process.pid).children()
    guardian.suspend()  # what follows must be the run's own doing
    for _ in range(times):
        process.send_signal(getattr(signal, name))
        time.sleep(0.01)
    try:
        eventually(lambda: not live(lab))
    finally:
        guardian.resume()
    assert process.wait(60) == pytest.ExitCode.INTERRUPTED, process.stdout.read()
    entries = journal(tmp_path)
    assert [entry["check"] for entry in entries if entry.get("verdict") == "pass"] == ["mine.before"]
    assert (entries[-1]["kind"], entries[-1]["stopped"]) == ("end", cause)
    assert not guardian.is_running()


def test_after_a_kill_the_guardian_makes_the_bench_safe_before_the_next_run(
    lab, hot_run, station_on, tmp_path
):
    process = hot_run()
    process.kill()
    process.wait()
    next_run = station_on()
    next_run._lock.acquire()  # which waits for the guardian
    try:
        assert not live(lab)
        assert "its guardian made it safe" in next_run.warnings()[0]
    finally:
        next_run._lock.release()
    assert any(entry["kind"] == "value" for entry in journal(tmp_path))


def test_the_guardian_unkeys_for_a_run_that_is_suspended(lab, served, start):
    process = start(script=SCRIPT.format(max_keyed=1.0, seconds=0.9))
    process.stdout.readline()
    psutil.Process(process.pid).suspend()
    eventually(lambda: not live(lab))
    psutil.Process(process.pid).resume()
    output = process.stdout.read()
    assert "longest keyed time" in output
    assert "trusted\n" not in output


def test_the_guardian_goes_on_trying_what_the_run_could_not_reach(lab, station_on):
    with pytest.raises(NotSafe), station_on(guardian=True) as station:
        turn_everything_on(station, load_dut("tx1"))
        lab.fault("relays", "dead")
    assert live(lab) == {"tx1"}
    lab.mend()
    eventually(lambda: not live(lab) and not station._guardian.alive)


def test_a_plan_that_swallows_the_interruption_cannot_keep_anything_on(lab, station_on):
    with stop_on_signals(), station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        with pytest.raises(Stopped):
            signal.raise_signal(signal.SIGINT)
        eventually(lambda: not live(lab))
        with pytest.raises(Stopped, match="Ctrl-C"):
            station.signal_generator.on()


def test_a_signal_waits_for_clean_up_to_end():
    steps = []
    with pytest.raises(Stopped), shielded():
        signal.raise_signal(signal.SIGINT)
        steps.append("finished")
    assert steps == ["finished"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_console_that_closes_is_kept_waiting_until_the_bench_is_safe(lab, station_on):
    """Windows calls the handler on a thread of its own, and ends the process when it returns."""
    when_it_returned = []

    def windows(stop):
        on_console_event(stop, 2)
        when_it_returned.append(live(lab))

    with (
        pytest.raises(Stopped, match="console was closed"),
        stop_on_signals() as stop,
        station_on() as station,
    ):
        turn_everything_on(station, load_dut("tx1"))
        thread = threading.Thread(target=windows, args=(stop,))
        thread.start()
        eventually(lambda: False)
    thread.join()
    assert when_it_returned == [set()]
