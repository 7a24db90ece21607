"""Carriers and noise as the Gaussian resolution filter passes them."""

from __future__ import annotations

import math

import numpy as np

from bench.sim.world.analyzer.setup import NOISE_BANDWIDTH
from bench.sim.world.maths import Floats
from bench.sim.world.signals import Carrier, Noise

REACH = 4.0
"""In RBWs. The filter is 190 dB down there."""

_CREST = 5.0  # peak over mean of many unresolved lines


def response(offset: Floats, rbw: float) -> Floats:
    """The power response."""
    return np.exp(-4 * math.log(2) * np.minimum((offset / rbw) ** 2, 100.0))


def lines_of(carrier: Carrier) -> tuple[Floats, Floats]:
    """The frequencies and powers of a carrier's lines, in rising order."""
    if carrier.modulation is None:
        return np.array([carrier.frequency]), np.array([carrier.power])
    return carrier.frequency + carrier.modulation.offsets, carrier.power * carrier.modulation.powers


def passed(frequencies: Floats, powers: Floats, tuned: Floats, rbw: float) -> tuple[Floats, Floats]:
    """The mean and the peak power of some lines, with the filter at each of the `tuned` frequencies."""
    total = float(powers.sum())
    if len(frequencies) > 64 and frequencies[1] - frequencies[0] < rbw / 32:
        # Far finer than the filter: gather neighbours, each group at its own centre of power.
        group = ((frequencies - frequencies[0]) / (rbw / 16)).astype(int)
        gathered = np.bincount(group, powers).astype(float)
        used = gathered > 0
        moments = np.bincount(group, powers * (frequencies - frequencies[0]))
        frequencies, powers = frequencies[0] + moments[used] / gathered[used], gathered[used]
        crowded = True
    else:
        crowded = False
    first = np.searchsorted(frequencies, tuned - REACH * rbw)
    last = np.searchsorted(frequencies, tuned + REACH * rbw)
    near = np.flatnonzero(last > first)
    mean, top = np.zeros((2, len(tuned)))
    if near.size:
        index = first[near, None] + np.arange(int((last - first).max()))
        inside = index < last[near, None]
        index = np.minimum(index, len(frequencies) - 1)
        each = powers[index] * response(frequencies[index] - tuned[near, None], rbw) * inside
        mean[near] = each.sum(axis=1)
        in_step = np.inf if crowded else np.sqrt(each).sum(axis=1) ** 2
        # A constant envelope cannot peak above its own power, wherever its frequency swings to.
        swing = frequencies[powers >= powers.max() / 100]
        beyond = np.maximum(np.maximum(swing[0] - tuned[near], tuned[near] - swing[-1]), 0)
        ceiling = np.maximum(total * response(beyond, rbw), np.minimum(2 * mean[near], total * (beyond > 0)))
        top[near] = np.maximum(np.minimum(np.minimum(in_step, _CREST * mean[near]), ceiling), mean[near])
    return mean, top


def noise_passed(noise: Noise, tuned: Floats, rbw: float) -> Floats:
    """The power of a noise, with the filter at each of the `tuned` frequencies."""
    if noise.carrier is not None:  # phase noise that passes along with its carrier leaves the level alone
        apart = (1 - response(tuned - noise.carrier, 2 * rbw)) ** 2
        return noise.density(tuned) * apart * (rbw * NOISE_BANDWIDTH)
    if noise.band is None or rbw < (noise.band[1] - noise.band[0]) / 100:
        return noise.density(tuned) * (rbw * NOISE_BANDWIDTH)
    return passed(*noise.cells(), tuned, rbw)[0]
