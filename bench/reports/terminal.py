"""The table that closes a run in the terminal."""

import textwrap
import unicodedata
from collections.abc import Sequence

from bench.records import Run
from bench.records.identity import unit_text
from bench.records.run import Tally
from bench.reports import wording

_HEADINGS = ("check", "worst value", "limit", "margin", "verdict")
_MOST_NOTES = 12
_NOTABLE = ("warning", "changed")  # how a note starts that matters even on a pass


def closing_lines(run: Run, width: int = 100) -> list[tuple[str, str]]:
    """Lines to print, each with the verdict that should colour it (or "")."""
    mark = " (SIMULATED)" if run.simulated else ""
    groups = {name: _checks(run, name) for name in [*run.duts, ""]}
    cells = [_cells(check, tally) for checks in groups.values() for check, tally in checks]
    heading, *rows = columns([_HEADINGS, *cells], right=(1, 3))
    remaining = iter(rows)
    lines = [(f"  {heading}", "")] if rows else []
    for name, checks in groups.items():
        if name:
            verdict = run.dut_verdict(name)
            identity = ", ".join(filter(None, (name, unit_text(run.duts[name]))))
            lines.append((f"{identity}: {wording.verdict(verdict)}{mark}", verdict))
        elif checks:
            lines.append(("For every DUT" if run.duts else "Values", ""))
        lines += [(f"  {next(remaining)}", tally.verdict) for _, tally in checks]
    if notes := _notes(run):
        lines.append(("", ""))
    for note, tone in notes:
        wrapped = textwrap.wrap(note, max(width, 40), subsequent_indent="    ", break_on_hyphens=False)
        lines += [(line, tone) for line in wrapped]
    time = f", bench time {wording.duration(run.bench_time_s)}" if run.bench_time_s else ""
    lines += [("", ""), (f"Verdict: {wording.verdict(run.verdict)}{mark}{time}", run.verdict)]
    return [(wording.printable(text), tone) for text, tone in lines]


def columns(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> list[str]:
    """Rows of cells as aligned lines; the columns in ``right`` are set flush right."""
    widths = [max(map(_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        pads = [" " * (width - _width(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = (pads[n] + cell if n in right else cell + pads[n] for n, cell in enumerate(row))
        lines.append(wording.printable("  ".join(padded)).replace("\n", " ").rstrip())
    return lines


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def _checks(run: Run, dut: str) -> list[tuple[str, Tally]]:
    return [(check, tally) for (name, check), tally in run.checks.items() if name == dut]


def _cells(check: str, tally: Tally) -> tuple[str, ...]:
    worst = tally.worst
    return (
        check,
        wording.measured(worst),
        wording.limit(worst),
        wording.margin(worst),
        wording.row_verdict(worst),
    )


def _notes(run: Run) -> list[tuple[str, str]]:
    bad = [tally for tally in run.checks.values() if tally.verdict in ("fail", "error", "inconclusive")]
    notes = []
    for tally in sorted(bad, key=lambda tally: tally.verdict != "fail")[:_MOST_NOTES]:
        who = f"{wording.verdict(tally.verdict)} {tally.worst['dut']}".rstrip()
        notes.append((f"{who} – {wording.finding(tally, run.title(tally.worst['check']))}", tally.verdict))
    if len(bad) > _MOST_NOTES:
        notes.append((f"{len(bad) - _MOST_NOTES} more checks did not pass: see results.csv", ""))
    for tally in run.checks.values():
        worst = tally.worst
        if tally.verdict == "pass" and worst["note"].startswith(_NOTABLE):
            said = f"{wording.sentence(worst, run.title(worst['check']))}. {wording.full_stop(worst['note'])}"
            notes.append((f"NOTE {worst['dut']} – {said}", "inconclusive"))
    idle = [name for name in run.duts or [""] if run.counts(name).keys() <= {"info"}]
    if idle:
        notes.append(
            (f"No value was judged against a limit for {', '.join(idle) or 'this run'}", "incomplete")
        )
    if run.stopped:
        notes.append((f"STOPPED – {wording.full_stop(run.stopped)}", "incomplete"))
    elif not run.seal and not run.damage:
        notes.append(("The record has no seal, so it cannot pass", "incomplete"))
    if run.breaks:
        notes.append((f"The run was resumed after {wording.count(len(run.breaks), 'break')}", ""))
    return notes + [(f"The record is damaged: {problem}", "fail") for problem in run.damage]
