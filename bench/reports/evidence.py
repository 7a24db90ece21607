"""Picks from a run's values what its reports show, in one pass and in bounded memory."""

import heapq
from dataclasses import dataclass, field

from bench.records import Run
from bench.records.journal import Entry
from bench.records.run import Tally, badness

MOST_CHECKS = 60  # with a section of their own, for each DUT
MOST_ROWS = 60  # beyond this, a check's table shows only its worst
WORST_ROWS = 20
MOST_POINTS = 240  # beyond this, its plot shows the range of each stretch of values


@dataclass
class Stretch:
    """The lowest, the highest and the worst of some values that follow each other, from the ``first``."""

    first: int
    lowest: Entry
    highest: Entry
    worst: Entry


@dataclass
class Evidence:
    """One check of one DUT. ``rows`` holds all of its rows, unless they are more than ``MOST_POINTS``."""

    check: str
    tally: Tally
    total: int
    rows: list[Entry] = field(default_factory=list)
    stretches: dict[int, Stretch] = field(default_factory=dict)
    limits_vary: bool = False
    _worst: list[tuple[tuple[int, float], int, Entry]] = field(default_factory=list)
    _seen: int = 0

    def add(self, row: Entry) -> None:
        """Take in the check's next row."""
        self._seen += 1
        push = heapq.heappush if len(self._worst) < WORST_ROWS else heapq.heappushpop
        push(self._worst, (badness(row), -self._seen, row))
        if self.total <= MOST_POINTS:
            self.rows.append(row)
        elif row["value"] is not None and row["unit"] == self.tally.worst["unit"]:
            number = (self._seen - 1) * MOST_POINTS // self.total
            stretch = self.stretches.setdefault(number, Stretch(self._seen, row, row, row))
            stretch.worst = max(stretch.worst, row, key=badness)
            self.limits_vary |= any(row[end] != self.tally.worst[end] for end in ("low", "high"))
            if row["value"] < stretch.lowest["value"]:
                stretch.lowest = row
            elif row["value"] > stretch.highest["value"]:
                stretch.highest = row

    @property
    def worst(self) -> list[Entry]:
        """The worst rows, worst first."""
        return [row for _, _, row in sorted(self._worst, key=lambda item: item[:2], reverse=True)]


def checks_of(run: Run, dut: str) -> dict[tuple[str, str], Tally]:
    """A DUT's checks, with those that name no DUT, in the order in which they were made."""
    return {key: tally for key, tally in run.checks.items() if key[0] in (dut, "")}


def worst_first(checks: dict[tuple[str, str], Tally], most: int) -> list[tuple[str, str]]:
    """All the checks in their own order or, if they are more than ``most``, that many of the worst."""
    if len(checks) <= most:
        return list(checks)
    return heapq.nlargest(most, checks, key=lambda key: badness(checks[key].worst))


def gather(run: Run) -> dict[tuple[str, str], Evidence]:
    """The evidence for each check that gets a section, by DUT and check."""
    chosen = {key for dut in run.duts or [""] for key in worst_first(checks_of(run, dut), MOST_CHECKS)}
    found = {
        key: Evidence(key[1], tally, tally.counts.total())
        for key, tally in run.checks.items()
        if key in chosen
    }
    step, settings = "", Entry()
    for row in run.rows():
        if row["step"] != step:
            step, settings = row["step"], {}
        settings = row.setdefault("settings", settings)  # journalled only when they change
        if evidence := found.get((row["dut"], row["check"])):
            evidence.add(row)
    return found
