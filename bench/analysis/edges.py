"""Timing on zero-span traces: gaps in a carrier, and bursts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Gaps:
    """The whole gaps in a carrier's envelope, by their -6 dB crossings in seconds."""

    falls: Array
    rises: Array
    carrier_dbm: float
    depth_db: float

    @property
    def centres(self) -> Array:
        """The mean of both crossings. A filter or a level error moves them in opposite ways."""
        return (self.falls + self.rises) / 2

    @property
    def widths(self) -> Array:
        return self.rises - self.falls


def find_gaps(times: Array, levels_dbm: Array) -> Gaps:
    """Find the gaps in a carrier that is on for most of the trace.

    Crossings are interpolated in voltage, in which an edge is nearly straight at half height.
    An edge counts once it has gone from above 70 % to below 30 % or back, so noise makes none.
    """
    volts = 10 ** (levels_dbm / 20)
    top = float(np.median(volts[volts >= np.percentile(volts, 90) / 2]))
    envelope = volts / top
    decided = np.flatnonzero((envelope > 0.7) | (envelope < 0.3))
    on = envelope[decided] > 0.5
    changes = np.flatnonzero(on[1:] != on[:-1])
    if len(changes) and not on[changes[0]]:
        changes = changes[1:]  # the trace began inside a gap
    edges = np.array([_half_height(times, envelope, decided[i], decided[i + 1]) for i in changes])
    whole = len(edges) // 2 * 2
    off = envelope[envelope < 0.3]
    depth = -20 * float(np.log10(np.median(off))) if len(off) else 0.0
    return Gaps(edges[0:whole:2], edges[1:whole:2], 20 * float(np.log10(top)), depth)


def _half_height(times: Array, envelope: Array, first: int, last: int) -> float:
    """When the envelope passes one half between two samples; the mean, if noise makes it do so again."""
    t, v = times[first : last + 1], envelope[first : last + 1] - 0.5
    i = np.flatnonzero((v[:-1] > 0) != (v[1:] > 0))
    return float(np.mean(t[i] + (t[i + 1] - t[i]) * v[i] / (v[i] - v[i + 1])))


def gap_delays(reference: Array, delayed: Array, period: float, roughly: float) -> Array:
    """How long after its reference gap each delayed gap comes.

    A periodic signal gives a delay only to within whole periods: `roughly`, which must be right
    to half a period, says which gap belongs to which. Gaps without a partner are left out.
    """
    differences = np.subtract.outer(delayed, reference).ravel()
    return np.asarray(differences[np.abs(differences - roughly) < period / 2], dtype=np.float64)


@dataclass(frozen=True)
class Burst:
    """The time that a trace spends above a threshold."""

    duration: float
    """Seconds in all, restarts included; zero if there was no burst."""
    count: int
    """Separate bursts."""
    began: bool
    """Whether the trace's first sample is quiet."""
    ended: bool
    """Whether the trace's last twentieth is quiet."""
    peak_dbm: float
    final_dbm: float
    """The median of the trace's last twentieth."""
    resolution: float
    """Seconds between samples."""


def find_burst(times: Array, levels_dbm: Array, threshold_dbm: float) -> Burst:
    """Time the bursts in a trace taken with the sample detector."""
    step = float(times[-1] - times[0]) / (len(times) - 1)
    above = levels_dbm > threshold_dbm
    tail = slice(-max(len(times) // 20, 1), None)
    return Burst(
        duration=step * int(above.sum()),
        count=int(above[0]) + int(np.sum(above[1:] & ~above[:-1])),
        began=not above[0],
        ended=not above[tail].any(),
        peak_dbm=float(levels_dbm.max()),
        final_dbm=float(np.median(levels_dbm[tail])),
        resolution=step,
    )
