"""What a stage that is not quite linear adds to the carriers that pass through it."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import permutations

from bench.sim.world.modulation import Modulation
from bench.sim.world.signals import Carrier


def harmonic(carrier: Carrier, order: int, relative: float) -> Carrier:
    """A harmonic with `relative` times the carrier's power, and `order` times its deviation."""
    lines = carrier.modulation
    wider = lines and Modulation(lines.rate, lines.orders * order, lines.amplitudes)
    return Carrier(order * carrier.frequency, carrier.power * relative, wider, carrier.pulse, carrier.keying)


def third_order(carriers: Sequence[Carrier], intercept: float) -> list[Carrier]:
    """The products at 2a - b of each pair, for an intercept in mW on the carriers' own scale."""
    return [
        Carrier(
            2 * a.frequency - b.frequency,
            a.power**2 * b.power / intercept**2,
            a.modulation or b.modulation,
            a.pulse or b.pulse,
            a.keying or b.keying,
        )
        for a, b in permutations(carriers, 2)
        if 2 * a.frequency - b.frequency > 1e3 and a.frequency != b.frequency
    ]
