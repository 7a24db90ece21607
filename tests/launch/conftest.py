import pytest

from bench.config import load_bench, load_dut
from bench.launch import Simulation
from tests.sim.desk import DIRECT, Wire


@pytest.fixture(scope="package")
def running():
    with Simulation(load_bench(DIRECT), [load_dut("bda1")]) as simulation:
        yield simulation


@pytest.fixture
def sim(running):
    running.reset()
    yield running
    assert running.damage() == []


@pytest.fixture
def connect(sim):
    """Opens a socket to a role, the clock or the operator."""
    wires = []

    def open_wire(role, timeout=10.0):
        entry = sim.bench.instruments.get(role) or getattr(sim.bench, role)
        wires.append(Wire(entry.address, timeout))
        return wires[-1]

    yield open_wire
    for wire in wires:
        wire.close()
