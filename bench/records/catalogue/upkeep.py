"""Keeps catalogues in step with run folders: catching up, rebuilding, merging and uploading."""

import os
import shutil
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from sqlalchemy import select

from bench.errors import InputError
from bench.records.catalogue import address
from bench.records.catalogue.database import Catalogue
from bench.records.catalogue.entering import enter
from bench.records.catalogue.schema import runs
from bench.records.folder import JOURNAL, SEAL, run_folders
from bench.records.reader import read_run
from bench.records.run import Run

_OUTBOX = ".outbox"


@dataclass
class Outcome:
    """How many runs were entered, how many were there already, and why any were left out."""

    entered: int = 0
    known: int = 0
    problems: list[str] = field(default_factory=list)


def enter_folders(catalogue: Catalogue, folders: Iterable[Path], *, again: bool = False) -> Outcome:
    """Enter each folder. One that is damaged does not keep the others out."""
    outcome = Outcome()
    for folder in folders:
        try:
            new = enter(catalogue, read_run(folder), again=again)
        except (InputError, OSError) as error:
            outcome.problems.append(str(error))
        else:
            outcome.entered += new
            outcome.known += not new
    return outcome


def catch_up(catalogue: Catalogue, results: Path) -> Outcome:
    """Enter the folders that the catalogue lacks: killed runs, and any that were copied in by hand."""
    names = set(os.listdir(results)) if results.is_dir() else set()
    with catalogue.reading() as connection:
        sealed = set(connection.scalars(select(runs.c.folder).where(runs.c.seal > "")).all())
        sizes = dict(connection.execute(select(runs.c.folder, runs.c.size).where(runs.c.seal == "")).all())
    journals = (results / name / JOURNAL for name in sorted(names - sealed) if not name.startswith("."))
    lacking = [
        journal.parent
        for journal in journals
        if journal.is_file()
        and (journal.stat().st_size != sizes.get(journal.parent.name, 0) or journal.with_name(SEAL).exists())
    ]
    outcome = enter_folders(catalogue, lacking)
    outcome.known += len(names & sealed)
    return outcome


def rebuild(results: Path) -> tuple[Outcome, Path | None]:
    """Make the default catalogue anew. The old file is kept: it may know runs whose folders are gone."""
    file, kept = results / address.DEFAULT_FILE, None
    if file.exists():
        older = (file.with_name(f"{file.name}.old{number}") for number in count(1))
        kept = file.rename(next(path for path in older if not path.exists()))
    with Catalogue(address.local(results)) as catalogue:
        return enter_folders(catalogue, run_folders(results)), kept


def merge(results: Path, sources: Iterable[Path]) -> tuple[list[Path], Outcome]:
    """Copy runs into ``results``, each once. Returns the folders that are new or have grown."""
    folders = []
    for source in sources:
        found = [source] if (source / JOURNAL).is_file() else run_folders(source)
        if not found:
            raise InputError(f"{source} is not a run folder and holds none")
        folders += found
    copied, outcome = [], Outcome()
    with Catalogue(address.local(results)) as catalogue:
        catch_up(catalogue, results)
        for folder in folders:
            try:
                if target := _copy_in(catalogue, results, read_run(folder)):
                    enter(catalogue, read_run(target), again=True)
                    copied.append(target)
                outcome.entered += bool(target)
                outcome.known += not target
            except (InputError, OSError) as error:
                outcome.problems.append(str(error))
    return copied, outcome


def _copy_in(catalogue: Catalogue, results: Path, run: Run) -> Path | None:
    if run.damage:
        raise InputError(f"{run.folder} is not merged, because it is damaged: {run.damage[0]}")
    with catalogue.reading() as connection:
        name = connection.scalar(select(runs.c.folder).where(runs.c.id == run.id))
    target = results / (name or run.folder.resolve().name)
    if target.exists():
        if not _one_starts_the_other(target / JOURNAL, run.folder / JOURNAL):
            raise InputError(
                f"{run.folder} is not merged: {target} holds a different record. Compare the two"
            )
        ours = (target / JOURNAL).stat().st_size, (target / SEAL).exists()
        if ours >= (run.size, bool(run.seal)):
            return None
    scratch = results / f".{target.name}.{os.getpid()}.part"
    try:
        shutil.copytree(run.folder, scratch)
        if target.exists():  # an earlier state of a resumed run, whose signed reports are kept
            (target / SEAL).unlink(missing_ok=True)
            for path in sorted(scratch.rglob("*")):
                if path.is_file():
                    _move(path, target / path.relative_to(scratch))
        else:
            scratch.rename(target)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)
    return target


def _move(path: Path, to: Path) -> None:
    to.parent.mkdir(parents=True, exist_ok=True)
    path.replace(to)


def _one_starts_the_other(first: Path, second: Path) -> bool:
    """But for a torn last line, which resuming removes."""
    with first.open("rb") as one, second.open("rb") as other:
        return all(
            a == b or not (a.endswith(b"\n") and b.endswith(b"\n")) for a, b in zip(one, other, strict=False)
        )


def queue(folders: Iterable[Path], server: address.Address) -> None:
    """Note, before trying, that runs are owed to a server."""
    for folder in folders:
        outbox = folder.parent / _OUTBOX / server.key
        outbox.mkdir(parents=True, exist_ok=True)
        (outbox / folder.name).touch()


def upload(catalogue: Catalogue, results: Path, *, again: bool = False) -> Outcome:
    """Enter every run that a shared catalogue lacks or, with ``again``, every run."""
    outcome = (
        enter_folders(catalogue, run_folders(results), again=True) if again else catch_up(catalogue, results)
    )
    send_queued(catalogue, results)
    return outcome


def send_queued(catalogue: Catalogue, results: Path) -> Outcome:
    """Enter the runs that are owed to this catalogue."""
    notes = sorted((results / _OUTBOX / catalogue.address.key).glob("*"))
    outcome = enter_folders(catalogue, [results / note.name for note in notes])
    for note in notes:
        note.unlink(missing_ok=True)
    return outcome
