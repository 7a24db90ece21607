"""A SCPI instrument: its command table, its front-panel settings, and the commands that all share."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from types import GeneratorType
from typing import Any, ClassVar, NamedTuple, Protocol

from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.headers import look_up
from bench.sim.scpi.parser import Command, message_end, parse
from bench.sim.scpi.status import ALL_BITS, OPERATION_COMPLETE, Register, Status
from bench.sim.scpi.values import Count, Kind, Number, quoted
from bench.sim.serve.endpoint import Endpoint, Exchange

Reply = str | bytes | None
Awaited = Generator[None, None, Reply]

IDLE_POLLS = 3
"""A client that asks this often whether work has ended, and lets no bench time pass, is waiting for it."""
IDLE_POLL_GAP = 0.005


class Clock(Protocol):
    """Bench time."""

    @property
    def now(self) -> float: ...

    def advance(self, seconds: float, /) -> Any: ...


@dataclass(frozen=True)
class Nameplate:
    """Which instrument this is."""

    model: str
    serial: str
    lacks: frozenset[str] = frozenset()
    """Options that are normally fitted and are missing from this one."""


class Call(NamedTuple):
    """What a handler is given."""

    suffixes: tuple[int, ...]
    arguments: tuple[str, ...]

    @property
    def suffix(self) -> int:
        """The last numeric suffix of the header."""
        return self.suffixes[-1] if self.suffixes else 1


class _Entry(NamedTuple):
    handler: Callable[[Call], Reply | Awaited]
    fewest: int
    most: int
    only_if: Callable[[], bool] | None


class Instrument(Endpoint):
    """The base of every SCPI dialect.

    A dialect lists its commands in `declare`. Its settings live in `panel`, as the instrument reports them,
    and `apply` hands their physical meaning to the device after each change.
    """

    identity: ClassVar[str]
    """The reply to ``*IDN?``, with ``{model}`` and ``{serial}``."""
    options: ClassVar[tuple[str, ...]] = ()
    unlisted_options: ClassVar[tuple[str, ...]] = ()
    """Those that ``*OPT?`` does not show."""
    no_error: ClassVar[str | None] = '+0,"No error"'
    """None for a family that has no error queue."""
    complete: ClassVar[str] = "1"
    separator: ClassVar[bytes] = b";"
    integer: ClassVar[str] = "{:d}"
    reset_seconds: ClassVar[float] = 0.1

    _headers: ClassVar[dict[tuple[object, ...], tuple[str, tuple[int, ...]]]] = {}

    def __init__(self, device: Any, clock: Clock, nameplate: Nameplate) -> None:
        self.device, self.clock, self.nameplate, self.model = device, clock, nameplate, nameplate.model
        self.status = Status()
        self.panel: dict[str, Any] = {}
        self.defaults: dict[str, Any] = {}
        self.outlasts_reset: set[str] = set()
        self._tables: tuple[dict[str, _Entry], dict[str, _Entry]] = ({}, {})
        self._only_if: Callable[[], bool] | None = None
        self._announce_completion = self._reply_waiting = False
        self._polls, self._last_poll = 0, 0.0
        self._declare_common()
        self.declare()
        self.power_cycle()

    # What a dialect overrides

    def declare(self) -> None:
        """List the family's commands."""

    def apply(self) -> None:
        """Make the device follow `panel`."""

    def reset(self) -> None:
        """Go to the state after ``*RST``."""
        kept = {name: self.panel[name] for name in self.outlasts_reset if name in self.panel}
        self.panel = self.defaults | kept
        self._announce_completion = False
        self.device.reset()
        self.apply()

    def power_cycle(self) -> None:
        self.status.clear()
        self.status.events, self.status.event_enable, self.status.service_enable = Status().events, 0, 0
        self.reset()

    def busy(self) -> bool:
        """Whether an overlapped operation is still going on."""
        return False

    def wait(self) -> bool:
        """Let bench time pass until pending work ends; False if it cannot end yet."""
        return True

    def refuse(self, error: ScpiError, command: Command) -> None:
        """Deal with a command that failed."""
        self.status.report(error)

    def describe(self, error: ScpiError) -> str:
        """An entry of the error queue."""
        return f"{error.code:+d},{quoted(error.text)}"

    def list_options(self) -> str:
        """The reply to ``*OPT?``."""
        return ",".join(filter(self.has, self.options)) or "0"

    # Declaring commands

    def has(self, option: str) -> bool:
        """Whether an option is fitted."""
        return option not in self.nameplate.lacks

    def require(self, option: str) -> None:
        """Refuse a command whose option is not fitted."""
        if not self.has(option):
            raise ScpiError(-241, f"option {option} is not installed")

    def only(self, condition: Callable[[], bool] | None) -> None:
        """The commands declared from here on exist only while `condition` holds, as in one mode."""
        self._only_if = condition

    def handle(
        self, pattern: str, handler: Callable[[Call], Reply | Awaited], fewest: int = 0, most: int = 0
    ) -> None:
        """Declare a command, or a query if `pattern` ends in ``?``, and how many arguments it takes."""
        entry = _Entry(handler, fewest, max(fewest, most), self._only_if)
        self._tables[pattern.endswith("?")][pattern.removesuffix("?")] = entry

    def on(self, pattern: str, action: Callable[[], Reply | Awaited] = lambda: None) -> None:
        """Declare a command or query that has no arguments."""
        self.handle(pattern, lambda call: action())

    def control(self, pattern: str, kind: Kind, get: Callable[[], Any], put: Callable[[Any], Any]) -> None:
        """Declare a setting, and its query, by the functions that read and change it."""
        self._pair(pattern, kind, lambda call: get(), lambda call, value: put(value))

    def setting(self, pattern: str, kind: Kind, default: Any, name: str = "") -> None:
        """Declare a setting kept in `panel`: as `name`, or for a suffix above 1, as `name` and suffix."""
        name = name or pattern
        self.defaults[name] = default

        def key(call: Call) -> str:
            return name if call.suffix == 1 else f"{name}{call.suffix}"

        self._pair(
            pattern,
            kind,
            lambda call: self.panel.get(key(call), default),
            lambda call, value: self.panel.__setitem__(key(call), value),
        )

    def _pair(
        self, pattern: str, kind: Kind, get: Callable[[Call], Any], put: Callable[[Call, Any], Any]
    ) -> None:
        def change(call: Call) -> None:
            put(call, kind.read(call.arguments[0]))
            self.apply()

        def ask(call: Call) -> str:
            if not call.arguments:
                return kind.write(get(call))
            value = kind.special(call.arguments[0]) if isinstance(kind, Number) else None
            if value is None:
                raise ScpiError(-108)
            return kind.write(value)

        self.handle(pattern, change, 1)
        self.handle(pattern + "?", ask, 0, 1)

    def push(self, **values: Any) -> None:
        """Set those attributes of the device that differ."""
        for name, value in values.items():
            if getattr(self.device, name) != value:
                setattr(self.device, name, value)

    def register(self, pattern: str, register: Register, polled: bool = False) -> None:
        """Declare the commands of a status group; `polled` if clients watch it for the end of work."""

        def read(value: Callable[[], int]) -> str:
            if polled:
                self._poll()
            return self.integer.format(value())

        self.on(f"{pattern}:CONDition?", lambda: read(register.condition))
        self.on(f"{pattern}[:EVENt]?", lambda: read(register.take_event))
        for node, name in (("ENABle", "enable"), ("PTRansition", "rising"), ("NTRansition", "falling")):
            self._mask(f"{pattern}:{node}", register, name, 2 * ALL_BITS + 1)

    def _mask(self, pattern: str, owner: object, name: str, largest: int) -> None:
        kind = Count("", 0, largest, lambda mask: self.integer.format(int(mask)))
        self.control(pattern, kind, lambda: getattr(owner, name), lambda mask: setattr(owner, name, mask))

    def _declare_common(self) -> None:
        status = self.status
        self.on("*IDN?", lambda: self.identity.format(model=self.model, serial=self.nameplate.serial))
        self.on("*RST", self.preset)
        self.on("*CLS", self._clear)
        self.on("*TST?", lambda: self.integer.format(0))
        self.on("*OPT?", self.list_options)
        self.on("*WAI", self.finish)
        self.on("*OPC?", lambda: self.finish(self.complete))
        self.on("*OPC", lambda: setattr(self, "_announce_completion", True))
        self.on("*ESR?", lambda: self._read_status(status.take_events))
        self.on("*STB?", lambda: self._read_status(lambda: status.byte(self._reply_waiting)))
        self._mask("*ESE", status, "event_enable", 255)
        self._mask("*SRE", status, "service_enable", 255)
        self.register(":STATus:OPERation", status.operation, polled=True)
        self.register(":STATus:QUEStionable", status.questionable)
        self.on(":STATus:PRESet", self._preset_status)
        self.on(":SYSTem:VERSion?", lambda: "1999.0")
        if self.no_error is not None:
            self.on(":SYSTem:ERRor[:NEXT]?", self.next_error)

    # The common commands

    def preset(self) -> None:
        """``*RST``, which takes time."""
        self.reset()
        self.clock.advance(self.reset_seconds)

    def finish(self, reply: Reply = None) -> Awaited:
        """Hold this client until pending work has ended, then give `reply`."""
        while not self.wait():
            yield
        return reply

    def next_error(self) -> Reply:
        """Take the oldest entry from the error queue."""
        return self.describe(self.status.errors.popleft()) if self.status.errors else self.no_error

    def _clear(self) -> None:
        self.status.clear()
        self._announce_completion = False

    def _preset_status(self) -> None:
        self.status.operation.preset()
        self.status.questionable.preset()

    def _poll(self) -> None:
        idle = self.clock.now - self._last_poll < IDLE_POLL_GAP
        self._polls = (self._polls + 1 if idle else 1) if self.busy() else 0
        if self._polls >= IDLE_POLLS:
            self.wait()
        self._last_poll = self.clock.now

    def _note_completion(self) -> None:
        if not self.busy():
            self.status.events |= OPERATION_COMPLETE
            self._announce_completion = False

    def _read_status(self, value: Callable[[], int]) -> str:
        if self._announce_completion:
            self._poll()
            self._note_completion()
        return self.integer.format(value())

    # Carrying out messages

    def message_end(self, data: bytearray) -> int:
        return message_end(data)

    def exchange(self, message: str) -> Exchange:
        replies: list[bytes] = []
        for command in parse(message):
            self._reply_waiting = bool(replies)
            if self._announce_completion:
                self._note_completion()
            try:
                reply = self.execute(command)
                if isinstance(reply, GeneratorType):
                    reply = yield from reply
            except ScpiError as error:
                self.refuse(error, command)
                continue
            if isinstance(reply, str):
                replies.append(reply.encode("latin-1", "replace"))
            elif isinstance(reply, bytes):
                replies.append(reply)
        return self.separator.join(replies) + b"\n" if replies else b""

    def execute(self, command: Command) -> Reply | Awaited:
        """Find one command in the table and carry it out."""
        if command.error:
            raise ScpiError(command.error)
        table = self._tables[command.query]
        key = (type(self), self.model, command.query, command.header)
        if key not in self._headers:
            self._headers[key] = look_up(table, command.header)
        pattern, suffixes = self._headers[key]
        entry = table[pattern]
        if entry.only_if and not entry.only_if():
            raise ScpiError(-113)
        if not entry.fewest <= len(command.arguments) <= entry.most:
            raise ScpiError(-109 if len(command.arguments) < entry.fewest else -108)
        return entry.handler(Call(suffixes, command.arguments))
