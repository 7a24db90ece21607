"""Faults on the link to one instrument: which message meets them, and what becomes of a reply."""

import difflib
import math
import random
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

KEY_PREFIX = "link."
REPLY_FAULTS = ("late", "missing", "empty", "garbled", "digit", "cut", "short")
MESSAGE_FAULTS = ("lost", "drop", "outage", "dead", "power_cycle")


def _unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    known = list(known)
    nearest = difflib.get_close_matches(name, known, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return ValueError(f"unknown {what} {name!r}. {hint}Choose from {', '.join(known)}")


def _amount(name: str, value: Any, whole: bool) -> Any:
    try:
        amount = float(value)
    except (TypeError, ValueError):
        amount = math.nan
    if not 0 <= amount < math.inf or (whole and amount % 1):
        raise ValueError(f"{name} must be a {'whole ' * whole}number, 0 or more, not {value!r}")
    return int(amount) if whole else amount


@dataclass
class Fault:
    """One planned fault. A fault of the reply counts only the messages that have one."""

    kind: str
    after: int = 0
    """How many matching messages pass unharmed first."""
    match: str = ""
    """A regular expression that the message must hold, in any case."""
    count: int = 1
    """How many messages meet the fault; 0 for all."""
    seconds: float | None = None
    """Of the PC's clock: how late the reply is, or how long the link is down."""
    bench_seconds: float | None = None
    """How long the link is down by the bench's clock."""
    silent: bool = False
    """While the link is down, connections stay open and hear nothing, in place of being closed."""

    @classmethod
    def build(cls, kind: str, options: Mapping[str, Any]) -> "Fault":
        """Check a fault as a user gave it; a ValueError says what is wrong."""
        if kind not in REPLY_FAULTS + MESSAGE_FAULTS:
            raise _unknown("link fault", kind, REPLY_FAULTS + MESSAGE_FAULTS)
        fault, names = cls(kind), [field.name for field in fields(cls)[1:]]
        for name, value in options.items():
            if name not in names:
                raise _unknown("option of a link fault", name, names)
            if name == "match":
                try:
                    fault.match = re.compile(str(value)).pattern
                except re.error as error:
                    raise ValueError(f"match={value} is not a regular expression: {error}") from None
            elif name == "silent":
                if str(value).lower() not in ("true", "false"):
                    raise ValueError(f"silent must be true or false, not {value!r}")
                fault.silent = str(value).lower() == "true"
            else:
                setattr(fault, name, _amount(name, value, whole=name in ("after", "count")))
        if kind == "outage" and fault.seconds is None and fault.bench_seconds is None:
            raise ValueError("an outage needs its length: add bench_seconds=600 or seconds=2")
        if fault.seconds is not None and kind not in ("late", "outage", "power_cycle"):
            raise ValueError(f"seconds has no meaning for {kind!r}: it is for late, outage and power_cycle")
        if fault.bench_seconds is not None and kind not in ("outage", "power_cycle"):
            raise ValueError(f"bench_seconds has no meaning for {kind!r}: it is for outage and power_cycle")
        return fault


def check_role(role: str, roles: Iterable[str]) -> None:
    """Refuse a fault on a link that this bench does not have."""
    roles = list(roles)
    if role not in roles:
        raise _unknown("instrument", role, roles)


def planned_faults(settings: Mapping[str, Any], roles: Iterable[str]) -> list[tuple[str, Fault]]:
    """The faults of keys such as ``link.dc_load=outage,after=40,bench_seconds=600;drop``."""
    plan = []
    for key, text in settings.items():
        if not key.startswith(KEY_PREFIX):
            continue
        role = key.removeprefix(KEY_PREFIX)
        try:
            check_role(role, roles)
            for entry in str(text).split(";"):
                kind, *options = (part.strip() for part in entry.split(","))
                pairs = (option.partition("=") for option in options)
                plan.append((role, Fault.build(kind, {k.strip(): v.strip() for k, _, v in pairs})))
        except ValueError as error:
            raise ValueError(f"{key}: {error}") from None
    return plan


class Link:
    """The faults planned for one port, and whether it is down."""

    def __init__(self, seed: str = "") -> None:
        self.planned: list[Fault] = []
        self.met: list[dict[str, Any]] = []
        self.silent = False
        self._random = random.Random(seed)
        self._down_until = (-math.inf, -math.inf)

    def meets(self, message: str, kinds: tuple[str, ...], bench_time: float) -> Fault | None:
        """Count `message` against each planned fault of these kinds, and give the one that it meets."""
        due = None
        for fault in self.planned:
            if fault.kind in kinds and re.search(fault.match, message, re.IGNORECASE):
                if fault.after:
                    fault.after -= 1
                elif due is None:
                    due = fault
        if due:
            self.met.append({"kind": due.kind, "message": message.strip(), "time": bench_time})
            if due.count == 1:
                self.planned = [fault for fault in self.planned if fault is not due]
            due.count = max(due.count - 1, 0)
        return due

    def go_down(self, fault: Fault, wall_time: float, bench_time: float) -> None:
        """Start an outage."""
        self.silent = fault.silent
        seconds = math.inf if fault.kind == "dead" else fault.seconds or 0.0
        self._down_until = (wall_time + seconds, bench_time + (fault.bench_seconds or 0.0))

    def mend(self) -> None:
        """End an outage, and forget the faults still to come."""
        self.planned, self._down_until = [], (-math.inf, -math.inf)

    def is_down(self, wall_time: float, bench_time: float) -> bool:
        """Whether an outage still lasts."""
        return wall_time < self._down_until[0] or bench_time < self._down_until[1]

    def spoil(self, kind: str, reply: bytes) -> bytes:
        """What arrives in place of `reply`."""
        end = b"\r\n" if reply.endswith(b"\r\n") else b"\n"
        body = bytearray(reply.removesuffix(end))
        half = bytes(body[: max(len(body) // 2, 1)])
        if kind == "garbled":
            # The start is always hit: noise inside a block's data is still a valid block.
            for index in {0, *self._random.choices(range(len(body) or 1), k=3)}:
                body[index : index + 1] = self._random.choice([b"\xff", b"\xa7", b"~", b"\x15", b"&"])
        elif kind == "digit" and (found := re.search(rb"[1-9]", body) or re.search(rb"0", body)):
            body[found.start()] = self._random.choice([d for d in b"123456789" if d != found[0][0]])
        return {"missing": b"", "empty": end, "cut": half, "short": half + end}.get(kind, bytes(body) + end)
