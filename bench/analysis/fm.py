"""FM demodulation of I/Q samples: carrier offset, and peak deviation that noise does not inflate."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Samples = NDArray[np.complexfloating]

#: The band that a deviation meter passes.
METER_BANDWIDTH_HZ = 15e3
#: Modulation other than the test tone (hum, a signalling tone) is looked for up to here.
_AUDIO_BANDWIDTH_HZ = 3.5e3
_FEWEST_CYCLES = 4


class Offset(NamedTuple):
    """The carrier's distance from the centre of the capture, and its standard uncertainty, in Hz."""

    hz: float
    u: float


class Deviation(NamedTuple):
    """Both peaks as magnitudes, with the standard uncertainty that noise leaves on each, in Hz.

    ``tone`` and ``fundamental`` are the frequency and amplitude of a steady tone, and zero without one.
    ``stray`` is the peak of other modulation beside a tone; the peaks do not include it.
    """

    positive: float
    negative: float
    u: float
    tone: float = 0.0
    fundamental: float = 0.0
    stray: float = 0.0

    @property
    def peak(self) -> float:
        """The larger of the two peaks."""
        return max(self.positive, self.negative)


def instantaneous_frequency(samples: Samples, rate: float) -> Floats:
    """The mean frequency, in Hz from the centre, between each sample and the next."""
    wide = np.asarray(samples, dtype=np.complex128)
    return np.asarray(np.angle(wide[1:] * wide[:-1].conj()) * (rate / (2 * math.pi)), dtype=np.float64)


def envelope_ripple(samples: Samples) -> float:
    """The envelope's RMS variation over its mean. FM has none, so this is also the phase noise added, in rad.

    Noise alone gives 0.52.
    """
    envelope = np.abs(samples).astype(np.float64)
    mean = float(envelope.mean())
    return float(envelope.std()) / mean if mean > 0 else math.inf


def carrier_offset(samples: Samples, rate: float, parts: int = 8) -> Offset:
    """The mean frequency of a carrier. Hann weighting keeps part cycles of any modulation out of it."""
    frequency = instantaneous_frequency(samples, rate)
    means = [_weighted_mean(part) for part in np.array_split(frequency, parts)]
    return Offset(_weighted_mean(frequency), float(np.std(means, ddof=1)) / math.sqrt(parts))


def tone_deviation(samples: Samples, rate: float, tone: float, carrier: float | None = None) -> Deviation:
    """The peaks of a steady tone, however it is clipped, rebuilt from its harmonics.

    Averaging over cycles removes the noise that a raw peak would count as deviation. ``carrier`` is the
    offset of the unmodulated carrier; without it the mean frequency stands in, which hides a carrier shift.
    """
    frequency = instantaneous_frequency(samples, rate)
    tone = _refined(frequency, rate, tone)
    cycles = int(len(frequency) * tone / rate)
    if cycles < _FEWEST_CYCLES:
        raise ValueError(
            f"the capture holds {cycles} cycles of {tone:g} Hz; at least {_FEWEST_CYCLES} are needed"
        )
    frequency = frequency[: round(cycles * rate / tone)]
    weights = _hann(len(frequency))
    mean = float(weights @ frequency)
    residual = frequency - mean
    orders = np.arange(1, max(1, int(min(METER_BANDWIDTH_HZ, 0.4 * rate) / tone)) + 1)
    amplitudes = np.empty(len(orders), dtype=np.complex128)
    step = np.exp(2j * math.pi * tone / rate * np.arange(len(frequency)))
    wave, weighted = np.ones_like(step), 2 * weights * residual
    for index in range(len(orders)):
        wave *= step
        amplitudes[index] = complex((weighted * wave.real).sum(), -(weighted * wave.imag).sum())
        residual -= (amplitudes[index] * wave).real

    axis = np.fft.rfftfreq(len(residual), 1 / rate)
    power = np.abs(np.fft.rfft(2 * weights * residual)) ** 2
    noise = np.array([power[np.abs(axis - order * tone) <= tone].mean() for order in orders])
    kept = (np.abs(amplitudes) ** 2 > 6 * noise) | (orders == 1)
    # A difference of phases is the mean over one sample, which takes a little off high harmonics.
    amplitudes /= np.sinc(orders * tone / rate)
    cycle = np.zeros(1025, dtype=np.complex128)
    cycle[orders[kept]] = amplitudes[kept]
    shape = np.fft.irfft(cycle) * 1024 + (0.0 if carrier is None else mean - carrier)

    # Each bin holds a squared amplitude, and the Hann window is 1.5 bins wide.
    audio = float(power[axis <= _AUDIO_BANDWIDTH_HZ].sum()) / 1.5 / 2
    added = envelope_ripple(samples) ** 2 * 2 * _AUDIO_BANDWIDTH_HZ**3 / (3 * 0.8 * rate)
    return Deviation(
        positive=max(0.0, float(shape.max())),
        negative=max(0.0, float(-shape.min())),
        u=math.sqrt(float(noise[kept].sum()) / 2),
        tone=tone,
        fundamental=float(abs(amplitudes[0])),
        stray=math.sqrt(2 * max(0.0, audio - 1.5 * added)),
    )


