"""Commands and their replies over one connection."""

import copy
import re
import time
from typing import Self

from instruments.errors import AddressError, InstrumentError, Interrupted, LinkError
from instruments.link.replay import SCHEME, Replay
from instruments.link.sockets import SocketTransport
from instruments.link.transport import CHATTER, Fault, NoBlock, Transport, Unusable
from instruments.link.visa import VisaTransport
from instruments.link.wire import WireLog

_SOCKET = re.compile(r"TCPIP\d*::(?P<host>[^:\s]+)::(?P<port>[^:]*)::SOCKET", re.IGNORECASE)


class Link:
    """A connection that is made on demand, and on which a reply is always its own command's.

    That holds because a connection is never used again after a fault, nor after an exchange that an exception
    broke into: a late reply goes to a closed connection. A link does not retry; drivers do.
    """

    def __init__(self, role: str, address: str, *, timeout: float = 5.0, wire: WireLog | None = None) -> None:
        self.role = role
        self.address = address
        self.timeout = timeout
        self.wire = wire
        self.termination = b"\n"
        #: Whether this family sends blank lines between replies. Otherwise one is an empty reply.
        self.blank_lines = False
        self.cancelled = False
        self._transport: Transport | None = None
        self._replay: Replay | None = None
        self._in_exchange = False

    @property
    def ready(self) -> bool:
        """Whether it is connected, with no reply outstanding."""
        return self._transport is not None and not self._in_exchange and not self.cancelled

    def write(self, command: str) -> None:
        """Send a command that has no reply."""
        self._send((command,))
        self._in_exchange = False

    def query(self, query: str, timeout: float | None = None, *, after: str = "") -> str:
        """The line that answers ``query``. ``after`` is a command with no reply to send just before it."""
        transport = self._send((after, query) if after else (query,))
        allowed = timeout or self.timeout
        end = time.monotonic() + allowed
        blank = False
        try:
            while True:
                line = transport.read_line(max(end - time.monotonic(), 1e-3) if blank else allowed)
                if self.wire:
                    self.wire.received(self.role, line, block=False)
                line = line.strip(b"\r\n\0 \t")
                if line and not line.startswith(CHATTER):
                    break
                if not self.blank_lines or time.monotonic() > end:
                    raise self.reject(after or query, "the reply was empty")
                blank = True
        except (Fault, Unusable) as fault:
            if blank and str(fault).startswith("no reply"):
                fault = Fault(f"no reply within {allowed:.3g} s, only an empty line")
            raise self._failed(after or query, fault) from None
        if not line.isascii():
            raise self.reject(after or query, f"the reply is garbled ({line[:40]!r})")
        self._in_exchange = False
        return line.decode("ascii")

    def query_block(self, query: str, timeout: float | None = None) -> bytes:
        """The content of the definite-length block that answers ``query``."""
        transport = self._send((query,))
        try:
            block = transport.read_block(timeout or self.timeout)
        except NoBlock as text:
            if self.wire:
                self.wire.received(self.role, text.line, block=False)
            raise self.reject(query, f"the reply is not a block ({text.line[:40]!r})") from None
        except (Fault, Unusable) as fault:
            raise self._failed(query, fault) from None
        if self.wire:
            self.wire.received(self.role, block, block=True)
        self._in_exchange = False
        return block

    def reject(self, command: str, problem: str) -> LinkError:
        """Give up a connection whose reply makes no sense, and return the error to raise."""
        self.close()
        return LinkError(self.role, self.address, command, problem)

    def cancel(self) -> None:
        """End this link for good, from any thread or a signal handler. An exchange under way fails."""
        self.cancelled = True
        if transport := self._transport:
            transport.abort()

    def twin(self) -> Self:
        """Another link to the same address, not yet connected."""
        other = copy.copy(self)
        other._transport, other._in_exchange, other.cancelled = None, False, False
        return other

    def close(self) -> None:
        """Disconnect. The next command connects again."""
        transport, self._transport = self._transport, None
        self._in_exchange = False
        if transport:
            transport.close()

    def _send(self, commands: tuple[str, ...]) -> Transport:
        if self._in_exchange:
            self.close()
        try:
            transport = self._transport or self._connect()
            # Checked once the transport is in place, so that a cancel() from now on reaches it.
            if self.cancelled:
                raise Fault("cancelled")
            self._in_exchange = True
            if self.wire:
                for command in commands:
                    self.wire.note(self.role, ">", command)
            lines = [command.encode("utf-8") + self.termination for command in commands]
            transport.write(lines, self.timeout)
        except (Fault, Unusable) as fault:
            raise self._failed(commands[0], fault) from None
        return transport

    def _connect(self) -> Transport:
        transport: Transport
        if self.cancelled:
            raise Fault("cancelled")
        if self.address.lower().startswith(SCHEME):
            self._replay = self._replay or Replay(self.address, self.role)
            transport = self._replay.connect()
        elif found := _SOCKET.fullmatch(self.address.strip()):
            if not found["port"].isdecimal() or not 0 < int(found["port"]) < 65536:
                raise Unusable(f"'{found['port']}' is not a port; most instruments use 5025, and Rigol 5555")
            address = f"TCPIP::{found['host']}::{found['port']}::SOCKET"
            transport = SocketTransport(address, self.timeout)
        else:
            transport = VisaTransport(self.address, self.timeout)
        self._transport = transport
        if self.wire:
            self.wire.note(self.role, "+", self.address)
        return transport

    def _failed(self, command: str, fault: Exception) -> InstrumentError:
        self.close()
        if self.cancelled:
            return Interrupted(self.role, self.address, command, "stopped, to make the instrument safe")
        if isinstance(fault, Unusable):
            return AddressError(self.role, self.address, command, str(fault))
        if self.wire:
            self.wire.note(self.role, "!", str(fault))
        return LinkError(self.role, self.address, command, str(fault))
