"""An analyzer's ranges and typical performance, for planning a measurement before making it."""

import math
from collections.abc import Sequence

import numpy as np

from instruments.units import Value, magnitude

Rows = tuple[tuple[float, float], ...]

#: Data sheets give noise averaged in dB, which is this much under its power.
_LOG_AVERAGING = 2.51


def decades(mantissas: Sequence[float], low: float, high: float) -> tuple[float, ...]:
    """Steps such as 1-3-10 from ``low`` to ``high``."""
    steps = (float(f"{mantissa}e{power}") for power in range(9) for mantissa in mantissas)
    return tuple(step for step in steps if low <= step <= high)


def across_bands(plain: float, preamp: float) -> tuple[tuple[float, float, float], ...]:
    """Noise densities from those near 1 GHz, with the usual rise towards both ends of the range."""
    rises = ((100e3, 20), (1e6, 12), (10e6, 3), (2e9, 0), (8.4e9, 3), (math.inf, 10))
    return tuple((up_to, plain + rise, preamp + rise) for up_to, rise in rises)


def every(step: int, high: int) -> tuple[float, ...]:
    """0, step, 2 x step ... up to ``high``."""
    return tuple(float(value) for value in range(0, high + 1, step))


class Figures:
    """Data-sheet figures in Hz, s, dBm and dB. They guide a method's choices; they are not readings."""

    frequency_range: tuple[float, float]
    #: The narrowest span but zero.
    min_span: float = 10.0
    rbw_steps: tuple[float, ...]
    vbw_steps: tuple[float, ...]
    attenuation_steps: tuple[float, ...]
    points_range: tuple[int, int]
    default_points: int = 1001
    max_averages: int = 999
    #: The shortest and longest sweep in zero span.
    sweep_time_range: tuple[float, float] = (1e-6, 6000.0)
    reference_level_range: tuple[float, float] = (-130.0, 23.0)
    #: The finest step of the frequency counter.
    counter_resolution: float = 0.001
    max_sample_rate: float = 0.0
    max_samples: int = 0
    #: The damage level, with at least 10 dB of attenuation and the preamplifier off.
    max_input: float = 30.0
    #: The highest level after the attenuator at which readings are linear, with the preamplifier off.
    max_mixer_level: float = -10.0
    preamp_gain: float = 20.0
    second_harmonic_intercept: float = 45.0
    third_order_intercept: float = 13.0
    #: Rows of (up to this frequency, dBm/Hz with the preamplifier off, dBm/Hz with it on): the DANL at 0 dB.
    noise_densities: tuple[tuple[float, float, float], ...]
    #: Rows of (offset, dBc/Hz) for a carrier near 1 GHz.
    phase_noises: Rows

    def rbw_at_most(self, rbw: Value) -> float:
        """The widest RBW that is not wider than this, or else the narrowest."""
        wanted = magnitude(rbw, "Hz") * (1 + 1e-9)
        return max((step for step in self.rbw_steps if step <= wanted), default=self.rbw_steps[0])

    def rbw_at_least(self, rbw: Value) -> float:
        """The narrowest RBW that is not narrower than this, or else the widest."""
        wanted = magnitude(rbw, "Hz") * (1 - 1e-9)
        return min((step for step in self.rbw_steps if step >= wanted), default=self.rbw_steps[-1])

    def attenuation_at_least(self, attenuation: Value) -> float:
        """The lowest attenuation that is not less than this, or else the highest."""
        wanted = magnitude(attenuation, "dB") - 1e-9
        steps = self.attenuation_steps
        return min((step for step in steps if step >= wanted), default=steps[-1])

    def attenuation_for(self, level: Value, mixer_level: Value = -20.0) -> float:
        """The attenuation that brings an input of ``level`` down to ``mixer_level``, as far as it can."""
        return self.attenuation_at_least(magnitude(level, "dBm") - magnitude(mixer_level, "dBm"))

    def noise_bandwidth(self, rbw: Value) -> float:
        """The equivalent noise bandwidth of a Gaussian RBW filter."""
        return 1.0645 * magnitude(rbw, "Hz")

    def noise_floor(
        self, frequency: Value, rbw: Value, attenuation: Value = 0.0, preamp: bool = False
    ) -> float:
        """The noise that the RMS detector should show, in dBm. A peak detector shows up to 10 dB more."""
        hertz = magnitude(frequency, "Hz")
        row = next((row for row in self.noise_densities if hertz <= row[0]), self.noise_densities[-1])
        density = row[2 if preamp else 1] + _LOG_AVERAGING
        return density + 10 * math.log10(self.noise_bandwidth(rbw)) + magnitude(attenuation, "dB")

    def phase_noise(self, offset: Value) -> float:
        """The phase noise to expect at this offset from a carrier, in dBc/Hz."""
        offsets, levels = zip(*self.phase_noises, strict=True)
        return float(np.interp(math.log10(max(abs(magnitude(offset, "Hz")), 1.0)), np.log10(offsets), levels))

    def expected_sweep_time(self, span: Value, rbw: Value, fft: bool = False) -> float:
        """Roughly how many seconds one sweep takes."""
        width, resolution = magnitude(span, "Hz"), magnitude(rbw, "Hz")
        if fft:
            return 0.02 + 4 / resolution * max(1.0, math.ceil(width / 1e6))
        return 0.02 + 2 * width / resolution**2
