"""Composes one DUT's report from a run."""

from collections.abc import Iterator, Mapping

from bench.records import Run
from bench.records.baselines import DRIFT
from bench.records.identity import site_text, unit_text
from bench.records.run import SEVERITY
from bench.reports import circumstances, results, wording
from bench.reports.coverage import coverage_sections, scope, specification
from bench.reports.evidence import Evidence, checks_of
from bench.reports.model import Block, Facts, Paragraph, Report, Section

_TITLES = {  # by source, else by purpose
    "survey": "Coverage survey report",
    "import": "Report on imported files",
    "qa": "Quality assurance test report",
    "acceptance": "Acceptance test report",
    "annual": "Annual test report",
    "certification": "Certification test report",
}
_KINDS = {"booster": "Signal booster", "transmitter": "Transmitter"}
_NOT_STATED = "not stated"
_MOST_FINDINGS = 6
_LONGEST_FINDING = 420  # characters; the check's own section has the rest


def compose(run: Run, name: str, evidence: Mapping[tuple[str, str], Evidence]) -> Report:
    """The report on the DUT ``name``, from the ``evidence`` that was gathered for the whole run."""
    dut = run.duts.get(name) or {}
    survey = _survey(run, name)  # its floor plans say more than a table of counts
    own = [each for (whose, _), each in evidence.items() if whose in (name, "")]
    own = [each for each in own if not (survey and each.check.startswith("survey."))]
    sections = [
        Section("", [Facts([row for row in _facts(run, name) if row[1]])]),
        _findings(run, name),
        results.overview(run, name),
        results.drift_section(run, name, evidence.get((name, DRIFT))),
        Section("Results in detail", new_page=True) if own else None,
        *(results.check_section(run, each) for each in own),
        *survey,
        *coverage_sections(run, name),
        circumstances.decision_section(run),
        circumstances.controls_section(dut),
        circumstances.instruments_section(run),
        circumstances.course_section(run),
        circumstances.record_section(run),
        circumstances.signature_section(run),
    ]
    surveyed = run.header.get("source") == "survey"
    return Report(
        title=_TITLES.get(str(run.header.get("source")))
        or _TITLES.get(str(run.header.get("purpose")), "Test report"),
        subject=(site_text(dut) if surveyed else unit_text(dut)) or name or "Recorded values",
        identity=f"{run.id} / {name}" if name else run.id,
        seal=circumstances.seal_text(run),
        date=run.local(run.last_time).isoformat(timespec="seconds"),
        author=(run.header.get("laboratory") or {}).get("name") or "",
        verdict=run.dut_verdict(name),
        statement=f"{_outcome(run, name)} {scope(run, name)}",
        simulated=run.simulated,
        sections=[section for section in sections if section],
    )


def _survey(run: Run, name: str) -> list[Section]:
    if next(run.entries("survey"), None) is None:
        return []
    from bench.reports.survey import sections

    return sections(run, name)


def _facts(run: Run, name: str) -> Iterator[tuple[str, str]]:
    dut, header, spec = run.duts.get(name) or {}, run.header, specification(run, name)
    laboratory, technician = header.get("laboratory") or {}, header.get("technician") or {}
    if dut.get("kind") in _KINDS:
        yield _KINDS[dut["kind"]], f"{unit_text(dut)} ({name})"
        yield "FCC ID", dut.get("fcc_id") or _NOT_STATED
    yield "Site", site_text(dut) or _NOT_STATED
    yield "Customer", dut.get("customer") or ""
    yield "Received", dut.get("received") or ""
    yield (
        "Specification",
        f"{spec['title']} ({spec.get('name')})" if spec.get("title") else spec.get("name") or "none",
    )
    start, end = circumstances.moment(run, header["time"]), circumstances.moment(run, run.last_time)
    yield "Tested" if header.get("bench") else "Judged", start if start == end else f"{start} to {end}"
    if header.get("source") == "import":
        yield "Source", "Files saved by an instrument and supplied by the user; no bench was driven."
    yield (
        "Laboratory",
        ", ".join(filter(None, (laboratory.get("name"), laboratory.get("address")))) or _NOT_STATED,
    )
    yield (
        "Technician",
        f"{technician.get('name') or _NOT_STATED}; licence {technician.get('licence') or _NOT_STATED}",
    )


def _outcome(run: Run, name: str) -> str:
    """The verdict in one sentence."""
    verdicts = [tally.verdict for tally in checks_of(run, name).values()]
    total = wording.count(len(verdicts), "check")
    told = {
        "failed": verdicts.count("fail"),
        "gave no conclusive result": verdicts.count("inconclusive") + verdicts.count("error"),
        "did not run to the end": verdicts.count("not_run"),
    }
    if bad := [f"{number:,} {what}" for what, number in told.items() if number]:
        if len(verdicts) == 1:
            return f"The one check {bad[0].removeprefix('1 ')}."
        return f"Of {total}, {', '.join(bad[:-1])}{' and ' * (len(bad) > 1)}{bad[-1]}."
    if "pass" not in verdicts:
        return "No value was judged against a limit."
    if run.dut_verdict(name) != "pass":
        return "Nothing that was recorded failed, but the record is not whole."
    recorded = (
        f"; {verdicts.count('info')} had no limit and only recorded a value" if "info" in verdicts else ""
    )
    return f"{wording.count(verdicts.count('pass'), 'check')} passed and none failed{recorded}."


def _findings(run: Run, name: str) -> Section | None:
    """What did not pass, worst first."""
    tallies = sorted(checks_of(run, name).values(), key=lambda tally: -SEVERITY[tally.verdict])
    bad = [tally for tally in tallies if tally.verdict in ("fail", "error", "inconclusive")]
    blocks: list[Block] = []
    if run.damage:
        blocks.append(
            Paragraph(
                f"Do not rely on this report. The record is damaged: {'; '.join(run.damage[:3])}.", "fail"
            )
        )
    for tally in bad[:_MOST_FINDINGS]:
        said = wording.shortened(wording.finding(tally, run.title(tally.worst["check"])), _LONGEST_FINDING)
        blocks.append(Paragraph(f"{wording.verdict(tally.verdict)} – {said}", tally.verdict))
    if len(bad) > _MOST_FINDINGS:
        blocks.append(Paragraph(f"{len(bad) - _MOST_FINDINGS:,} more did not pass; see the summary below."))
    if run.stopped:
        blocks.append(Paragraph(f"STOPPED – {wording.full_stop(run.stopped)}", "incomplete"))
    if missed := [run.title(tally.worst["check"]) for tally in tallies if tally.counts["not_run"]]:
        listed = wording.shortened("; ".join(missed), _LONGEST_FINDING)
        blocks.append(Paragraph(f"NOT RUN, or not to the end – {listed}.", "incomplete"))
    title = "What failed" if bad and bad[0].verdict == "fail" else "Why this is not a pass"
    return Section(title, blocks) if blocks else None
