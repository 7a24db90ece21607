"""radiobench sign."""

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from bench.errors import InputError

_VARIABLE = "RADIOBENCH_KEY_PASSPHRASE"


def command(
    pdf: Annotated[Path, typer.Argument(metavar="PDF", help="A report.")],
    key: Annotated[Path, typer.Option(metavar="FILE", help="The technician's PKCS#12 key (.p12 or .pfx).")],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: NAME.signed.pdf beside the report.")
    ] = None,
    reason: Annotated[str | None, typer.Option(metavar="TEXT", help="Stored in the signature.")] = None,
) -> None:
    """Write a signed copy of a PDF report.

    The key's passphrase is RADIOBENCH_KEY_PASSPHRASE, else asked for, else read from standard input.
    """
    from getpass import getpass

    from bench.records.signing import WrongPassphrase, sign_pdf

    if pdf.is_dir() and (reports := sorted(map(str, pdf.glob("report-*.pdf")))):
        raise InputError(f"{pdf} is a folder. Give one of its reports: {', '.join(reports)}")
    for path in (pdf, key):
        if not path.is_file():
            raise InputError(f"{path} is not a file. Give a report's PDF, and the key with --key")
    output = output or pdf.with_name(f"{pdf.stem}.signed.pdf")
    if output.exists():
        raise InputError(f"{output} exists already, and is not overwritten: give another --output")
    _refuse_if_changed(pdf)
    try:
        signer = sign_pdf(pdf, output, key, os.environ.get(_VARIABLE), reason)
    except WrongPassphrase:
        if _VARIABLE in os.environ:
            raise
        typed = getpass(f"Passphrase of {key.name}: ") if sys.stdin.isatty() else sys.stdin.readline()
        signer = sign_pdf(pdf, output, key, typed.rstrip("\r\n"), reason)
    print(f"{output}: signed by {signer}")


def _refuse_if_changed(pdf: Path) -> None:
    """A report that lies in its run folder must be the one that was made from an unchanged record."""
    from bench.records.folder import JOURNAL
    from bench.records.seal import check_record, report_files, unchanged_outputs

    folder = pdf.parent
    if not (folder / JOURNAL).exists() or pdf not in report_files(folder):
        return
    seal, problems = check_record(folder)
    if problems or not seal:
        why = f"is damaged: {problems[0]}" if problems else "has no seal"
        raise InputError(f"{pdf} is not signed, because its record {why}")
    if pdf not in unchanged_outputs(folder, seal):
        raise InputError(f"{pdf} has changed since it was made: `radiobench report {folder}` rebuilds it")
