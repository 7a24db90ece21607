import os
import sys
import threading

import pytest

from bench.config import load_dut
from bench.errors import InputError
from bench.station import BenchBusy, Stopped
from bench.station.lock import BenchLock, instrument_key, last_words_file, leave_note, lock_stems
from tests.station.conftest import eventually, live, turn_everything_on

ONE, TWO = (f"TCPIP::127.0.0.1::{port}::SOCKET" for port in (1, 2))


@pytest.fixture(autouse=True)
def locks(tmp_path, monkeypatch):
    monkeypatch.setenv("RADIOBENCH_LOCKS", str(tmp_path / "locks"))
    return tmp_path / "locks"


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("TCPIP::localhost::5025::SOCKET", "tcpip0::127.0.0.1::5025::socket", True),
        ("TCPIP::192.0.2.7::5025::SOCKET", "TCPIP0::192.0.2.7::inst0::INSTR", True),
        ("GPIB::18", "GPIB0::18::INSTR", True),
        ("TCPIP::127.0.0.1::5025::SOCKET", "TCPIP::127.0.0.1::5555::SOCKET", False),
        ("TCPIP::192.0.2.7::gpib0,1::INSTR", "TCPIP::192.0.2.7::gpib0,2::INSTR", False),
    ],
)
def test_an_instrument_has_one_lock_however_its_address_is_written(one, other, same):
    assert (instrument_key(one) == instrument_key(other)) == same


def test_one_shared_instrument_is_enough_and_the_holder_is_named(locks):
    first = BenchLock([ONE], "the night run")
    first.acquire()
    with pytest.raises(BenchBusy, match=rf"{ONE} is in use by the night run \(process {os.getpid()}"):
        BenchLock([TWO, ONE]).acquire()
    second = BenchLock([TWO])
    second.acquire()  # the refused run kept nothing
    first.release()
    second.release()
    assert sys.platform == "win32" or not list(locks.iterdir())


def test_a_second_run_waits_if_asked():
    first, second = BenchLock([ONE]), BenchLock([ONE])
    first.acquire()
    threading.Timer(0.1, first.release).start()
    second.acquire(wait=20)
    assert not second.lost()
    second.release()


def test_the_lock_dies_with_its_process(start):
    holder = start(
        script=f"""
        import time
        from bench.station.lock import BenchLock
        lock = BenchLock([{ONE!r}]); lock.acquire(); print(flush=True); time.sleep(60)
        """
    )
    holder.stdout.readline()
    lock = BenchLock([ONE])
    with pytest.raises(BenchBusy):
        lock.acquire()
    holder.kill()
    holder.wait()
    lock.acquire()
    lock.release()


def test_a_refused_run_touches_nothing(lab, station_on):
    with station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        before = live(lab)
        with pytest.raises(BenchBusy), station_on():
            pass
        assert live(lab) == before


@pytest.mark.skipif(sys.platform == "win32", reason="Windows does not let a locked file be removed")
def test_a_run_that_loses_its_lock_goes_safe_and_stops(lab, station_on, locks):
    with station_on() as station:
        turn_everything_on(station, load_dut("tx1"))
        next(locks.glob("*.lock")).unlink()
        eventually(lambda: not live(lab))
        for going_on in (station.begin_step, station.signal_generator.on, lambda: station.clock.sleep(1)):
            with pytest.raises(Stopped, match="was lost"):
                going_on()


def test_a_folder_that_cannot_hold_locks_is_named_with_the_fix(locks):
    locks.touch()
    with pytest.raises(InputError, match="Set RADIOBENCH_LOCKS"):
        BenchLock([ONE]).acquire()


def test_a_guardians_report_is_not_for_another_bench_that_shares_an_address():
    leave_note(last_words_file(lock_stems([ONE, TWO])), "it died")
    heard = []
    for addresses in ([ONE], [TWO], [TWO, ONE], [ONE, TWO]):
        lock = BenchLock(addresses)
        lock.acquire()
        heard.append(lock.last_words)
        lock.release()
    assert heard == ["", "", "it died", ""]
