"""What the spectrum of a tone-modulated FM carrier tells about its deviation, without a demodulator."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]


def bessel(orders: ArrayLike, index: ArrayLike) -> Floats:
    """Jn(β) for whole orders, one row per index: the Fourier series of exp(jβ sin t)."""
    wanted, beta = np.asarray(orders, dtype=int), np.asarray(index, dtype=float)
    size = 1 << math.ceil(math.log2(2 * (np.abs(beta).max() + np.abs(wanted).max()) + 64))
    wave = np.exp(1j * beta[..., None] * np.sin(2 * math.pi * np.arange(size) / size))
    return np.asarray(np.fft.fft(wave).real[..., wanted] / size, dtype=np.float64)


def fit_index(orders: ArrayLike, powers: ArrayLike) -> tuple[float, float]:
    """The modulation index that best explains all lines at once, and the share of their power it leaves over.

    ``powers`` are linear, in any unit. One ratio of lines alone would be ambiguous. A share above about
    0.001 means that the tone is not a clean sine.
    """
    numbers, shares = np.asarray(orders, dtype=int), np.asarray(powers, dtype=float)
    shares = shares / shares.sum()
    best = math.sqrt(2 * float(shares @ numbers**2))
    misfit = math.inf
    for width in (0.2 * best + 0.05, 0.01 * best + 0.002):
        trials = np.abs(best + np.linspace(-width, width, 81))
        misfits = ((np.abs(bessel(numbers, trials)) - np.sqrt(shares)) ** 2).sum(axis=1)
        best, misfit = float(trials[misfits.argmin()]), float(misfits.min())
    return best, misfit


def rms_deviation(frequency: Floats, level_dbm: Floats, rbw: float, range_db: float = 60.0) -> float:
    """The RMS deviation, in Hz, from the spectrum's second moment. The peak deviation is never less.

    Points in the noise, or more than ``range_db`` under the strongest, are left out, and the width of the
    analyzer's own Gaussian filter is taken off.
    """
    floor = max(float(np.percentile(level_dbm, 10)) + 15, float(level_dbm.max()) - range_db)
    power = np.where(level_dbm >= min(floor, level_dbm.max()), 10 ** ((level_dbm - level_dbm.max()) / 10), 0)
    centre = float(np.average(frequency, weights=power))
    variance = float(np.average((frequency - centre) ** 2, weights=power))
    return math.sqrt(max(0.0, variance - rbw**2 / (8 * math.log(2))))


def occupied_band(frequency: Floats, level_dbm: Floats, share: float = 0.99) -> tuple[float, float]:
    """The edges, in Hz, that leave equal parts of the power outside ``share`` of it (47 CFR 2.1049)."""
    power = 10 ** ((level_dbm - level_dbm.max()) / 10)
    below = (np.cumsum(power) - power / 2) / power.sum()
    lower, upper = np.interp([(1 - share) / 2, (1 + share) / 2], below, frequency)
    return float(lower), float(upper)
