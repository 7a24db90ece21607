"""Recognises a file by its content and says what is in it."""

import datetime as dt
import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.analysis.discharge import analyse_discharge
from bench.errors import InputError
from bench.formats import battery
from bench.formats.loss import check_covers, read_loss_table
from bench.formats.recording import Recording, is_recording, read_recording
from bench.formats.survey import read_survey
from bench.formats.table import NoHeader
from bench.formats.text import TEXT_LIMIT, check_size, decode, read_bytes
from bench.formats.touchstone import Network, is_touchstone, parse_touchstone
from bench.formats.traces import FORMATS, Trace, TraceFile, parse_traces
from bench.importing.baseband import voice_channel_figures

Facts = dict[str, Any]
Floats = NDArray[np.float64]

LEAD_ACID_END_V = 10.5


def inspect_file(
    path: Path,
    at_hz: float | None = None,
    columns: Mapping[str, str] | None = None,
    encoding: str | None = None,
    time_unit: str = "",
    date_order: str = "",
) -> Facts:
    """What a file holds, as plain JSON values. None is what the file does not say."""
    facts: Facts = _finite(_facts(path, at_hz, columns, encoding, time_unit, date_order))
    return facts


def _facts(
    path: Path,
    at_hz: float | None,
    columns: Mapping[str, str] | None,
    encoding: str | None,
    time_unit: str,
    date_order: str,
) -> Facts:
    if is_recording(path):
        return _recording(read_recording(path))
    if check_size(path, battery.SIZE_LIMIT) <= TEXT_LIMIT and read_bytes(path, first=4) != b"PK\x03\x04":
        text = decode(read_bytes(path), path, encoding)
        if is_touchstone(text):
            return _network(parse_touchstone(text, path), at_hz)
        if found := parse_traces(text, path):
            return _traces(found, at_hz, path)
        del text
    tables: list[Callable[[], Facts]] = [
        lambda: _log(
            battery.read_log(path, columns, time_unit=time_unit, date_order=date_order, encoding=encoding)
        ),
        lambda: _loss(*read_loss_table(path, columns, encoding), at_hz, path),
        lambda: _survey(path, columns, encoding),
    ]
    if columns:  # the fields that are named show which kind of table it is
        kinds = (set(battery.FIELDS), {"frequency", "loss", "gain"}, set(columns))
        tables = [next(read for read, fields in zip(tables, kinds, strict=True) if set(columns) <= fields)]
    for read in tables:
        try:
            return read()
        except NoHeader:
            if columns:
                raise
    raise InputError(
        f"{path}: the format is not known. Known are traces from {FORMATS}; Touchstone; SigMF; "
        "and loss tables, discharge logs and surveys whose header names their columns (or --column does)"
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, list):
        return [_finite(each) for each in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    return value


def _extent(frequency: Floats) -> Facts:
    return {"points": len(frequency), "first_hz": frequency[0], "last_hz": frequency[-1]}


def _nearest(frequency: Floats, at_hz: float, source: object) -> int:
    check_covers(frequency, at_hz, source)
    return int(np.argmin(np.abs(frequency - at_hz)))


def _traces(found: TraceFile, at_hz: float | None, path: Path) -> Facts:
    try:
        first = found.pick()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    facts: Facts = {
        "format": found.format,
        "model": found.model or None,
        "serial": found.serial or None,
        "is_spectrum": first.is_spectrum,
        "trace": first.name,
        "unit": first.unit,
        "rbw_hz": first.rbw_hz,
        "detector": first.detector,
        **_trace(first, at_hz, path),
        "traces": [trace.name for trace in found.traces],
        "trace_peaks": [trace.level.max() for trace in found.traces],
        "blank_traces": [trace.name for trace in found.traces if trace.blank],
    }
    if first.offset_db:
        facts["offset_db"] = first.offset_db
    if not first.is_spectrum:
        others = (trace for trace in found.traces if not trace.blank and trace.name not in facts)
        facts |= {trace.name: _trace(trace, at_hz, path) | {"unit": trace.unit} for trace in others}
    return facts


def _trace(trace: Trace, at_hz: float | None, path: Path) -> Facts:
    peak = int(np.argmax(np.where(trace.measured, trace.level, -np.inf)))
    if trace.x_unit != "Hz":
        return {
            "points": len(trace.x),
            "axis": trace.x_unit,
            "peak_at": trace.x[peak],
            "peak_level": trace.level[peak],
        }
    facts = _extent(trace.x) | {"peak_hz": trace.x[peak], "peak_level": trace.level[peak]}
    if at_hz is not None:
        at = _nearest(trace.x, at_hz, path)
        facts |= {"at_hz": trace.x[at], "level": trace.level[at] if trace.measured[at] else None}
    return facts


def _network(network: Network, at_hz: float | None) -> Facts:
    frequency, s11 = network.frequency_hz, network.db(1, 1)
    best = int(np.argmin(s11))
    facts = {
        "format": "Touchstone",
        "option_line": network.option_line,
        "is_frequency_sweep": True,
        "ports": network.ports,
        **_extent(frequency),
        "noise_rows": network.noise_rows,
        "best_match_hz": frequency[best],
        "best_s11_db": s11[best],
        "best_vswr": network.vswr()[best],
        "max_s11_db": s11.max(),
    }
    if at_hz is not None:
        at = _nearest(frequency, at_hz, network.source)
        facts |= {"at_hz": frequency[at], "s11_db": s11[at], "vswr": network.vswr()[at]}
        if network.ports > 1:
            facts |= {
                f"s{to}{source}_db": network.db(to, source)[at] for to, source in ((2, 1), (1, 2), (2, 2))
            }
            facts["group_delay_ns"] = network.group_delay_s()[at] * 1e9 if len(frequency) > 1 else None
    whole = ["the reflection is 1 or more in places, where there is no VSWR"] if s11.max() >= 0 else []
    return facts | {"warnings": [*network.warnings, *whole]}


def _loss(frequency: Floats, loss: Floats, at_hz: float | None, path: Path) -> Facts:
    facts = {
        "format": "loss table",
        **_extent(frequency),
        "least_loss_db": loss.min(),
        "most_loss_db": loss.max(),
    }
    if at_hz is not None:
        check_covers(frequency, at_hz, path)
        facts |= {"at_hz": at_hz, "loss_db_linear_interpolation": float(np.interp(at_hz, frequency, loss))}
    return facts


def _recording(recording: Recording) -> Facts:
    facts: Facts = {
        "format": "SigMF",
        "datatype": recording.datatype,
        "sample_rate_hz": recording.sample_rate_hz,
        "centre_hz": recording.centre_hz,
        "hardware": recording.hardware or None,
    }
    samples, rate = recording.samples, recording.sample_rate_hz
    if samples is None:
        return facts | {"warnings": [f"no samples were read: {recording.without_samples}"]}
    facts["samples"] = len(samples)
    return facts | (
        {"duration_s": len(samples) / rate, **voice_channel_figures(samples, rate)} if rate else {}
    )


def _log(log: battery.DischargeLog) -> Facts:
    time, volts, amps = log.time_s, log.voltage_v, log.current_a
    facts: Facts = {
        "format": "discharge log",
        "rows": log.rows,
        "rows_without_current": log.rows_without_current,
        "backward_time_steps": log.backward_steps,
        "whole_log_h": time[-1] / 3600,
        "min_voltage_v": volts.min(),
        "warnings": list(log.notes),
    }
    if amps is None:
        return facts
    facts["whole_log_ah"] = np.trapezoid(amps, time) / 3600
    least = loaded_above(amps)
    whole = analyse_discharge(time, volts, amps, -math.inf, least)
    to_end = analyse_discharge(time, volts, amps, LEAD_ACID_END_V, least)
    if whole is None or to_end is None or not whole.seconds:
        return facts | {"discharge_h": 0.0, "warnings": [*log.notes, "the battery is never under load"]}
    on, off = time[amps >= least][[0, -1]].tolist()
    return facts | {
        "load_on": str(log.start + dt.timedelta(seconds=round(on, 3))) if log.start else on,
        "load_off": str(log.start + dt.timedelta(seconds=round(off, 3))) if log.start else off,
        "discharge_h": whole.seconds / 3600,
        "discharge_ah": whole.amp_hours,
        "mean_current_a": whole.amp_hours * 3600 / whole.seconds,
        "hours_to_10v5": to_end.seconds / 3600 if to_end.ending == "reached" else None,
    }


def loaded_above(amps: Floats) -> float:
    """The current that tells load from rest: half of what flows while the battery works."""
    working = amps[amps > 0.2 * np.percentile(amps, 99.5)]
    return max(float(np.median(working)) / 2, 1e-6) if len(working) else math.inf


def _survey(path: Path, columns: Mapping[str, str] | None, encoding: str | None) -> Facts:
    survey = read_survey(path, columns, encoding)
    floors: dict[str, Facts] = {}
    for point in survey.points:
        floor = floors.setdefault(point.floor, {"cells": 0, "critical": 0})
        floor["critical" if point.critical else "cells"] += not point.outside
        for name, value in point.readings.items():
            floor[f"{name}_readings"] = floor.get(f"{name}_readings", 0) + 1
            floor[f"lowest_{name}"] = min(value, floor.get(f"lowest_{name}", value))
    return {"format": "survey", "site": survey.site or None, "floors": floors, "warnings": survey.notes}
