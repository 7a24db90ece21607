"""Finds what a run should have measured and did not, so that silence never reads as a pass."""

from collections.abc import Iterator

from bench.records.journal import Entry
from bench.records.run import Run, Step, complete_value


def find_gaps(run: Run) -> list[Entry]:
    """A row for each check of a step that did not finish properly, and each required check with no step."""
    gaps = [row for step in run.steps.values() for row in _of_step(run, step)]
    gaps += _outside_specification(run)
    covered = {*run.checks, *((row["dut"], row["check"]) for row in gaps)}
    why = "not run: the specification requires this check, and the run had no test for it. Run the whole plan"
    for dut, checks in run.required.items():
        for check in checks:
            if (dut, check) not in covered:
                gaps.append(_row(run, Step("", dut), check, "not_run", why))
    return gaps


def _outside_specification(run: Run) -> Iterator[Entry]:
    why = (
        "not run: the value passes the test's own limits, but would not pass the specification's. "
        "Leave out low and high, or give the check an id of your own"
    )
    for step in run.steps.values():
        for (dut, check), value in step.outside_specification.items():
            yield _row(run, Step(step.id, dut, condition=value["condition"]), check, "not_run", why)


def _of_step(run: Run, step: Step) -> Iterator[Entry]:
    recorded = list(dict.fromkeys(check for _, check, _ in step.tallies))
    checks = step.checks or recorded or [step.id.rpartition("::")[2]]
    said = f" ({step.reason})" if step.reason else ""
    go_on = "Go on with --bench-resume"
    if not step.outcome and not step.selected:
        checks = [check for check in step.checks if check in run.required.get(step.dut, ())]
        verdict, why = (
            "not_run",
            "not run: deselected, though the specification requires it. Run the whole plan",
        )
    elif not step.outcome:
        verdict, why = "not_run", f"not run: the run ended before this check began. {go_on}"
    elif step.outcome == "skipped":
        verdict, why = "not_run", f"not run: its test was skipped{said}. Remove the cause and run it"
    elif step.outcome == "stopped":
        verdict, why = "not_run", f"stopped: this check began and did not finish{said}. {go_on}"
    elif step.outcome != "finished":
        if any(verdict == "error" for _, _, verdict in step.tallies):
            checks = [check for check in step.checks if check not in recorded]
        verdict, why = "error", f"its test ended with an error{said}. Remove the cause and repeat it"
    elif step.checks:
        checks = [check for check in step.checks if check not in recorded]
        verdict, why = (
            "error",
            "its test ended without recording this check. Call record() for each declared check",
        )
    else:
        checks = [] if recorded else checks
        verdict, why = "not_run", "not run: this test recorded no value. Call record() in it"
    for check in checks:
        yield _row(run, step, check, verdict, why)


def _row(run: Run, step: Step, check: str, verdict: str, reason: str) -> Entry:
    spec = (run.header.get("specs") or {}).get(step.dut) or {}
    limits = [limit for limit in spec.get("limits") or () if limit.get("check") == check]
    clauses = {f"{limit.get('document') or ''} {limit.get('clause') or ''}".strip() for limit in limits}
    return complete_value(
        {
            "step": step.id,
            "dut": step.dut,
            "check": check,
            "clause": clauses.pop() if len(clauses) == 1 else "",
            "condition": step.condition,
            "unit": ((run.header.get("checks") or {}).get(check) or {}).get("unit"),
            "verdict": verdict,
            "reason": reason,
        }
    )
