"""What a detector makes of signal and noise, with the right bias and the right scatter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from bench.sim.world.analyzer.setup import Setup
from bench.sim.world.maths import Floats, normal_quantile

_MOST_DRAWS = 200_000  # points times sweeps; a longer average gains nothing more

# The mean of ln(power / noise) for a carrier in noise is -γ + ∫ (1 - e^-t) / t dt, up to their ratio.
_LOG_RATIOS = np.linspace(-12.0, 4.0, 801)
_SLOPES = -np.expm1(-np.exp(_LOG_RATIOS))
_LOG_MEANS = (np.cumsum(_SLOPES) - _SLOPES / 2) * 0.02 - np.euler_gamma


@dataclass(slots=True)
class Buckets:
    """The IF's power during each trace point, in mW."""

    mean: Floats
    top: Floats
    bottom: Floats
    middle: Floats
    noise: Floats
    top_noise: Floats
    looks: float = 1.0
    """Independent noise samples in one point."""
    looks_at_top: float = 1.0
    """Those of them taken while a signal is at its top."""
    shared: float = 1.0
    """How many neighbouring points see the same noise."""

    @staticmethod
    def empty(points: int) -> Buckets:
        """With nothing in them."""
        return Buckets(*np.zeros((6, points)))


class _Dice:
    """Random arrays, a row for each sweep, in which neighbours may share a value."""

    def __init__(self, rng: np.random.Generator, sweeps: int, points: int, shared: float) -> None:
        self._rng = rng
        self._index = (np.arange(points) / shared).astype(int)
        self._shape = (sweeps, int(self._index[-1]) + 1)

    def normal(self) -> Floats:
        return self._rng.standard_normal(self._shape)[:, self._index]

    def gamma(self, shape: float) -> Floats:
        return self._rng.standard_gamma(shape, self._shape)[:, self._index]

    def log_uniform(self) -> Floats:
        return -self._rng.standard_exponential(self._shape)[:, self._index] - 1e-300

    def highest_normal(self, count: float) -> Floats:
        return normal_quantile(self.log_uniform() / count)


def _power_mean(signal: Floats, noise: Floats, looks: float, dice: _Dice) -> Floats:
    in_phase = np.sqrt(signal) + np.sqrt(noise / (2 * looks)) * dice.normal()
    return in_phase**2 + noise / looks * dice.gamma(looks - 0.5)


def _log_mean(signal: Floats, noise: Floats, looks: float, sigmas: Floats) -> Floats:
    snr = np.maximum(signal / noise, 1e-9)
    mean = np.maximum(np.interp(np.log(snr), _LOG_RATIOS, _LOG_MEANS), np.log(snr))
    variance = 1 / (6 / np.pi**2 + snr**2 / (2 * snr + 4))
    return np.asarray(noise * np.exp(mean + np.sqrt(variance / looks) * sigmas))


def _voltage_mean(signal: Floats, noise: Floats, looks: float, dice: _Dice) -> Floats:
    variance = noise * (0.5 - (np.pi / 4 - 0.5) / (1 + signal / noise))
    return (np.sqrt(signal + noise - variance) + np.sqrt(variance / looks) * dice.normal()) ** 2


def _peak(buckets: Buckets, looks: float, at_top: float, smoothing: float, dice: _Dice) -> Floats:
    signal, noise = buckets.top, buckets.top_noise
    if smoothing > 1:
        on = _log_mean(signal, noise, smoothing, dice.highest_normal(max(at_top / smoothing, 1)))
        off = _log_mean(0 * signal, noise, smoothing, dice.highest_normal(max(looks / smoothing, 1)))
        return np.where(signal > noise, np.maximum(on, off), off)
    alone = -noise * np.log(-np.expm1(dice.log_uniform() / looks))
    spread = np.sqrt(noise / 2)
    together = (np.sqrt(signal) + spread * dice.highest_normal(at_top)) ** 2 + (spread * dice.normal()) ** 2
    return np.where(signal > noise / 2, np.maximum(together, alone), alone + signal)


def _trough(buckets: Buckets, looks: float, smoothing: float, dice: _Dice) -> Floats:
    signal, noise = buckets.bottom, buckets.noise
    if smoothing > 1:
        return _log_mean(signal, noise, smoothing, -dice.highest_normal(max(looks / smoothing, 1)))
    left = np.maximum(np.sqrt(signal) - np.sqrt(noise / 2) * dice.highest_normal(looks), 0)
    return np.where(signal > noise, left**2, 0) + noise * dice.gamma(1.0) / looks


def detect(buckets: Buckets, setup: Setup, rng: np.random.Generator) -> Floats:
    """The displayed power at each point, in mW, after all the sweeps of an average or a hold."""
    count = 1 if setup.trace_mode == "write" else setup.count
    merged = (setup.trace_mode, setup.detector) == ("max_hold", "peak") or (
        (setup.trace_mode, setup.detector, setup.average_type) == ("average", "rms", "power")
    )  # then many sweeps are the same as one long one
    sweeps, held = (1, count) if merged else (min(count, max(_MOST_DRAWS // len(buckets.mean), 4)), 1)
    dice = _Dice(rng, sweeps, len(buckets.mean), buckets.shared)
    smoothing = max(0.54 * setup.rbw / setup.vbw, 1.0)
    looks, detector = buckets.looks, setup.detector
    if detector == "rms":
        rows = _power_mean(buckets.mean, buckets.noise, looks * held, dice)
    elif detector == "voltage" and looks >= 2:
        rows = _voltage_mean(buckets.mean, buckets.noise, looks, dice)
    elif detector == "log" and looks >= 2:
        rows = _log_mean(buckets.mean, buckets.noise, looks, dice.normal())
    elif detector in ("peak", "normal") and looks * held > 1:
        rows = _peak(buckets, looks * held, buckets.looks_at_top * held, smoothing, dice)
        if detector == "normal":  # noise alone shows its peaks and its troughs by turns
            quiet = (buckets.top < buckets.noise) & (np.arange(rows.shape[1]) % 2 == 1)
            rows = np.where(quiet, _trough(buckets, looks, smoothing, dice), rows)
    elif detector == "negative":
        rows = _trough(buckets, looks, smoothing, dice)
    else:
        signal = buckets.top if detector in ("peak", "normal") else buckets.middle
        if smoothing > 1:
            rows = _log_mean(signal, buckets.noise, smoothing, dice.normal())
        else:
            rows = _power_mean(signal, buckets.noise, 1.0, dice)
    return combine(np.maximum(rows, 1e-30), setup)


def combine(rows: Floats, setup: Setup) -> Floats:
    """Several sweeps as one trace."""
    if setup.trace_mode == "max_hold":
        return np.asarray(rows.max(axis=0))
    if setup.trace_mode == "min_hold":
        return np.asarray(rows.min(axis=0))
    if len(rows) == 1:
        return np.asarray(rows[0])
    exponent = {"power": 1.0, "voltage": 0.5}.get(setup.average_type)
    scaled = rows**exponent if exponent else np.log(rows)
    mean = scaled.mean(axis=0)
    return np.asarray(mean ** (1 / exponent) if exponent else np.exp(mean))
