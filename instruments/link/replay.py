"""A wire log standing in for an instrument, at the address ``replay:PATH`` or ``replay:PATH#ROLE``."""

from collections.abc import Sequence
from pathlib import Path

from instruments.link.transport import Fault, NoBlock, Unusable
from instruments.link.wire import Entry, read_wire_log, stored_reply

SCHEME = "replay:"


class Replay:
    """One role's side of a recorded dialogue, faults included.

    The commands must be the recorded ones in their order: a reply is only true of the state that they made.
    It serves as the transport of every connection, so that a reconnection goes on where the last one ended.
    """

    def __init__(self, address: str, role: str) -> None:
        name = address[len(SCHEME) :]
        if "#" in name and not Path(name).exists():
            name, _, role = name.rpartition("#")
        self._path = Path(name)
        roles: set[str] = set()
        self._entries: list[Entry] = []
        self._next = 0
        try:
            for entry in read_wire_log(self._path):
                roles.add(entry.role)
                if entry.role == role:
                    self._entries.append(entry)
        except OSError as error:
            raise Unusable(f"the wire log cannot be read ({error.strerror}); check its path") from error
        except ValueError as error:
            raise Unusable(str(error)) from error
        if not self._entries:
            known = ", ".join(sorted(roles)) or "none"
            raise Unusable(f"the wire log has no role '{role}'; end the address with #ROLE (it has {known})")

    def connect(self) -> "Replay":
        """Connect, or fail to, as the recording did."""
        if self._mark() == "+":
            self._next += 1
        else:
            self._recorded_fault()
        return self

    def write(self, lines: Sequence[bytes], timeout: float) -> None:
        """Check that these are the next commands of the recording."""
        for line in lines:
            command = line.rstrip(b"\r\n").decode("latin-1")
            entry = self._take()
            if (entry.mark, entry.text) != (">", command):
                raise Unusable(
                    f"the run has left its recording: it sent '{command}' where line {entry.line} of the "
                    f"wire log has '{entry.text}'; replay with the same plans, files and options"
                )

    def read_line(self, timeout: float) -> bytes:
        """The recorded line."""
        return self._reply(self._take())

    def read_block(self, timeout: float) -> bytes:
        """The recorded block."""
        entry = self._take()
        if entry.mark != "#":
            raise NoBlock(self._reply(entry))
        return self._reply(entry)

    def abort(self) -> None:
        """Nothing waits, so nothing needs to be woken."""

    def close(self) -> None:
        """Nothing is held open."""

    def _mark(self) -> str:
        return self._entries[self._next].mark if self._next < len(self._entries) else ""

    def _recorded_fault(self) -> None:
        if self._mark() == "!":
            self._next += 1
            raise Fault(self._entries[self._next - 1].text)

    def _take(self) -> Entry:
        while self._mark() == "+":
            self._next += 1
        self._recorded_fault()
        if not self._mark():
            raise Unusable("the wire log ends here")
        self._next += 1
        return self._entries[self._next - 1]

    def _reply(self, entry: Entry) -> bytes:
        if entry.mark == "<":
            return entry.text.encode("latin-1", "replace")
        if entry.mark not in ("#", "="):
            self._next -= 1
            raise Unusable(
                f"the recorded run did not wait for this reply (line {entry.line} of the wire log)"
            )
        try:
            return stored_reply(self._path, entry)
        except (OSError, ValueError) as error:
            raise Unusable(f"the reply cannot be replayed: {error}") from error
