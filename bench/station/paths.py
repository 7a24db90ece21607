"""Signal paths: their loss, and what they add to an uncertainty budget."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from bench.config import Dut
from bench.config.bench import DUT_PORTS, Part, SignalPath
from bench.errors import Inconclusive
from bench.verdicts import Budget
from instruments.units import Value, magnitude, show

_TERMINATION_VSWR = 1.05
_UNKNOWN_VSWR = 1.5
_END_NAMES = {
    "tx": "transmitter output",
    "donor": "booster donor port",
    "server": "booster server port",
    "termination": "50 ohm termination",
}


def end_name(end: str) -> str:
    """A path's end as an operator would call it."""
    return _END_NAMES.get(end, end.replace("_", " "))


class Ports:
    """What paths must know of the things at their ends and within them."""

    def __init__(self) -> None:
        self.drivers: Mapping[str, Any] = {}
        self.connected: Callable[[], Dut | None] = lambda: None

    def attenuation(self, role: str) -> float:
        """A step attenuator's setting in dB."""
        return float(self.drivers[role].state)

    def accuracy(self, role: str, name: str) -> float:
        """One of an instrument's stated accuracies."""
        return float(self.drivers[role].accuracy[name])

    def vswr(self, end: str, dut: Dut | None) -> float:
        """The VSWR of the port at a path's end."""
        if end in self.drivers:
            return self.accuracy(end, "vswr")
        if end in DUT_PORTS and (dut := dut or self.connected()):
            return dut.vswr
        return _TERMINATION_VSWR if end == "termination" else _UNKNOWN_VSWR


class Path:
    """A run of parts between two ports. It is reciprocal."""

    def __init__(self, name: str, entry: SignalPath, parts: dict[str, Part], around: Ports) -> None:
        self.name = name
        self.start, self.end = entry.start, entry.end
        self.through = entry.through
        self.switches = entry.switches
        self.by_hand = entry.by_hand
        #: The parts by name, from ``start`` to ``end``.
        self.parts = {part: parts[part] for part in entry.through}
        #: The delay of all the parts, in seconds.
        self.delay = sum(parts[part].delay for part in entry.through)
        self._tables = {part: np.array(parts[part].table).T for part in entry.through}
        #: The lowest and highest frequency at which the loss of every part is known.
        self.range = (
            max((part.table[0][0] for part in self.parts.values()), default=0.0),
            min((part.table[-1][0] for part in self.parts.values()), default=float("inf")),
        )
        self._around = around

    def __str__(self) -> str:
        parts = [self.parts[name].label or name for name in self.through]
        return " -> ".join([end_name(self.start), *parts, end_name(self.end)])

    def joins(self, one: str, other: str) -> bool:
        """Whether these are its two ends."""
        return {one, other} == {self.start, self.end}

    def covers(self, frequency: Value | NDArray[Any]) -> bool:
        """Whether the loss is known at this frequency, or at all of these."""
        hertz = _hertz(frequency)
        return bool(np.all((hertz >= self.range[0]) & (hertz <= self.range[1])))

    @overload
    def loss(self, frequency: NDArray[Any]) -> NDArray[np.float64]: ...
    @overload
    def loss(self, frequency: Value) -> float: ...
    def loss(self, frequency: Value | NDArray[Any]) -> float | NDArray[np.float64]:
        """The loss in dB, with any step attenuator as it is now set. It is never extrapolated."""
        hertz = _hertz(frequency)
        total = np.zeros(hertz.shape)
        for name in self.through:
            known, losses = self._tables[name]
            outside = hertz[~((hertz >= known[0]) & (hertz <= known[-1]))]
            if outside.size:
                raise Inconclusive(
                    f"the loss of {name} in path {self.name} is known from {show(known[0], 'Hz')} to "
                    f"{show(known[-1], 'Hz')}, not at {show(outside.flat[0], 'Hz')}; measure it there, or "
                    "use a part that covers it"
                )
            role = self.parts[name].attenuator
            total += np.interp(hertz, known, losses) + (self._around.attenuation(role) if role else 0.0)
        return total if total.ndim else float(total)

    def least_loss(self, part: str, low: float, high: float) -> float | None:
        """The least that one part can lose in a band, attenuator aside; None if none of the band is known."""
        known, losses = self._tables[part]
        if high < known[0] or low > known[-1]:
            return None
        within = np.append(losses[(known > low) & (known < high)], np.interp([low, high], known, losses))
        return max(float(within.min()) - self.parts[part].uncertainty, 0.0)

    def add_terms(self, budget: Budget, frequency: Value | None = None, dut: Dut | None = None) -> Budget:
        """Add, in dB, the uncertainty of each part and the mismatch at both ends.

        ``dut`` gives the VSWR of a DUT port, and is by default the one connected.
        """
        return add_difference(budget, frequency, [self], [], dut)

    def _junctions(self) -> Iterator[tuple[str, str]]:
        """Each end with the part next to it, or with the other end where there are no parts."""
        if self.through:
            yield self.start, self.through[0]
            yield self.end, self.through[-1]
        else:
            yield min(self.start, self.end), max(self.start, self.end)


def add_difference(
    budget: Budget, frequency: Value | None, plus: Sequence[Path], minus: Sequence[Path], dut: Dut | None
) -> Budget:
    """Add the terms of the loss of ``plus`` less that of ``minus``. What both sides hold cancels."""
    parts: Counter[str] = Counter()
    junctions: Counter[tuple[str, str]] = Counter()
    owners: dict[str | tuple[str, str], Path] = {}
    for sign, paths in ((1, plus), (-1, minus)):
        for path in paths:
            if frequency is not None:
                path.loss(frequency)
            for name in path.through:
                parts[name] += sign
                owners[name] = path
            for junction in path._junctions():
                junctions[junction] += sign
                owners[junction] = path
    for name, times in parts.items():
        if times:
            part, around = owners[name].parts[name], owners[name]._around
            budget.normal(f"loss of {name}", times * part.uncertainty)
            if part.attenuator:
                budget.rectangular(
                    f"{part.attenuator} setting", times * around.accuracy(part.attenuator, "level")
                )
    for (end, neighbour), times in junctions.items():
        if times:
            path = owners[end, neighbour]
            facing = path.parts[neighbour].vswr if path.through else path._around.vswr(neighbour, dut)
            one = Budget("").mismatch(f"mismatch, {end} to {neighbour}", path._around.vswr(end, dut), facing)
            budget.include(one, times)
    return budget


def _hertz(frequency: Value | NDArray[Any]) -> NDArray[np.float64]:
    if isinstance(frequency, np.ndarray | list | tuple):
        return np.asarray(frequency, dtype=float)
    return np.asarray(magnitude(frequency, "Hz"))
