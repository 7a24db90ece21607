"""Hashes of the record (the seal) and of the outputs made from it (the manifest)."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from bench.errors import InputError
from bench.records import folder as names


@dataclass(frozen=True)
class Listing:
    """Files by relative name, each with its SHA-256 and size. ``seal`` is the hash of the whole record."""

    files: dict[str, tuple[str, int]]
    seal: str


def file_hash(path: Path) -> tuple[str, int]:
    """A file's SHA-256 and its size."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest(), file.tell()


def _digest(files: dict[str, tuple[str, int]]) -> str:
    """The SHA-256 of what ``sha256sum`` prints for the files in order, so that anyone can repeat it."""
    return hashlib.sha256(
        "".join(f"{files[name][0]}  {name}\n" for name in sorted(files)).encode()
    ).hexdigest()


def _record_files(folder: Path) -> list[str]:
    found = [folder / name for name in (names.JOURNAL, *names.WIRE_LOG)]
    for part in (names.TRACES, names.ATTACHMENTS):
        found += (folder / part).rglob("*")
    litter = {".DS_Store", "Thumbs.db", "desktop.ini"}  # left by file managers that only looked
    return [
        path.relative_to(folder).as_posix() for path in found if path.is_file() and path.name not in litter
    ]


def _write(path: Path, listing: Listing) -> None:
    files = {
        name: {"sha256": digest, "bytes": size} for name, (digest, size) in sorted(listing.files.items())
    }
    text = json.dumps({"format": names.FORMAT, "seal": listing.seal, "files": files}, indent=1)
    with names.replacing(path, durable=True) as scratch:
        scratch.write_bytes(text.encode() + b"\n")


def read_listing(path: Path) -> Listing | None:
    """A seal or a manifest; None if there is none. Raises InputError for one that cannot be read."""
    try:
        stored = json.loads(path.read_bytes())
        names.check_format(stored["format"], path)
        files = {name: (str(item["sha256"]), int(item["bytes"])) for name, item in stored["files"].items()}
        return Listing(files, str(stored["seal"]))
    except FileNotFoundError:
        return None
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(f"{path.name} is changed or cut short: it cannot be read") from None


def write_seal(folder: Path) -> str:
    """Hash the journal, the traces, the attachments and the wire log. Returns the seal."""
    files = {name: file_hash(folder / name) for name in _record_files(folder)}
    listing = Listing(files, _digest(files))
    _write(folder / names.SEAL, listing)
    return listing.seal


def write_manifest(folder: Path, outputs: Iterable[Path], seal: str) -> None:
    """Hash the outputs that were made from the record with this seal."""
    _write(folder / names.MANIFEST, Listing({path.name: file_hash(path) for path in outputs}, seal))


def _differences(folder: Path, listing: Listing) -> list[str]:
    problems = []
    for name, (digest, size) in listing.files.items():
        path = names.inside(folder, name)
        if not path.is_file():
            problems.append(f"{name} is missing")
        elif (found := file_hash(path)) != (digest, size):
            how = "cut short" if found[1] < size else "changed"
            sizes = f" ({found[1]} bytes, was {size})" if found[1] != size else ""
            problems.append(f"{name} is {how}{sizes}")
    return problems


def check_record(folder: Path) -> tuple[str, list[str]]:
    """The seal (empty if there is none), and each way in which the record differs from it."""
    try:
        listing = read_listing(folder / names.SEAL)
        if listing is None:
            return "", []
        problems = _differences(folder, listing)
    except InputError as error:
        return "", [str(error)]
    if _digest(listing.files) != listing.seal:
        problems.append(f"{names.SEAL} is changed: its list of files does not give its hash")
    problems += [
        f"{name} was added after sealing" for name in _record_files(folder) if name not in listing.files
    ]
    return listing.seal, problems


def check_outputs(folder: Path, seal: str) -> list[str]:
    """Each way in which the outputs differ from their manifest."""
    try:
        listing = read_listing(folder / names.MANIFEST)
        problems = _differences(folder, listing) if listing else []
    except InputError as error:
        return [str(error)]
    present = [folder / names.RESULTS, folder / names.SUMMARY, *report_files(folder)]
    unlisted = [
        path.name for path in present if path.exists() and not (listing and path.name in listing.files)
    ]
    if listing is None:
        return [f"{names.MANIFEST} is missing"] if unlisted else []
    if seal and listing.seal != seal:
        problems.append(
            f"{names.MANIFEST} belongs to another seal: the record changed after the outputs were made"
        )
    return problems + [f"{name} is not in {names.MANIFEST}" for name in unlisted]


def unchanged_outputs(folder: Path, seal: str) -> list[Path]:
    """The outputs that were made from the record with this seal, and are as they were made."""
    try:
        listing = read_listing(folder / names.MANIFEST)
    except InputError:
        return []
    if listing is None or listing.seal != seal:
        return []
    return [path for path in report_files(folder) if listing.files.get(path.name) == file_hash(path)]


def report_files(folder: Path) -> list[Path]:
    """The reports in a run folder. Signed copies carry their own proof and are not among them."""
    return sorted(
        path
        for path in folder.glob("report-*")
        if path.suffix in (".html", ".pdf") and not path.name.endswith(".signed.pdf")
    )
