"""Discrete lines in a spectrum trace, and the noise between them."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

Floats = NDArray[np.float64]


def mean_dbm(level_dbm: Floats) -> float:
    """The mean of the powers, not of the decibels."""
    top = float(np.max(level_dbm))
    return top + 10 * math.log10(float(np.mean(10 ** ((level_dbm - top) / 10))))


def local_floor(level_db: Floats, width: int = 41) -> Floats:
    """The running median of a trace, which lines narrower than half of ``width`` points do not lift."""
    count = len(level_db)
    if count <= width:
        return np.full(count, float(np.median(level_db)))
    stride = max(1, width // 4)
    starts = np.unique(np.append(np.arange(0, count - width, stride), count - width))
    medians = np.median(sliding_window_view(level_db, width)[starts], axis=1)
    return np.asarray(np.interp(np.arange(count), starts + (width - 1) / 2, medians), dtype=np.float64)


def runs(flags: NDArray[np.bool_], gap: int = 0) -> list[tuple[int, int]]:
    """The first and last index of each run of true flags. Runs at most ``gap`` points apart are one."""
    indices = np.flatnonzero(flags)
    if not len(indices):
        return []
    breaks = np.flatnonzero(np.diff(indices) > gap + 1)
    firsts, lasts = np.append(indices[0], indices[breaks + 1]), np.append(indices[breaks], indices[-1])
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def line_frequency(frequency: Floats, level_db: Floats) -> float:
    """The centre of the strongest line, finer than the point spacing: the centroid of its top 6 dB."""
    top = int(np.argmax(level_db))
    weights = 10 ** ((level_db - level_db[top]) / 10) - 0.25
    first, last = next(run for run in runs(weights > 0, gap=2) if run[0] <= top <= run[1])
    near = slice(first, last + 1)
    return float(np.average(frequency[near], weights=np.maximum(weights[near], 0)))
