"""The simulator's process and its ports."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

from bench.config import load_bench, load_dut
from bench.errors import BenchError, InputError
from bench.launch import Simulation, SimulatorProcess, needs_simulator, parse_settings
from tests.sim.desk import DIRECT, Wire

SWEEP = "INIT:CONT OFF;:FREQ:CENT 1GHz;SPAN 1MHz;:INIT;*WAI;:TRAC? TRACE1"


def test_every_address_is_on_loopback_and_filled_in(sim):
    entries = [*sim.bench.instruments.values(), sim.bench.clock, sim.bench.operator]
    assert len({entry.address for entry in entries}) == len(entries)
    assert all(entry.address.startswith("TCPIP::127.0.0.1::") for entry in entries)
    assert needs_simulator(load_bench(DIRECT))
    assert not needs_simulator(sim.bench)


def test_a_seed_gives_the_same_values_and_times_however_slow_the_client(sim, connect):
    analyzer, runs = connect("spectrum_analyzer"), []
    for seed, pause in ((5, 0), (5, 0.05), (6, 0)):
        sim.reset(seed)
        analyzer("*OPC?")
        time.sleep(pause)
        runs.append((analyzer(SWEEP), sim.time()))
    assert runs[0] == runs[1]
    assert runs[0][0] != runs[2][0]


def test_the_clock(connect):
    clock = connect("clock")
    assert [clock(line) for line in ("TIME?", "WAIT? 86400", "TIME?")] == ["0.0", "86400.0", "86400.0"]
    for bad in ("WAIT? -1", "WAIT? nan", "WAIT?", "NOW?"):
        assert clock(bad).startswith("ERROR")


def test_the_operator_takes_time_and_refuses_nonsense(sim, connect):
    operator = connect("operator")
    assert "answer" in json.loads(operator('ASK? {"action": "confirm", "text": "25 °C; ready?"}'))
    assert sim.time() > 0
    for bad in ('ASK? {"action": "dance"}', "ASK? [", "ASK? 1", "HELLO", 'ASK? {"action": "control"}'):
        assert "error" in json.loads(operator(bad))


def test_clients_share_an_instrument_but_not_its_replies(sim, connect):
    first, second = connect("signal_generator"), connect("signal_generator")
    first.send("OUTP ON;OUTP?")
    assert second("*IDN?").startswith("Agilent")
    assert (first.line(), second("OUTP?"), sim.state()["on"]) == (b"1\n", "1", ["signal_generator"])


def test_a_message_may_come_in_pieces_and_from_a_client_that_leaves(sim, connect):
    generator = connect("signal_generator")
    for piece in (b"OU", b"TP ON\r", b"\nOUTP?\n"):
        generator.socket.sendall(piece)
    assert generator.line() == b"1\n"
    generator.send("*IDN?", "OUTP OFF")
    generator.close()
    assert connect("signal_generator")("OUTP?") == "0"


def test_an_sdl_drops_a_second_client(sim, connect):
    sim.reset(settings={"dc_load.model": "SDL1020X"})
    assert sim.bench.instruments["dc_load"].model == "SDL1020X"
    first = connect("dc_load")
    assert first("*OPC?") == "1"
    assert connect("dc_load")("*OPC?") == ""
    first.close()
    assert connect("dc_load")("*OPC?") == "1"


def test_mini_circuits_greets_with_a_line_break(connect):
    relays = connect("relays")
    assert (relays.line(), relays("SWPORT?\r")) == (b"\n", "0")


def test_a_client_waits_for_a_trigger_that_another_provides(connect):
    analyzer, generator = connect("spectrum_analyzer"), connect("signal_generator")
    analyzer("INIT:CONT OFF;:FREQ:SPAN 0;:TRIG:SOUR EXT1;:INIT;*IDN?")
    analyzer.send("*OPC?", "FREQ:SPAN?")
    assert int(connect("spectrum_analyzer")("STAT:OPER:COND?")) & 32
    generator.send("PULM:STAT ON;:OUTP ON")
    assert (analyzer.line(), float(analyzer.line())) == (b"1\n", 0)


def test_a_long_trace_to_a_slow_reader_holds_up_nobody(connect):
    analyzer = connect("spectrum_analyzer")
    analyzer.send("SWE:POIN 100001;:FORM REAL,64", SWEEP, *["TRAC? TRACE1"] * 9)
    assert connect("signal_generator")("*OPC?") == "1"
    for _ in range(10):
        assert analyzer.reader.read(8) == b"#6800008"
        assert np.frombuffer(analyzer.reader.read(800009)[:-1], ">f8").max() < -70


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"bda.delay_uz": 3}, "bda.delay_us"),
        ({"dc_load.model": "DL9"}, "DL3031A"),
        ({"signal_generator.lacks": "UNX"}, "UNW"),
        ({"link.dc_lode": "drop"}, "Did you mean 'dc_load'"),
    ],
)
def test_a_bad_setting_is_refused_and_the_old_world_stays(sim, connect, settings, message):
    connect("clock")("WAIT? 5")
    with pytest.raises(InputError, match=message):
        sim.reset(settings=settings)
    assert sim.time() == 5


def test_settings_from_a_command_line():
    assert parse_settings(["a.b = 1", "link.x=drop,after=3"]) == {"a.b": "1", "link.x": "drop,after=3"}
    with pytest.raises(InputError, match="KEY=VALUE"):
        parse_settings(["tx.power_dbm"])


def test_a_refused_start_leaves_no_process():
    process = SimulatorProcess()
    simulation = Simulation(load_bench(DIRECT), [load_dut("bda1")], settings={"no.key": 1}, process=process)
    with pytest.raises(InputError, match=r"no\.key"), simulation.start():
        pass
    assert not process.running


def test_a_simulator_that_has_died_is_an_error_that_says_so():
    process = SimulatorProcess()
    psutil.Process(process.pid).kill()
    with (
        pytest.raises(BenchError, match="did not start"),
        Simulation(load_bench(DIRECT), [], process=process),
    ):
        pass


PARENT = """
import sys, time
from bench.config import load_bench
from bench.launch import Simulation, SimulatorProcess
process = SimulatorProcess()
bench = Simulation(load_bench(sys.argv[1]), [], process=process).bench
print(process.pid, bench.instruments["signal_generator"].address, flush=True)
time.sleep(60)
"""


def test_it_outlives_its_parent_and_its_process_group():
    command = [sys.executable, "-c", PARENT, str(DIRECT)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True) as parent:
        pid, address = parent.stdout.readline().split()
        simulator = psutil.Process(int(pid))
        if sys.platform == "win32":
            parent.kill()
        else:
            os.killpg(parent.pid, signal.SIGKILL)
    try:
        time.sleep(0.6)
        with Wire(address) as generator:
            assert generator("OUTP OFF;OUTP?") == "0"
    finally:
        simulator.kill()


def test_it_ends_by_itself_once_its_parent_has_gone():
    description = {"bench": load_bench(DIRECT).model_dump(mode="json", by_alias=True), "linger": 0.2}
    command = [sys.executable, "-m", "bench.sim"]
    ended = subprocess.run(command, input=json.dumps(description), capture_output=True, text=True, timeout=60)
    assert (ended.returncode, ended.stderr) == (0, "")
    assert "clock" in json.loads(ended.stdout)["ports"]
