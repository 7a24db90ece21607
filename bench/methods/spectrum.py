"""Reading a discrete line on a spectrum analyzer, and the analyzer's share of the uncertainty."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.peaks import line_frequency, mean_dbm
from bench.verdicts import Budget

if TYPE_CHECKING:
    from instruments.analyzer.interface import Analyzer
    from instruments.analyzer.results import Trace

_DB = 10 / math.log(10)


@dataclass(frozen=True)
class Line:
    """A level at the analyzer's input, with the settings on which its errors depend.

    ``reading`` is the line and the noise together, ``noise`` the noise alone, and ``u`` the standard
    uncertainty, in dB, that noise leaves on ``dbm``.
    """

    frequency: float
    reading: float
    rbw: float
    attenuation: float
    preamp: bool = False
    noise: float = -math.inf
    u: float = 0.0
    overloaded: bool = False

    @property
    def visible(self) -> bool:
        """Whether the line is at least three times as strong as the noise."""
        return self.reading - self.noise >= 6

    @property
    def dbm(self) -> float:
        """The line without the noise or, if it is not visible, the reading as an upper bound."""
        if not self.visible:
            return self.reading
        return self.reading + 10 * math.log10(1 - 10 ** ((self.noise - self.reading) / 10))


def find_line(
    analyzer: Analyzer,
    center: float,
    span: float,
    rbw: float,
    longest: float = 10.0,
    within: tuple[float, float] = (0.0, math.inf),
) -> Line:
    """The strongest line in a span of 10 to 200 RBWs: where it is, the noise beside it, and its level.

    Only a line ``within`` these frequencies counts. Takes at most about ``longest`` seconds, unless a
    single sweep takes more.
    """
    low, high = analyzer.frequency_range
    span = max(span, analyzer.min_span)
    center = min(max(center, low + span / 2), high - span / 2)
    fft = prefers_fft(analyzer, span, rbw)
    averages = int(min(8, max(1, longest / 2 / sweep_seconds(analyzer, span, rbw))))
    points = int(min(1001, max(101, 10 * span / rbw))) | 1
    analyzer.configure(
        center=center, span=span, rbw=rbw, points=points, detector="rms", averages=averages, fft=fft
    )
    trace = analyzer.sweep()
    step = span / (len(trace.x) - 1)
    allowed = (trace.x >= within[0] - step) & (trace.x <= within[1] + step)
    frequency = line_frequency(trace.x[allowed], trace.y[allowed])
    return read_line(analyzer, frequency, rbw, _noise_beside(trace, frequency), longest / 2)


def _noise_beside(trace: Trace, frequency: float) -> float:
    """The noise under a line. On a carrier's skirt that is the uphill side, so a slope is never a line."""
    distance = (trace.x - frequency) / trace.setup.rbw
    beside = trace.y[np.abs(distance) > 2.5]
    if not len(beside):
        return -math.inf
    sides = [trace.y[(side * distance > 1) & (side * distance < 3)] for side in (-1, 1)]
    return max(mean_dbm(beside[beside < np.median(beside) + 8]), *(side.min() for side in sides if len(side)))


def read_line(
    analyzer: Analyzer, frequency: float, rbw: float, noise: float = -math.inf, longest: float = 5.0
) -> Line:
    """The mean power in zero span, for a line whose frequency is known to a tenth of the RBW."""
    seconds = min(reading_seconds(rbw), longest, analyzer.sweep_time_range[1])
    analyzer.configure(center=frequency, span=0, rbw=rbw, points=101, detector="rms", sweep_time=seconds)
    trace = analyzer.sweep()
    reading = trace.mean_power()
    # Noise beats against the line, once in each 1 / RBW; and the noise taken off is itself an estimate.
    share = min(1.0, 10 ** ((noise - reading) / 10))
    looks = max(1.0, trace.setup.sweep_time * trace.setup.rbw)
    u = _DB * math.sqrt(share * (2 - share) / looks + (0.15 * share) ** 2) / max(1 - share, 0.75)
    return Line(
        frequency,
        reading,
        trace.setup.rbw,
        trace.input.attenuation,
        trace.input.preamp,
        noise,
        u,
        bool(trace.overloaded),
    )


def reading_seconds(rbw: float) -> float:
    """How long a reading in zero span takes: a hundred independent looks at the noise, and never a glance."""
    return max(100 / rbw, 0.05)


def prefers_fft(analyzer: Analyzer, span: float, rbw: float) -> bool:
    """Whether the analyzer has an FFT sweep, and it is the quicker kind here."""
    return "fft" in analyzer.capabilities and (
        analyzer.expected_sweep_time(span, rbw, True) < analyzer.expected_sweep_time(span, rbw)
    )


def sweep_seconds(analyzer: Analyzer, span: float, rbw: float) -> float:
    """The time of the quicker kind of sweep, at the RBW that the analyzer would really take."""
    rbw = analyzer.rbw_at_most(rbw)
    return analyzer.expected_sweep_time(span, rbw, prefers_fft(analyzer, span, rbw))


def add_level_terms(budget: Budget, analyzer: Analyzer, line: Line) -> Budget:
    """The analyzer's terms for an absolute level, in dB."""
    for name in ("level", "linearity", "attenuator", "rbw", *(["preamp"] if line.preamp else [])):
        budget.rectangular(f"analyzer {_WORDS[name]}", analyzer.accuracy[name])
    return budget.standard("noise on the reading", line.u)


def add_ratio_terms(budget: Budget, analyzer: Analyzer, line: Line, reference: Line) -> Budget:
    """The analyzer's terms for one level less another, in dB. What both readings share cancels.

    The frequency response is taken as unrelated an octave apart, and the linearity 20 dB apart.
    """
    mixer = abs((line.dbm - line.attenuation) - (reference.dbm - reference.attenuation))
    apart = {
        "level": min(1.0, 1.5 * abs(math.log2(line.frequency / reference.frequency))),
        "linearity": min(1.0, 1.5 * mixer / 20),
        "attenuator": float(line.attenuation != reference.attenuation),
        "rbw": float(line.rbw != reference.rbw),
        "preamp": math.sqrt(0.5) * (line.preamp != reference.preamp),
    }
    for name, share in apart.items():
        if share:
            u = share * analyzer.accuracy[name] * math.sqrt(2 / 3)
            budget.standard(f"analyzer {_WORDS[name]}", u, "triangular")
    return budget.standard("noise on the readings", math.hypot(line.u, reference.u))


_WORDS = {
    "level": "frequency response",
    "linearity": "linearity",
    "attenuator": "attenuator switching",
    "rbw": "RBW switching",
    "preamp": "preamplifier",
}
