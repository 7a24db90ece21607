"""Running a driver's work: one operation at a time, retried after a link fault, or cut off to make safe."""

from __future__ import annotations

import contextlib
import threading
import time
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar, Self, TypeVar

from instruments.commands import Plain
from instruments.dialogue import Dialogue
from instruments.errors import InstrumentError, Interrupted, LinkError, WrongInstrument
from instruments.identity import Identity, identify_scpi
from instruments.link.connection import Link

T = TypeVar("T")

#: Seconds to wait before each reconnection.
RETRY_PAUSES = (0.0, 0.5, 2.0)


class Operations(Dialogue):
    """The connection's life under a driver."""

    #: How to ask the instrument what it is.
    identify = staticmethod(identify_scpi)
    #: Whether it sends empty lines between replies.
    blank_lines: ClassVar[bool] = False
    #: The settings that turn something on. They are never restored.
    outputs: tuple[str, ...] = ()

    def __init__(
        self,
        link: Link,
        identity: Identity,
        on_event: Callable[..., object] | None,
        sleep: Callable[[float], object],
    ) -> None:
        self.role, self.address, self.identity = link.role, link.address, identity
        self.on_event = on_event
        self._sleep = sleep
        self._main_link = link
        self._urgent_links: dict[int, Link] = {}
        self._confirmed, self._touched = {}, set()
        self._lock = threading.RLock()
        self._busy = self._prepared = self._down = self._closed = self._unchecked = False
        self._lost: dict[str, Plain] = {}
        link.blank_lines = self.blank_lines
        self._clear_errors()

    @abstractmethod
    def _prepare(self) -> None:
        """Bring the instrument to a known state, before its first use."""

    @abstractmethod
    def _restore(self) -> None:
        """After a reconnection, see that nothing has changed, or else put back all but the outputs."""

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
        try:
            found = type(self).identify(link)
        except WrongInstrument as error:  # it has answered properly before, so the link is at fault
            raise link.reject(error.command, "the reply is cut or garbled") from None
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
            last = link if self._urgent_links.get(thread) is outer else self._urgent_links[thread]
            if last is not self._main_link or self._closed:
                last.close()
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
