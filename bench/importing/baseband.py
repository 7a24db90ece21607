"""Picks one channel out of a wide recording."""

import math

import numpy as np
from numpy.typing import NDArray

from bench.analysis.fm import Samples, instantaneous_frequency

_BLOCK = 1 << 18


def channel(samples: Samples, rate: float, offset: float, half_width: float) -> tuple[Samples, float]:
    """The samples within ``half_width`` of ``offset``, centred, at a rate of about eight times that."""
    from scipy.signal import firwin, upfirdn

    if rate <= 2.4 * half_width and not offset:
        return samples, rate
    step = max(1, int(rate / (8 * half_width)))
    span = step * math.ceil(12 * rate / half_width / step)
    taps = firwin(span + 1, min(1.15 * half_width, 0.49 * rate), fs=rate, window=("kaiser", 7.0))
    block = step * math.ceil(max(_BLOCK, 4 * span) / step)
    parts = [np.empty(0, dtype=np.complex128)]
    for start in range(0, len(samples) - span, block):
        part = samples[start : start + block + span]
        turned = part * np.exp(-2j * math.pi * offset / rate * np.arange(start, start + len(part)))
        parts.append(upfirdn(taps, turned, down=step)[span // step : math.ceil(len(part) / step)])
    return np.concatenate(parts), rate / step


def voice_channel_figures(samples: Samples, rate: float) -> dict[str, float]:
    """FM figures at the centre of a recording, through ±6.25 kHz and a 3 kHz audio filter.

    The peaks are the 0.1 and 99.9 percentiles. These describe a recording, and are never judged.
    """
    from scipy.signal import firwin, oaconvolve

    if not 8e3 <= rate <= 1e10 or len(samples) < 0.01 * rate:
        return {}
    narrow, rate = channel(samples, rate, 0.0, 6250.0 / 1.15)
    taps = firwin(2 * round(rate / 1000) + 1, 3000.0, fs=rate)
    audio: NDArray[np.float64] = oaconvolve(instantaneous_frequency(narrow, rate), taps, "valid")
    low, high = (float(end) for end in np.percentile(audio, (0.1, 99.9)))
    mean = float(audio.mean())
    return {
        "mean_frequency_hz": mean,
        "midpoint_offset_hz": (high + low) / 2,
        "peak_deviation_hz": (high - low) / 2,
        "max_abs_deviation_hz": float(np.abs(audio - mean).max()),
        "rms_deviation_hz": float(audio.std()),
    }
