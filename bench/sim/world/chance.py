"""Seeded randomness: the hidden errors of instruments and parts."""

from __future__ import annotations

import zlib
from functools import cached_property

import numpy as np

from bench.sim.world.maths import Floats, normal_cdf

_NODES = 96
_STEPS = 8
_AXIS = np.arange(_NODES * _STEPS) / _STEPS


class Chance:
    """Draws by name, so that no value depends on what else was drawn, or in which order."""

    def __init__(self, seed: int) -> None:
        self._seed = seed % 2**64
        self._draws: dict[str, float] = {}

    def stream(self, name: str) -> np.random.Generator:
        """A generator of its own, for noise."""
        return np.random.default_rng([self._seed, zlib.crc32(name.encode())])

    def within(self, name: str, half_width: float) -> float:
        """One value inside ±`half_width`, the same whenever it is asked for."""
        if name not in self._draws:
            self._draws[name] = float(self.stream(name).uniform(-1, 1))
        return self._draws[name] * half_width

    def between(self, name: str, low: float, high: float) -> float:
        """One value from `low` to `high`."""
        return (low + high) / 2 + self.within(name, (high - low) / 2)


class SmoothError:
    """An error that changes smoothly, and is independent an octave or 20 dB away.

    It is uniform inside ±`size` at every point; or, if `normal`, has a standard deviation of half
    of `size` and is cut at ±`size`.
    """

    def __init__(self, chance: Chance, name: str, size: float, *, normal: bool = False) -> None:
        self._chance, self._name, self._size, self._normal = chance, name, size, normal

    @cached_property
    def _curve(self) -> Floats:
        nodes = self._chance.stream(self._name).standard_normal(_NODES + 1)
        index = _AXIS.astype(int)
        angle = (_AXIS - index) * np.pi / 2
        curve = nodes[index] * np.cos(angle) + nodes[index + 1] * np.sin(angle)
        shaped = np.clip(curve / 2, -1, 1) if self._normal else 2 * normal_cdf(curve) - 1
        return np.asarray(shaped * self._size)

    def at_frequency(self, frequency: Floats | float) -> Floats:
        """The error at frequencies in Hz."""
        return np.asarray(np.interp(2 * np.log2(np.maximum(frequency, 1.0)), _AXIS, self._curve))

    def at_level(self, level: Floats | float) -> Floats:
        """The error at levels in dBm."""
        return np.asarray(np.interp(level / 10 + 40, _AXIS, self._curve))
