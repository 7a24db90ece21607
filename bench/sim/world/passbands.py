"""A booster's gain against frequency."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bench.sim.world.keys import Values
from bench.sim.world.maths import Floats, ratio

Band = tuple[float, float]
_EDGE = 0.122  # half a dB
_DECADES = 6  # of power, across one transition


def _transition(band: Band) -> float:
    """How far beyond an edge the filter is 50 dB down."""
    return min((band[1] - band[0]) / 4, 400e3)


def _filtered(bands: Sequence[Band], frequency: Floats) -> Floats:
    """Flat, half a dB down at each edge, and then steep."""
    best = np.zeros(frequency.shape)
    for band in bands:
        beyond = np.maximum(band[0] - frequency, frequency - band[1]) / _transition(band)
        best = np.maximum(best, 1 / (1 + _EDGE * np.exp(np.clip(beyond, -4, 4) * (_DECADES * math.log(10)))))
    return best


class Passbands:
    """The gain relative to that on the channels, as a power ratio."""

    def __init__(
        self, declared: Sequence[Band], channels: Sequence[float], keys: Values, rejection: float
    ) -> None:
        fraction = keys.number("passband_fraction", 1.0)
        self.bands = [
            ((low + high) / 2 - fraction * (high - low) / 2, (low + high) / 2 + fraction * (high - low) / 2)
            for low, high in declared
        ]
        self.rejection = rejection
        self._declared, self._keys = declared, keys
        self._channels = np.array(sorted(channels))
        self._trim = 1 / (_filtered(declared, self._channels) * self._ripple(self._channels))
        self._known: dict[tuple[float, bool], float] = {}

    def nearest(self, frequency: float) -> Band:
        """The band that holds a frequency, or else the nearest."""
        return min(self.bands, key=lambda band: max(band[0] - frequency, frequency - band[1]))

    def down_to(self, decibels: float) -> list[Band]:
        """Each band, widened to where its filter is this far down; bands that then overlap are joined."""
        beyond = math.log10((ratio(decibels) - 1) / _EDGE) / _DECADES
        joined: list[Band] = []
        for band in sorted(self.bands):
            low, high = band[0] - beyond * _transition(band), band[1] + beyond * _transition(band)
            if joined and low <= joined[-1][1]:
                low, high = joined[-1][0], max(high, joined.pop()[1])
            joined.append((low, high))
        return joined

    def _ripple(self, frequency: Floats) -> Floats:
        return 1 + 0.03 * np.sin(frequency / 1.1e6)

    def selectivity(self, frequency: Floats) -> Floats:
        """The filters alone, without what leaks round them."""
        trim = np.interp(frequency, self._channels, self._trim)
        return np.asarray(_filtered(self.bands, frequency) * self._ripple(frequency) * trim)

    def leakage(self, frequency: Floats) -> Floats:
        """What gets round the filters, until the amplifier's own bandwidth ends."""
        away = np.abs(np.log(np.maximum(frequency, 1.0) / self._channels.mean())) / 0.25
        return np.asarray(ratio(-self.rejection) / (1 + away**12))

    def response(self, frequency: Floats, level: float = -math.inf) -> Floats:
        """For a signal of `level` dBm at the input."""
        gain = np.maximum(self.selectivity(frequency), self.leakage(frequency))
        if self._holed(level):
            keys = self._keys
            away = (frequency - keys.number("hole_mhz", 0) * 1e6) / (self._hole_width / 2)
            gain = gain * 10 ** (
                -keys.number("hole_db", 10.0) / 10 / (1 + np.minimum(np.abs(away), 1e3) ** 16)
            )
        return gain

    def at(self, frequency: float, level: float = -math.inf) -> float:
        """`response` at one frequency."""
        key = (frequency, self._holed(level))
        if key not in self._known:
            if len(self._known) > 20_000:
                self._known.clear()
            self._known[key] = float(self.response(np.array([frequency]), level)[0])
        return self._known[key]

    def _holed(self, level: float) -> bool:
        return "hole_mhz" in self._keys and level >= self._keys.number("hole_above_dbm", -math.inf)

    @property
    def _hole_width(self) -> float:
        low, high = self.nearest(self._keys.number("hole_mhz", 0) * 1e6)
        return 1e3 * self._keys.number("hole_width_khz", (high - low) / 5e3)
