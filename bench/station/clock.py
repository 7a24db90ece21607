"""The one clock that all waiting goes through: this PC's, or one at an address in the bench file."""

from __future__ import annotations

import math
import time
from collections.abc import Callable

from instruments.errors import LinkError
from instruments.link.connection import Link
from instruments.link.replay import SCHEME
from instruments.link.wire import WireLog
from instruments.units import Value, magnitude

#: A wait on the PC's clock looks up this often to see whether the run must stop.
_SLICE_S = 0.2


class Timebase:
    """This PC's time."""

    longest_wait = _SLICE_S
    wire: WireLog | None = None

    def stamp(self) -> float:
        """The time, for a measurement. It goes in the wire log, so that a replay takes the same turns."""
        now = self.now()
        if self.wire:
            self.wire.note("clock", ">", "TIME?")
            self.wire.note("clock", "<", repr(now))
        return now

    def now(self) -> float:
        """Seconds from an arbitrary start."""
        return time.monotonic()

    def wait(self, seconds: float) -> None:
        """Let this much time pass."""
        time.sleep(seconds)

    def close(self) -> None:
        """Nothing to let go."""


class RemoteTimebase(Timebase):
    """A clock that answers ``TIME?`` and ``WAIT? <seconds>``."""

    longest_wait = math.inf

    def __init__(self, address: str) -> None:
        self._link = Link("clock", address)

    def now(self) -> float:
        """Seconds from an arbitrary start."""
        return self._ask("TIME?", 0.0)

    def wait(self, seconds: float) -> None:
        """Let this much time pass."""
        self._ask(f"WAIT? {float(seconds)!r}", seconds)

    def close(self) -> None:
        """Close the connection."""
        self._link.close()

    def _ask(self, command: str, seconds: float) -> float:
        reply = self._link.query(command, timeout=10.0 + seconds)
        try:
            return float(reply)
        except ValueError:
            raise LinkError("clock", self._link.address, command, f"{reply!r} is not a time") from None


class ReplayedTimebase(RemoteTimebase):
    """The times in a wire log. Nothing waits."""

    _latest = 0.0

    def stamp(self) -> float:
        """The time that the recorded run was given at this point."""
        self._latest = self._ask("TIME?", 0.0)
        return self._latest

    def now(self) -> float:
        """The latest recorded time."""
        return self._latest

    def wait(self, seconds: float) -> None:
        """The recorded times hold the waits."""


def open_timebase(address: str | None, wire: WireLog | None) -> Timebase:
    """The clock at this address, or this PC's."""
    if address and address.lower().startswith(SCHEME):
        return ReplayedTimebase(address)
    timebase = RemoteTimebase(address) if address else Timebase()
    timebase.wire = wire
    return timebase


class Clock:
    """Bench time. A wait ends early, with an error, if the run must stop or a transmitter must be unkeyed."""

    def __init__(self, timebase: Timebase, allowance: Callable[[], float]) -> None:
        self._timebase = timebase
        self._allowance = allowance

    def now(self) -> float:
        """Seconds from an arbitrary start."""
        return self._timebase.stamp()

    def sleep(self, duration: Value) -> None:
        """Wait for a number of seconds, or for a time such as ``"10 min"``."""
        left = magnitude(duration, "s")
        if not math.isfinite(left):
            raise ValueError(f"cannot wait for {duration!r}")
        sliced = math.isfinite(self._timebase.longest_wait)
        end = self._timebase.now() + left if sliced else 0.0
        while left > 0:
            part = min(left, self._timebase.longest_wait, self._allowance())
            self._timebase.wait(part)
            left = end - self._timebase.now() if sliced else left - part
