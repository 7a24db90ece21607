"""Whether a bench's calibrations hold, and whether its frequency reference can be relied on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from bench.config import Bench
from bench.config.bench import Calibrated


@dataclass(frozen=True)
class ReferenceState:
    """What an instrument's frequencies rest on."""

    #: Whether it is known to be locked to the bench's reference.
    locked: bool
    #: The half-width, in ppm, of the error of that reference, or else of its own timebase.
    accuracy: float
    #: Why a frequency measured with it cannot pass, with the remedy; empty if it can.
    doubt: str = ""


def overdue(name: str, entry: Calibrated, key: str, dated: bool = True) -> str:
    """Why a calibration does not hold; empty if it does. ``dated`` makes a missing date one such reason."""
    if entry.due_date is None:
        return f"{name} has no calibration date; give its certificate's as {key}.calibrated" if dated else ""
    if entry.due_date < date.today():
        return f"the calibration of {name} expired on {entry.due_date}; have it calibrated, then update {key}"
    return ""


def doubts(bench: Bench, roles: Iterable[str], parts: Iterable[str], reference: bool) -> list[str]:
    """A sentence for each of these whose calibration does not hold."""
    found = [
        overdue(role, bench.instruments[role], f"instruments.{role}")
        for role in roles
        if bench.instruments[role].kind != "switch"
    ]
    found += [overdue(part, bench.parts[part], f"parts.{part}", dated=False) for part in parts]
    if reference and bench.reference:
        found.append(overdue("the frequency reference", bench.reference, "reference"))
    return [doubt for doubt in found if doubt]


def reference_state(bench: Bench, role: str, locked: bool | None, timebase: float) -> ReferenceState:
    """Judge an instrument's answer about its lock, which is None if it cannot tell."""
    own = f"its own timebase is good only to ±{timebase:g} ppm"
    if bench.reference is None or role not in bench.reference.locks:
        why = f"the {role} has no external reference, and {own}; cable one to it and add [reference]"
    elif locked is None:
        why = f"the {role} cannot report its lock to the 10 MHz reference, and {own}; use one that can"
    elif not locked:
        why = (
            f"the {role} is not locked to the 10 MHz reference, and {own}; check the reference and its cable"
        )
    else:
        return ReferenceState(
            True, bench.reference.accuracy, "; ".join(doubts(bench, (), (), reference=True))
        )
    return ReferenceState(False, timebase, why)
