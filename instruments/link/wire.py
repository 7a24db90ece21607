"""The wire log: every command and reply, with times.

It is ASCII text. A header line gives the format's version and the start time; one more follows whenever the
log is opened again. Every other line has four fields, split by tabs: seconds since that header, the role, a
mark, and text with backslash escapes.

====  ==========================================================================================
``+`` connected to this address
``>`` a line sent
``<`` a line received
``#`` a block received, as ``offset length crc32`` in the ``.blocks`` file beside the log
``=`` a long line received, kept in the same way
``!`` the link failed, and how
====  ==========================================================================================

An offset of ``-`` means that the reply came after the ``.blocks`` file had reached its limit.
"""

import os
import threading
import time
import zlib
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from types import TracebackType
from typing import Self

FORMAT = 1
_HEADER = "radiobench wire log, format "
_LONG_LINE = 400
_MOST_WAITING = 20_000
_FLAGS = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)


class WireLog:
    """Appends to a wire log. Any thread or signal handler may write, and each line is written at once.

    With no ``path``, the latest lines wait in memory for :meth:`attach`. ``block_limit`` bounds the bytes of
    traces and captures kept for replay. A full disk never raises, since the bench must still be made safe:
    logging stops, and ``failure`` holds the error.
    """

    def __init__(self, path: str | os.PathLike[str] | None = None, block_limit: int = 32 * 2**20) -> None:
        self.path: Path | None = None
        self.block_limit = block_limit
        self.failure: OSError | None = None
        self._file: int | None = None
        self._blocks: int | None = None
        self._block_lock = threading.RLock()
        self._last_block = (b"", "")
        self._start = time.monotonic()
        self._header = f"{_HEADER}{FORMAT}, started {datetime.now(UTC).isoformat()}\n"
        #: Until there is a file: time, role, mark, and text or the bytes of a block.
        self._waiting: deque[tuple[float, str, str, str | bytes]] | None = deque(maxlen=_MOST_WAITING)
        if path is not None:
            self.attach(path)

    def attach(self, path: str | os.PathLike[str]) -> None:
        """Append what has been logged so far to this file, and go on there."""
        if self._waiting is None:
            raise ValueError("the wire log already has a file, or is closed")
        self.path = Path(path)
        try:
            self._file = os.open(self.path, _FLAGS, 0o666)
            # The last line of an earlier run may be torn.
            self._write("\n" + self._header if os.fstat(self._file).st_size else self._header)
        except OSError as error:
            self.failure = error
        waiting, self._waiting = self._waiting, None
        for entry in waiting:
            self._add(*entry)

    def note(self, role: str, mark: str, text: str) -> None:
        """Add one line."""
        self._add(time.monotonic() - self._start, role, mark, text)

    def received(self, role: str, data: bytes, block: bool) -> None:
        """Add a reply. A block, or a long line, that repeats the one before is stored once."""
        if not block and len(data) < _LONG_LINE:
            self.note(role, "<", data.decode("latin-1"))
        else:
            self._add(time.monotonic() - self._start, role, "#" if block else "=", data)

    def close(self) -> None:
        """Close the files. Later lines are dropped."""
        files = (self._file, self._blocks)
        self._file = self._blocks = self._waiting = None
        for file in files:
            if file is not None:
                os.close(file)

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        self.close()

    def _add(self, seconds: float, role: str, mark: str, content: str | bytes) -> None:
        if (waiting := self._waiting) is not None:
            waiting.append((seconds, role, mark, content))
            return
        if isinstance(content, bytes):
            with self._block_lock:
                if content != self._last_block[0] or not self._last_block[1]:
                    where = f"{self._keep(content)} {len(content)} {zlib.crc32(content):08x}"
                    self._last_block = (content, where)
                content = self._last_block[1]
        self._write(f"{seconds:.6f}\t{_escape(role)}\t{mark}\t{_escape(content)}\n")

    def _write(self, line: str) -> None:
        if self._file is not None and self.failure is None:
            try:
                _write_all(self._file, line.encode("ascii"))
            except OSError as error:
                self.failure = error

    def _keep(self, data: bytes) -> str:
        if self.path is None or self._file is None or self.failure is not None:
            return "-"
        try:
            if self._blocks is None:
                self._blocks = os.open(blocks_of(self.path), _FLAGS, 0o666)
            offset = os.fstat(self._blocks).st_size
            if offset + len(data) > self.block_limit:
                return "-"
            _write_all(self._blocks, data)
        except OSError as error:
            self.failure = error
            return "-"
        return str(offset)


@dataclass(frozen=True, slots=True)
class Entry:
    """One line of a wire log."""

    line: int
    time: float
    role: str
    mark: str
    text: str


def blocks_of(path: Path) -> Path:
    """The file that holds a log's blocks."""
    return path.with_suffix(".blocks")


def read_wire_log(path: Path) -> Iterator[Entry]:
    """Every entry, in order, but for lines torn by a crash. Raises ValueError if it is no wire log."""
    with path.open(encoding="utf-8-sig", errors="replace") as file:
        header = file.readline()
        version = header.removeprefix(_HEADER).partition(",")[0].strip()
        if not header.startswith(_HEADER) or not version.isdecimal():
            raise ValueError(f"{path} is not a wire log")
        if int(version) > FORMAT:
            raise ValueError(f"{path} is a wire log of format {version}, which needs a newer radiobench")
        for number, line in enumerate(file, start=2):
            try:
                seconds, role, mark, text = line.removesuffix("\n").split("\t")
                if line.endswith("\n"):
                    yield Entry(number, float(seconds), _unescape(role), mark, _unescape(text))
            except ValueError:
                continue


def stored_reply(path: Path, entry: Entry) -> bytes:
    """The bytes of a ``#`` or ``=`` entry. Raises ValueError if they were not kept, or have changed."""
    offset, length, checksum = entry.text.split()
    if offset == "-":
        raise ValueError(f"the reply on line {entry.line} was not kept, as the log had reached its limit")
    with blocks_of(path).open("rb") as file:
        file.seek(int(offset))
        data = file.read(int(length))
    if f"{zlib.crc32(data):08x}" != checksum:
        raise ValueError(f"{blocks_of(path).name} does not hold the reply that line {entry.line} describes")
    return data


def _write_all(file: int, data: bytes) -> None:
    while data:
        data = data[os.write(file, data) :]


def _escape(text: str) -> str:
    return text.encode("unicode_escape").decode("ascii")


def _unescape(text: str) -> str:
    return text.encode("ascii").decode("unicode_escape")
