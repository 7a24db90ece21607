"""The error queue, the standard event register, SCPI's register groups and the status byte."""

from collections import deque
from collections.abc import Callable

from bench.sim.scpi.errors import ScpiError

OPERATION_COMPLETE = 1
POWER_ON = 128
QUEUE_LENGTH = 30
ALL_BITS = 0x7FFF


class Register:
    """A group whose condition is live, and whose events latch until they are read."""

    def __init__(self, source: Callable[[], int] = lambda: 0, enable: int = 0) -> None:
        self.source = source
        self.children: dict[int, Register] = {}
        self.event = self._seen = 0
        self._preset_enable = self.enable = enable
        self.rising, self.falling = ALL_BITS, 0

    def child(self, bit: int, source: Callable[[], int] = lambda: 0) -> "Register":
        """Add a group that is summarised, as it stands, in `bit` of this one."""
        self.children[bit] = Register(source, ALL_BITS)
        return self.children[bit]

    def condition(self) -> int:
        """The condition now. Looking at it latches what has changed."""
        now = self.source()
        for bit, child in self.children.items():
            if child.condition() & child.enable:
                now |= 1 << bit
        self.event |= (now & ~self._seen & self.rising) | (~now & self._seen & self.falling)
        self._seen = now
        return now

    def take_event(self) -> int:
        """Read the event register, which clears it."""
        self.condition()
        event, self.event = self.event, 0
        return event

    def summary(self) -> bool:
        """Whether an enabled event has occurred."""
        if self.enable:
            self.condition()
        return bool(self.event & self.enable)

    def clear(self) -> None:
        """Forget the events of this group and of those under it."""
        for child in self.children.values():
            child.clear()
        self.event = 0

    def preset(self) -> None:
        """``STATus:PRESet``."""
        for child in self.children.values():
            child.preset()
        self.enable, self.rising, self.falling = self._preset_enable, ALL_BITS, 0


class Status:
    """One instrument's status, shared by all of its clients."""

    def __init__(self) -> None:
        self.errors: deque[ScpiError] = deque()
        self.events = POWER_ON
        self.event_enable = self.service_enable = 0
        self.operation, self.questionable = Register(), Register()

    def report(self, error: ScpiError) -> None:
        """Queue an error. In a full queue the newest entry becomes the overflow."""
        self.events |= error.event_bit
        if len(self.errors) < QUEUE_LENGTH:
            self.errors.append(error)
        else:
            self.errors[-1] = ScpiError(-350)
            self.events |= self.errors[-1].event_bit

    def take_events(self) -> int:
        """``*ESR?``."""
        events, self.events = self.events, 0
        return events

    def byte(self, reply_waiting: bool = False) -> int:
        """``*STB?``."""
        byte = (
            4 * bool(self.errors)
            + 8 * self.questionable.summary()
            + 16 * reply_waiting
            + 32 * bool(self.events & self.event_enable)
            + 128 * self.operation.summary()
        )
        return byte + 64 * bool(byte & self.service_enable)

    def clear(self) -> None:
        """``*CLS``."""
        self.errors.clear()
        self.events = 0
        self.operation.clear()
        self.questionable.clear()
