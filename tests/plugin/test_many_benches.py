"""One pytest-xdist worker per bench."""

import subprocess
import sys
from contextlib import contextmanager

import pytest

from bench.config import dump_toml, load_bench, load_dut
from bench.launch import Simulation
from bench.records import read_run
from bench.records.frame import results_frame
from bench.station.lock import BenchLock

PLAN = """
    import os, signal, time, pytest

    @pytest.mark.check("bda.delay")
    @pytest.mark.parametrize("point", [1, 2, 3])
    def test_point(station, bda, point, record):
        record("bda.delay", "9 us", point=point, process=os.getpid())
        if point == 2 and station.bench.name == os.environ.get("DIES"):
            station.signal_generator.set_frequency("151.175 MHz")
            station.signal_generator.set_level("-90 dBm")
            station.signal_generator.on()
            os._exit(9)
        if station.bench.name == os.environ.get("STOPS"):
            os.kill(os.getppid(), signal.SIGTERM)
            time.sleep(60)
"""
SPEC = '[[limits]]\ncheck = "bda.delay"\nclause = "1"\nhigh = "14 us"'
SERVER = """
import socket, sys
from execnet.gateway_base import get_execmodel
from execnet.script import socketserver
socketserver.execmodel = get_execmodel("thread")
listener = socket.create_server(("127.0.0.1", 0))
print(listener.getsockname()[1], flush=True)
sys.stdout = sys.stderr
socketserver.startserver(listener, loop=False)
"""


@pytest.fixture
def run(user):
    user.write("test_mine.py", PLAN)
    user.write("specs/mine.toml", SPEC)

    def run(benches, *arguments):
        ran = user.pytest(f"--bench={benches}", "--bench-spec=mine", *arguments, plugins=["xdist.plugin"])
        return ran, {each.header["bench"]["name"]: each for each in map(read_run, ran.folders)}

    return run


@contextmanager
def socket_gateway(user):
    with subprocess.Popen(
        [sys.executable, "-c", SERVER],
        cwd=user.folder,
        env=user.environment,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as server:
        try:
            yield f"socket=127.0.0.1:{int(server.stdout.readline())}//chdir={user.folder}"
        finally:
            server.kill()


def processes(run):
    return {value["condition"]["process"] for value in run.values()}


def test_a_local_and_a_remote_worker_share_one_summary_and_catalogue(user, run, catalogue_url):
    catalogue = [f"--bench-catalogue={catalogue_url}"] if catalogue_url else []
    with socket_gateway(user) as gateway:
        ran, runs = run("field1,field2", "--dist=load", "--tx=popen", f"--tx={gateway}", *catalogue)
    assert ran.status == 0, ran.output
    assert {name: each.verdict for name, each in runs.items()} == {"field1": "pass", "field2": "pass"}
    one, other = map(processes, runs.values())
    assert len(one) == len(other) == 1
    assert one != other
    assert ran.output.count("Verdict: PASS (SIMULATED)") == 2
    assert len(results_frame(user.folder / "results", catalogue=catalogue_url)) == 6


def test_without_workers_the_benches_take_turns(run):
    ran, runs = run("field1,field2")
    assert ran.status == 0, ran.output
    assert [len(list(each.values())) for each in runs.values()] == [3, 3]


def test_a_worker_that_dies_leaves_its_bench_safe_and_the_others_finish(user, run, monkeypatch):
    monkeypatch.setenv("DIES", "field1")
    with Simulation(load_bench("field1"), [load_dut("bda1")]) as served:
        user.write("served.toml", dump_toml(served.bench))
        ran, runs = run("served.toml,field2", "-n", "2")
        lock = BenchLock([served.bench.instruments["signal_generator"].address], "a test")
        lock.acquire(30)  # the guardian holds the bench until it is safe
        lock.release()
        assert not served.state()["on"]
    assert ran.status == 1
    assert {name: each.verdict for name, each in runs.items()} == {"field1": "incomplete", "field2": "pass"}
    assert len(list(runs["field1"].values())) == 2
    assert (runs["field1"].folder / "results.csv").exists()
    assert "Its worker died" in ran.output


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM cannot be caught there")
def test_the_workers_stop_with_their_controller(run, monkeypatch):
    monkeypatch.setenv("STOPS", "field1")
    ran, runs = run("field1,field2", "--dist=load", "--tx=popen")
    assert ran.status == pytest.ExitCode.INTERRUPTED, ran.output
    assert "started this worker has ended" in runs["field1"].stopped
    assert f"Record: results/{runs['field1'].folder.name}" in ran.output
