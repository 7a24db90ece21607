"""Having a bench in one's charge: taking it, keeping it safe from step to step, and giving it back."""

from __future__ import annotations

import contextlib
import math
import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Self, cast

from bench.config import Bench, Dut
from bench.config.mistakes import nearest
from bench.errors import BenchError, InputError, RecordError
from bench.station.clock import Clock, open_timebase
from bench.station.controls import Controls
from bench.station.guardian import Guardian
from bench.station.interlock import Interlock
from bench.station.keying import Keys
from bench.station.layout import Layout
from bench.station.lock import BenchLock
from bench.station.paths import Path, Ports
from bench.station.rack import Rack, Tap
from bench.station.routing import Router
from bench.station.safing import HAZARDS, LeftAlone, Outcome, Safer
from bench.station.signals import shielded, stop_cause, stopped
from bench.station.thermal import AMBIENT, Thermal
from bench.station.watchdog import Watchdog
from instruments.errors import InstrumentError
from instruments.operator.interface import Operator
from instruments.operator.remote import RemoteOperator
from instruments.operator.terminal import TerminalOperator

if TYPE_CHECKING:
    from bench.station.station import Station
    from instruments.link.wire import WireLog


class NotSafe(BenchError):
    """Something that can do harm could not be read back as off."""


class Custody:
    """The life cycle of a :class:`Station`.

    ``on_event(kind, **data)`` gets what belongs in the record, and ``on_progress(text, done, total)`` what
    belongs on the screen. ``wait`` is how many seconds to wait for a bench that is in use, and ``holder``
    names this run to others who want it. ``suspend_capture`` gives the terminal back for the operator's
    prompts. Unless ``strict``, an instrument that cannot be used is left out, and listed in ``absent``.
    """

    def __init__(
        self,
        bench: Bench,
        duts: Sequence[Dut] = (),
        *,
        on_event: Callable[..., None] | None = None,
        on_progress: Callable[[str, float | None, float | None], None] | None = None,
        wire: WireLog | None = None,
        wait: float = 0.0,
        guardian: bool = True,
        holder: str = "",
        suspend_capture: Callable[[], AbstractContextManager[object]] | None = None,
        strict: bool = True,
    ) -> None:
        if unserved := [role for role, entry in bench.instruments.items() if not entry.address]:
            raise InputError(
                f"{bench.name}: {unserved[0]} has no address; serve the bench with `radiobench sim`"
            )
        self.bench = bench
        #: Results that the checks of one run share.
        self.memo: dict[Any, Any] = {}
        #: By role, why an instrument could not be used.
        self.absent: dict[str, str] = {}
        self.operator: Operator = (
            RemoteOperator(bench.operator.address, self._event, wire)
            if bench.operator.address
            else TerminalOperator(self._event, suspend_capture)
        )
        self._on_event, self._on_progress = on_event, on_progress
        self._wait, self._guarded, self._strict = wait, guardian, strict
        self._reporting, self._securing = threading.RLock(), threading.RLock()
        self._timebase = open_timebase(bench.clock.address, wire)
        self._guardian: Guardian | None = None
        #: Roles and paths that this step has used, and roles that are not known to be safe.
        self._used: set[str] = set()
        self._used_paths: set[str] = set()
        self._touched: set[str] = set()
        self._tap = Tap(wire)
        #: What ends the step (the keyed time), and what ends the run (the lock, the record).
        self._trip: BenchError | None = None
        self._lost = ""
        self._record_error: RecordError | None = None
        self._open = False

        ports = Ports()
        paths = {name: Path(name, entry, bench.parts, ports) for name, entry in bench.paths.items()}
        self._layout = Layout(bench, duts, paths)
        self._plan = self._layout.safe_plan()
        self._lock = BenchLock(self._plan.addresses(), holder)
        self._rack = Rack(
            self._plan,
            wire=self._tap,
            on_event=self._event,
            sleep=self._timebase.wait,
            now=self._timebase.stamp,
        )
        ports.drivers, ports.connected = self._rack.drivers, lambda: self._layout.connected
        self._safer = Safer(self._plan, self._rack.open, self._rack.release_port)
        self._keys = Keys(self._timebase.now, self._tell_guardian)
        station = cast("Station", self)
        self._controls = Controls(station)
        self._interlock = Interlock(station)
        self._router = Router(station)
        self._thermal = Thermal(station)
        self._watchdog = Watchdog(station)
        self.clock = Clock(self._timebase, self._controls.allowance)
        self.operator.interlock = self._before_hands

    def __enter__(self) -> Self:
        self._lock.acquire(self._wait)
        self._open = True
        try:
            if self._guarded:
                self._guardian = Guardian(self._plan, self._lock.stems)
            self._have_unkeyed()
            self._admit(self._secure("start"))
            self._require_operator()
            if self._guardian:
                self._guardian.wait_until_ready()
            self._watchdog.start()
            self._tap.roles.clear()
        except BaseException:
            with contextlib.suppress(NotSafe):
                self.close()
            raise
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Make the bench safe and give it back. Raises NotSafe, having done all it can, if that failed."""
        if not self._open:
            return
        self._open = False
        with shielded(), contextlib.ExitStack() as last:
            last.callback(self._lock.release)
            last.callback(self._relieve_guardian)
            for closing in (self._timebase.close, self.operator.close, self._rack.close):
                last.callback(closing)
            self._watchdog.dismiss()
            outcomes = self._secure(stop_cause() or self._lost or "end")
            with contextlib.suppress(InstrumentError, BenchError):
                self._thermal.release()
                self._router.release()
                self._controls.restore(urgently=True)
            _raise_unless_safe([each for each in outcomes if each.name not in self.absent])

    def safe(self) -> None:
        """Unkey, turn sources and loads off, send the chamber to ambient and park the switches."""
        _raise_unless_safe(self._secure("asked for"))

    def check(self) -> None:
        """Raise if the run must stop, has lost the bench or its record, or has held a key too long."""
        if cause := stop_cause() or self._lost:
            raise stopped(cause)
        if self._keys.wall_time_left() < 0:  # this process was suspended, and its watchdog with it
            self._controls.note_overdue()
        if error := self._record_error or self._trip:
            raise error

    def begin_step(self) -> None:
        """Start a test. It does not start while anything that an earlier one turned on may still be on."""
        self._check_custody()
        self._trip = None
        self.check()
        if self._keys.held() or any(self._rack.drivers[role].kind != "analyzer" for role in self._unsafe()):
            _raise_unless_safe(self._secure("start of step", only=self._unsafe()))
        self._tap.roles.clear()

    def end_step(self) -> None:
        """End a test: unkey, then sources and loads off, each read back. The chamber and the paths stay."""
        try:
            _raise_unless_safe(self._secure("end of step", only=self._unsafe()))
        finally:
            self._trip = None
            self._used.clear()
            self._used_paths.clear()
            self._tap.roles.clear()

    def _unsafe(self) -> set[str]:
        busy = self._touched | set(self._roles_used())
        passive = {*self._plan.roles("chamber", "power_meter", "switch")} - self._plan.key_relays.keys()
        return (busy - passive) | {key.port for key in self._keys.held() if key.port}

    def _keyers(self) -> list[str]:
        return [*self._plan.key_relays, *self._plan.key_ports]

    def _roles_used(self) -> list[str]:
        """Those that were asked for, and those that were spoken to through a driver kept from earlier."""
        return sorted((self._used | self._tap.roles) & self._rack.drivers.keys())

    def _secure(self, why: str, only: Collection[str] | None = None) -> list[Outcome]:
        """Make everything safe, or only some roles, from any thread."""
        with shielded(), self._securing, self._tap.housekeeping():
            held = self._keys.held()
            outcomes = self._safer.make_safe(only, self._controls.by_hand())
            failed = {each.name for each in outcomes if each.error}
            done = {each.name for each in outcomes} - failed
            self._touched -= done
            for key in held:
                if (key.relay.rpartition(".")[0] or key.port or key.dut.name) in done:
                    self._keys.forget(key)
            if only is None and self._thermal.temperature not in (None, AMBIENT):
                self._thermal.disturbed()
            if only is None or failed or self._trip:
                problems = [str(each) for each in outcomes if each.error]
                self._event("safe", why=why, confirmed=sorted(done), problems=problems)
        return outcomes

    def _have_unkeyed(self) -> None:
        """No switch is parked until the operator has seen to the transmitters that are keyed by hand."""
        if (by_hand := self._layout.keyed_by_hand()) and self.operator.present:
            self._secure("start", only=[*self._keyers(), *self._plan.roles("generator", "load", "supply")])
            for dut in by_hand:
                text = f"See that {dut.name} is unkeyed."
                self.operator.ask("control", text, dut=dut.name, name="key", state=False)

    def _admit(self, outcomes: list[Outcome]) -> None:
        """Take on the instruments that have been made safe, under the interlock."""
        for each in outcomes:
            if each.error and not isinstance(each.error, LeftAlone):
                self.absent.setdefault(each.name, str(each._replace(done="")))
        if self.absent and self._strict:
            raise InputError("\n".join(self.absent.values()))
        for role, driver in self._rack.drivers.items():
            entry = self.bench.instruments[role]
            for name in entry.accuracy.keys() - driver.accuracy.keys():
                raise InputError(
                    f"{self.bench.file or self.bench.name}: instruments.{role}.accuracy: a {entry.kind} has "
                    f"no {name!r}{nearest(name, driver.accuracy)}. It has: "
                    f"{', '.join(driver.accuracy) or 'none'}"
                )
            driver.accuracy = {**driver.accuracy, **entry.accuracy}
            if entry.max_input is not None:
                setattr(driver, "max_input", entry.max_input)  # noqa: B010
            driver.interlock = self._interlock
        self._layout.check_switches(self._rack.drivers)

    def _require_operator(self) -> None:
        paths = self._layout.paths.values()
        if self._strict and paths and all(path.by_hand for path in paths) and not self.operator.present:
            raise InputError(
                f"the cables of {self.bench.name} are moved by an operator, and there is no terminal to ask "
                "at; start the run from a terminal"
            )

    def _check_custody(self) -> None:
        """Notice a lost lock or a lost guardian."""
        if self._open and not self._lost:
            gone = self._guardian is not None and not self._guardian.alive
            self._lost = self._lock.lost() or "the guardian process has ended" * gone

    def _generators_off(self) -> None:
        for role in self.bench.roles("generator"):
            generator: Any = self._rack.drivers.get(role)
            if generator and (role in self._touched and generator.state.on):
                generator.off()

    def _before_hands(self, action: str) -> None:
        """Nothing is live while hands are on cables."""
        if action not in ("connect", "mount", "battery"):
            return
        self.check()
        self._interlock.refuse_if_keyed("Nobody may touch the cables")
        kinds = {"connect": ["generator"], "battery": ["load"]}.get(action, ["generator", "load", "supply"])
        roles = self._plan.roles(*kinds)
        for path in self._layout.live(self._interlock.switches(), self._layout.by_hand):
            if path.joins("donor", "server"):  # a booster that oscillates is a source too
                roles += [part.attenuator for part in path.parts.values() if part.attenuator]
        _raise_unless_safe(self._secure("hands on cables", only=roles))
        if action == "connect":
            self._layout.by_hand = None  # until the move is known to be complete

    def _relieve_guardian(self) -> None:
        """Dismiss it; or, if something that this run turned on may still be on, leave it to keep trying."""
        if self._guardian and self._touched & set(self._plan.roles(*HAZARDS)):
            self._guardian.hand_over()
        elif self._guardian:
            self._guardian.dismiss()

    def _tell_guardian(self) -> None:
        if self._guardian:
            left = self._keys.wall_time_left()
            by_hand = [key.dut.name for key in self._keys.held() if key.by_hand]
            self._guardian.tell(keyed_for=left if math.isfinite(left) else None, by_hand=by_hand)

    def _event(self, kind: str, /, **data: Any) -> None:
        """A record that cannot be written stops the run at the next check, but never its making safe."""
        try:
            with self._reporting:
                if self._on_event:
                    self._on_event(kind, **data)
        except RecordError as error:
            self._record_error = error


def _raise_unless_safe(outcomes: list[Outcome]) -> None:
    failed = [each for each in outcomes if each.error and each.hazard]
    causes = [each for each in failed if not isinstance(each.error, LeftAlone)] or failed
    if problems := {each.name: str(each) for each in reversed(causes)}.values():
        raise NotSafe(f"THE BENCH MAY NOT BE SAFE. Turn these off by hand: {'; '.join(reversed(problems))}")
