"""What every driver has: identity, capabilities, the interlock, its settings, and the self-check."""

from __future__ import annotations

import contextlib
import functools
import re
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import TracebackType
from typing import Any, ClassVar, Concatenate, Generic, ParamSpec, Self, TypeVar

from instruments.commands import Plain
from instruments.errors import InstrumentError, LinkError, StateLost
from instruments.identity import Identity
from instruments.link.connection import Link
from instruments.operations import Operations
from instruments.units import Value, magnitude, show

State = TypeVar("State")
T = TypeVar("T")
D = TypeVar("D", bound="Driver[Any]")
P = ParamSpec("P")

#: Seconds to wait for each reply while making safe.
SAFE_TIMEOUT = 1.0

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


class Driver(Operations, Generic[State]):
    """An instrument in a role. Get one from :func:`instruments.open_instrument`."""

    kind: ClassVar[str]
    #: What a bench file's ``driver`` key calls this family.
    name: ClassVar[str]
    #: Regular expressions for the start of the maker and of the model, in any case.
    makers: ClassVar[str]
    models: ClassVar[str]
    #: Whether to send ``*RST`` before the first use, and the settings to make after it.
    resets: ClassVar[bool] = False
    preset: Mapping[str, Plain] = {}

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
        super().__init__(link, identity, on_event, sleep)
        self.accuracy = dict(self.accuracy)
        #: Called as ``interlock(driver, intended_state)`` before anything hazardous; raises to refuse.
        self.interlock: Callable[[Any, State], object] | None = None
        self._now = now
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
        self._wait_for_completion(10.0, of="*RST")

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

    def _lacks(self, name: str) -> None:
        feature = name.partition("_")[0]  # the setting pulse_width belongs to the capability pulse
        self.capabilities = frozenset(
            each for each in self.capabilities if each != feature and each != f"{feature}_output"
        )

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

    def _answers(self) -> bool:
        with contextlib.suppress(InstrumentError):
            return self._run(lambda: True)
        return False
