"""Decibels and the few special functions that the model needs, without scipy's import time."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

THERMAL = 1.380649e-23 * 290 * 1e3
"""kT at 290 K, in mW/Hz."""

_SIGMAS = np.linspace(-9.0, 9.0, 3601)
_LOG_CDF = np.log([0.5 * math.erfc(-x / math.sqrt(2)) for x in _SIGMAS])


def ratio(decibels: float) -> float:
    """dB as a power ratio, or dBm as mW."""
    return math.pow(10.0, decibels / 10)


def db(power: float) -> float:
    """A power ratio in dB, or mW in dBm. Nothing at all is -400."""
    return 10 * math.log10(max(power, 1e-40))


def normal_cdf(x: Floats) -> Floats:
    """The standard normal distribution function."""
    return np.exp(np.interp(x, _SIGMAS, _LOG_CDF))


def normal_quantile(log_probability: Floats) -> Floats:
    """The inverse of `normal_cdf`, from the logarithm of the probability."""
    return np.interp(log_probability, _LOG_CDF, _SIGMAS)


def reflection(vswr: float) -> float:
    """The magnitude of the reflection coefficient."""
    return (vswr - 1) / (vswr + 1)
