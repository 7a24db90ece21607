import pytest

from bench.config import load_bench
from bench.launch import Simulation
from tests.sim.desk import DIRECT


@pytest.fixture(scope="package")
def running():
    with Simulation(load_bench(DIRECT), [], for_others=True) as simulation:
        yield simulation


@pytest.fixture
def addresses(running):
    """Sets the models of the analyzer and the generator, and gives their addresses, always on loopback."""

    def fit(analyzer, generator):
        running.reset(settings={"spectrum_analyzer.model": analyzer, "signal_generator.model": generator})
        found = [
            running.bench.instruments[role].address for role in ("spectrum_analyzer", "signal_generator")
        ]
        assert all(address.startswith("TCPIP::127.0.0.1::") for address in found)
        return found

    yield fit
    assert running.damage() == []
