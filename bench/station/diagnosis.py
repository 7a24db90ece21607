"""What ``radiobench doctor`` finds out: the state of each instrument, and what the bench can decide."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from bench.config import Dut, Purpose, Rule, Specification
from bench.config.bench import ROLES
from bench.errors import Inconclusive, Refused
from bench.station import validity
from bench.station.needs import Needs
from bench.station.station import Station
from bench.station.thermal import AMBIENT, soak_time
from instruments.errors import InstrumentError
from instruments.units import show

#: What is assumed of a chamber and of a person.
RAMP_C_PER_S = 3 / 60
MOVE_S = 45.0

Declarations = Mapping[str, Callable[[Station, Any, Rule], Needs]]


@dataclass
class Finding:
    """The state of one instrument. ``notes`` are worth knowing; ``problems`` must be put right."""

    role: str
    identity: str = ""
    notes: list[str] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)
    #: Whether no check that uses it can be decided. A missing option or lock costs only those that need it.
    unusable: bool = False


@dataclass
class Prospect:
    """Whether one check can be decided for one DUT. ``seconds`` leaves the soaks out."""

    dut: Dut
    check: str
    obstacles: list[str]
    seconds: float = 0.0
    temperatures: tuple[float, ...] = ()


def examine(station: Station) -> Iterator[Finding]:
    """Try each instrument's commands, lock and calibration. No output goes on."""
    bench = station.bench
    for role in [
        *(role for role in ROLES if role in bench.instruments),
        *sorted(bench.instruments.keys() - ROLES.keys()),
    ]:
        entry = bench.instruments[role]
        if role in station.absent:
            yield Finding(role, problems=[station.absent[role]], unusable=True)
            continue
        driver = station.instrument(role)
        finding = Finding(role, f"{driver.identity}, serial {driver.identity.serial}")
        try:
            claimed = driver.capabilities
            finding.problems += driver.self_check()
            finding.unusable = len(finding.problems) > len(claimed - driver.capabilities)
            if bench.reference and role in bench.reference.locks and entry.kind in ("analyzer", "generator"):
                if "lock" not in driver.capabilities:
                    finding.notes.append("cannot report its lock")
                elif (reference := station.reference(role)).locked:
                    finding.notes.append("locked")
                else:
                    finding.problems.append(reference.doubt)
        except (InstrumentError, Refused) as error:
            finding.problems.append(str(error))
            finding.unusable = True
        expired = validity.doubts(bench, [role], (), reference=False)
        finding.problems += expired
        finding.unusable |= bool(expired)
        if entry.due_date and not expired:
            finding.notes.append(f"calibration due {entry.due_date}")
        yield finding
    others = [text for name, text in station.absent.items() if name not in bench.instruments]
    if problems := others + validity.doubts(bench, (), bench.parts, reference=True):
        yield Finding("the rest", problems=problems)


def prospects(
    station: Station,
    subjects: Sequence[tuple[Dut, Specification]],
    purpose: Purpose,
    declarations: Declarations,
    findings: Sequence[Finding],
) -> Iterator[Prospect]:
    """One for each check that the purpose requires of each DUT."""
    faulty = {finding.role for finding in findings if finding.unusable}
    for dut, spec in subjects:
        for check in spec.required(dut, purpose):
            if check not in declarations:
                yield Prospect(dut, check, ["it is not a built-in check, so its needs are not known"])
                continue
            try:
                needs = declarations[check](
                    station, dut, spec.rule(check, dut, purpose=purpose, lenient=True)
                )
                obstacles = list(dict.fromkeys(_obstacles(station, needs, faulty)))
            except (Inconclusive, InstrumentError) as error:
                yield Prospect(dut, check, [str(error)])
                continue
            by_hand = any(station.path(name).by_hand for name in needs.paths if station.has(name))
            seconds = needs.seconds + needs.moves * MOVE_S * by_hand
            yield Prospect(dut, check, obstacles, seconds, needs.temperatures)


def chamber_time(found: Sequence[Prospect]) -> float:
    """Seconds of ramps and soaks, each temperature being visited once for all DUTs."""
    seconds, last = 0.0, AMBIENT
    for celsius in sorted({each for prospect in found for each in prospect.temperatures}):
        duts = [prospect.dut for prospect in found if celsius in prospect.temperatures]
        seconds += abs(celsius - last) / RAMP_C_PER_S + soak_time(duts)
        last = celsius
    return seconds


def _obstacles(station: Station, needs: Needs, faulty: set[str]) -> Iterator[str]:
    bench = station.bench
    paths = [station.path(name) for name in needs.paths if station.has(name)]
    roles = [(bench.wiring.audio or role) if role == "audio_source" else role for role in needs.roles]
    roles += [end for path in paths for end in (path.start, path.end) if end in bench.instruments]
    roles += [section.rpartition(".")[0] for path in paths for section in path.switches]
    roles += ["chamber"] if needs.temperatures and "chamber" in bench.instruments else []
    yield from (f"the {role} has a problem, given above" for role in roles if role in faulty)
    yield from (
        f"the bench has no {role}" for role in needs.roles if not station.has(role) and role not in faulty
    )
    yield from (f"the bench has no path {name}" for name in needs.paths if not station.has(name))
    if needs.lacks:
        yield needs.lacks
    for path in paths:
        yield from validity.doubts(bench, (), path.parts, reference=False)
    reaches = {f"path {path.name}": path.range for path in paths}
    for role in (role for role in needs.roles if role in bench.instruments and station.has(role)):
        reaches[f"the {role}"] = getattr(station.instrument(role), "frequency_range", (0.0, float("inf")))
    for name, (low, high) in reaches.items():
        if beyond := [hertz for hertz in needs.frequencies if not low <= hertz <= high]:
            yield f"{name} does not reach {show(beyond[0], 'Hz')}"
    if needs.reference and station.has("spectrum_analyzer") and (doubt := station.reference().doubt):
        yield doubt
