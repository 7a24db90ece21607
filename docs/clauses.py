"""Writes docs/clauses.md from the built-in specification files: `python docs/clauses.py`."""

from collections import Counter
from pathlib import Path

from bench.config import Specification, load_spec
from bench.config.reading import DATA
from bench.config.spec import Clause

PAGE = Path(__file__).with_suffix(".md")
MEASURED, ASKED, NOT_COVERED = "measured", "asked of the operator", "not covered"
INTRODUCTION = """\
# Clauses

What each built-in specification's checks cover of its document. `python docs/clauses.py` writes this page
from the `[[clauses]]` of the [specification files](files.md).

| Status | Meaning |
|---|---|
| measured | A check judges it, from readings or a survey file. A note says if that is only in part |
| asked of the operator | A check judges it, but the operator causes or observes what happens |
| not covered | No check bears on it. Reports list it under "Clauses not tested" |
"""


def status(clause: Clause) -> str:
    """How a clause is verified."""
    if not clause.checks:
        return NOT_COVERED
    return ASKED if clause.operator else MEASURED


def _row(*cells: object) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|") for cell in cells) + " |"


def _table(*head: str) -> list[str]:
    return [_row(*head), "|" + "---|" * len(head)]


def _section(spec: Specification) -> list[str]:
    lines = ["", f"## {spec.name}", "", f"{spec.title}.", ""]
    lines += _table("Clause", "Subject", "Status", "Checks", "Note")
    for clause in spec.clauses:
        checks = ", ".join(f"`{check}`" for check in clause.checks)
        lines.append(_row(clause.id, clause.title, status(clause), checks, clause.note))
    return lines


def page() -> str:
    """The whole page."""
    specs = [load_spec(file) for file in sorted((DATA / "specs").glob("*.toml"))]
    kinds = (MEASURED, ASKED, NOT_COVERED)
    lines = [INTRODUCTION, *_table("Specification", *map(str.capitalize, kinds))]
    for spec in specs:
        counts = Counter(map(status, spec.clauses))
        lines.append(_row(f"[{spec.name}](#{spec.name})", *(counts[kind] for kind in kinds)))
    return "\n".join([*lines, *(line for spec in specs for line in _section(spec)), ""])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
