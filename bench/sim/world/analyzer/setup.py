"""An analyzer's settings as they stood when an acquisition began, with nothing left on auto."""

from __future__ import annotations

import math
from dataclasses import dataclass

NOISE_BANDWIDTH = math.sqrt(math.pi / (4 * math.log(2)))
"""That of a Gaussian filter, over its 3 dB width."""

OVERHEAD = 0.02
"""Seconds between sweeps."""


@dataclass(frozen=True, slots=True)
class Setup:
    """See `Analyzer` for the meaning of each."""

    iq: bool
    center: float
    span: float
    points: int
    rbw: float
    vbw: float
    attenuation: float
    preamp: bool
    reference_level: float
    detector: str
    trace_mode: str
    average_type: str
    count: int
    fft: bool
    time: float
    """Of one sweep or capture, without the overhead."""
    haste: float
    """How many times too fast the sweep is; 1 if it is slow enough."""
    sample_rate: float
    trigger: str
    trigger_level: float
    rising: bool
    trigger_delay: float
    clock_rate: float

    @property
    def blur(self) -> float:
        """The standard deviation of the IF filter's impulse response, in seconds."""
        return math.sqrt(math.log(2)) / (math.pi * self.rbw)

    @property
    def lag(self) -> float:
        """What is left of the IF filter's delay after the instrument's own correction."""
        return 0.1 / self.rbw

    @property
    def duration(self) -> float:
        """Of all the sweeps that one start asks for."""
        return self.count * (self.time + OVERHEAD)
