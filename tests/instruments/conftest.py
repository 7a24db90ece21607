"""Drivers on the simulated bench, and on scripted sockets."""

import json
from contextlib import ExitStack
from pathlib import Path

import pytest

from bench.config import load_bench, load_dut
from bench.launch import Simulation
from instruments import open_instrument
from instruments.link.connection import Link
from tests.instruments.scripted import Scripted

MODELS = {
    "spectrum_analyzer": ["N9020B", "N9010A", "FSV-13", "FSW-26", "SSA3021X", "SVA1032X", "DSA815"],
    "signal_generator": ["N5181B", "N5182A", "SMB100A", "SMA100B", "SSG3032X", "DSG830"],
    "power_meter": ["N1913A", "U2000A", "NRP18S"],
    "dc_supply": ["E36312A", "DP832"],
    "dc_load": ["DL3031A", "DL3021", "SDL1020X"],
    "chamber": ["F4T"],
    "step_attenuator": ["RCDAT-6000-90"],
    "switch": ["RC-8SPDT-A18", "RC-2SP4T-A18"],
}
EVERY_MODEL = [(role, model) for role, models in MODELS.items() for model in models]


class Desk(ExitStack):
    """Opens drivers on one simulated world."""

    def __init__(self, sim):
        super().__init__()
        self.sim = sim
        self.events = []

    def start(self, settings=None, **models):
        self.close()
        self.events.clear()
        self.sim.reset(1, {f"{role}.model": model for role, model in models.items()} | (settings or {}))
        self._clock = self._link(self.sim.bench.clock.address)
        return self

    def open(self, role, **options):
        entry = self.sim.bench.instruments[role]
        options = {"on_event": self._note, "sleep": self.sleep, "now": self.now} | options
        driver = open_instrument(role, entry.kind, entry.address, **options)
        self.callback(driver.close)
        return driver

    def panel(self, role):
        """Another client, as someone at the front panel is."""
        return self._link(self.sim.bench.instruments[role].address)

    def connect_battery(self):
        request = json.dumps({"action": "battery", "text": "", "dut": "bda1", "to": "load"})
        self._link(self.sim.bench.operator.address).query(f"ASK? {request}")

    def sleep(self, seconds):
        self._clock.query(f"WAIT? {seconds}")

    def now(self):
        return float(self._clock.query("TIME?"))

    def device(self, role):
        return self.sim.state()["devices"][role]

    def _link(self, address):
        link = Link("test", address)
        self.callback(link.close)
        return link

    def _note(self, kind, **data):
        self.events.append({"kind": kind, **data})


@pytest.fixture(scope="package")
def simulation():
    with Simulation(load_bench(Path(__file__).with_name("bench.toml")), [load_dut("bda1")]) as sim:
        yield sim


@pytest.fixture
def desk(simulation):
    with Desk(simulation) as desk:
        yield desk.start()
    assert not simulation.damage()


@pytest.fixture
def scripted():
    """``scripted(handler)``: a loopback server. ``handler(line, connection)`` returns the bytes to answer."""
    with ExitStack() as stack:
        yield lambda handler: stack.enter_context(Scripted(handler))
