"""A run as its journal tells it. Values stay on disk and are streamed, so a long run takes little memory."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path
from typing import Any

from bench.records.folder import JOURNAL
from bench.records.journal import Entry, decode, lines

SEVERITY = {"info": 0, "pass": 1, "not_run": 2, "inconclusive": 3, "error": 4, "fail": 5}
OVERALL = ("pass", "incomplete", "inconclusive", "fail")

_NUMBERS = ("value", "uncertainty", "low", "high", "margin")
_TEXTS = ("step", "dut", "check", "clause", "unit", "bound", "reason", "note", "method")
_NUMBER_TYPES = frozenset({float, int, type(None)})


def complete_value(entry: Entry) -> Entry:
    """Give a ``value`` entry every key that readers use. One that makes no sense becomes an error."""
    get = entry.get
    for key in _TEXTS:
        if type(text := get(key)) is not str:
            entry[key] = "" if text is None else str(text)
    for key in _NUMBERS:
        if type(entry.setdefault(key, None)) not in _NUMBER_TYPES:
            entry[key], entry["verdict"] = None, None
    if type(get("condition")) is not dict:
        entry["condition"] = {}
    verdict = get("verdict")
    if type(verdict) is not str or verdict not in SEVERITY or (verdict == "pass" and entry["value"] is None):
        entry["verdict"] = "error"
        entry["reason"] = "the journal's entry has no usable value or verdict: repeat the check"
    return entry


def badness(value: Entry) -> tuple[int, float]:
    """Orders values from best to worst: by verdict, then by how little margin is left."""
    margin = value["margin"]
    return SEVERITY[value["verdict"]], float("-inf") if margin is None else -margin


def condition_text(value: Entry) -> str:
    """As ``direction=uplink; frequency=151.175 MHz``."""
    return "; ".join([f"{name}={text}" for name, text in value["condition"].items()])


def overall(verdicts: Container[str]) -> str:
    """The verdict on rows that have these verdicts. Without a single pass there is no pass."""
    if "fail" in verdicts:
        return "fail"
    if "inconclusive" in verdicts or "error" in verdicts:
        return "inconclusive"
    return "pass" if "pass" in verdicts and "not_run" not in verdicts else "incomplete"


def worst_overall(verdicts: Iterable[str]) -> str:
    """The worst of some DUTs' or runs' verdicts. Nothing at all is no pass."""
    return max(verdicts, key=OVERALL.index, default="incomplete")


@dataclass
class Tally:
    """Some values: how many had each verdict, and the worst of them."""

    worst: Entry
    counts: Counter[str] = field(default_factory=Counter)

    @property
    def verdict(self) -> str:
        """The worst value's verdict."""
        return str(self.worst["verdict"])

    def add(self, worst: Entry, count: int = 1) -> None:
        """Count in values of one verdict, given the worst of them."""
        self.counts[worst["verdict"]] += count
        if badness(worst) > badness(self.worst):
            self.worst = worst


@dataclass
class Step:
    """One test of the plan. ``outcome`` is empty if it never began, and ``stopped`` if it never ended.

    ``segment`` counts the resumptions before its last attempt.
    """

    id: str
    dut: str = ""
    checks: list[str] = field(default_factory=list)
    condition: dict[str, Any] = field(default_factory=dict)
    selected: bool = True
    outcome: str = ""
    reason: str = ""
    segment: int = 0
    tallies: dict[tuple[str, str, str], Tally] = field(default_factory=dict)  # by DUT, check and verdict
    earlier_fails: list[Tally] = field(default_factory=list)
    outside_specification: dict[tuple[str, str], Entry] = field(default_factory=dict)  # by DUT and check

    @property
    def done(self) -> bool:
        """It ran to its end and recorded every check without an error, so a resumed run skips it."""
        recorded = {check for _, check, _ in self.tallies}
        spoilt = any(verdict in ("error", "not_run") for _, _, verdict in self.tallies)
        return self.outcome == "finished" and recorded >= set(self.checks) and not spoilt


