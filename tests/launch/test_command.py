"""``radiobench sim``."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from bench.cli.commands.sim import command
from bench.config import load_bench, load_dut
from bench.errors import InputError
from bench.launch import needs_simulator
from tests.sim.desk import DIRECT, Wire


@pytest.mark.parametrize("stop", ["SIGINT", "SIGTERM"])
@pytest.mark.skipif(sys.platform == "win32", reason="Windows cannot send these to one process")
def test_it_serves_through_a_file_until_it_is_stopped(tmp_path, stop):
    (tmp_path / "mine.toml").write_text('extends = "bda1"\nname = "mine"\n', encoding="utf-8")
    arguments = ["--bench", str(DIRECT), "--write", "out/served.toml", "--dut", "mine.toml", "--seed", "3"]
    arguments += ["--set", "spectrum_analyzer.model=N9030B", "--set", "mine.delay_us=17"]
    with subprocess.Popen(
        [sys.executable, "-m", "bench.cli", "sim", *arguments],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:
        try:
            assert server.stdout.readline().startswith("SIMULATED bench direct, seed 3")
            bench = load_bench(tmp_path / "out" / "served.toml")
            assert not needs_simulator(bench)
            assert [load_dut(dut).name for dut in bench.duts] == ["mine"]
            assert (bench.parts, bench.paths) == (load_bench(DIRECT).parts, load_bench(DIRECT).paths)
            address = bench.instruments["spectrum_analyzer"].address
            with Wire(address) as analyzer:
                assert ",N9030B,SIM" in analyzer("*IDN?")
                blank = analyzer("INIT:CONT OFF;:SWE:TIME 0.1;:INIT;:TRAC? TRACE1")
                time.sleep(0.2)  # Other people's clients sleep on the PC's clock.
                assert analyzer("TRAC? TRACE1") != blank
        finally:
            server.send_signal(getattr(signal, stop))
        assert server.stdout.read().endswith("Stopped. Nothing was damaged.\n")
    assert server.returncode == 0
    with pytest.raises(ConnectionError):
        Wire(address)


def test_it_does_not_write_over_a_users_file(tmp_path):
    mine = tmp_path / "bench.toml"
    mine.write_text('extends = "lab1"\n', encoding="utf-8")
    with pytest.raises(InputError, match="choose another name"):
        command(bench=str(mine), write=mine)
    assert mine.read_text(encoding="utf-8") == 'extends = "lab1"\n'


def test_a_real_bench_needs_its_models(tmp_path):
    file = Path(tmp_path, "real.toml")
    text = 'name = "real"\n[instruments.dc_load]\naddress = "TCPIP::127.0.0.1::9::SOCKET"\n'
    file.write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=r"instruments\.dc_load\.model"):
        command(bench=str(file))
