"""The audio filters of an analyzer's FM demodulator."""

import math
from collections.abc import Mapping


def filtered(
    result: Mapping[str, float], high_pass: float = 0.0, low_pass: float = 0.0, time_constant: float = 0.0
) -> dict[str, float]:
    """A demodulator's readings behind Butterworth filters and de-emphasis, each off when 0.

    The whole deviation is taken to be at the modulation rate.
    """
    rate, gain = result["rate_hz"], 1.0
    if rate > 0:
        gain /= math.hypot(1, (high_pass / rate) ** 2)
        gain /= math.hypot(1, (rate / low_pass) ** 5 if low_pass else 0.0)
        gain /= math.hypot(1, 2 * math.pi * rate * time_constant)
    plus, minus = abs(result["plus_hz"]) * gain, -abs(result["minus_hz"]) * gain
    deviations = {"plus_hz": plus, "minus_hz": minus, "half_hz": (plus - minus) / 2}
    return {**result, **deviations, "rms_hz": result["rms_hz"] * gain}
