"""A thread that acts when the run itself is stuck in a sweep, a prompt or a user's code."""

from __future__ import annotations

import contextlib
import threading
import time
from typing import TYPE_CHECKING

from bench.station.signals import interrupt, stop_cause

if TYPE_CHECKING:
    from bench.station.station import Station

_POLL_S = 0.1
#: A run that was told to stop gets this long to make the bench safe by itself.
_PATIENCE_S = 1.0
_RETRY_S = 2.0


class Watchdog(threading.Thread):
    """Watches the keyed time, the lock and the guardian, and that a stop is followed by a safe bench."""

    def __init__(self, station: Station) -> None:
        super().__init__(name="radiobench watchdog", daemon=True)
        self._station = station
        self._dismissed = threading.Event()
        self._stopping_since: float | None = None
        self._has_made_safe = False
        self._next_unkey = 0.0

    def dismiss(self) -> None:
        """End the watch."""
        self._dismissed.set()
        if self.is_alive():
            self.join()

    def run(self) -> None:
        """Look, until dismissed."""
        while not self._dismissed.wait(_POLL_S):
            with contextlib.suppress(Exception):  # what fails is in the record, and the watch must go on
                self._look()

    def _look(self) -> None:
        station, now = self._station, time.monotonic()
        station._controls.keyed()
        for key in station._keys.held():
            if now >= max(key.wall_deadline, self._next_unkey):
                self._next_unkey = now + _RETRY_S
                station._controls.time_out(key)
        station._check_custody()
        if (cause := stop_cause() or station._lost) and not self._has_made_safe:
            self._stopping_since = self._stopping_since or now
            if station._lost or now - self._stopping_since >= _PATIENCE_S:
                self._has_made_safe = True
                station._secure(cause)
        if station._lost and station._open:
            interrupt(station._lost)
