"""A sweep across frequency. Each point is a bucket, as wide as the step between points."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from bench.sim.world.analyzer.detectors import Buckets
from bench.sim.world.analyzer.filters import REACH, lines_of, noise_passed, passed
from bench.sim.world.analyzer.frontend import FrontEnd
from bench.sim.world.analyzer.setup import NOISE_BANDWIDTH, Setup
from bench.sim.world.maths import Floats
from bench.sim.world.signals import Carrier, Field, Noise, Segment

FFT_WIDTH = 1e6


def frequency_axis(center: float, span: float, points: int) -> Floats:
    """The frequency of each point."""
    if points == 1:
        return np.array([center], float)
    return np.linspace(center - span / 2, center + span / 2, points)


def sweep(front: FrontEnd, setup: Setup, segments: Sequence[Segment], start: float) -> Buckets:
    """One sweep that begins at `start`. Each point shows the field that was there as the sweep passed."""
    axis = frequency_axis(setup.center, setup.span, setup.points)
    width = setup.span / max(setup.points - 1, 1)
    times = start + setup.time * (np.arange(setup.points) + 0.5) / setup.points
    buckets = Buckets.empty(setup.points)
    if setup.fft:
        in_time = setup.time * setup.rbw / (2 * max(setup.span / FFT_WIDTH, 1))
        buckets.looks = max(in_time, 1) * max(width / setup.rbw, 1)
        buckets.shared = max(setup.rbw / width, 1)
    else:
        looks = setup.time / setup.points * setup.rbw
        buckets.looks, buckets.shared = max(looks, 1), max(1 / looks, 1)
    buckets.looks_at_top = max(buckets.looks * min(setup.rbw / width / 2, 1), 1)
    for segment in segments:
        first, last = np.searchsorted(times, [segment.start, segment.end])
        if last > first:
            part = slice(int(first), int(last))
            _fill(buckets, part, front, setup, front.convert(segment.field, setup), axis, width, times)
    return buckets


def _fill(
    buckets: Buckets,
    part: slice,
    front: FrontEnd,
    setup: Setup,
    field: Field,
    axis: Floats,
    width: float,
    times: Floats,
) -> None:
    axis = axis[part]
    # Swept too fast, the filter has no time to fill: lines are lower and broader.
    broadening = math.sqrt((1 + (0.22 * setup.haste) ** 2) / (1 + 0.22**2))
    rbw = setup.rbw * broadening
    feedthrough = Carrier(0.0, 10 ** ((setup.attenuation - 25) / 10))
    for carrier in (*field.carriers, feedthrough):
        frequencies, powers = lines_of(carrier)
        margin = REACH * rbw + width
        kept = (frequencies > axis[0] - margin) & (frequencies < axis[-1] + margin)
        if not kept.any() or carrier.power <= 0:
            continue
        mean, top, bottom, middle = _lines(frequencies, powers / broadening, kept, axis, width, rbw)
        on = carrier.keying.amplitude(times[part]) ** 2 if carrier.keying else 1.0
        usual, highest, lowest = _pulsed(carrier, setup, times[part], buckets.looks / setup.rbw)
        buckets.mean[part] += mean * on * usual
        buckets.middle[part] += middle * on * usual
        buckets.bottom[part] += bottom * on * lowest
        top *= on * highest
        before = buckets.top[part]
        # Two signals in the filter beat; two that only share a bucket do not.
        buckets.top[part] = (np.sqrt(before) + np.sqrt(top)) ** 2 if width < rbw else np.maximum(before, top)
    for noise in (front.floor(setup), *front.sidebands(field), *field.noises):
        mean, top = _noise(noise, axis, width, setup.rbw)
        buckets.noise[part] += mean
        buckets.top_noise[part] += top


def _bucket(frequencies: Floats, axis: Floats, width: float) -> tuple[np.ndarray, np.ndarray]:
    index = np.floor((frequencies - axis[0]) / width + 0.5).astype(int)
    inside = (index >= 0) & (index < len(axis))
    return index[inside], inside


def _lines(
    frequencies: Floats, powers: Floats, kept: np.ndarray, axis: Floats, width: float, rbw: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """The mean, highest, lowest and central power in each bucket."""
    middle, top = passed(frequencies, powers, axis, rbw)
    if width < rbw / 20:
        return middle, top, middle, middle
    edges, edge_tops = passed(frequencies, powers, np.append(axis - width / 2, axis[-1] + width / 2), rbw)
    top = np.maximum(top, np.maximum(edge_tops[:-1], edge_tops[1:]))
    # Between those, the highest places are on the lines themselves; one in each third of an RBW will do.
    places = frequencies[kept]
    strongest_first = np.argsort(-powers[kept])
    _, chosen = np.unique(np.floor(places[strongest_first] * 3 / rbw), return_index=True)
    places = places[strongest_first[chosen]]
    index, inside = _bucket(places, axis, width)
    np.maximum.at(top, index, passed(frequencies, powers, places[inside], rbw)[1])
    bottom = np.minimum(middle, np.minimum(edges[:-1], edges[1:]))
    if width < rbw:
        return (edges[:-1] + 4 * middle + edges[1:]) / 6, top, bottom, middle
    return _spread(frequencies[kept], powers[kept], axis, width, rbw), top, bottom, middle


def _spread(frequencies: Floats, powers: Floats, axis: Floats, width: float, rbw: float) -> Floats:
    """The mean power in buckets wider than the filter: each line's area, shared among those it touches."""
    offsets = np.linspace(-2.0, 2.0, 33)
    weights = np.exp(-4 * math.log(2) * offsets**2)
    index, inside = _bucket((frequencies[:, None] + offsets * rbw).ravel(), axis, width)
    shares = (powers[:, None] * (weights / weights.sum())).ravel()[inside]
    return np.asarray(np.bincount(index, shares, len(axis)) * (NOISE_BANDWIDTH * rbw / width), float)


def _noise(noise: Noise, axis: Floats, width: float, rbw: float) -> tuple[Floats, Floats]:
    """The mean and the highest noise power in each bucket."""
    margin = REACH * rbw + width
    if noise.band and (axis[-1] < noise.band[0] - margin or axis[0] > noise.band[1] + margin):
        return np.zeros(len(axis)), np.zeros(len(axis))
    middle = noise_passed(noise, axis, rbw)
    if noise.band is None or width < max(rbw, (noise.band[1] - noise.band[0]) / 32):
        return middle, middle
    centres, powers = noise.cells()
    index, inside = _bucket(centres, axis, width)
    top = middle.copy()
    np.maximum.at(top, index, noise_passed(noise, centres[inside], rbw))
    return _spread(centres, powers, axis, width, rbw), top


def _pulsed(
    carrier: Carrier, setup: Setup, times: Floats, dwell: float
) -> tuple[Floats | float, Floats | float, Floats | float]:
    """The usual, highest and lowest share of a pulsed carrier's power while the sweep passes."""
    pulse = carrier.pulse
    if pulse is None:
        return 1.0, 1.0, 1.0
    if dwell < pulse.period:
        now = carrier.amplitude(times, setup.blur) ** 2
        return now, now, now
    moments = pulse.delay + pulse.period * (np.arange(64) / 64) + pulse.width / 2
    shares = pulse.filtered(0.0, setup.blur).amplitude(moments) ** 2
    return min(carrier.duty, float(shares.max())), float(shares.max()), float(shares.min())
