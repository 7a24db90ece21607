"""Judges files as a recorded run, with the analysis and the verdicts of a live one."""

import datetime as dt
import re
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from bench.config import Booster
from bench.errors import InputError
from bench.importing import booster, transmitter
from bench.importing.evidence import Evidence, Statements
from bench.records import Run
from bench.records.filing import check_url, file_run
from bench.reports import finish
from bench.session import Recorder, Subjects
from bench.session.values import as_condition
from bench.verdicts import DecisionRule, Measurement
from instruments.units import show

_TRACES = {
    "trace",
    "unit",
    "rbw_hz",
    "detector",
    "loss_db",
    "loss_files",
    "loss_uncertainty_db",
    "accuracy_db",
}
_UNITS = {"hz": "Hz", "db": "dB", "dbm": "dBm", "a": "A"}
_LOGS = {"current_a", "logger_accuracy", "columns", "encoding", "time_unit", "date_order"}

#: Each check that can be imported: its method, and the statements that bear on it.
CHECKS: dict[str, tuple[Callable[..., Iterator[Measurement]], set[str]]] = {
    "tx.spurious": (transmitter.spurious, _TRACES | {"carrier_dbm"}),
    "tx.deviation": (transmitter.deviation, {"centre_hz", "in_limiting"}),
    "bda.gain": (booster.gain, _TRACES | {"channels_hz", "through", "input_dbm", "step_db", "swept"}),
    "bda.idle_noise": (booster.idle_noise, _TRACES | {"channels_hz", "control", "floor", "input_dbm"}),
    "battery.runtime": (booster.runtime, _LOGS),
}


def run_import(
    files: Sequence[Path],
    check: str,
    subjects: Subjects,
    stated: Statements,
    results: Path,
    *,
    decision_rule: DecisionRule = "guarded",
    formats: Collection[str] = ("html", "pdf"),
    catalogue: str | None = None,
    **header: Any,
) -> tuple[Run, list[str]]:
    """Judge files for the one DUT of ``subjects``. Returns the run, and any messages from filing it.

    Everything is read before the run folder is made, so bad input leaves none.
    """
    (dut,) = subjects.duts
    spec = subjects.specs[dut.name]
    if check not in CHECKS:
        raise InputError(f"{check} cannot be judged from a file; these can: {', '.join(CHECKS)}")
    if subjects.checks[check].dut != dut.kind:
        raise InputError(
            f"{check} is a check of a {subjects.checks[check].dut}, and {dut.name} is a {dut.kind}"
        )
    check_url(catalogue)
    method, bearing = CHECKS[check]
    bearing = bearing | {"calibrated", "measured"}
    for name, default in asdict(Statements()).items():
        given = getattr(stated, name)
        if name not in bearing and given != default and given != []:
            raise InputError(f"{_option(name)} has no bearing on {check}; leave it out")
    evidence = Evidence(stated)
    values = list(method(files, evidence, dut, spec.rule(check, dut, lenient=True)))
    said = {name: _plain(value) for name, value in asdict(stated).items() if name in bearing}
    said = {name: value for name, value in said.items() if value or isinstance(value, float)}
    settings = {**evidence.settings, "stated or assumed": said}
    due = _due(stated.calibrated)
    overdue = due is not None and (stated.measured or dt.date.today()) > due
    doubt = f"the instrument's calibration ran out on {due}: use a calibrated one" if overdue else ""
    if overdue and not stated.measured:
        doubt += ", or give --date if the file is older than that"

    steps = [{"id": "import", "dut": dut.name, "checks": [check], "condition": {}, "selected": True}]
    if isinstance(dut, Booster) and stated.channels_hz:  # the report must show what was left out
        chosen = booster.links_of(dut, check, stated.channels_hz)
        for number, link in enumerate(
            each for each in booster.links_of(dut, check, ()) if each not in chosen
        ):
            condition = as_condition(link._asdict())[0]
            steps.append(
                steps[0] | {"id": f"left out {number + 1}", "condition": condition, "selected": False}
            )
    recorder = Recorder.create(results, subjects, decision_rule, source="import", **header)
    writer = recorder.writer
    stopped: str | None = "the import was interrupted"
    try:
        for number, ((maker, model, serial), role) in enumerate(evidence.instruments.items()):
            dates = {"calibrated": _plain(stated.calibrated), "due": _plain(due)}
            role = f"{role}_{number + 1}" if number else role
            writer.append("instrument", role=role, maker=maker, model=model, serial=serial, **dates)
        writer.append("plan", steps=steps, required={dut.name: [check]})
        recorder.begin("import")
        kept = {path.name: writer.attach(path) for path in dict.fromkeys(evidence.files)}
        source = f"from {', '.join(path.name for path in files)}"
        if words := _in_words(said):
            source += f", with the technician's statements: {words}"
        writer.append("imported", dut=dut.name, files=kept)
        for index, value in enumerate(values):
            note = "; ".join(filter(None, (value.note, "" if index else source)))
            recorder.record(dut, check, replace(value, note=note), settings=settings, doubt=doubt)
        recorder.end()
        stopped = None
    finally:
        writer.close(stopped)
    run = finish(writer.folder, formats)
    return run, file_run(run, catalogue)


def _in_words(said: dict[str, Any]) -> str:
    """The statements that are not defaults, for the report."""
    defaults, parts = asdict(Statements()), []
    for name, value in said.items():
        if value != defaults[name]:
            unit = _UNITS.get(name.rpartition("_")[2], "")
            values = value if isinstance(value, list) else [] if value is True else [value]
            texts = [show(each, unit) if unit else str(each) for each in values]
            parts.append(" ".join([_option(name), *texts]))
    return ", ".join(parts)


def _option(statement: str) -> str:
    name = re.sub("_(hz|db|dbm|a|files)$", "", statement).replace("measured", "date")
    return "--" + name.replace("_", "-").replace("channels", "channel").replace("columns", "column")


def _due(calibrated: dt.date | None) -> dt.date | None:
    return calibrated and calibrated + dt.timedelta(days=365)


def _plain(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    return value.name if isinstance(value, Path) else str(value) if isinstance(value, dt.date) else value
