"""The journal file: one strict JSON object a line, only ever appended to."""

import json
import math
import os
import threading
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic_core import PydanticSerializationError, from_json, to_json

Entry = dict[str, Any]

SYNC_S = 1.0  # the most that a power cut can take from the record


def encode(entry: Mapping[str, Any]) -> bytes:
    """One line of ASCII JSON. Numbers that are not finite become null."""
    try:
        return to_json(entry, inf_nan_mode="null", ensure_ascii=True, fallback=_plain) + b"\n"
    except (PydanticSerializationError, UnicodeError):
        return json.dumps(_cleaned(entry), separators=(",", ":")).encode() + b"\n"


def _plain(thing: Any) -> Any:
    if hasattr(thing, "tolist") and not hasattr(thing, "units"):
        return thing.tolist()
    return str(thing)


def _cleaned(thing: Any) -> Any:
    """The slow way, for what the encoder refuses: lone surrogates, raw bytes, odd keys."""
    if isinstance(thing, Mapping):
        return {_cleaned(str(key)): _cleaned(value) for key, value in thing.items()}
    if isinstance(thing, list | tuple):
        return [_cleaned(item) for item in thing]
    if isinstance(thing, str):
        return thing.encode(errors="replace").decode()
    if isinstance(thing, float):
        return thing if math.isfinite(thing) else None
    if thing is None or isinstance(thing, int):
        return thing
    return _cleaned(_plain(thing))


def decode(line: bytes) -> Entry | None:
    """The entry on a line, or None if the line is not one."""
    try:
        entry = from_json(line, allow_inf_nan=False)
    except ValueError:
        return None
    return entry if isinstance(entry, dict) and isinstance(entry.get("kind"), str) else None


def lines(path: Path, size: int | None = None) -> Iterator[bytes]:
    """The journal's lines; with ``size``, only those that an earlier reading of a growing file saw."""
    with path.open("rb", buffering=1 << 16) as file:
        if size is None:
            yield from file
            return
        for line in file:
            size -= len(line)
            if size < 0:
                return
            yield line


class Journal:
    """The writing end. A line reaches the system at once, and the disk within ``SYNC_S``."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("ab", buffering=0)
        self._timer: threading.Timer | None = None
        self._closing = threading.Lock()
        self._sync_error: OSError | None = None

    def write(self, line: bytes) -> None:
        """Add a whole line or, raising OSError, none of it."""
        if self._sync_error:
            error, self._sync_error = self._sync_error, None
            raise error
        written = 0
        try:
            while written < len(line):
                written += self._file.write(line[written:])
        except OSError:
            with suppress(OSError):
                self._file.truncate(os.fstat(self._file.fileno()).st_size - written)
            raise
        if self._timer is None:
            self._timer = timer = threading.Timer(SYNC_S, self._sync)
            timer.daemon = True
            timer.start()

    def _sync(self) -> None:
        self._timer = None
        with self._closing:
            try:
                if not self._file.closed:
                    os.fsync(self._file.fileno())
            except OSError as error:
                self._sync_error = error

    def close(self) -> None:
        """Put everything on the disk."""
        if timer := self._timer:
            timer.cancel()
        with self._closing, self._file:
            os.fsync(self._file.fileno())
