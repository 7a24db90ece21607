"""Talking to an instrument so that nothing is taken on trust.

A setting is error-checked and read back. A reply can be garbled or cut and still parse, so no number is
believed on one reading: a held value must come the same twice, and a live one must agree with a second
reading or be the median of three.
"""

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar, Literal, TypeVar

from instruments.commands import Plain, Setting
from instruments.errors import NoReading, Refused, Unsupported
from instruments.identity import Identity
from instruments.link import replies
from instruments.link.connection import Link

T = TypeVar("T")

_EVENT_BITS = {4: "query error", 8: "device error", 16: "execution error", 32: "command error"}
#: Settings that turn on what is often an option.
_OPTIONS = ("fm", "pulse", "preamp")
_MISSING = ("-241", "option", "licen")


def _join(command: str, query: str) -> str:
    return f"{command};{query}" if command else query


class Dialogue(ABC):
    """The checked exchanges that drivers are built from."""

    #: The family's settings, by our name for each.
    commands: Mapping[str, Setting] = {}
    #: How the family reports errors: ``SYST:ERR?``, the bits of ``*ESR?``, or not at all.
    error_check: ClassVar[Literal["queue", "register", "none"]] = "queue"
    #: Parts of queued messages that describe the signal, and not a command.
    notices: ClassVar[tuple[str, ...]] = ()
    #: Whether the family garbles a command that follows a setting too closely.
    paced: ClassVar[bool] = False

    role: str
    address: str
    identity: Identity
    #: What the instrument is known to be set to. A setting leaves it while it is being changed.
    _confirmed: dict[str, Plain]
    #: The settings written since the last reset.
    _touched: set[str]

    @property
    @abstractmethod
    def _link(self) -> Link: ...

    @abstractmethod
    def _report_retry(self, command: str, problem: str, attempt: int = 1) -> None: ...

    @abstractmethod
    def _lacks(self, name: str) -> None:
        """Take note that the option behind this setting is not installed."""

    def _set(self, name: str, value: Plain, *, always: bool = False) -> bool:
        """Make a setting and see that it took. Returns False if it was known to be so already."""
        if not always and name in self._confirmed and self._confirmed[name] == value:
            return False
        setting = self.commands[name]
        self._confirmed.pop(name, None)
        self._touched.add(name)
        try:
            self._command(setting.command(value))
            found = self._ask(setting.query, setting.decode)
            if not setting.agrees(value, found):
                value = self._set_again(setting, value, found)
        except (Refused, Unsupported) as error:
            # Not every model says so when an option is missing: its switch just will not go on.
            if isinstance(error, Refused) and not (value is True and name in _OPTIONS):
                raise
            self._touched.discard(name)
            self._lacks(name)
            if isinstance(error, Refused):
                raise self._no_option(error.command, "seems to lack", error.problem) from None
            raise
        self._confirmed[name] = value
        return True

    def _set_again(self, setting: Setting, value: Plain, first: Plain) -> Plain:
        """Tell a lost command or a garbled reply from a value that the instrument will not take."""
        command = setting.command(value)
        problem = f"the setting reads back as {first!r}, not {value!r}"
        self._command(command)
        second = self._ask(setting.query, setting.decode)
        if setting.agrees(value, second):
            self._report_retry(command, problem)
            return value
        self._same(setting.query, first, second)
        if not setting.coerced:
            raise self._refused(command, problem)
        return second

    def _set_all(self, values: Mapping[str, Plain]) -> None:
        for name, value in values.items():
            self._set(name, value)

    def _set_unless_default(self, name: str, value: Plain, default: Plain) -> None:
        """Spare a model the command for something that has been at its reset value all along."""
        if value != default or name in self._touched:
            self._set(name, value)

    def _force(self, name: str, value: Plain) -> None:
        """Make a setting that safety depends on, whatever is cached and whatever errors are queued."""
        setting = self.commands[name]
        command = setting.command(value)
        self._confirmed.pop(name, None)
        for pause in (0.0, 0.05, 0.2):
            if pause:
                time.sleep(pause)
            self._write(command)
            found = self._ask(setting.query, setting.decode)
            if setting.agrees(value, found):
                self._confirmed[name] = value
                return
        raise self._refused(command, f"the setting still reads {found!r}; make the instrument safe by hand")

    def _refresh(self, name: str) -> Plain:
        """Read a setting from the instrument."""
        setting = self.commands[name]
        self._confirmed[name] = value = self._held(setting.query, setting.decode)
        return value

    def _holds(self, name: str, value: Plain) -> bool:
        """Whether the instrument is still set like this."""
        setting = self.commands[name]
        found = self._ask(setting.query, setting.decode)
        if setting.agrees(value, found):
            return True
        self._same(setting.query, found, self._ask(setting.query, setting.decode))
        return False

    def _verify(self, *names: str) -> None:
        """Put back any of these settings that were changed behind our back, as at the front panel."""
        for name in names:
            if name not in self._confirmed:
                self._refresh(name)
            elif not self._holds(name, self._confirmed[name]):
                self._set(name, self._confirmed[name], always=True)

    def _write(self, command: str) -> None:
        """Send a command with no check."""
        if self.paced:
            self._ask("*OPC?", replies.flag, after=command)
        else:
            self._link.write(command)

    def _command(self, command: str, extra_time: float = 0.0) -> None:
        """Send a command whose effect will be read back, and raise if the instrument reports an error."""
        errors = self._errors_of(command, extra_time)
        if errors and self.error_check == "register":  # a bare number may be garbled; a true error repeats
            first, errors = errors, self._errors_of(command, extra_time)
            if not errors:
                self._report_retry(command, f"the {self.identity.model} reported {first}")
        self._raise_errors(command, errors)

    def _errors_of(self, command: str, extra_time: float) -> str:
        if self.paced or self.error_check == "none":
            self._write(command)
            return self._errors(extra_time)
        return self._errors(extra_time, after=command)

    def _act(self, command: str, extra_time: float = 0.0) -> None:
        """Send a command with no read-back in one line with the error query: a reply proves that it came."""
        self._raise_errors(command, self._errors(extra_time, joined=command))

    def _raise_errors(self, command: str, errors: str) -> None:
        if any(word in errors.lower() for word in _MISSING):
            raise self._no_option(command, "lacks", errors)
        if errors:
            raise self._refused(command, f"the {self.identity.model} reports {errors}")

    def _errors(self, extra_time: float = 0.0, after: str = "", joined: str = "") -> str:
        """Take every error that is waiting. A command can go first: on a line of its own, or joined."""
        found: list[str] = []
        if self.error_check == "register":
            bits = self._ask(_join(joined, "*ESR?"), replies.integer, extra_time, after)
            found = [text for bit, text in _EVENT_BITS.items() if bits & bit]
        elif self.error_check == "queue":
            for _ in range(100):
                error = self._ask(_join(joined, ":SYST:ERR?"), replies.queued_error, extra_time, after)
                if not error:
                    break
                after = joined = ""
                if not any(notice in error.lower() for notice in self.notices):
                    found.append(error)
        return "; ".join(dict.fromkeys(found))

    def _wait_for_completion(self, extra_time: float = 0.0, of: str = "") -> None:
        """Wait for the end of pending work, or of a command. Some models answer 0 and do not wait."""
        end = time.monotonic() + self._link.timeout + extra_time
        while not self._ask(_join(of, "*OPC?"), replies.flag, extra_time):
            if time.monotonic() > end:
                raise self._link.reject(of or "*OPC?", "the operation did not end in time")
            of = ""
            time.sleep(0.01)

    def _ask(self, query: str, parse: Callable[[str], T], extra_time: float = 0.0, after: str = "") -> T:
        """One reply, parsed. Use it alone only where a wrong answer would be caught."""
        link = self._link
        return self._parsed(query, link.query(query, link.timeout + extra_time, after=after), parse)

    def _parsed(self, query: str, reply: str, parse: Callable[[str], T]) -> T:
        try:
            return parse(reply)
        except replies.NotAValue:
            problem = f"the answer {reply[:40]} means that there is no result; check the signal and the range"
            raise NoReading(self.role, self.address, query, problem) from None
        except ValueError as error:
            raise self._link.reject(query, f"the reply is garbled ('{reply[:40]}': {error})") from None

    def _held(self, query: str, parse: Callable[[str], T]) -> T:
        """A value that does not change by itself."""
        return self._same(query, self._ask(query, parse), self._ask(query, parse))

    def _held_block(self, query: str) -> bytes:
        """A block that does not change by itself."""
        block = self._link.query_block(query)
        if block != self._link.query_block(query):
            raise self._link.reject(query, "the reply is garbled (two readings of the same data differ)")
        return block

    def _measure(self, query: str, tolerance: float, extra_time: float = 0.0) -> float:
        """A live value. ``tolerance`` is a difference too small to matter."""
        first, second = (self._ask(query, replies.number, extra_time) for _ in range(2))
        if abs(first - second) <= tolerance:
            return max(first, second, key=lambda value: len(repr(value)))  # a cut reply has fewer digits
        low, middle, high = sorted((first, second, self._ask(query, replies.number, extra_time)))
        near, far = sorted((middle - low, high - middle))
        if far > 20 * max(near, tolerance):
            self._report_retry(query, f"of the readings {low!r}, {middle!r} and {high!r}, one was set aside")
        return middle

    def _status(self, query: str) -> int:
        """A condition register."""
        return int(self._measure(query, 0.0))

    def _same(self, query: str, first: T, second: T) -> T:
        if first != second:
            shown = f"{first!r:.40}, then {second!r:.40}"
            raise self._link.reject(query, f"the reply is garbled (two readings differ: {shown})")
        return first

    def _refused(self, command: str, problem: str) -> Refused:
        return Refused(self.role, self.address, command, problem)

    def _no_option(self, command: str, lacks: str, sign: str) -> Unsupported:
        problem = (
            f"this {self.identity.model} {lacks} the option for it ({sign}); have the option installed, or "
            "use another instrument"
        )
        return Unsupported(self.role, self.address, command, problem)

    def _unsupported(self, problem: str) -> Unsupported:
        return Unsupported(self.role, self.address, "", problem)
