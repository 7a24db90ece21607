"""Which clauses of the specification a run bears on, and which it leaves untested."""

from collections.abc import Iterator
from dataclasses import dataclass

from bench.records import Run
from bench.records.journal import Entry
from bench.records.run import overall
from bench.reports import wording
from bench.reports.evidence import checks_of
from bench.reports.model import Cell, Paragraph, Section, Table

_OTHER_KIND = {"booster": "transmitter", "transmitter": "booster"}


@dataclass(frozen=True)
class Coverage:
    """One clause: the checks that were ``made`` for it with their verdict, and those ``left`` out."""

    clause: Entry
    made: list[str]
    left: list[str]
    verdict: str


def specification(run: Run, dut: str) -> Entry:
    """The DUT's specification as it was when the run was made; empty if it had none."""
    return (run.header.get("specs") or {}).get(dut) or {}


def coverage(run: Run, dut: str) -> list[Coverage]:
    """Every clause of the DUT's specification, but for those on the other kind of equipment."""
    verdicts: dict[str, set[str]] = {}
    for (_, check), tally in checks_of(run, dut).items():
        verdicts.setdefault(check, set()).update(tally.counts)
    other = _OTHER_KIND.get(str(run.duts.get(dut, {}).get("kind")), "")
    foreign = {c for c, about in (run.header.get("checks") or {}).items() if about.get("dut") == other}
    found = []
    for clause in specification(run, dut).get("clauses") or ():
        checks = [check for check in clause.get("checks") or () if check in verdicts or check not in foreign]
        if clause.get("checks") and not checks:
            continue
        made = [check for check in checks if verdicts.get(check, set()) - {"not_run"}]
        seen = {verdict for check in made for verdict in verdicts[check]}
        left = [check for check in checks if check not in made]
        found.append(Coverage(clause, made, left, "info" if seen == {"info"} else overall(seen)))
    return found


def scope(run: Run, dut: str) -> str:
    """How much of the specification the verdict speaks for."""
    clauses = coverage(run, dut)
    untested = sum(not each.made for each in clauses)
    partly = sum(bool(each.made and each.left) for each in clauses)
    if not clauses:
        return "The verdict covers only the checks listed here."
    if not untested and not partly:
        return "Every clause of the specification was tested."
    if untested == len(clauses):
        return "No clause of the specification was tested."
    in_part = f", and {partly} only in part" if partly else ""
    return (
        f"The verdict covers only the checks listed here. Of the {len(clauses)} clauses that apply, "
        f"{untested} {'was' if untested == 1 else 'were'} not tested{in_part}; see “Clauses not tested”."
    )


def coverage_sections(run: Run, dut: str) -> Iterator[Section]:
    """The clauses with a result, then the others."""
    clauses = coverage(run, dut)
    if tested := [_tested_row(run, each) for each in clauses if each.made]:
        table = Table(["Clause", "Subject", "Checks made", "Their verdict"], tested, (15, 40, 31, 14))
        yield Section("Clauses tested", [table])
    if untested := [_untested_row(run, dut, each) for each in clauses if each.left or not each.made]:
        intro = Paragraph("This report makes no statement of conformity with the following.")
        yield Section(
            "Clauses not tested", [intro, Table(["Clause", "Subject", "Why"], untested, (15, 45, 40))]
        )
    elif not clauses:
        text = "The specification file lists no clauses. Any that no check above names is untested."
        yield Section("Clauses not tested", [Paragraph(text)])


def _tested_row(run: Run, each: Coverage) -> list[str | Cell]:
    asked = "as observed by the operator" if each.clause.get("operator") else ""
    partly = "in part" if each.left and each.verdict == "pass" else ""
    return [
        each.clause["id"],
        Cell(each.clause["title"], note=each.clause.get("note") or ""),
        Cell("; ".join(map(run.title, each.made)), note=asked),
        Cell(wording.verdict(each.verdict), "info" if partly else each.verdict, partly),
    ]


def _untested_row(run: Run, dut: str, each: Coverage) -> list[str | Cell]:
    required = run.required.get(dut, ())
    missed = [check for check in each.left if check in required or (dut, check) in run.checks]
    others = [check for check in each.left if check not in missed]
    reasons = [
        f"{lead}: {'; '.join(map(run.title, checks))}."
        for lead, checks in (("Required, but not run", missed), ("Not part of this run", others))
        if checks
    ]
    if others and each.clause.get("note"):
        reasons.append(wording.full_stop(each.clause["note"]))
    if not each.left:
        reasons = [wording.full_stop(each.clause.get("note") or "no check covers it")]
    return [
        each.clause["id"],
        each.clause["title"],
        " ".join(["Tested in part."] * bool(each.made) + reasons),
    ]
