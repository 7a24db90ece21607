"""One run per instrument: machine-wide locks that name their holder and die with their process.

Each address has two locks. The run holds the first. Its guardian holds the second, which so outlives a
killed run for as long as it takes to make the bench safe; the next run waits for that.
"""

from __future__ import annotations

import contextlib
import getpass
import hashlib
import ipaddress
import os
import re
import socket
import sys
import time
from collections.abc import Iterable
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bench.errors import InputError

#: How long a dead run's guardian may take over dead instruments before the bench counts as busy.
GUARDIAN_WAIT_S = 30.0
_POLL_S = 0.05
#: Ports and device names by which a LAN instrument itself answers, as against something behind a gateway.
_OWN_DOORS = {"", "inst0", "hislip0", "23", "5024", "5025", "5555"}


class BenchBusy(InputError):
    """Another run holds one of this bench's instruments."""

    holder = "the guardian of an earlier run"


def _cannot_lock(path: Path, error: OSError) -> InputError:
    return InputError(
        f"the bench cannot be locked at {path}: {error.strerror}. Set RADIOBENCH_LOCKS to a folder that "
        "every user of this bench can write"
    )


def lock_folder() -> Path:
    """The folder of locks, the same for every user of this machine."""
    if chosen := os.environ.get("RADIOBENCH_LOCKS"):
        folder = Path(chosen)
    elif sys.platform == "win32":
        folder = Path(os.environ.get("PROGRAMDATA", r"C:\ProgramData"), "radiobench", "locks")
    else:
        folder = Path("/tmp/radiobench-locks")  # not TMPDIR, which differs from user to user
    if not folder.is_dir():
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise _cannot_lock(folder, error) from None
        with contextlib.suppress(OSError):
            folder.chmod(0o777)
    return folder


def instrument_key(address: str) -> str:
    """One name for the different ways of writing one instrument's address."""
    fields = [field.strip() for field in address.lower().split("::")]
    if fields[-1] in ("instr", "socket"):
        fields.pop()
    if not fields[0].startswith("tcpip") or len(fields) < 2:
        return "::".join([re.sub(r"^(gpib|usb)$", r"\g<1>0", fields[0]), *fields[1:]])
    host, door = fields[1], "::".join(fields[2:])
    loopback = False
    with contextlib.suppress(OSError, ValueError):
        host = socket.gethostbyname(host)
        loopback = ipaddress.ip_address(host).is_loopback
    return host if door in _OWN_DOORS and not loopback else f"{host}::{door}"


def lock_stems(addresses: Iterable[str]) -> dict[Path, str]:
    """Each instrument's lock file without its suffix, with its address, in the order all runs take them."""
    folder = lock_folder()
    names = {hashlib.sha256(instrument_key(a).encode()).hexdigest()[:20]: a for a in addresses}
    return {folder / name: names[name] for name in sorted(names)}


def last_words_file(stems: Iterable[Path]) -> Path:
    """Where a guardian reports to the next run on the very same instruments."""
    names = " ".join(stem.name for stem in stems)
    return lock_folder() / f"{hashlib.sha256(names.encode()).hexdigest()[:20]}.killed"


def take(path: Path, timeout: float) -> BaseFileLock:
    """Lock a file, or raise ``filelock.Timeout``."""
    lock = FileLock(path, mode=0o666, thread_local=False)
    lock.acquire(timeout=timeout, poll_interval=_POLL_S)
    return lock


def give_up(lock: BaseFileLock) -> None:
    """Release a lock, and leave no file behind where the system lets an open file be removed."""
    _remove(Path(lock.lock_file))
    lock.release()


def leave_note(path: Path, text: str) -> None:
    """Write a note beside a lock. Notes only inform, so failing to write one stops nothing."""
    with contextlib.suppress(OSError):
        path.unlink(missing_ok=True)  # it may be another user's
        with path.open("x", encoding="utf-8") as note:
            note.write(text)


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _read_note(path: Path) -> str:
    try:
        return path.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino


def _this_process(purpose: str) -> str:
    try:
        user = getpass.getuser()
    except (OSError, KeyError):
        user = "an unnamed user"
    since = time.strftime("%Y-%m-%d %H:%M:%S")
    return f"{purpose} (process {os.getpid()} of {user}, in {Path.cwd()}, since {since})"


class BenchLock:
    """The locks of all the instruments of a bench: all of them, or none."""

    def __init__(self, addresses: Iterable[str], holder: str = "") -> None:
        self.stems = lock_stems(addresses)
        self._holder = holder or Path(sys.argv[0]).name or "a script"
        self._held: dict[Path, tuple[BaseFileLock, tuple[int, int] | None]] = {}
        #: What the guardian of a run that was killed has to say.
        self.last_words = ""

    def acquire(self, wait: float = 0.0, guardian_wait: float = GUARDIAN_WAIT_S) -> None:
        """Take the bench, waiting up to ``wait`` seconds for another run to end."""
        deadline = time.monotonic() + wait
        while True:
            try:
                self._take_all(guardian_wait)
                return
            except BaseException as error:
                self.release()
                if not isinstance(error, BenchBusy) or time.monotonic() >= deadline:
                    raise
            time.sleep(4 * _POLL_S)

    def _take_all(self, guardian_wait: float) -> None:
        for stem, address in self.stems.items():
            path = stem.with_suffix(".lock")
            try:
                self._held[stem] = take(path, 0), _identity(path)
            except Timeout:
                holder = _read_note(stem.with_suffix(".holder")) or "another run"
                busy = BenchBusy(
                    f"the instrument at {address} is in use by {holder}. Let that run end, or ask to wait"
                    " for it (--bench-wait SECONDS)"
                )
                busy.holder = holder
                raise busy from None
            except OSError as error:
                raise _cannot_lock(path, error) from None
            _remove(stem.with_suffix(".stop"))
            leave_note(stem.with_suffix(".holder"), _this_process(self._holder))
        for stem, address in self.stems.items():
            self._wait_for_guardian(stem, address, guardian_wait)
        self.last_words = _read_note(note := last_words_file(self.stems))
        _remove(note)

    def _wait_for_guardian(self, stem: Path, address: str, seconds: float) -> None:
        if stem.with_suffix(".guard").exists():
            try:
                give_up(take(stem.with_suffix(".guard"), seconds))
            except Timeout:
                raise BenchBusy(
                    f"the instrument at {address} is still held by the guardian of an earlier run, which is"
                    " making the bench safe. Check the bench, then try again"
                ) from None

    def evict(self, why: str) -> None:
        """Tell whichever run holds any of these instruments to stop."""
        for stem in self.stems:
            if stem.with_suffix(".holder").exists():
                leave_note(stem.with_suffix(".stop"), why)

    def lost(self) -> str:
        """Why this run no longer has the bench to itself; empty while it does."""
        for stem, (_, identity) in list(self._held.items()):
            if why := _read_note(stem.with_suffix(".stop")):
                return why
            if _identity(path := stem.with_suffix(".lock")) != identity:
                return (
                    f"the lock on {self.stems[stem]} was lost ({path} was removed), so another run could"
                    " take the bench"
                )
        return ""

    def release(self) -> None:
        """Let the bench go. A lock that was lost is no longer this run's to remove."""
        while self._held:
            stem, (lock, identity) = self._held.popitem()
            if _identity(stem.with_suffix(".lock")) == identity:
                _remove(stem.with_suffix(".holder"))
                _remove(stem.with_suffix(".stop"))
                give_up(lock)
            else:
                lock.release()