@dataclass
class Run:
    """What ``read_run`` finds in a run folder."""

    folder: Path
    header: Entry
    instruments: dict[str, Entry] = field(default_factory=dict)  # by role
    steps: dict[str, Step] = field(default_factory=dict)
    required: dict[str, list[str]] = field(default_factory=dict)
    checks: dict[tuple[str, str], Tally] = field(default_factory=dict)  # by DUT and check, gaps included
    gaps: list[Entry] = field(default_factory=list)  # rows for what should have been measured and was not
    events: Counter[str] = field(default_factory=Counter)
    breaks: list[Entry] = field(default_factory=list)  # stopped, why, resumed
    end: Entry | None = None
    last_time: str = ""
    bench_time_s: float = 0.0
    size: int = 0
    torn: bool = False
    seal: str = ""
    damage: list[str] = field(default_factory=list)

    @property
    def id(self) -> str:
        """Unique among all machines."""
        return str(self.header["id"])

    @property
    def duts(self) -> dict[str, Entry]:
        """Each DUT's description by its name, including any that only values name."""
        described = {dut["name"]: dut for dut in self.header.get("duts") or ()}
        return described | {name: {"name": name} for name, _ in self.checks if name and name not in described}

    @property
    def simulated(self) -> bool:
        """The run says so, or touched an instrument whose serial number starts with SIM."""
        serials = (str(instrument.get("serial")) for instrument in self.instruments.values())
        return bool(self.header.get("simulated")) or any(serial.startswith("SIM") for serial in serials)

    @property
    def stopped(self) -> str:
        """Why the run did not reach its end; empty if it did."""
        if self.end is None:
            return "the journal has no end: the run was killed, lost power or is still going"
        return str(self.end.get("stopped") or "")

    @property
    def verdict(self) -> str:
        """The worst of the DUTs' verdicts."""
        return worst_overall(self.dut_verdict(name) for name in self.duts or [""])

    def dut_verdict(self, dut: str) -> str:
        """``fail``, ``inconclusive``, ``incomplete`` or ``pass``."""
        whole = self.seal and not self.stopped and not self.damage
        return worst_overall([overall(self.counts(dut)), "pass" if whole else "incomplete"])

    def counts(self, dut: str) -> Counter[str]:
        """How many of a DUT's rows have each verdict. Rows that name no DUT count for every one."""
        return sum((tally.counts for (name, _), tally in self.checks.items() if name in (dut, "")), Counter())

    def title(self, check: str) -> str:
        """A check's name in words, or its id."""
        return str(((self.header.get("checks") or {}).get(check) or {}).get("title") or check)

    def local(self, time: str) -> datetime:
        """A journal's time stamp in the time zone where the run was made."""
        offset = timedelta(seconds=self.header.get("utc_offset_s") or 0)
        return datetime.fromisoformat(time).astimezone(timezone(offset) if offset else UTC)

    def entries(self, kind: str) -> Iterator[Entry]:
        """Stream the entries of one kind."""
        mark = f'"{kind}"'.encode()
        for line in lines(self.folder / JOURNAL, self.size):
            if mark in line and (entry := decode(line)) and entry["kind"] == kind:
                yield entry

    def values(self) -> Iterator[Entry]:
        """Stream the values that count. A step's repeat after a resumption replaces all but its fails."""
        segment = 0
        for line in lines(self.folder / JOURNAL, self.size):
            if (entry := decode(line)) is None:
                continue
            if entry["kind"] == "resume":
                segment += 1
            elif entry["kind"] == "value":
                if self.steps[complete_value(entry)["step"]].segment <= segment:
                    yield entry
                elif entry["verdict"] == "fail":
                    yield entry | {"repeated": True}

    def rows(self) -> Iterator[Entry]:
        """Stream the rows of results.csv: the values, then the gaps."""
        yield from self.values()
        yield from self.gaps
