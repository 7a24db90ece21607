"""Makes everything that derives from a run's journal."""

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path

from bench.errors import BenchError, InputError, RecordError
from bench.records import Run, read_run
from bench.records.folder import replacing, safe_name
from bench.records.seal import report_files, unchanged_outputs, write_manifest
from bench.reports.model import Report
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
    if run.header.get("source") == "baseline":
        raise InputError(
            f"{run.folder} records a baseline, and has no report: `radiobench baseline` shows it"
        )
    outputs = [write_results(run), write_summary(run)]
    try:
        outputs += _still_valid(run, formats)
        for path in _write_reports(run, formats) if formats else ():
            outputs.append(path)
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError) as error:
        if run.seal and not run.damage:
            raise
        raise InputError(
            f"no report can be made from {run.folder}: an entry of its journal is spoilt ({error}). "
            "results.csv has the values; restore the journal from a copy"
        ) from error
    finally:
        write_manifest(run.folder, outputs, run.seal)
    return run


def _still_valid(run: Run, formats: Collection[str]) -> list[Path]:
    """Reports of other formats stay if they were made from this same record; the rest are removed."""
    sound = run.seal and not run.damage
    kept = unchanged_outputs(run.folder, run.seal) if sound else []
    kept = [path for path in report_files(run.folder) if path in kept and path.suffix[1:] not in formats]
    for path in report_files(run.folder):
        if path not in kept and path.suffix[1:] not in formats:
            path.unlink()
    return kept


def _write_reports(run: Run, formats: Collection[str]) -> Iterator[Path]:
    from bench.reports.compose import compose
    from bench.reports.evidence import gather

    evidence, problems = gather(run), []
    for dut, name in report_names(run.duts or [""]).items():
        report = compose(run, dut, evidence)
        for suffix in sorted(formats):
            try:
                with replacing(path := run.folder / f"{name}.{suffix}") as scratch:
                    scratch.write_bytes(_renderer(suffix)(report))
            except BenchError as error:  # a PDF that is open in a viewer must not cost the other reports
                problems.append(str(error))
            else:
                yield path
    if problems:
        raise RecordError(f"{problems[0]}. The record is whole: `radiobench report {run.folder}` tries again")


def _renderer(suffix: str) -> Callable[[Report], bytes]:
    if suffix == "html":
        from bench.reports.html import render_html

        return render_html
    from bench.reports.pdf import render_pdf

    return render_pdf
