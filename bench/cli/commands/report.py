"""radiobench report."""

from typing import Annotated

import typer

from bench.cli.records import RESULTS, Results, RunArgument


def command(
    run: RunArgument,
    reports: Annotated[str, typer.Option(metavar="LIST", help="html, pdf, html,pdf or none.")] = "html,pdf",
    results: Results = RESULTS,
) -> None:
    """Rebuild a run's outputs from its journal, even if the run was killed.

    The exit status is 1 if the record is damaged, and otherwise 0 whatever the verdict.
    """
    import shutil

    from bench.records.catalogue.address import DEFAULT_FILE
    from bench.records.filing import file_run
    from bench.records.folder import RESULTS as CSV
    from bench.records.folder import SUMMARY, find_run
    from bench.records.seal import report_files
    from bench.reports import finish, parse_formats
    from bench.reports.streams import spell_out_symbols
    from bench.reports.terminal import closing_lines

    spell_out_symbols()
    rebuilt = finish(find_run(run, results), parse_formats(reports))
    for text, _ in closing_lines(rebuilt, shutil.get_terminal_size().columns):
        print(text)
    if (rebuilt.folder.resolve().parent / DEFAULT_FILE).exists() and not rebuilt.damage:
        for message in file_run(rebuilt):  # a killed run never reached the catalogue
            print(message)
    written = [CSV, SUMMARY, *(path.name for path in report_files(rebuilt.folder))]
    print(f"In {rebuilt.folder}: {', '.join(written)}")
    raise typer.Exit(1 if rebuilt.damage else 0)
