"""The guardian: a small process that makes the bench safe if the run is killed, or hangs while keyed.

It waits on a pipe from the run, and loads the drivers only when it has to act. Each line on the pipe is JSON:
first the plan, then news of keying, and last ``{"dismissed": true}``. A pipe that ends sooner is a dead run.
"""

from __future__ import annotations

import contextlib
import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from bench.errors import BenchError
from bench.station import lock
from bench.station.safing import Outcome, SafePlan, Safer

#: The run's own watchdog gets this long to unkey first.
_GRACE_S = 2.0
#: How long it keeps trying an instrument that does not answer. The next run waits longer than this.
_PERSISTENCE_S = 20.0
_POLL_S = 0.25
_TIMEOUT_S = 1.0
#: It runs this very copy of the package, wherever that is.
_START = """import sys
if sys.argv[1] not in sys.path: sys.path.insert(0, sys.argv[1])
from bench.station.guardian import main; main()"""


class Guardian:
    """The run's handle on its guardian process."""

    def __init__(self, plan: SafePlan, stems: Iterable[Path]) -> None:
        root = str(Path(__file__).parents[2])
        # It has a session or console of its own, so that what ends the run does not end it.
        apart: dict[str, Any] = {"start_new_session": True}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, root],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            **apart,
        )
        self.pid = self._process.pid
        self._ready = False
        self._writing = threading.Lock()
        self.tell(plan=asdict(plan), stems=[str(stem) for stem in stems])

    @property
    def alive(self) -> bool:
        """Whether it still stands guard."""
        return self._process.poll() is None

    def wait_until_ready(self) -> None:
        """Return once it holds its locks. Nothing may be turned on before."""
        assert self._process.stdout
        if not self._ready and not self._process.stdout.readline():
            raise BenchError(
                f"the guardian process did not start; see why with: {sys.executable} -m {__name__}"
            )
        self._ready = True

    def tell(self, **news: Any) -> None:
        """Send one message. That the guardian has gone is for ``alive`` to say."""
        assert self._process.stdin
        with self._writing, contextlib.suppress(OSError, ValueError):
            self._process.stdin.write(json.dumps(news).encode() + b"\n")
            self._process.stdin.flush()

    def dismiss(self) -> None:
        """End it, the run having seen to the bench itself."""
        self.tell(dismissed=True)
        with contextlib.suppress(subprocess.TimeoutExpired, OSError):
            self._process.communicate(timeout=lock.GUARDIAN_WAIT_S)

    def hand_over(self) -> None:
        """Leave it to act as if the run had died."""
        assert self._process.stdin and self._process.stdout
        with contextlib.suppress(OSError):
            self._process.stdout.close()
            self._process.stdin.close()
        threading.Thread(target=self._process.wait, daemon=True).start()


def _listen(messages: queue.Queue[dict[str, Any] | None]) -> None:
    # On Windows, a read that waits on standard input itself would block the loading of any library.
    source = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    with contextlib.suppress(OSError, ValueError), open(source, "rb") as pipe:
        for line in pipe:
            messages.put(json.loads(line))
    messages.put(None)


def _act(plan: SafePlan, by_hand: list[str], everything: bool) -> list[Outcome]:
    from bench.station.rack import Rack, urge_unkey

    rack = Rack(plan, timeout=_TIMEOUT_S)
    safer = Safer(plan, rack.open, rack.release_port)
    requests = {name: partial(urge_unkey, plan.operator, name) for name in by_hand}
    try:
        return safer.make_safe(by_hand=dict(requests)) if everything else safer.unkey(dict(requests))
    finally:
        rack.close()


def _take_over(plan: SafePlan, by_hand: list[str], stems: list[Path]) -> None:
    when, give_up = time.strftime("%Y-%m-%d %H:%M:%S"), time.monotonic() + _PERSISTENCE_S
    while True:
        failures = [outcome for outcome in _act(plan, by_hand, True) if outcome.error and outcome.hazard]
        if not failures or time.monotonic() > give_up:
            break
        time.sleep(1.0)
    result = f"could not make all of it safe: {'; '.join(map(str, failures))}" if failures else "made it safe"
    note = f"a run left this bench unsafe or died at {when}, and its guardian {result}"
    lock.leave_note(lock.last_words_file(stems), note)


def main() -> None:
    """Stand guard until dismissed, or until the run has died and the bench is safe."""
    for name in (
        "SIGINT",
        "SIGTERM",
        "SIGHUP",
        "SIGBREAK",
    ):  # a service manager signals every process at once
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    parent = os.getppid()
    messages: queue.Queue[dict[str, Any] | None] = queue.Queue()
    threading.Thread(target=_listen, args=(messages,), daemon=True).start()
    if (orders := messages.get()) is None:
        return
    plan, stems = SafePlan(**orders["plan"]), [Path(stem) for stem in orders["stems"]]
    held = [lock.take(stem.with_suffix(".guard"), lock.GUARDIAN_WAIT_S) for stem in stems]
    with contextlib.suppress(OSError):
        os.write(1, b"ready\n")
    deadline, by_hand = math.inf, []
    while True:
        try:
            news = messages.get(timeout=_POLL_S)
        except queue.Empty:
            news = {} if os.getppid() == parent else None  # a forked child of the run may hold the pipe open
        if news is None or news.get("dismissed"):
            break
        if "keyed_for" in news:
            by_hand = news["by_hand"]
            deadline = (
                math.inf if news["keyed_for"] is None else time.monotonic() + news["keyed_for"] + _GRACE_S
            )
        if time.monotonic() > deadline and not any(outcome.error for outcome in _act(plan, by_hand, False)):
            deadline = math.inf
    if news is None:
        _take_over(plan, by_hand, stems)
    for each in held:
        lock.give_up(each)


if __name__ == "__main__":
    main()
