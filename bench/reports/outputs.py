"""Makes everything that derives from a run's journal."""

from collections.abc import Collection, Iterable
from pathlib import Path

from bench.errors import InputError
from bench.records import Run, read_run
from bench.records.folder import safe_name
from bench.records.seal import report_files, write_manifest
from bench.reports.spreadsheet import write_results
from bench.reports.summary import write_summary

FORMATS = ("html", "pdf")


def parse_formats(text: str) -> tuple[str, ...]:
    """The report formats in a list such as ``html,pdf`` or ``none``."""
    words = tuple(dict.fromkeys(word.strip().lower() for word in text.split(",")))
    if words == ("none",):
        return ()
    if not set(words) <= set(FORMATS):
        raise InputError(f"{text!r} is not a list of reports: give html, pdf, html,pdf or none")
    return words


def report_names(duts: Iterable[str]) -> dict[str, str]:
    """A file name without its suffix for each DUT, different even where case does not count."""
    names: dict[str, str] = {}
    for dut in duts:
        stem = name = f"report-{safe_name(dut or 'run', 120)}".replace(".signed", "-signed")
        number = 1
        while name.casefold() in map(str.casefold, names.values()):
            number += 1
            name = f"{stem}-{number}"
        names[dut] = name
    return names


def finish(folder: str | Path, formats: Collection[str] = FORMATS) -> Run:
    """Write results.csv, summary.json, each DUT's reports and their manifest, from the journal alone."""
    run = read_run(folder)
    outputs = [write_results(run), write_summary(run)]
    try:
        for stale in report_files(run.folder):
            stale.unlink()
    finally:
        write_manifest(run.folder, outputs, run.seal)
    return run
