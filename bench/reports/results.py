"""The report's sections on what was measured: the overview, each check, and gain against the baseline."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bench.records import Run
from bench.records.baselines import DRIFT
from bench.records.journal import Entry
from bench.reports import wording
from bench.reports.evidence import MOST_ROWS, Evidence, checks_of, worst_first
from bench.reports.figures import trace_figures, value_figures
from bench.reports.model import Block, Cell, Paragraph, Section, Table

POLICY_NOTE = "† Policy limit: set by the tester's policy, where the specification gives no figure."

_MOST_IN_OVERVIEW = 120
_MOST_TERMS = 8


def verdict_cell(row: Entry) -> Cell:
    """A row's verdict, telling a check that was stopped from one that never ran."""
    return Cell(wording.row_verdict(row), row["verdict"])


def _judged(row: Entry) -> list[str | Cell]:
    limit = wording.limit(row) + (" †" if row.get("policy") else "")
    return [wording.measured(row), limit, wording.margin(row), verdict_cell(row)]


def overview(run: Run, dut: str) -> Section:
    """One line for each check, with its worst value."""
    checks = checks_of(run, dut)
    shown = [checks[key].worst for key in worst_first(checks, _MOST_IN_OVERVIEW)]
    if not shown:
        return Section("Summary of results", [Paragraph("No value was recorded for this item.")])
    rows = [[Cell(run.title(row["check"])), row["clause"], *_judged(row)] for row in shown]
    columns = ["Check", "Clause", "Worst value", "Limit", "Margin", "Verdict"]
    blocks: list[Block] = [Table(columns, rows, (21, 19.5, 19.5, 15.5, 12.5, 14), right=(2, 3, 4))]
    if len(shown) < len(checks):
        blocks.append(
            Paragraph(
                f"These are the worst {len(shown)} of {len(checks):,} checks; results.csv has all.", "quiet"
            )
        )
    if any(row.get("policy") for row in shown):
        blocks.append(Paragraph(POLICY_NOTE, "quiet"))
    return Section("Summary of results", blocks)


def check_section(run: Run, evidence: Evidence) -> Section:
    """A check's table, plots, method and uncertainty budget."""
    title, worst = run.title(evidence.check), evidence.worst
    shown = evidence.rows if evidence.total <= MOST_ROWS else worst
    clauses = list(dict.fromkeys(row["clause"] for row in shown if row["clause"]))
    clauses = [one for one in clauses if not any(other.startswith(f"{one},") for other in clauses)]
    captions = [POLICY_NOTE] * any(row.get("policy") for row in shown)
    if len(shown) < evidence.total:
        counts = evidence.tally.counts.most_common()
        each = ", ".join(f"{number:,} {verdict.replace('_', ' ')}" for verdict, number in counts)
        captions.insert(
            0, f"The worst {len(shown)} of {evidence.total:,} rows ({each}); results.csv has all."
        )
    caption = " ".join(captions)
    columns = ["Condition", "Value ± uncertainty", "Limit", "Margin", "Verdict"]
    cells = [
        [Cell(wording.brief_condition(row) or "–", note=row["clause"] * (len(clauses) > 1)), *_judged(row)]
        for row in shown
    ]
    rows = list(_with_remarks(shown, cells))
    blocks: list[Block] = [Table(columns, rows, (33, 23, 18, 12, 14), right=(1, 2, 3), caption=caption)]
    blocks += [*value_figures(evidence, title), *trace_figures(run, evidence)]
    measured = next((row for row in worst if row["value"] is not None), worst[0])
    blocks += [Paragraph(text, "quiet") for text in _provenance(run, evidence.check, measured)]
    heading = f"{title} ({'; '.join(clauses[:3])})" if clauses else title
    return Section(heading, blocks, level=2, verdict=evidence.tally.verdict)


