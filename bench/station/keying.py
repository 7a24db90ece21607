"""Which transmitters are keyed, and for how much longer they may be."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from bench.config import Transmitter


@dataclass
class Key:
    """One transmitter that is, or may be, keyed."""

    dut: Transmitter
    #: Its relay's section, its serial port, or nothing if it is keyed by hand.
    relay: str
    port: str
    #: When it must be unkeyed, by the bench's clock and by this PC's.
    bench_deadline: float
    wall_deadline: float
    #: Whether its relay has been told to open.
    releasing: bool = False

    @property
    def by_hand(self) -> bool:
        """Whether only the operator can unkey it."""
        return not self.relay and not self.port


class Keys:
    """A key is noted before it is made, and forgotten only when it has been read back as open."""

    def __init__(self, now: Callable[[], float], on_change: Callable[[], None]) -> None:
        self._now = now
        self._on_change = on_change
        self._held: dict[str, Key] = {}
        self._changing = threading.RLock()

    def held(self) -> list[Key]:
        """Every key, in a list of the caller's own."""
        return list(self._held.values())

    def note(self, dut: Transmitter, *, relay: str = "", port: str = "") -> None:
        """The transmitter is about to be keyed. Keying it again does not start its time afresh."""
        limit = dut.max_keyed
        new = Key(dut, relay, port, self._now() + limit, time.monotonic() + limit)
        with self._changing:
            key = self._held.get(dut.name)
            if key is None or key.releasing:
                self._held[dut.name] = new
                self._on_change()

    def forget(self, key: Key) -> None:
        """This key is known to be open. A later one of the same transmitter stays."""
        with self._changing:
            if self._held.get(key.dut.name) is key:
                del self._held[key.dut.name]
                self._on_change()

    def wall_time_left(self) -> float:
        """Seconds until the first transmitter must be unkeyed, by this PC's clock."""
        return min((key.wall_deadline for key in self.held()), default=math.inf) - time.monotonic()

    def bench_time_left(self) -> float:
        """The same by the bench's clock."""
        held = self.held()
        return min(key.bench_deadline for key in held) - self._now() if held else math.inf
