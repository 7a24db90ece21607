import os
import signal
import subprocess
import sys
import textwrap
import time
from datetime import date, timedelta

import pytest

from bench.config import dump_toml, load_bench, load_dut
from bench.config.device import Control
from bench.launch import Simulation
from bench.station import Station
from instruments import open_instrument
from instruments.operator.remote import RemoteOperator


def eventually(condition, seconds=20.0):
    """Wait for something that another process or thread is to bring about."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.01)


def live(sim):
    """Whatever is on, keyed, or away from ambient."""
    state = sim.state()
    return {*state["on"], *state["keyed"], *["chamber"] * (abs((state["set_point"] or 25) - 25) > 0.1)}


def transmitter(key=None, **fields):
    controls = {"controls": {"key": Control(**key)}} if key else {}
    return load_dut("tx1").model_copy(update=fields | controls)


def edited(bench, table, name, /, **fields):
    """The bench with one entry of a table changed."""
    entries = getattr(bench, table)
    return bench.model_copy(update={table: entries | {name: entries[name].model_copy(update=fields)}})


def turn_everything_on(station, tx):
    station.chamber.set_temperature(50)
    station.connect(tx, "tx_meter")
    station.signal_generator.configure("100 MHz", "-30 dBm")
    station.signal_generator.on()
    station.audio_source.configure("1 kHz", "0.1 V")
    station.audio_source.on()
    station.dc_supply.set_voltage("1 V")
    station.dc_supply.on()
    station.dc_load.set_cutoff("21 V")
    station.dc_load.set_current("1 A")
    station.dc_load.on()
    station.control(tx, "key", True)


LONG_AGO = date.today() - timedelta(days=400)


def left_keyed(lab, by_hand=False):
    """As a run that died without its guardian would leave it."""
    for role, section, position in [
        ("selector", "A", 1),
        ("tx_switch", "A", 1),
        ("relays", "A", int(not by_hand)),
    ]:
        switch = open_instrument(role, "switch", lab.bench.instruments[role].address)
        switch.set(section, position)
        switch.close()
    if by_hand:
        assert RemoteOperator(lab.bench.operator.address).urge(
            "control", "", dut="tx1", name="key", state=True
        )
    assert live(lab) == {"tx1"}


EVERYTHING = {"chamber", "signal_generator", "dc_supply", "dc_load", "tx1"}


@pytest.fixture(scope="package")
def _lab():
    bench = load_bench("lab1")
    with Simulation(bench, [load_dut(name) for name in bench.duts]) as sim:
        yield sim


@pytest.fixture
def lab(_lab):
    """A served lab1 that no station has taken yet. Nothing may be damaged on it."""
    _lab.reset(duts=[load_dut("tx1"), load_dut("bda1")])
    yield _lab
    assert not _lab.damage()


@pytest.fixture
def station_on(lab):
    """A station on ``lab``, or on an edited copy of its bench, which notes its events in ``events``."""

    def make(bench=None, duts=None, **options):
        events = []
        duts = [load_dut("tx1"), load_dut("bda1")] if duts is None else duts
        options = {"guardian": False, "on_event": lambda kind, **data: events.append((kind, data))} | options
        station = Station(bench or lab.bench, duts, **options)
        station.events = events
        return station

    return make


@pytest.fixture
def served(lab, tmp_path):
    """The file of ``lab``, in the working folder of ``start``."""
    file = tmp_path / "served.toml"
    file.write_text(dump_toml(lab.bench), encoding="utf-8")
    return file


@pytest.fixture
def start(tmp_path):
    """Start Python, in a folder of its own, on a script or with arguments. It is killed after the test."""
    started = []

    def run(*arguments, script=None, **options):
        if script:
            arguments = ("-c", textwrap.dedent(script), *arguments)
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        own = {
            "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
            "PYTHONUTF8": "1",
            "PYTHONPATH": os.pathsep.join(sys.path),
        }
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        command = [sys.executable, *map(str, arguments)]
        started.append(
            subprocess.Popen(command, cwd=tmp_path, env=inherited | own, encoding="utf-8", **pipes | options)
        )
        return started[-1]

    ignored = sys.platform != "win32" and signal.getsignal(signal.SIGHUP) is signal.SIG_IGN
    if ignored:  # under nohup, the processes would inherit that
        signal.signal(signal.SIGHUP, lambda *_: None)
    yield run
    if ignored:
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    for process in started:
        process.kill()
        process.wait()
        if process.stdout:
            process.stdout.close()


@pytest.fixture
def radiobench(monkeypatch, capsys, tmp_path):
    """Run the command in this process, in an empty folder. Gives its exit status and all that it printed."""
    from bench.cli.app import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["radiobench", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run
