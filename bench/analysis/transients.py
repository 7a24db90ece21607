"""A carrier's frequency as it comes on and goes off, from I/Q samples."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bench.analysis.fm import Floats, Samples, instantaneous_frequency

#: The carrier is on while it is within this of its steady power: it then captures a receiver.
ON_DB = 30.0
#: The frequency is the mean over this long, which is about what a test receiver's audio filter leaves.
WINDOW_S = 100e-6


class Track(NamedTuple):
    """Frequency, in Hz from the capture's centre, and its noise, against seconds from the edge."""

    time: Floats
    frequency: Floats
    noise: Floats


class Excursion(NamedTuple):
    """The value furthest from zero, when it came, its noise, and how much it depends on the edge's timing."""

    hz: float
    time: float
    noise: float
    slew: float


def follow(samples: Samples, rate: float, *, rising: bool) -> Track | None:
    """The frequency after the carrier comes on, or before it goes off. None without such an edge."""
    ordered = samples if rising else samples[::-1].conj()
    power = np.abs(ordered) ** 2
    width = max(1, round(WINDOW_S * rate))
    steady = float(np.median(power[-len(power) // 4 :]))
    on: NDArray[np.bool_] = power > steady * 10 ** (-ON_DB / 10)
    edge = int(on.argmax())
    if edge < 4 * width or len(power) - edge < 4 * width:
        return None
    floor = float(np.median(power[: edge // 2])) / math.log(2)
    frequency = np.convolve(instantaneous_frequency(ordered[edge:], rate), np.ones(width) / width, "valid")
    ends = np.maximum(power[edge:], steady * 10 ** (-ON_DB / 10))
    noise = np.sqrt(floor / 2 * (1 / ends[:-width] + 1 / ends[width:])) * rate / (2 * math.pi * width)
    time = (np.arange(len(frequency)) + width / 2) / rate
    if rising:
        return Track(time, frequency, noise)
    return Track(-time[::-1], frequency[::-1], noise[::-1])


def excursion(track: Track, start: float, stop: float) -> Excursion:
    """The largest error between two times."""
    magnitude = np.abs(track.frequency)

    def largest(slack: float) -> int:
        inside = np.flatnonzero((track.time >= start - slack) & (track.time <= stop + slack))
        return int(inside[magnitude[inside].argmax()])

    worst = largest(0.0)
    slew = max(abs(float(magnitude[largest(slack)] - magnitude[worst])) for slack in (-WINDOW_S, WINDOW_S))
    # The largest of many noisy values stands out by more than one value's noise.
    noise = float(track.noise[worst]) * 1.5
    return Excursion(float(track.frequency[worst]), float(track.time[worst]), noise, slew)
