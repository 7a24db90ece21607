"""What every driver has: identity, capabilities, the interlock, bounded retries, and making safe."""

from __future__ import annotations

import contextlib
import functools
import re
import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import TracebackType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, Self, TypeVar

from instruments.commands import Plain
from instruments.dialogue import Dialogue
from instruments.errors import InstrumentError, Interrupted, LinkError, StateLost, WrongInstrument
from instruments.identity import Identity, identify_scpi
from instruments.link.connection import Link
from instruments.units import Value, magnitude, show

State = TypeVar("State")
T = TypeVar("T")
D = TypeVar("D", bound="Driver[Any]")
P = ParamSpec("P")

#: Seconds to wait for each reply while making safe.
SAFE_TIMEOUT = 1.0
#: Seconds to wait before each reconnection.
RETRY_PAUSES = (0.0, 0.5, 2.0)

_LACKS = {
    "iq": "I/Q capture",
    "fft": "FFT sweep",
    "fm": "FM",
    "audio": "LF output",
    "pulse": "pulse modulator",
    "preamp": "preamplifier",
    "counter": "frequency counter",
    "lock": "query for its reference lock",
    "overload": "overload flag",
}


def operation(method: Callable[Concatenate[D, P], T]) -> Callable[Concatenate[D, P], T]:
    """Make a method one unit of work: run on a prepared instrument, and run again after a link fault."""

    @functools.wraps(method)
    def run(self: D, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._run(lambda: method(self, *args, **kwargs), prepared=True)

    return run


def reading_only(method: Callable[Concatenate[D, P], T]) -> Callable[Concatenate[D, P], T]:
    """Like :func:`operation`, for a method that reads or turns off, and so must not reset the instrument."""

    @functools.wraps(method)
    def run(self: D, /, *args: P.args, **kwargs: P.kwargs) -> T:
        return self._run(lambda: method(self, *args, **kwargs))

    return run


class Driver(Dialogue, Generic[State]):
    """An instrument in a role. Get one from :func:`instruments.open_instrument`."""

    kind: ClassVar[str]
    #: What a bench file's ``driver`` key calls this family.
    name: ClassVar[str]
    #: Regular expressions for the start of the maker and of the model, in any case.
    makers: ClassVar[str]
    models: ClassVar[str]
    identify: ClassVar[Callable[[Link], Identity]] = staticmethod(identify_scpi)
    blank_lines: ClassVar[bool] = False
    #: Whether to send ``*RST`` before the first use, and the settings to make after it.
    resets: ClassVar[bool] = False
    preset: Mapping[str, Plain] = {}
    #: The settings that turn something on. They are never restored.
    outputs: tuple[str, ...] = ()

    capabilities: frozenset[str] = frozenset()
    #: Stated accuracy, as half-widths of rectangular distributions. Each kind lists its keys.
    accuracy: dict[str, float] = {}

    def __init__(
        self,
        link: Link,
        identity: Identity,
        on_event: Callable[..., object] | None = None,
        sleep: Callable[[float], object] = time.sleep,
        now: Callable[[], float] = time.monotonic,
    ) -> None:
        self.role, self.address, self.identity = link.role, link.address, identity
        self.accuracy = dict(self.accuracy)
        #: Called as ``interlock(driver, intended_state)`` before anything hazardous; raises to refuse.
        self.interlock: Callable[[Any, State], object] | None = None
        self.on_event = on_event
        self._sleep, self._now = sleep, now
        self._main_link = link
        self._urgent_links: dict[int, Link] = {}
        self._confirmed, self._touched = {}, set()
        self._lock = threading.RLock()
        self._busy = self._prepared = self._down = self._closed = self._unchecked = False
        self._lost: dict[str, Plain] = {}
        link.blank_lines = self.blank_lines
        self._clear_errors()
        self._discover()

    @classmethod
    def matches(cls, identity: Identity) -> bool:
        """Whether this driver is for that instrument."""
        return bool(re.match(cls.makers, identity.maker, re.I) and re.match(cls.models, identity.model, re.I))

    @property
    @abstractmethod
    def state(self) -> State:
        """What the interlock judges. It is read from the instrument only where it is not known."""

    @property
    def settings(self) -> dict[str, Plain]:
        """What has been set, in plain units, for the record."""
        return {name: value for name, value in dict(self._confirmed).items() if name not in self.preset}

    def require(self, capability: str) -> None:
        """Raise Unsupported unless the instrument has this capability."""
        if capability not in self.capabilities:
            lacks = _LACKS.get(capability, capability.replace("_", " "))
            raise self._unsupported(f"this {self.identity.model} has no {lacks}; use an instrument that has")

    @operation
    def prepare(self) -> None:
        """Bring the instrument to a known state now, instead of at its first use."""

    def make_safe(self, timeout: float = SAFE_TIMEOUT) -> None:
        """Turn everything off and read it back, without asking the interlock.

        It may be called from a signal handler or another thread: an operation under way then fails with
        Interrupted. ``timeout`` is for each reply, and a dead instrument costs about twice that.
        """
        self._urgently(lambda driver: driver._make_safe(), timeout)

    def self_check(self) -> list[str]:
        """Send every command that this driver uses, with no output ever on. Returns the problems found."""
        problems: list[str] = []
        for check in (self._before_checks, self.prepare, *self._checks(), self._before_checks):
            try:
                check()
            except InstrumentError as error:
                problems.append(str(error))
                if isinstance(error, LinkError) and not self._answers():
                    break
        return list(dict.fromkeys(problems))

    def close(self) -> None:
        """Disconnect, leaving the instrument as it is."""
        self._closed = True
        self._main_link.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        try:
            self.make_safe()
        finally:
            self.close()

    def __repr__(self) -> str:
        return f"<{self.role}: {self.identity} at {self.address}>"

    # What a kind or a family fills in.

    def _discover(self) -> None:
        """Work out ranges and capabilities from the model and its options, changing nothing."""

    def _prepare(self) -> None:
        if self.resets:
            self._forget()
            self._reset()
        self._set_all(self.preset)

    def _reset(self) -> None:
        self._wait_for_completion(10.0, after="*RST")

    @abstractmethod
    def _make_safe(self) -> None:
        """Turn everything off with ``_force``. It may not use the clock, the interlock or an operation."""

    @abstractmethod
    def _checks(self) -> Iterator[Callable[[], object]]:
        """The steps of the self-check."""

    def _before_checks(self) -> None:
        self.make_safe(self._main_link.timeout)

    def _forget(self) -> None:
        self._confirmed.clear()
        self._touched.clear()

    def _restore(self) -> None:
        """After a reconnection, see that nothing has changed, or else put back all but the outputs."""
        if not self._lost:
            expected = dict(self._confirmed)
            if all(self._holds(name, value) for name, value in expected.items()):
                return
            self._lost = expected  # kept until it is all back, in case the link fails again
        self._forget()
        for name in self.outputs:
            if name in self.commands:
                self._force(name, False)
        if self._prepared:
            self._prepare()
        self._recover({name: value for name, value in self._lost.items() if name not in self.outputs})
        was_on = any(self._lost.get(name) for name in self.outputs)
        self._lost = {}
        if was_on:
            problem = "it restarted or was changed while the link was down, and its output has been left off"
            raise StateLost(self.role, self.address, "", problem)

    def _recover(self, settings: dict[str, Plain]) -> None:
        self._set_all(settings)

    # Helpers for kinds and families.

    def _guard(self, intended: State) -> None:
        if self.interlock is not None:
            self.interlock(self, intended)

    def _known(self, name: str) -> Plain:
        value = self._confirmed.get(name)
        return self._run(lambda: self._refresh(name)) if value is None else value

    def _within(self, what: str, value: Value, unit: str, limits: tuple[float, float]) -> float:
        number = magnitude(value, unit)
        if not limits[0] <= number <= limits[1]:
            given, low, high = (show(each, unit) for each in (number, *limits))
            raise self._unsupported(f"{what} {given} is outside this {self.identity.model}'s {low} to {high}")
        return number

    def _positive(self, what: str, value: Value, unit: str) -> float:
        number = magnitude(value, unit)
        if not 0 < number < float("inf"):
            raise self._unsupported(f"the {what} must be above zero, not {show(number, unit)}")
        return number

    def _one_of(self, what: str, value: T, allowed: Sequence[T]) -> T:
        if value not in allowed:
            raise self._unsupported(
                f"the {what} must be one of {', '.join(map(str, allowed))}, not {value!r}"
            )
        return value

    # Running operations.

    @property
    def _link(self) -> Link:
        if self._urgent_links:
            return self._urgent_links.get(threading.get_ident(), self._main_link)
        return self._main_link

    def _run(self, work: Callable[[], T], prepared: bool = False) -> T:
        with self._lock:
            if self._busy:
                return work()
            if self._closed:
                raise InstrumentError(self.role, self.address, "", "the driver has been closed")
            try:
                self._busy = True
                if self._urgent_links:
                    raise self._interrupted()
                self._renew_link()
                result = self._retrying(work, prepared)
                if self._main_link.cancelled:
                    raise self._interrupted()
                return result
            finally:
                self._busy = False
                if self._main_link.cancelled:  # what this operation last saw may predate the making safe
                    for name in self.outputs:
                        self._confirmed.pop(name, None)

    def _retrying(self, work: Callable[[], T], prepared: bool) -> T:
        # Once it has been given up, each operation tries once, so that a dead instrument costs one time-out.
        pauses = () if self._down else RETRY_PAUSES
        first: LinkError | None = None
        attempt = 0
        while True:
            try:
                self._resume()
                if prepared and not self._prepared:
                    self._prepare()
                    self._prepared = True
                return work()
            except LinkError as error:
                if (error.role, error.address) != (self.role, self.address):
                    raise  # another instrument's, through the interlock
                first = first or error
                if attempt == len(pauses):
                    self._down = True
                    raise self._given_up(first, error, attempt) from None
                attempt += 1
                self._report_retry(error.command, error.problem, attempt)
                time.sleep(0.02)  # a model that takes one client must see the last one go
                if pauses[attempt - 1]:
                    self._sleep(pauses[attempt - 1])

    def _resume(self) -> None:
        if not self._main_link.ready:
            self._unchecked = True
            self._reconnect()
        self._down = False
        if self._unchecked:
            try:
                self._restore()
            except (LinkError, Interrupted):
                raise
            except Exception:
                self._unchecked, self._lost = False, {}
                raise
            self._unchecked = False

    def _reconnect(self) -> None:
        link = self._link
        link.close()
        link.blank_lines = True
        found = type(self).identify(link)
        link.blank_lines = self.blank_lines
        if found != self.identity:
            link.close()
            problem = (
                f"{found} (serial {found.serial}) now answers in place of {self.identity} (serial "
                f"{self.identity.serial}); give each instrument a fixed address"
            )
            raise WrongInstrument(self.role, self.address, "", problem)
        self._clear_errors()

    def _clear_errors(self) -> None:
        if self.error_check != "none":
            self._write("*CLS")

    def _renew_link(self) -> None:
        if self._main_link.cancelled:
            self._main_link.close()
            self._main_link = self._main_link.twin()

    def _answers(self) -> bool:
        with contextlib.suppress(InstrumentError):
            return self._run(lambda: True)
        return False

    def _given_up(self, first: LinkError, last: LinkError, retries: int) -> LinkError:
        problem = first.problem
        if retries:
            problem += f", and {retries} reconnections did not help"
            if last.problem != first.problem:
                problem += f" ({last.problem})"
        return LinkError(self.role, self.address, first.command, problem + "; check its cable and power")

    def _interrupted(self) -> Interrupted:
        return Interrupted(self.role, self.address, "", "stopped, to make the instrument safe")

    def _report_retry(self, command: str, problem: str, attempt: int = 1) -> None:
        if self.on_event is not None:
            self.on_event(
                "retry",
                role=self.role,
                address=self.address,
                command=command,
                problem=problem,
                attempt=attempt,
            )

    # Making safe.

    def _urgently(self, work: Callable[[Self], None], timeout: float) -> None:
        """Do ``work`` now: on the main link if that is free, or else on a new one once it is cut off."""
        locked = self._lock.acquire(blocking=False)
        thread = threading.get_ident()
        outer = self._urgent_links.get(thread)
        contended = not locked or self._busy or bool(self._urgent_links)
        if not contended:
            self._renew_link()
        link = self._main_link.twin() if contended else self._main_link
        usual = link.timeout
        faults: list[LinkError] = []
        try:
            self._urgent_links[thread] = link
            if contended:
                self._main_link.cancel()
            link.timeout = timeout
            self._insist(work, faults)
            if contended:
                # A command sent just before the cut may be carried out after ours.
                time.sleep(0.05)
                self._insist(work, faults)
        finally:
            link.timeout = usual
            if contended or self._closed:
                link.close()
            if outer is None:
                self._urgent_links.pop(thread, None)
            else:
                self._urgent_links[thread] = outer
            if locked:
                self._lock.release()
            for attempt, fault in enumerate(faults, start=1):
                with contextlib.suppress(Exception):  # a record that cannot be written stops nothing here
                    self._report_retry(fault.command, fault.problem, attempt)

    def _insist(self, work: Callable[[Self], None], faults: list[LinkError]) -> None:
        thread, link = threading.get_ident(), self._link
        give_up = time.monotonic() + 1.5 * link.timeout
        for pause in (0.02, 0.05, 0.15, None):
            try:
                if not link.ready:
                    self._unchecked = True
                    self._reconnect()
                work(self)
                return
            except Interrupted:  # by a second call to make it safe, which may be for less
                if pause is None:
                    raise
                link.close()
                link = self._urgent_links[thread] = link.twin()
            except LinkError as error:
                if pause is None or time.monotonic() > give_up:
                    raise
                faults.append(error)
                time.sleep(pause)
