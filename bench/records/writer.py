"""Writes one run folder as the run goes on."""

import errno
import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from time import time
from typing import TYPE_CHECKING, Any, Self

from bench.errors import InputError, RecordError
from bench.records import folder as names
from bench.records import seal
from bench.records.journal import Journal, decode, encode, lines

if TYPE_CHECKING:
    from bench.records.traces import CurveLike

_RESERVE = ".reserve"
_RESERVE_BYTES = 256 * 1024
_WINDING_DOWN = frozenset({"event", "step_end", "end"})


class RunWriter:
    """Appends to a run's journal and keeps its traces. Make one with ``create`` or ``resume``.

    Some disk space is held in reserve. When the disk fills, that space takes the entry in hand and those
    that wind the run down, and RecordError stops the run. Those last entries (``event``, ``step_end`` and
    ``end``) never raise, so recording cannot get in the way of making a bench safe.
    """

    def __init__(self, folder: Path, run_id: str) -> None:
        self.folder = folder
        self.id = run_id
        self.failure = ""
        self.closed = False
        self._journal = Journal(folder / names.JOURNAL)
        self._kept = sum(len(list((folder / part).glob("*"))) for part in (names.TRACES, names.ATTACHMENTS))
        self._second, self._stamp = 0, ""
        try:
            (folder / _RESERVE).write_bytes(os.urandom(_RESERVE_BYTES))  # zeros would be compressed away
        except OSError as error:
            (folder / _RESERVE).unlink(missing_ok=True)
            if error.errno != errno.EFBIG:  # a limit on each file's size is not a full disk
                self._journal.close()
                raise

    @classmethod
    def create(cls, results: str | Path, header: Mapping[str, Any]) -> Self:
        """Start a folder under ``results``, with ``header`` as its ``run`` entry.

        The entry gains ``format``, an ``id`` that is unique among machines, and the local ``utc_offset_s``.
        """
        now = datetime.now().astimezone()
        run_id = f"{now.astimezone(UTC):%Y%m%d-%H%M%S}-{secrets.token_hex(5)}"
        label = (header.get("bench") or {}).get("name") or header.get("source") or "run"
        folder = Path(results).absolute() / f"{run_id[:15]}-{names.safe_name(label, 24)}-{run_id[16:]}"
        offset = now.utcoffset()
        own = {"format": names.FORMAT, "id": run_id, "utc_offset_s": offset.total_seconds() if offset else 0}
        try:
            folder.mkdir(parents=True)
            writer = cls(folder, run_id)
        except OSError as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise RecordError(
                f"cannot start a record in {results}: {error.strerror}. Free some space or use another folder"
            ) from error
        writer.append("run", **{**own, **header, **own})
        with suppress(OSError):  # some network file systems cannot
            names.sync(folder)
            names.sync(folder.parent)
        return writer

    @classmethod
    def resume(cls, folder: str | Path) -> Self:
        """Reopen a run that was stopped or killed. The caller's first entry must be ``resume``."""
        from bench.records.reader import read_run

        run = read_run(folder)
        if run.damage:
            raise InputError(f"{run.folder} cannot be resumed: {run.damage[0]}. Start a new run")
        journal = run.folder / names.JOURNAL
        last = b""
        for last in lines(journal):  # noqa: B007
            pass
        try:
            writer = cls(run.folder.absolute(), run.id)  # first, so that a full disk costs no seal
            for stale in (names.SEAL, names.MANIFEST, names.RESULTS, names.SUMMARY):
                (run.folder / stale).unlink(missing_ok=True)
            for report in seal.report_files(run.folder):
                report.unlink()
            if decode(last) is None:
                os.truncate(journal, journal.stat().st_size - len(last))
            if decode(last) is not None and not last.endswith(b"\n"):
                writer._journal.write(b"\n")
        except OSError as error:
            raise RecordError(f"cannot reopen the record in {folder}: {error.strerror}") from error
        torn = last.decode(errors="replace") if run.torn else None
        writer.append("reopened", seal=run.seal or None, torn_line=torn)
        return writer

    def append(self, kind: str, /, **fields: Any) -> None:
        """Add an entry, stamped with the time. It outlives this process as soon as the call returns."""
        if self.closed:
            if kind in _WINDING_DOWN:
                return
            raise RecordError(f"the record in {self.folder} is sealed, so nothing can be added to it")
        entry = {"kind": kind, "time": self._now(), **fields}
        entry["kind"] = kind
        line = encode(entry)
        try:
            self._journal.write(line)
        except OSError as error:
            self._fail(error)
            with suppress(OSError):
                self._journal.write(line)
        if self.failure and kind not in _WINDING_DOWN:
            raise RecordError(self.failure)

    def save_curve(self, curve: "CurveLike") -> str:
        """Keep a trace. Returns its name in the folder, for a value's ``curves``."""
        from bench.records.traces import write_trace

        return self._keep(
            names.TRACES, f"{names.safe_name(curve.name)}.csv", lambda to: write_trace(to, curve)
        )

    def attach(self, path: str | Path) -> str:
        """Keep a copy of a user's file under the seal. Returns its name in the folder."""
        source = Path(path)
        if not source.is_file():
            raise InputError(f"cannot attach {source}: there is no such file")
        name = names.safe_name(source.stem) + (
            f".{names.safe_name(source.suffix, 16)}" if source.suffix else ""
        )
        return self._keep(names.ATTACHMENTS, name, lambda to: shutil.copyfile(source, to))

    def close(self, stopped: str | None = None, bench_time_s: float | None = None, **fields: Any) -> None:
        """Write the ``end`` entry and seal the record. ``stopped`` says why a run ended early.

        Close the wire log first, for it is sealed too. A second call does nothing.
        """
        if self.closed:
            return
        (self.folder / _RESERVE).unlink(missing_ok=True)
        self.append("end", stopped=stopped or self.failure or None, bench_time_s=bench_time_s, **fields)
        self.closed = True
        try:
            self._journal.close()
            seal.write_seal(self.folder)
        except OSError as error:
            raise RecordError(f"cannot seal the record in {self.folder}: {error.strerror}") from error

    def _keep(self, part: str, name: str, write: Callable[[Path], object]) -> str:
        self._kept += 1
        relative = f"{part}/{self._kept:04d}-{name}"
        path = self.folder / relative
        try:
            path.parent.mkdir(exist_ok=True)
            write(path)
            names.sync(path)
        except OSError as error:
            with suppress(OSError):
                path.unlink()
            self._fail(error)
            raise RecordError(self.failure) from error
        return relative

    def _fail(self, error: OSError) -> None:
        with suppress(OSError):
            (self.folder / _RESERVE).unlink()
        self.failure = self.failure or (
            f"the record cannot be written ({error.strerror or error}). "
            f"Free some disk space, then go on with --bench-resume {self.folder.name}"
        )

    def _now(self) -> str:
        now = time()
        if (second := int(now)) != self._second:
            self._second, self._stamp = second, f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%M:%S}"
        return f"{self._stamp}.{int((now - second) * 1000):03d}Z"
