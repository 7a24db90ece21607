"""The physics behind the simulated bench. It knows nothing of SCPI, drivers or methods."""

from bench.sim.world.analyzer.instrument import Analyzer
from bench.sim.world.climate import Chamber
from bench.sim.world.device import Device
from bench.sim.world.generator import Generator
from bench.sim.world.keys import SettingError
from bench.sim.world.load import Load
from bench.sim.world.meter import PowerMeter
from bench.sim.world.supply import Supply
from bench.sim.world.switching import Attenuator, Switch
from bench.sim.world.world import World

__all__ = [
    "Analyzer",
    "Attenuator",
    "Chamber",
    "Device",
    "Generator",
    "Load",
    "PowerMeter",
    "SettingError",
    "Supply",
    "Switch",
    "World",
]
