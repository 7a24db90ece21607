"""I/Q samples, and the readings that an analyzer's own FM demodulator takes from them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from bench.sim.world.analyzer.filters import lines_of
from bench.sim.world.analyzer.frontend import FrontEnd
from bench.sim.world.analyzer.setup import Setup
from bench.sim.world.maths import Complexes, Floats, db, ratio
from bench.sim.world.signals import Field, Segment, sideband_density

MOST_SAMPLES = 4_000_000


def _anti_alias(offset: Floats, rate: float) -> Floats:
    """The amplitude response: flat across 0.8 of the sample rate, and nothing beyond the whole of it."""
    edge = np.clip((0.5 - np.abs(offset) / rate) / 0.1, 0, 1)
    return np.sin(np.pi / 2 * edge) ** 2


def capture(
    front: FrontEnd, setup: Setup, segments: Sequence[Segment], start: float, rng: np.random.Generator
) -> Complexes:
    """Samples from `start` on, whose squared magnitude is in mW."""
    rate = setup.sample_rate
    count = min(max(round(setup.time * rate), 2), MOST_SAMPLES)
    elapsed = np.arange(count) / rate
    samples = np.zeros(count, complex)
    noise = np.zeros(count, complex)
    for segment in segments:
        first, last = np.searchsorted(elapsed, [segment.start - start, segment.end - start])
        if last == first:
            continue
        part = slice(int(first), int(last))
        field = front.convert(segment.field, setup)
        times = start + elapsed[part]
        for carrier in field.carriers:
            gains = _anti_alias(lines_of(carrier)[0] - setup.center, rate)
            if not gains.any():
                continue
            offset = carrier.frequency - setup.center
            phase = 2 * np.pi * (offset * elapsed[part] + offset * start % 1.0) + carrier.frequency % 6.0
            if carrier.keying:
                phase += carrier.keying.phase(times)
            wave = np.sqrt(carrier.power) * carrier.amplitude(times, setup.blur) * np.exp(1j * phase)
            if carrier.modulation:
                swing = carrier.modulation.waveform(times, gains)
                # Ripple in the IF scales what a demodulator finds.
                wave *= swing * np.exp(1j * front.demodulation_error * np.unwrap(np.angle(swing)))
            samples[part] += wave if carrier.modulation else wave * gains
        size = _quick_size(len(times))
        offsets = np.fft.fftfreq(size, 1 / rate).astype(float)
        density = field.density(setup.center + offsets) + front.floor(setup).density(setup.center + offsets)
        outside = [c for c in field.carriers if abs(c.frequency - setup.center) > rate / 2]
        for sidebands in front.sidebands(Field(tuple(outside))):
            density += sidebands.density(setup.center + offsets)
        white = rng.standard_normal(2 * size).view(complex)
        shaped = white * np.sqrt(density * rate / 2) * _anti_alias(offsets, rate)
        noise[part] = np.fft.ifft(shaped, norm="ortho")[: len(times)]
    samples = samples * np.exp(1j * _jitter(front, count, rate, rng)) + noise
    level = db(float(np.mean(np.abs(samples) ** 2)))
    samples *= np.sqrt(ratio(float(front.error(level, setup.center, setup))))
    if front.figures.clips:
        samples /= np.maximum(np.abs(samples) / np.sqrt(ratio(setup.reference_level + 10)), 1)
    return np.asarray(samples)


def _quick_size(count: int) -> int:
    """A length of at least `count` that the FFT likes."""
    unit = 1 << max(count.bit_length() - 4, 0)
    return -(-count // unit) * unit


def _jitter(front: FrontEnd, count: int, rate: float, rng: np.random.Generator) -> Floats:
    """The local oscillator's phase, in radians."""
    size = _quick_size(count)
    offsets = np.fft.rfftfreq(size, 1 / rate).astype(float)
    density = sideband_density(front.figures.phase_noise, offsets) * _anti_alias(offsets, rate) ** 2
    white = rng.standard_normal(2 * len(offsets)).view(complex)
    return np.fft.irfft(white * np.sqrt(density * rate / 2), size, norm="ortho")[:count]


def demodulate(samples: Complexes, rate: float) -> dict[str, float]:
    """Carrier power and error, modulation rate, and the peak and RMS deviation."""
    frequency = np.angle(samples[1:] * samples[:-1].conj()) * rate / (2 * np.pi)
    window = np.hanning(len(frequency) + 2)[1:-1]
    error = float(frequency @ window / window.sum())
    swing = frequency - error
    spectrum = np.abs(np.fft.rfft(swing * window))
    return {
        "carrier_dbm": db(float(np.mean(np.abs(samples) ** 2))),
        "error_hz": error,
        "rate_hz": float(np.argmax(spectrum)) * rate / len(swing),
        "plus_hz": float(swing.max()),
        "minus_hz": float(swing.min()),
        "rms_hz": float(swing.std()),
    }
