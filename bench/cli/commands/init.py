"""radiobench init"""

from pathlib import Path
from typing import Annotated

import typer


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The working folder to write.")],
) -> None:
    """Write a working folder: the plans, and bench and DUT files to edit."""
    from bench.cli.workfolder import write_working_folder

    written, kept = write_working_folder(folder)
    for file in kept:
        print(f"Kept your {file}")
    print(f"Wrote {len(written)} files in {folder}. There, run:  pytest testplans/ --bench=lab1")
