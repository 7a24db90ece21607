"""Raw TCP sockets.

pyvisa-py opens the session, but its reads end at every line feed inside a block, take a closed socket for a
slow one and spin while they wait. So the bytes move through the session's socket directly.
"""

import contextlib
import os
import re
import socket
import time
from collections.abc import Sequence
from typing import Any

from instruments.link.transport import CHATTER, LONGEST_REPLY, Fault, block_length

#: Waits are cut into slices, because Windows delivers Ctrl-C only between them.
_SLICE = 0.2
_CLOSED = "the instrument closed the connection"


class SocketTransport:
    """A ``TCPIP::host::port::SOCKET`` resource."""

    def __init__(self, address: str, timeout: float) -> None:
        import pyvisa

        self._buffer = bytearray()
        self._after_block = False
        try:
            manager: Any = pyvisa.ResourceManager("@py")
            self._session, _ = manager.open_bare_resource(address, open_timeout=max(1, int(timeout * 1000)))
        except Exception as error:  # pyvisa-py raises a plain Exception
            detail = str(error).removeprefix("could not connect: ")
            if "timeout" in detail or detail == str(int(pyvisa.constants.StatusCode.error_timeout)):
                detail = f"no answer within {timeout:.3g} s"
            raise Fault(f"cannot connect ({detail})") from error
        self._library: Any = manager.visalib
        self._socket: socket.socket = self._library.sessions[self._session].interface
        try:
            # The open succeeds even where the port refuses.
            if code := self._socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR):
                raise OSError(code, os.strerror(code))
            self._socket.getpeername()
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        except OSError as error:
            self.close()
            raise Fault(f"cannot connect ({error.strerror})") from error

    def write(self, lines: Sequence[bytes], timeout: float) -> None:
        """Send the lines in one packet, unless something unasked for is waiting to be read."""
        try:
            self._socket.settimeout(0)
            try:
                waiting = self._socket.recv(4096)
            except BlockingIOError:
                pass
            else:
                if not waiting:
                    raise Fault(_CLOSED)
                self._buffer += waiting
            if self._buffer:
                if re.sub(CHATTER + rb".*\n", b"", self._buffer).strip(b"\r\n\0 "):
                    raise Fault(f"a reply came that nothing asked for ({bytes(self._buffer[:40])!r})")
                self._buffer.clear()
                self._after_block = False
            self._socket.settimeout(timeout)
            self._socket.sendall(b"".join(lines))
        except OSError as error:
            raise Fault(f"the connection was lost ({error.strerror or error})") from error

    def read_line(self, timeout: float) -> bytes:
        """The next line, without its line feed."""
        deadline = time.monotonic() + timeout
        self._skip_end_of_block(deadline, timeout)
        return self._line(deadline, timeout)

    def read_block(self, timeout: float) -> bytes:
        """A block, by its declared length. The time-out starts again whenever more of it comes."""
        deadline = time.monotonic() + timeout
        self._skip_end_of_block(deadline, timeout)
        length = block_length(
            lambda count: self._take(count, deadline, timeout), lambda: self._line(deadline, timeout)
        )
        while len(self._buffer) < length:
            self._receive(time.monotonic() + timeout, timeout, started=True)
        block = self._take(length, deadline, timeout)
        if self._buffer.strip(b"\r\n"):
            raise Fault("the block is longer than its header says")
        self._after_block = b"\n" not in self._buffer
        self._buffer.clear()
        return block

    def abort(self) -> None:
        """Make every call fail at once, also one under way in another thread."""
        with contextlib.suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        """Release the connection."""
        self._socket.close()
        self._library.sessions.pop(self._session, None)

    def _skip_end_of_block(self, deadline: float, timeout: float) -> None:
        """A block's final line feed may come late, or never."""
        while self._after_block:
            if not self._buffer:
                self._receive(deadline, timeout)
            self._after_block = self._buffer[0] == ord("\r")
            if self._buffer[0] in b"\r\n":
                del self._buffer[0]

    def _line(self, deadline: float, timeout: float) -> bytes:
        searched = 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            searched = len(self._buffer)
            if searched > LONGEST_REPLY:
                raise Fault("the reply has no end")
            self._receive(deadline, timeout, started=searched > 0)
        line = bytes(self._buffer[:end])
        del self._buffer[: end + 1]
        return line

    def _take(self, count: int, deadline: float, timeout: float) -> bytes:
        while len(self._buffer) < count:
            self._receive(deadline, timeout)
        with memoryview(self._buffer) as view:
            taken = bytes(view[:count])
        del self._buffer[:count]
        return taken

    def _receive(self, deadline: float, timeout: float, started: bool = False) -> None:
        while (left := deadline - time.monotonic()) > 0:
            try:
                self._socket.settimeout(min(left, _SLICE))
                data = self._socket.recv(65536)
            except TimeoutError:
                continue
            except OSError as error:
                raise Fault(f"the connection was lost ({error.strerror or error})") from error
            if not data:
                raise Fault(_CLOSED + (" in the middle of its reply" if started else ""))
            self._buffer += data
            return
        raise Fault("the reply was cut short" if started else f"no reply within {timeout:.3g} s")
