"""Noise power: averaging it, changing its bandwidth, and removing an analyzer's floor from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

THERMAL_DBM_PER_HZ = 10 * math.log10(1.380649e-23 * 290 * 1e3)
GAUSSIAN_NOISE_BANDWIDTH = math.sqrt(math.pi / (4 * math.log(2)))
"""A Gaussian filter's noise bandwidth over its 3 dB width."""
LOG_AVERAGE_DB = 10 * np.euler_gamma / math.log(10)
"""By how much noise reads low when it is averaged in dB."""
VOLTAGE_AVERAGE_DB = -10 * math.log10(math.pi / 4)
"""By how much noise reads low when its voltage is averaged."""

_DB_PER_FRACTION = 10 / math.log(10)
_BLOCK_POINTS = 25


@dataclass(frozen=True)
class Power:
    """A mean power, with the standard uncertainty that the scatter of its samples gives it."""

    dbm: float
    scatter_db: float


def mean_power(levels_dbm: Array) -> Power:
    """Average levels as powers."""
    milliwatts = 10 ** (levels_dbm / 10)
    mean = float(milliwatts.mean())
    spread = float(milliwatts.std(ddof=1)) if len(milliwatts) > 1 else 0.0
    return Power(10 * math.log10(mean), _DB_PER_FRACTION * spread / mean / math.sqrt(len(milliwatts)))


def without_floor(total: Power, floor: Power) -> Power:
    """What is left of a reading once the floor's power is taken from it.

    The nearer the two are, the more the scatter of each counts.
    """
    share = 10 ** ((floor.dbm - total.dbm) / 10)
    if share >= 1:
        raise ValueError("the reading is not above the floor")
    scatter = math.hypot(total.scatter_db, share * floor.scatter_db) / (1 - share)
    return Power(total.dbm + 10 * math.log10(1 - share), scatter)


def amplified_noise(gain_db: float, noise_figure_db: float, bandwidth: float) -> float:
    """The dBm that an amplifier with a terminated input gives in a bandwidth."""
    return THERMAL_DBM_PER_HZ + 10 * math.log10(bandwidth) + noise_figure_db + gain_db


@dataclass(frozen=True)
class Stretch:
    """A part of a swept trace, and its power."""

    start: float
    stop: float
    power: Power
    line: bool = False
    """One point that stands out of the noise: a signal, to which no bandwidth correction applies."""


def noisiest(frequencies: Array, levels_dbm: Array, channel: float) -> Stretch:
    """The noise around a channel, unless some other part of the trace is plainly worse.

    The greatest of many noisy readings is biased upwards, and their mean hides a spur. So the
    channel's mean stands unless another stretch, or one point, exceeds it by more than chance.
    """
    count = min(_BLOCK_POINTS, len(levels_dbm))
    first = int(np.clip(np.abs(frequencies - channel).argmin() - count // 2, 0, len(levels_dbm) - count))
    # Neighbours' differences measure the scatter whatever the trace's shape.
    sigma = 1.05 * float(np.median(np.abs(np.diff(levels_dbm)))) if len(levels_dbm) > 1 else 0.0

    def stretch(start: int) -> Stretch:
        part = slice(start, start + count)
        return Stretch(float(frequencies[start]), float(frequencies[part][-1]), mean_power(levels_dbm[part]))

    worst = stretch(first)
    sums = np.convolve(10 ** (levels_dbm / 10), np.ones(count), "valid")
    other = stretch(int(sums.argmax()))
    if other.power.dbm > worst.power.dbm + 6 * sigma / math.sqrt(count):
        worst = other
    peak = int(levels_dbm.argmax())
    if levels_dbm[peak] > worst.power.dbm + max(5 * sigma, 1.0):
        at = float(frequencies[peak])
        return Stretch(at, at, Power(float(levels_dbm[peak]), sigma), line=True)
    return worst