def _with_remarks(values: Sequence[Entry], rows: Sequence[list[str | Cell]]) -> Iterator[list[str | Cell]]:
    """Each row, then its remark. A remark that all rows share stands once, after the last."""
    remarks = [_remark(row) for row in values]
    shared = len(values) > 1 and len(set(remarks)) == 1
    for row, remark in zip(rows, remarks, strict=True):
        yield row
        if remark and not shared:
            yield [remark]
    if shared and remarks[0]:
        yield [f"Each row: {remarks[0]}"]


def _remark(row: Entry) -> str:
    said = [row["reason"]] * (not row["reason"].startswith("recorded only")) + [row["note"]]
    if row.get("repeated"):
        said.append("measured before a break; a fail stands even though its step was repeated")
    return " ".join(wording.full_stop(text) for text in said if text)


def _provenance(run: Run, check: str, row: Entry) -> Iterator[str]:
    yield f"Check {check}." + (f" Method: {wording.full_stop(row['method'])}" if row["method"] else "")
    budget = row.get("budget") or {}
    terms = sorted((term for term in budget.get("terms") or () if term["u"]), key=lambda term: -term["u"])
    if terms:
        large = [term for term in terms[:_MOST_TERMS] if term["u"] > terms[0]["u"] / 100]
        listed = [f"{term['name'].replace('_', ' ')} {term['u']:.2g}" for term in large]
        listed += [f"and {len(terms) - len(large)} smaller"] * (len(terms) > len(large))
        unit = wording.difference_unit(row["unit"])
        how = f"as standard uncertainties in {unit}" if unit else "as standard uncertainties"
        yield f"Budget of the worst value, “{budget.get('name')}”, {how}: {'; '.join(listed)}."
    about = (run.header.get("bench") or {}).get("instruments") or {}
    roles = [role for role in row.get("settings") or () if about.get(role, {}).get("kind") != "switch"]
    used = [run.instruments[role] for role in roles if role in run.instruments]
    if named := [f"{each.get('model')} (serial {each.get('serial')})" for each in used]:
        yield f"Instruments: {', '.join(named)}."


def drift_section(run: Run, dut: str, evidence: Evidence | None) -> Section | None:
    """Original gain, today's gain and the change, with the baseline's origin and any changed settings."""
    if evidence is None:
        return None
    used = [
        entry["baseline"]
        for entry in run.entries("baseline_used")
        if entry.get("dut") == dut and entry.get("baseline")
    ]
    values = evidence.rows or evidence.worst
    rows: list[list[str | Cell]] = [
        [
            wording.brief_condition(row),
            _gain(row, "baseline_db", "baseline_uncertainty_db"),
            _gain(row, "gain_db", "gain_uncertainty_db"),
            wording.measured(row, signed=True),
            wording.limit(row) + (" †" if row.get("policy") else ""),
            verdict_cell(row),
        ]
        for row in values
    ]
    columns = ["Channel", "Original gain", "Today's gain", "Change", "Limit", "Verdict"]
    table = Table(columns, list(_with_remarks(values, rows)), (24, 18, 18, 18, 9, 14), right=(1, 2, 3, 4))
    return Section(
        "Gain against the original", [table, Paragraph(_origin(used[-1] if used else None), "quiet")]
    )


def _gain(row: Entry, value: str, uncertainty: str) -> str:
    raw = row.get("raw") or {}
    return wording.measured({"value": raw.get(value), "uncertainty": raw.get(uncertainty), "unit": "dB"})


def _origin(baseline: Mapping[str, Any] | None) -> str:
    if baseline is None:
        return f"No baseline was found for this maker, model and serial number, so {DRIFT} cannot pass."
    how = (
        f"The original gains of {baseline['date']} were entered from paper (record {baseline['run']}), "
        "not measured by this system."
        if baseline["entered"]
        else f"The original gains were measured on {baseline['date']}, in run {baseline['run']}."
    )
    return how + (
        f" They replaced an earlier baseline: {wording.full_stop(baseline['reason'])}"
        if baseline["reason"]
        else ""
    )
