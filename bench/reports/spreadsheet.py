"""CSV that a spreadsheet shows as it is, and results.csv."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TextIO

from bench.records import Run
from bench.records.folder import RESULTS, replacing
from bench.records.run import condition_text

COLUMNS = (
    *("dut", "check", "clause", "condition", "value", "unit", "uncertainty", "low", "high", "bound"),
    *("verdict", "reason", "margin", "policy", "note", "simulated", "time"),
)


def as_text(text: str) -> str:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return f"'{text}" if text and (text[0] in "\t\r" or text.lstrip()[:1] in tuple("=+-@＝＋－＠")) else text


def write_csv(file: TextIO, columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Write a table to a file in text mode. Numbers stay plain numbers, and no text is a formula."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([as_text(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def write_results(run: Run) -> Path:
    """Write results.csv: a row for each value, then one for each check that was stopped or not run."""
    simulated = "true" if run.simulated else "false"
    safe = _Texts()
    path = run.folder / RESULTS
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(COLUMNS)
        writer.writerows(
            (
                *(safe[row["dut"]], safe[row["check"]], safe[row["clause"]], as_text(condition_text(row))),
                *(row["value"], safe[row["unit"]], row["uncertainty"], row["low"], row["high"]),
                *(safe[row["bound"]], row["verdict"], safe[row["reason"]], row["margin"]),
                *("true" if row.get("policy") else "false", safe[row["note"]], simulated, row.get("time")),
            )
            for row in run.rows()
        )
    return path


class _Texts(dict[str, str]):
    """``as_text`` for the few texts that most rows repeat."""

    def __missing__(self, text: str) -> str:
        if len(self) > 1000:
            self.clear()
        self[text] = as_text(text)
        return self[text]
