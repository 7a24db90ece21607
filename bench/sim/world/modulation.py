"""Frequency modulation by a waveform that repeats, held as the spectral lines that it makes."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from bench.sim.world.maths import Complexes, Floats

_FAINTEST = 1e-13  # lines under -130 dBc are dropped


@dataclass(frozen=True, eq=False)
class Modulation:
    """Lines at `orders` times `rate` from the carrier, whose powers add up to 1."""

    rate: float
    orders: Floats
    amplitudes: Complexes

    @staticmethod
    def from_deviation(rate: float, deviation: Floats) -> Modulation:
        """From one period of the instantaneous frequency, in Hz. Its mean is left out."""
        count = len(deviation)
        harmonics = np.fft.rfft(deviation)
        harmonics[0] = 0
        harmonics[1:] /= 1j * rate * np.arange(1, len(harmonics))
        size = 1 << math.ceil(math.log2(max(count, 6 * float(np.abs(deviation).max()) / rate)))
        phase = np.fft.irfft(harmonics, size) * (size / count)
        lines = np.fft.fftshift(np.fft.fft(np.exp(1j * phase))) / size
        kept = np.abs(lines) ** 2 > _FAINTEST
        return Modulation(rate, (np.arange(size) - size // 2)[kept].astype(float), lines[kept])

    @cached_property
    def offsets(self) -> Floats:
        """Each line's distance from the carrier, in Hz."""
        return self.orders * self.rate

    @cached_property
    def powers(self) -> Floats:
        """Each line's share of the power."""
        return np.abs(self.amplitudes) ** 2

    def filtered(self, gains: Floats) -> tuple[Modulation, float]:
        """After a filter with these power gains at its lines: the new lines, and the overall gain."""
        gain = max(float(self.powers @ gains), 1e-60)
        return Modulation(self.rate, self.orders, self.amplitudes * np.sqrt(gains / gain)), gain

    def waveform(self, times: Floats, gains: Floats) -> Complexes:
        """The complex envelope at `times`, each line scaled in amplitude by `gains`."""
        kept = gains > 0
        if not kept.any():
            return np.zeros(times.shape, complex)
        orders = self.orders[kept].astype(int)
        size = 1 << math.ceil(math.log2(max(1 << 15, 32 * int(np.abs(orders).max()))))
        lines = np.zeros(size, complex)
        lines[orders] = self.amplitudes[kept] * gains[kept]
        table = np.fft.ifft(lines, norm="forward")
        place = (times * self.rate) % 1.0 * size
        index = place.astype(int)
        share = place - index
        return np.asarray(table[index % size] * (1 - share) + table[(index + 1) % size] * share)


@lru_cache(maxsize=32)
def tone(rate: float, deviation: float) -> Modulation | None:
    """FM by one sine. Past an index of 10,000 the lines are thinned out, which keeps the spectrum's shape."""
    if rate <= 0 or deviation <= 0:
        return None
    wave = deviation * np.cos(2 * np.pi * np.arange(256) / 256)
    return Modulation.from_deviation(max(rate, deviation / 1e4), wave)
