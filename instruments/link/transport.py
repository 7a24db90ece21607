"""What carries the bytes, and the framing of lines and blocks that all carriers share."""

from collections.abc import Callable, Sequence
from typing import Protocol

#: A longer reply, or a block that declares more, is taken for garbage.
LONGEST_REPLY = 256 * 2**20
#: Watlow controllers send lines that start so unasked.
CHATTER = b"Inbound SCPI ERROR"


class Fault(Exception):
    """The connection failed. The text says how."""


class Unusable(Exception):
    """The address cannot work on this PC. The text gives the fix."""


class Transport(Protocol):
    """One connection. After any Fault it is closed and never used again."""

    def write(self, lines: Sequence[bytes], timeout: float) -> None:
        """Send whole lines, terminations included."""

    def read_line(self, timeout: float) -> bytes:
        """The next line, without its line feed."""

    def read_block(self, timeout: float) -> bytes:
        """The content of the next definite-length block."""

    def abort(self) -> None:
        """Make every call fail at once, also one under way in another thread."""

    def close(self) -> None:
        """Release the connection."""


class NoBlock(Exception):
    """A line of text came where a block was expected."""

    def __init__(self, line: bytes) -> None:
        super().__init__(line)
        self.line = line


def block_length(take: Callable[[int], bytes], rest_of_line: Callable[[], bytes]) -> int:
    """Read the header of a block, ``#42404`` or ``#(2404)``, and return the length that it declares."""
    first = take(1)
    if first == b"\n":
        raise NoBlock(b"")
    if first != b"#":
        raise NoBlock(first + rest_of_line())
    size = take(1)
    digits = b""
    if size == b"(":
        while len(digits) < 12 and (digit := take(1)) != b")":
            digits += digit
    elif size.isdigit():
        digits = take(int(size))
    if not digits.isdigit() or int(digits) > LONGEST_REPLY:
        raise Fault(f"the block's header is garbled ({(first + size + digits)!r})")
    return int(digits)
