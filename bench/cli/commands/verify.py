"""radiobench verify."""

from typing import Annotated

import typer

from bench.cli.records import RESULTS, Results, RunArgument


def command(
    run: RunArgument,
    seal: Annotated[
        str | None,
        typer.Option(metavar="HASH", help="The seal printed on a report, which the record must have."),
    ] = None,
    results: Results = RESULTS,
) -> None:
    """Check that a run's record and outputs are whole and unchanged. Exit status 1 if they are not."""
    from bench.records.folder import SEAL, find_run
    from bench.records.seal import check_outputs, check_record
    from bench.reports.wording import printable

    folder = find_run(run, results)
    found, problems = check_record(folder)
    if not found and not problems:
        problems = [f"{SEAL} is missing: the run was killed or is still going, or the file was removed"]
    if seal is not None and found and "".join(seal.lower().split()) != found:
        problems.append(f"the record's seal is {found}, not the one given")
    outputs = check_outputs(folder, found)
    for problem in problems + outputs:
        print(printable(problem))
    if problems:
        print(f"{folder}: the record is NOT verified")
    elif outputs:
        print(f"{folder}: the record is whole, but its outputs are NOT. `radiobench report` rebuilds them")
    else:
        print(f"{folder}: whole and unchanged\nSeal {found}")
    raise typer.Exit(1 if problems or outputs else 0)
