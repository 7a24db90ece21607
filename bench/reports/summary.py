"""summary.json: a run's outcome, for scripts."""

import json
from collections import Counter
from pathlib import Path
from typing import Any

from bench.records import Run
from bench.records.folder import FORMAT, SUMMARY, replacing

_OF_WORST = (
    "value",
    "unit",
    "uncertainty",
    "bound",
    "low",
    "high",
    "margin",
    "clause",
    "condition",
    "reason",
)


def summarise(run: Run) -> dict[str, Any]:
    """The content of summary.json."""
    return {
        "format": FORMAT,
        "id": run.id,
        "verdict": run.verdict,
        "duts": {name: run.dut_verdict(name) for name in run.duts},
        "simulated": run.simulated,
        "bench_time_s": run.bench_time_s,
        "bench": (run.header.get("bench") or {}).get("name"),
        "source": run.header.get("source"),
        "purpose": run.header.get("purpose"),
        "decision_rule": run.header.get("decision_rule"),
        "started": run.header["time"],
        "ended": run.last_time,
        "stopped": run.stopped or None,
        "breaks": run.breaks,
        "seal": run.seal or None,
        "damage": run.damage,
        "counts": sum((tally.counts for tally in run.checks.values()), Counter()),
        "checks": [
            {
                "dut": dut,
                "check": check,
                "verdict": tally.verdict,
                "counts": tally.counts,
                "worst": {key: tally.worst[key] for key in _OF_WORST},
            }
            for (dut, check), tally in run.checks.items()
        ],
    }


def write_summary(run: Run) -> Path:
    """Write summary.json."""
    path = run.folder / SUMMARY
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(summarise(run), indent=2) + "\n", encoding="utf-8")
    return path
