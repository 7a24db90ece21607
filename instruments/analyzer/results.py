"""What an analyzer was set to, and what it saw. Plain floats: Hz, s, dBm and dB."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Detector = Literal["peak", "rms", "sample", "negative"]
Source = Literal["immediate", "external", "video"]
Slope = Literal["rising", "falling"]


@dataclass(frozen=True)
class AnalyzerState:
    """The input stage, which decides how much power the analyzer can take."""

    attenuation: float
    preamp: bool


@dataclass(frozen=True)
class Trigger:
    """What starts an acquisition. ``level`` (dBm) is the video trigger's; a negative delay looks back."""

    source: Source = "immediate"
    level: float | None = None
    slope: Slope = "rising"
    delay: float = 0.0


@dataclass(frozen=True)
class SweepSetup:
    """A sweep as the analyzer took it, which may differ from what was asked in RBW, points and time."""

    center: float
    span: float
    rbw: float
    vbw: float
    points: int
    detector: Detector
    sweep_time: float
    averages: int
    max_hold: bool
    fft: bool
    trigger: Trigger

    @property
    def duration(self) -> float:
        """Seconds for all the sweeps of one trace."""
        return self.sweep_time * self.averages


@dataclass(frozen=True)
class IQSetup:
    """An I/Q capture as the analyzer took it."""

    center: float
    sample_rate: float
    duration: float
    trigger: Trigger


@dataclass(frozen=True, eq=False)
class Trace:
    """Levels in dBm against frequency in Hz or, in zero span, against seconds from the trigger."""

    x: NDArray[np.float64]
    y: NDArray[np.float64]
    setup: SweepSetup
    input: AnalyzerState
    #: None where the model cannot tell.
    overloaded: bool | None
    #: The analyzer disowns these levels, usually because it swept too fast.
    uncalibrated: bool = False

    @property
    def x_unit(self) -> str:
        """``Hz``, or ``s`` in zero span."""
        return "Hz" if self.setup.span else "s"

    def peak(self) -> tuple[float, float]:
        """The x and y of the highest point."""
        index = int(np.argmax(self.y))
        return float(self.x[index]), float(self.y[index])

    def mean_power(self) -> float:
        """The mean of the points as powers, in dBm."""
        return float(10 * np.log10(np.mean(10 ** (self.y / 10))))


@dataclass(frozen=True, eq=False)
class IQ:
    """Complex samples about ``center``, scaled so that ``abs(samples) ** 2`` is milliwatts."""

    samples: NDArray[np.complex128]
    sample_rate: float
    center: float
    #: The time of the first sample, in seconds from the trigger.
    start: float
    input: AnalyzerState
    overloaded: bool | None

    @property
    def bandwidth(self) -> float:
        """The width in Hz over which the capture is flat."""
        return 0.8 * self.sample_rate

    @property
    def time(self) -> NDArray[np.float64]:
        """Each sample's time in seconds from the trigger."""
        return self.start + np.arange(len(self.samples), dtype=np.float64) / self.sample_rate

    def mean_power(self) -> float:
        """The mean power in dBm."""
        return float(10 * np.log10(np.mean(np.abs(self.samples) ** 2) + 1e-30))
