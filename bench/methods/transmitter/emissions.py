"""What a search for spurious emissions covers, and how its findings become values to record."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.methods.transmitter.parameters import number
from bench.verdicts import Curve, Measurement
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter

Floats = NDArray[np.float64]

#: The noise must lie this far under the limit, or a line at the limit could be missed.
FLOOR_MARGIN_DB = 10.0
QUIETER = "use a quieter analyzer that has FFT sweeps, or a path with a carrier filter and less loss"
_HIGHEST_HZ = 40e9


@dataclass(frozen=True)
class Scope:
    """The range to search, in Hz, the band left out on each side of the carrier, and the limit in dBc.

    With ``modulated``, all that falls in a reference bandwidth counts, and not only discrete lines.
    """

    lowest: float
    highest: float
    exclude: float
    limit: float
    modulated: bool

    @classmethod
    def of(cls, tx: Transmitter, rule: Rule) -> Scope:
        """From a rule's ``lowest``, ``harmonics``, ``exclude`` and ``modulated``."""
        if rule.high is None:
            raise InputError(f'{rule.check} needs a limit to search down to; give one, like high = "-85 dBc"')
        # A little past the last harmonic, which moves with the carrier's error.
        highest = min(tx.frequency * number(rule, "harmonics", "", 10) * 1.0002, _HIGHEST_HZ)
        lowest, exclude = number(rule, "lowest", "Hz", 9e3), number(rule, "exclude", "Hz", 50e3)
        if not 0 < lowest < highest or exclude < 1e3:
            raise InputError(
                f"the parameters of {rule.check} leave nothing to search: lowest must be above 0 Hz and "
                "under the last harmonic, and exclude at least 1 kHz"
            )
        return cls(lowest, highest, exclude, rule.high, bool(rule.parameters.get("modulated")))

    def ranges(self, carrier: float) -> list[tuple[float, float]]:
        """What must be searched, under the carrier and over it."""
        both = (self.lowest, carrier - self.exclude), (carrier + self.exclude, self.highest)
        return [(low, high) for low, high in both if low < high]

    def gaps(self, carrier: float, seen: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
        """The parts of the range that none of the ``seen`` ranges covers."""
        ordered, missing = sorted(seen), []
        for reached, high in self.ranges(carrier):
            for start, stop in [*ordered, (high, high)]:
                if reached + 1 < min(start, high):
                    missing.append((reached, min(start, high)))
                reached = max(reached, stop)
        return missing


def reference_bandwidth(frequency: float) -> float:
    """The bandwidth in which 47 CFR 90.210(o) measures emissions far from the carrier."""
    return 100e3 if frequency < 1e9 else 1e6


def harmonic_number(frequency: float, carrier: float, tolerance: float) -> int:
    """Which harmonic lies at this frequency, or 0."""
    order = round(frequency / carrier)
    return order if order >= 2 and abs(frequency - order * carrier) <= tolerance else 0


def spans(ranges: Sequence[tuple[float, float]]) -> str:
    """Ranges in words, with those that touch joined."""
    joined: list[list[float]] = []
    for low, high in sorted(ranges):
        if joined and low <= joined[-1][1] + 1:
            joined[-1][1] = max(high, joined[-1][1])
        else:
            joined.append([low, high])
    words = [f"{show(low, 'Hz', 6)} to {show(high, 'Hz', 6)}" for low, high in joined]
    return ", ".join(words[:3]) + (f" and {len(words) - 3} more ranges" if len(words) > 3 else "")


def spectrum_curve(name: str, frequency: Floats, level_dbc: Floats, limit: float) -> Curve:
    """A plot of a search in at most about 2,000 points, each the highest of its neighbours."""
    order = np.argsort(frequency, kind="stable")
    x, y = frequency[order], level_dbc[order]
    buckets = ((x - x[0]) * (2000 / max(float(x[-1] - x[0]), 1e-9))).astype(int)
    ranked = np.lexsort((y, buckets))
    kept = ranked[np.append(np.diff(buckets[ranked]) > 0, True)]
    return Curve(name, x[kept], y[kept], "Hz", "dBc", np.full(len(kept), limit))


def worst_first(
    values: Sequence[Measurement], doubts: Sequence[str], curves: Sequence[Curve]
) -> list[Measurement]:
    """The values to record. A search with a blind spot passes nothing, not even the lines that it did see."""
    ordered = sorted(values, key=lambda each: -(each.value or 0.0))
    doubt = "; ".join(dict.fromkeys(doubts))
    return [
        replace(each, doubt=each.doubt or doubt, curves=() if index else tuple(curves))
        for index, each in enumerate(ordered)
    ]
