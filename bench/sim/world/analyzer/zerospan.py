"""Power against time at one frequency, and the triggers that start such a sweep."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bench.sim.world.analyzer.detectors import Buckets
from bench.sim.world.analyzer.filters import lines_of, noise_passed, passed
from bench.sim.world.analyzer.frontend import FrontEnd
from bench.sim.world.analyzer.setup import Setup
from bench.sim.world.maths import Floats, ratio
from bench.sim.world.signals import Carrier, Field, Pulse, Segment

_NOISE_PEAKS = 10.0  # noise reaches this many times its mean power soon enough to trigger


class _Tuned:
    """A field as the filter passes it at the centre frequency."""

    def __init__(self, front: FrontEnd, setup: Setup, field: Field) -> None:
        field = front.convert(field, setup)
        centre = np.array([setup.center])
        noises = (front.floor(setup), *front.sidebands(field), *field.noises)
        self.noise = sum(float(noise_passed(noise, centre, setup.rbw)[0]) for noise in noises)
        heard = ((c, float(passed(*lines_of(c), centre, setup.rbw)[0][0])) for c in field.carriers)
        self.carriers: list[tuple[Carrier, float]] = [(c, p) for c, p in heard if p > self.noise * 1e-4]
        self._setup = setup

    @property
    def steady(self) -> bool:
        return not any(carrier.pulse or carrier.keying for carrier, _ in self.carriers)

    def power(self, times: Floats) -> Floats:
        setup = self._setup
        each = (power * c.amplitude(times - setup.lag, setup.blur) ** 2 for c, power in self.carriers)
        return sum(each, np.zeros(times.shape))


def zero_span(front: FrontEnd, setup: Setup, segments: Sequence[Segment], start: float) -> Buckets:
    """One sweep whose first point is at `start`."""
    step = setup.time / max(setup.points - 1, 1)
    times = start + step * np.arange(setup.points)
    buckets = Buckets.empty(setup.points)
    buckets.bottom[:] = np.inf
    looks = step * setup.rbw
    buckets.looks = buckets.looks_at_top = max(looks, 1)
    buckets.shared = max(1 / looks, 1)
    opens, closes = np.maximum(times - step / 2, start), times + step / 2
    for segment in segments:
        low, high = np.maximum(opens, segment.start), np.minimum(closes, segment.end)
        at = np.flatnonzero(high > low)
        if not at.size:
            continue
        tuned = _Tuned(front, setup, segment.field)
        length = (high - low)[at]
        count = 1 if tuned.steady or step < setup.blur / 4 else 9
        inside = tuned.power(low[at, None] + length[:, None] * (np.arange(count) + 0.5) / count)
        mean, top, bottom = inside.mean(axis=1), inside.max(axis=1), inside.min(axis=1)
        if any(carrier.pulse and carrier.pulse.period < step for carrier, _ in tuned.carriers):
            mean[:] = sum(power * carrier.duty for carrier, power in tuned.carriers)
            top[:] = sum(power for _, power in tuned.carriers)
        share = length / (closes - opens)[at]
        buckets.mean[at] += mean * share
        buckets.noise[at] += tuned.noise * share
        buckets.top[at] = np.maximum(buckets.top[at], top)
        buckets.top_noise[at] = np.maximum(buckets.top_noise[at], tuned.noise)
        buckets.bottom[at] = np.minimum(buckets.bottom[at], bottom)
        own = at[(times[at] >= segment.start) & (times[at] < segment.end)]
        buckets.middle[own] = tuned.power(times[own])
    return buckets


def video_filtered(levels: Floats, setup: Setup) -> Floats:
    """A zero-span trace in dB, behind the lag of a video filter narrower than the RBW."""
    steps = (setup.points - 1) / (2 * math.pi * setup.vbw * setup.time)
    if setup.vbw >= setup.rbw or setup.detector == "rms" or steps < 0.2:
        return levels
    kernel = np.exp(-np.arange(min(math.ceil(12 * steps), 4000)) / steps)
    padded = np.pad(levels, (len(kernel) - 1, 0), mode="edge")
    return np.asarray(np.convolve(padded, kernel / kernel.sum(), mode="valid"), float)


def sync_edge(pulse: Pulse, rising: bool, after: float) -> float:
    """The first edge of a generator's sync output from `after` on."""
    offset = 0.0 if rising else pulse.width
    return math.ceil((after - offset) / pulse.period) * pulse.period + offset


def video_edge(front: FrontEnd, setup: Setup, segments: Sequence[Segment]) -> float | None:
    """When the level first crosses the trigger's, in the direction of its slope."""
    error = float(front.error(setup.trigger_level, setup.center, setup))
    threshold = ratio(setup.trigger_level - error)
    was: bool | None = None
    for segment in segments:
        tuned = _Tuned(front, setup, segment.field)
        times = _moments(tuned, segment, setup)
        signal = tuned.power(times)
        in_noise = np.abs(np.sqrt(signal) - math.sqrt(threshold)) < math.sqrt(_NOISE_PEAKS * tuned.noise)
        if in_noise[0]:
            return segment.start
        beyond = (signal > threshold) == setup.rising
        if was is False and beyond[0]:
            return segment.start
        crossings = np.flatnonzero(~beyond[:-1] & beyond[1:])
        if crossings.size:
            fine = np.linspace(times[crossings[0]], times[crossings[0] + 1], 200)
            return float(fine[np.argmax((tuned.power(fine) > threshold) == setup.rising)])
        was = bool(beyond[-1])
    return None


def _moments(tuned: _Tuned, segment: Segment, setup: Setup) -> Floats:
    """Times in a segment between which its level crosses any threshold at most once."""
    moments = [segment.start]
    for carrier, _ in tuned.carriers:
        if pulse := carrier.pulse:
            first = math.floor((segment.start - pulse.delay) / pulse.period) * pulse.period + pulse.delay
            middles = (pulse.width / 2, (pulse.width + pulse.period) / 2)
            moments += [first + setup.lag + n * pulse.period + middle for n in range(3) for middle in middles]
        if keying := carrier.keying:
            moments += [keying.time, keying.time + keying.ramp * (1 - 1e-6)]
    return np.array(sorted(moment for moment in moments if segment.start <= moment < segment.end))
