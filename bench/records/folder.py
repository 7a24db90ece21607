"""The names inside a run folder, and how a file gets there whole."""

import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bench.errors import InputError, RecordError

FORMAT = 1

JOURNAL = "journal.jsonl"
TRACES = "traces"
ATTACHMENTS = "attachments"
WIRE_LOG = ("wire.log", "wire.blocks")
SEAL = "seal.json"
MANIFEST = "manifest.json"
RESULTS = "results.csv"
SUMMARY = "summary.json"


def safe_name(text: str, longest: int = 60) -> str:
    """``text`` as part of a file name on any system. Letters of every script stay."""
    kept = (
        char if char in "-_." or unicodedata.category(char)[0] in "LMN" else "-"
        for char in unicodedata.normalize("NFC", text)
    )
    name = re.sub(r"\.{2,}|-{2,}", "-", "".join(kept))
    return name.encode()[:longest].decode(errors="ignore").strip("-.") or "unnamed"


def find_run(name: str | Path, results: Path = Path("results")) -> Path:
    """The run folder that ``name`` means: a folder, its journal, or a folder's name under ``results``."""
    given = Path(name)
    if given.name == JOURNAL:
        given = given.parent
    for folder in (given, results / given):
        if (folder / JOURNAL).is_file() or (folder / SEAL).is_file():
            return folder
    inside = run_folders(given)
    hint = f" It holds runs: name one, such as {inside[-1]}" if inside else ""
    raise InputError(f"{name} is not a run folder: it has no {JOURNAL}.{hint}")


def run_folders(results: Path) -> list[Path]:
    """The run folders directly under ``results``, oldest first."""
    return sorted(journal.parent for journal in results.glob(f"[!.]*/{JOURNAL}"))


def inside(folder: Path, name: str) -> Path:
    """The file that a record names, which must lie in the record's own folder."""
    path = folder / name
    if not path.resolve().is_relative_to(folder.resolve()):
        raise InputError(f"the record in {folder} names {name}, which is outside its folder")
    return path


def check_format(found: object, path: Path | str) -> None:
    """Refuse a stored file that this release cannot be sure to understand."""
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} has no format number, so it is not a radiobench record")
    if found > FORMAT:
        raise InputError(
            f"{path} has format {found} and this release reads up to {FORMAT}: upgrade radiobench"
        )


@contextmanager
def replacing(path: Path, *, durable: bool = False) -> Iterator[Path]:
    """A scratch file that takes the place of ``path`` only once it is complete."""
    scratch = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        yield scratch
        if durable:
            sync(scratch)
        scratch.replace(path)
    except OSError as error:
        raise RecordError(
            f"cannot write {path}: {error.strerror or error}. "
            "Free some disk space, or close the program that has the file open"
        ) from error
    finally:
        scratch.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Have a file, or on POSIX a folder's list of files, reach the disk. NTFS journals the latter itself."""
    if path.is_dir() and os.name == "nt":
        return
    descriptor = os.open(path, os.O_RDONLY if path.is_dir() else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
