"""Starts and stops the simulated bench, and tells its addresses."""

from bench.launch.process import SimulatorProcess
from bench.launch.simulation import Simulation, needs_simulator, parse_settings

__all__ = ["Simulation", "SimulatorProcess", "needs_simulator", "parse_settings"]
