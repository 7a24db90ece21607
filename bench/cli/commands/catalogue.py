"""radiobench catalogue."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from bench.cli import records as shared
from bench.errors import InputError


class Action(StrEnum):
    rebuild = "rebuild"
    merge = "merge"
    upload = "upload"


def command(
    action: Annotated[Action, typer.Argument(metavar="rebuild|merge|upload", help="What to do.")],
    folders: Annotated[
        list[Path] | None, typer.Argument(metavar="[FOLDER]...", help="For merge: runs, or folders of runs.")
    ] = None,
    results: shared.Results = shared.RESULTS,
    catalogue: shared.Url = None,
) -> None:
    """Keep the catalogue in step with the run folders. Exit status 1 if a run had to be left out.

    \b
    rebuild  reads every run folder again. A shared catalogue keeps the runs of other machines.
    merge    copies in the runs of another laptop, each once.
    upload   enters in the shared catalogue every run that it lacks.
    """
    from bench.records.catalogue import address, upkeep
    from bench.records.catalogue.database import Catalogue
    from bench.records.folder import run_folders

    server = address.shared(catalogue)
    if bool(folders) != (action is Action.merge):
        raise InputError("merge takes the folders to merge; rebuild and upload take theirs from --results")
    if action is not Action.merge and not run_folders(results):
        raise InputError(f"{results} holds no run folder: give --results")
    if action is Action.upload and server is None:
        raise InputError(f"upload needs the shared catalogue: give --catalogue URL or set {address.VARIABLE}")

    outcomes = {}
    if action is Action.merge:
        copied, outcomes[str(results)] = upkeep.merge(results, folders or [])
        if server:
            upkeep.queue(copied, server)
    elif action is Action.rebuild:
        outcomes[address.local(results).shown], kept = upkeep.rebuild(results)
        if kept:
            print(f"The old catalogue is kept as {kept}")
    try:
        if server:
            with Catalogue(server) as opened:
                if action is Action.merge:
                    outcomes[server.shown] = upkeep.send_queued(opened, results)
                else:
                    outcomes[server.shown] = upkeep.upload(opened, results, again=action is Action.rebuild)
    finally:
        for place, outcome in outcomes.items():
            left_out = f", {len(outcome.problems)} left out" if outcome.problems else ""
            print(f"{place}: {outcome.entered} entered, {outcome.known} there already{left_out}")
        problems = dict.fromkeys(problem for outcome in outcomes.values() for problem in outcome.problems)
        for problem in problems:
            shared.warn(problem)
    raise typer.Exit(1 if problems else 0)
