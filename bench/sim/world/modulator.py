"""A transmitter's modulator: the speech chain, and the shaping of paging data."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from bench.sim.world.maths import Floats
from bench.sim.world.modulation import Modulation

_SAMPLES = 1024
_PATTERN = 0x7CD215D8_7A89C197  # POCSAG's sync and idle words, which have as many ones as zeros


@dataclass(frozen=True)
class Modulator:
    """Pre-emphasis, then a clipper, a low-pass filter, and a levelling stage that takes off the overshoot."""

    sensitivity: float
    """Hz of deviation for each volt at 1 kHz, below limiting."""
    limit: float
    """The highest peak, in Hz. It is reached at 1 kHz, on one side of the carrier."""
    cutoff: float
    """Of the low-pass filter; infinite if it is missing."""
    preemphasis: bool
    lopsided: float

    def voice(self, frequency: float, volts: float) -> Floats:
        """One period of the deviation that a tone gives, in Hz."""
        emphasis = np.hypot(1, frequency / 50) / np.hypot(1, 20) if self.preemphasis else 1.0
        coupling = np.hypot(1, 0.1) / np.hypot(1, 100 / frequency)
        drive = self.sensitivity * volts * emphasis * coupling
        wave = np.clip(drive * np.cos(2 * np.pi * np.arange(_SAMPLES) / _SAMPLES), -self.limit, self.limit)
        if drive > self.limit > 0:
            wave = wave + self.lopsided * wave**2 / self.limit
        harmonics = np.fft.rfft(wave - wave.mean())
        frequencies = frequency * np.arange(len(harmonics))
        # Even without its filter, the stage has an end to its bandwidth.
        response = 1 / np.hypot(1, (frequencies / self.cutoff) ** 8) * np.exp(-((frequencies / 6e4) ** 2))
        wave = np.fft.irfft(harmonics * response)
        ceiling = self.limit * (1 - 0.015 * min(abs(np.log2(frequency / 1e3)), 4))
        peak = float(np.abs(wave).max())
        overshoots = peak > ceiling or (drive > 2 * self.limit and frequency < self.cutoff / 2 and peak > 0)
        return wave * (ceiling / peak) if overshoots else wave

    def data(self) -> Floats:
        """One period of the test pattern's deviation, in Hz. The higher frequency is a zero."""
        bits = np.array([(_PATTERN >> shift) & 1 for shift in range(63, -1, -1)])
        harmonics = np.fft.rfft(np.repeat(1.0 - 2 * bits, 128))
        rounding = 0.15 if np.isfinite(self.cutoff) else 0.01  # of a bit
        wave = np.fft.irfft(harmonics * np.exp(-2 * (np.pi * rounding * np.arange(len(harmonics)) / 64) ** 2))
        return np.asarray(wave * self.limit / np.abs(wave).max())


@lru_cache(maxsize=64)
def spoken(modulator: Modulator, frequency: float, volts: float) -> Modulation | None:
    """The lines that a tone at the audio input makes."""
    wave = modulator.voice(frequency, volts)
    return Modulation.from_deviation(frequency, wave) if wave.any() else None


@lru_cache(maxsize=4)
def paged(modulator: Modulator, baud: float) -> Modulation | None:
    """The lines of the FSK test pattern."""
    return Modulation.from_deviation(baud / 64, modulator.data()) if modulator.limit else None
