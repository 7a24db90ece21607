"""A run may be resumed only on the equipment and under the rules with which it began."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from bench.config import Bench, Specification, dut_from_dump
from bench.errors import InputError
from bench.records import Run
from bench.session.subjects import Subjects

_IDENTITY = ("maker", "model", "serial")


def refuse_changed_files(
    run: Run, bench: Bench, subjects: Subjects, settings: Mapping[str, str], seed: int | None = None
) -> None:
    """Raise InputError if the DUTs, specifications, purpose or decision rule differ from the record's."""
    if run.damage:
        raise InputError(f"{run.folder.name} cannot be resumed: {run.damage[0]}. Start a new run")
    header = run.header
    then = {dut["name"]: dut for dut in header["duts"]}
    now = {dut.name: dut for dut in subjects.duts if dut.name in then or subjects.required[dut.name]}
    changes = list(_differences("the purpose", header["purpose"], subjects.purpose))
    changes += _differences("the decision rule", header["decision_rule"], bench.decision_rule)
    changes += _differences("the bench", header["bench"]["name"], bench.name)
    changes += _differences("the simulated DUT or bench", header.get("settings") or {}, dict(settings))
    if seed is not None and header.get("seed") is not None:
        changes += _differences("the simulator's seed", header["seed"], seed)
    changes += _differences("the list of DUTs", ", ".join(then), ", ".join(now))
    for name in then.keys() & now.keys():
        # Through today's models, so that a default added by a later release is no change.
        before, after = dut_from_dump(then[name]).model_dump(mode="json"), now[name].model_dump(mode="json")
        changes += _differences(f"the DUT {name}", before, after)
        before = Specification.model_validate(header["specs"][name]).model_dump(mode="json")
        changes += _differences("the specification", before, subjects.specs[name].model_dump(mode="json"))
    _refuse(run, changes)


def refuse_changed_instruments(run: Run, identities: Sequence[Mapping[str, Any]]) -> None:
    """Raise InputError unless each role is filled by the instrument that the record names."""

    def by_role(entries: Sequence[Mapping[str, Any]]) -> dict[str, str]:
        return {entry["role"]: " ".join(str(entry.get(key)) for key in _IDENTITY) for entry in entries}

    if run.instruments:
        before, after = by_role(list(run.instruments.values())), by_role(identities)
        _refuse(run, list(_differences("the instrument", before, after)))


def bench_changes(run: Run, bench: Bench) -> list[str]:
    """Warnings on edits to the bench file that allow going on, but bear on the values or the report."""
    then, now = run.header["bench"], bench.model_dump(mode="json", by_alias=True)
    changes = [
        change
        for table in ("parts", "paths", "reference", "technician", "laboratory")
        for change in _differences(
            f"since the run began, {table}", _undated(then.get(table)), _undated(now[table])
        )
    ]
    more = [f"the bench file has {len(changes) - 3} more changes"] if len(changes) > 3 else []
    return changes[:3] + more


def _undated(table: Any) -> Any:
    """Without calibration dates, which on a simulated bench move with the day."""
    if not isinstance(table, dict):
        return table
    return {key: _undated(value) for key, value in table.items() if key != "calibrated"}


def _differences(what: str, before: Any, after: Any) -> Iterator[str]:
    if isinstance(before, list) and isinstance(after, list) and len(before) == len(after):
        before, after = dict(enumerate(before, 1)), dict(enumerate(after, 1))
    if isinstance(before, dict) and isinstance(after, dict):
        for key in before | after:
            yield from _differences(f"{what}, {key}", before.get(key), after.get(key))
    elif before != after:
        short = not isinstance(before, list | dict) and not isinstance(after, list | dict)
        yield f"{what} has changed" + (f" from {before!r} to {after!r}" if short else "")


def _refuse(run: Run, changes: list[str]) -> None:
    if changes:
        more = f"; and {len(changes) - 3} more" if len(changes) > 3 else ""
        raise InputError(
            f"{run.folder.name} cannot be resumed: {'; '.join(changes[:3])}{more}. "
            "Undo that, or start a new run"
        )
