"""Bench time, which jumps instead of passing."""

from __future__ import annotations

import math
from collections.abc import Callable


class Clock:
    """Seconds since the bench was switched on.

    Some things happen by themselves: a squelch closes, a guard trips. The world says when the next
    one is `due`, and a jump stops at each on its way.
    """

    def __init__(self, on_due: Callable[[], None]) -> None:
        self.now = 0.0
        self.due = math.inf
        self._on_due = on_due

    def advance(self, seconds: float) -> float:
        """Let `seconds` pass, and return the new time."""
        if not 0 <= seconds < math.inf:
            raise ValueError(f"time cannot advance by {seconds} s")
        return self.advance_to(self.now + seconds)

    def advance_to(self, time: float) -> float:
        """Jump to `time`, unless it is past."""
        while self.due <= time:
            self.now = max(self.now, self.due)
            self.due = math.inf
            self._on_due()
        self.now = max(self.now, time)
        return self.now
