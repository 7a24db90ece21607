"""Puts a judged survey into a run's record: a run of its own, or a DUT's acceptance run."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple, cast

from bench.config import Dut, Specification
from bench.config.booster import Booster
from bench.config.survey import survey_rule
from bench.errors import InputError
from bench.records import Run, read_run
from bench.records.filing import file_run, last_survey
from bench.reports import finish
from bench.session import Recorder, Subjects
from bench.survey.assessment import Assessment, assess
from bench.survey.comparison import compare
from bench.survey.entry import Entry, survey_entry
from bench.verdicts import Budget, Limit, Measurement

CHECKS = ("survey.coverage", "survey.critical", "survey.calibration")


class _Named(NamedTuple):
    """All that the recorder needs of a DUT when it is handed the limit."""

    name: str


def record_site_survey(recorder: Recorder, bda: Booster, spec: Specification) -> None:
    """Judge the survey that a booster's file names, within the current step of a run."""
    if bda.survey is None:
        raise InputError(f'{bda.name} names no survey; add survey = "FILE" to its DUT file')
    assessment = assess(Path(bda.survey), survey_rule(spec.survey, spec.name))
    _record(recorder, bda.model_dump(mode="json"), spec, assessment, recorder.catalogue)


def run_survey(
    assessment: Assessment,
    spec: Specification,
    site: Mapping[str, str],
    results: Path,
    *,
    formats: Collection[str] = ("html", "pdf"),
    catalogue: str | None = None,
    previous: Assessment | None = None,
    **header: Any,
) -> tuple[Run, list[str]]:
    """Record a survey as a run of its own. Returns the run, and any messages from filing it."""
    name = site.get("name") or assessment.path.stem
    subject = {"name": name, "kind": "site", "site": dict(site)}
    recorder = Recorder.create(
        results,
        Subjects([], {}, "acceptance"),
        "simple",
        source="survey",
        duts=[subject],
        specs={name: spec.model_dump(mode="json")},
        checks={check: {"title": each.title, "unit": each.unit} for check, each in spec.all_checks.items()},
        **header,
    )
    step = {"id": "survey", "dut": name, "checks": CHECKS[:1], "condition": {}, "selected": True}
    stopped: str | None = "the survey was interrupted"
    try:
        recorder.writer.append("plan", steps=[step], required={name: CHECKS[:1]})
        recorder.begin("survey")
        _record(recorder, subject, spec, assessment, catalogue, previous)
        recorder.end()
        stopped = None
    finally:
        recorder.writer.close(stopped)
    run = finish(recorder.writer.folder, formats)
    return run, file_run(run, catalogue)


def _record(
    recorder: Recorder,
    subject: Entry,
    spec: Specification,
    assessment: Assessment,
    catalogue: str | None,
    previous: Assessment | None = None,
) -> None:
    writer = recorder.writer
    kept = {
        path: writer.attach(path) for path in dict.fromkeys([assessment.path, *assessment.plans.values()])
    }
    entry = survey_entry(assessment, {floor: kept[path] for floor, path in assessment.plans.items()})
    before = None
    if previous:
        writer.attach(previous.path)
        before = survey_entry(previous, {})
    elif any(subject["site"].values()):
        simulated = read_run(writer.folder).simulated
        before = last_survey(subject, simulated=simulated, results=writer.folder.parent, url=catalogue)
    else:
        entry["not_compared"] = "The site is not named, so no earlier survey was looked for."
    entry["previous"] = before and compare(entry, before)
    writer.append("survey", dut=subject["name"], attachment=kept[assessment.path], **entry)
    _values(recorder, cast(Dut, _Named(subject["name"])), spec, assessment)


def _values(recorder: Recorder, dut: Dut, spec: Specification, assessment: Assessment) -> None:
    rule = assessment.judge.rule

    def record(
        check: str, clause: str, count: int, most: int | None, verdict: str, why: str, **where: str
    ) -> None:
        value = Measurement(
            count,
            "",
            Budget("a count"),
            fault=why if verdict in ("fail", "retest") else "",  # until the retest, the floor has not passed
            doubt=why if verdict == "inconclusive" else "",
        )
        limit = Limit(None, most, f"{spec.label or spec.name} {clause}" if clause else "")
        recorder.record(dut, check, value, limit=limit, condition={k: v for k, v in where.items() if v})

    for floor in assessment.floors:
        for area in floor.areas:
            why = "; ".join(area.reasons)
            where = {"floor": floor.name, "sector": area.sector}
            record(CHECKS[0], rule.clause, len(area.failed), area.allowed, area.verdict, why, **where)
        if floor.critical_verdict:
            failed = sum(bool(assessment.judge.shortfalls(point)) for point in floor.critical)
            clause = rule.critical_clause or rule.clause
            record(
                CHECKS[1], clause, failed, 0, floor.critical_verdict, floor.critical_reason, floor=floor.name
            )
    meter = assessment.calibration
    if meter.days is not None:
        # An overdue meter shows nothing about the building: no pass, and no fail either.
        limit = Limit(
            None,
            meter.allowed_days,
            rule.calibration_clause and f"{spec.label or spec.name} {rule.calibration_clause}",
        )
        age = Measurement(meter.days, "", Budget("a count"), blind=meter.doubt)
        recorder.record(dut, CHECKS[2], age, limit=limit)