def free_deviation(samples: Samples, rate: float, carrier: float | None = None) -> Deviation:
    """The peaks of modulation that need not repeat, such as data or speech.

    Without ``carrier`` the peaks are taken from the middle of the swing, since data need not be balanced.
    """
    frequency = instantaneous_frequency(samples, rate)
    ripple = envelope_ripple(samples)
    # A short mean has no overshoot, so it suits FSK. Only noise justifies a narrower filter.
    taps = np.ones(max(1, round(rate * 16e-6)))
    if _noise(taps / taps.sum(), ripple, rate) > 0.01 * float(frequency.std()) and rate > 24e3:
        time = np.arange(-round(rate * 400e-6), round(rate * 400e-6) + 1) / rate
        taps = np.sinc(2 * 7e3 * time) * np.hanning(len(time))
    taps /= taps.sum()
    smooth = np.convolve(frequency, taps, "valid")
    # Phase noise leaves the envelope alone, but shows as roughness from one value to the next.
    rough = float(np.median(np.abs(np.diff(frequency, 4)))) / 0.6745 / math.sqrt(252) * 2 * math.pi / rate
    noise = _noise(taps, max(ripple, rough), rate)
    top, bottom = _crest(smooth, noise), -_crest(-smooth, noise)
    centre = (top + bottom) / 2 if carrier is None else carrier
    return Deviation(max(0.0, top - centre), max(0.0, centre - bottom), noise)


def deviation(samples: Samples, rate: float, carrier: float | None = None) -> Deviation:
    """The peaks of unknown modulation: as a tone if it is a steady one, otherwise as they come."""
    frequency = instantaneous_frequency(samples, rate)
    spectrum = np.abs(np.fft.rfft((frequency - frequency.mean()) * _hann(len(frequency))))
    spectrum[np.fft.rfftfreq(len(frequency), 1 / rate) > _AUDIO_BANDWIDTH_HZ] = 0
    strongest = int(spectrum.argmax())
    if strongest > _FEWEST_CYCLES + 1:
        found = tone_deviation(samples, rate, strongest * rate / len(frequency), carrier)
        if found.stray < 0.02 * found.fundamental:
            return found
    return free_deviation(samples, rate, carrier)


def _hann(count: int) -> Floats:
    """Weights that sum to one and reject every whole number of cycles above one."""
    return np.asarray((1 - np.cos(2 * math.pi * np.arange(count) / count)) / count, dtype=np.float64)


def _weighted_mean(values: Floats) -> float:
    return float(_hann(len(values)) @ values)


def _refined(frequency: Floats, rate: float, tone: float) -> float:
    """The tone's true frequency, from the phase it gains between the capture's halves."""
    half = len(frequency) // 2
    centred = frequency - frequency.mean()
    for _ in range(2):
        probe = _hann(half) * np.exp(-2j * math.pi * tone / rate * np.arange(half))
        first, second = (probe * centred[:half]).sum(), (probe * centred[half : 2 * half]).sum()
        if not 0.8 * abs(first) < abs(second) < 1.25 * abs(first):  # no steady tone to follow
            break
        slip = float(np.angle(second * first.conj() * np.exp(-2j * math.pi * tone * half / rate)))
        tone += slip * rate / (2 * math.pi * half)
    return tone


def _noise(taps: Floats, phase_noise: float, rate: float) -> float:
    """The RMS frequency noise, in Hz, that white phase noise leaves after a filter."""
    return phase_noise * rate / (2 * math.pi) * float(np.linalg.norm(np.diff(taps, prepend=0, append=0)))


def _crest(values: Floats, noise: float) -> float:
    """The highest level that the values gather at: the raw peak, less what noise can have added to it."""
    level = highest = float(values.max())
    near = values[values >= highest - 8 * noise]
    for _ in range(20):
        level = float(near[np.abs(near - level) <= 2 * noise + 1e-6].mean())
    # On a rounded crest the search slides downhill. Noise adds no more than its own expected maximum.
    count = int(np.count_nonzero(values >= highest - 4 * noise))
    return max(level, highest - noise * math.sqrt(2 * math.log(count + 1)))
