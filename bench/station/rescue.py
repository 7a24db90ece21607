"""Making a bench safe from outside a run, whoever holds it and whatever does not answer."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence
from functools import partial

from bench.config import Bench, Dut
from bench.errors import BenchError, InputError
from bench.station.layout import Layout
from bench.station.lock import BenchBusy, BenchLock
from bench.station.rack import Rack, urge_unkey
from bench.station.safing import Outcome, Safer
from bench.station.signals import shielded

#: How long a run that holds the bench gets to stop by itself.
_PATIENCE_S = 3.0


def rescue(bench: Bench, duts: Sequence[Dut], say: Callable[[str], None]) -> list[Outcome]:
    """Unkey, turn off and park all that can be reached. A run that holds the bench is told to stop."""
    layout = Layout(bench, duts, {})
    plan = layout.safe_plan()
    by_hand: dict[str, Callable[[], None]] = {}
    for dut in layout.keyed_by_hand():
        if plan.operator:
            by_hand[dut.name] = partial(urge_unkey, plan.operator, dut.name)
        else:
            say(f"{dut.name} is keyed by hand: see that it is unkeyed.")
    with shielded(), contextlib.ExitStack() as last:
        with contextlib.suppress(
            InputError
        ):  # locks that cannot be written are no reason to leave outputs on
            lock = BenchLock(plan.addresses(), "radiobench safe")
            last.callback(lock.release)
            try:
                lock.acquire(guardian_wait=_PATIENCE_S)
            except BenchBusy as busy:
                say(f"Stopping {busy.holder}.")
                lock.evict("`radiobench safe` was run")
                with contextlib.suppress(BenchError):
                    lock.acquire(_PATIENCE_S, guardian_wait=0.0)
        rack = Rack(plan)
        last.callback(rack.close)
        return Safer(plan, rack.open, rack.release_port).make_safe(by_hand=by_hand)
