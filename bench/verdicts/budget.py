"""A named uncertainty budget: independent terms, combined as the GUM does, expanded with k = 2."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

COVERAGE_FACTOR = 2.0
_DB_PER_NEPER = 20 / math.log(10)


class Term(NamedTuple):
    """One contribution, as a standard uncertainty in the measurement's unit."""

    name: str
    u: float
    distribution: str


def reflection(vswr: float) -> float:
    """The magnitude of the reflection coefficient of a VSWR."""
    if not vswr >= 1:
        raise ValueError(f"a VSWR is at least 1, not {vswr}")
    return (vswr - 1) / (vswr + 1)


@dataclass
class Budget:
    """Each method adds a term, in the measurement's unit, and returns the budget."""

    name: str
    terms: list[Term] = field(default_factory=list)

    def standard(self, name: str, u: float, distribution: str = "normal") -> Self:
        """A standard uncertainty."""
        self.terms.append(Term(name, abs(float(u)), distribution))
        return self

    def normal(self, name: str, expanded: float, k: float = COVERAGE_FACTOR) -> Self:
        """An expanded uncertainty, as a certificate gives it."""
        return self.standard(name, expanded / k)

    def rectangular(self, name: str, half_width: float) -> Self:
        """Anywhere within ± ``half_width``, as a data sheet gives it."""
        return self.standard(name, half_width / math.sqrt(3), "rectangular")

    def triangular(self, name: str, half_width: float) -> Self:
        """Within ± ``half_width``, most likely near the middle."""
        return self.standard(name, half_width / math.sqrt(6), "triangular")

    def u_shaped(self, name: str, half_width: float) -> Self:
        """A known amplitude at an unknown phase."""
        return self.standard(name, half_width / math.sqrt(2), "U-shaped")

    def mismatch(self, name: str, source_vswr: float, load_vswr: float) -> Self:
        """The ripple, in dB, between two ports of known VSWR and unknown phase."""
        return self.u_shaped(name, _DB_PER_NEPER * reflection(source_vswr) * reflection(load_vswr))

    def type_a(self, name: str, readings: Sequence[float]) -> Self:
        """The standard deviation of the mean of repeated readings."""
        count = len(readings)
        if count < 2:
            raise ValueError(f"{name}: a spread needs at least two readings")
        mean = math.fsum(readings) / count
        variance = math.fsum((reading - mean) ** 2 for reading in readings) / (count - 1)
        return self.standard(name, math.sqrt(variance / count), "type A")

    def include(self, other: Budget, sensitivity: float = 1.0, prefix: str = "") -> Self:
        """Every term of another budget, times the change in this result per unit of that one."""
        for term in other.terms:
            self.standard(prefix + term.name, term.u * sensitivity, term.distribution)
        return self

    @property
    def combined(self) -> float:
        """The combined standard uncertainty."""
        return math.hypot(*[term.u for term in self.terms])

    @property
    def expanded(self) -> float:
        """The expanded uncertainty, k = 2."""
        return COVERAGE_FACTOR * self.combined
