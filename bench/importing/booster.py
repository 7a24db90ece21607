"""A booster's checks from files: gain and idle noise from traces, battery runtime from a log."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.analysis.noise import GAUSSIAN_NOISE_BANDWIDTH, LOG_AVERAGE_DB, Power
from bench.config import Booster, Link, Rule
from bench.errors import InputError
from bench.formats.battery import read_log
from bench.importing.evidence import LINEARITY_DB, Evidence, Spectrum, doubting
from bench.methods.battery.load import least_current
from bench.methods.battery.runtime import runtime_from_log
from bench.methods.booster.gain import gain_by_substitution
from bench.methods.booster.idle_noise import BANDWIDTH, MOST_LOSS_DB, idle_noise_from_trace
from bench.methods.booster.readings import quietest_input
from bench.verdicts import Measurement
from instruments.units import show

_LINEAR_DB = 0.5
_LEAST_STEP_DB = 3.0
_SOURCE_ACCURACY_DB = 1.0
_CONTROL_DB = 5.0
_MOST_LOADS = 20.0
_MOST_PEAK_EXCESS_DB = 15.0
"""How far over its power a peak detector may show noise, held for as long as anyone waits."""


def links_of(bda: Booster, check: str, channels: Sequence[float]) -> list[Link]:
    """The channels that a check is judged on: all that it applies to, or those chosen."""
    links = [link for link in bda.links if check == "bda.gain" or link.direction == "uplink"]
    for frequency in channels:
        if not any(abs(link.frequency - frequency) < 1 for link in links):
            known = ", ".join(show(link.frequency, "Hz") for link in links)
            raise InputError(f"--channel {show(frequency, 'Hz')}: {check} is judged on {known}")
    return [link for link in links if not channels or any(abs(link.frequency - f) < 1 for f in channels)]


def gain(files: Sequence[Path], evidence: Evidence, bda: Booster, rule: Rule) -> Iterator[Measurement]:
    """Each channel's gain. Of the traces that show a channel, the second is at the higher input level."""
    stated = evidence.stated
    if stated.through and stated.input_dbm is not None:
        raise InputError("give --through or --input, not both")
    if stated.step_db is not None and stated.step_db < _LEAST_STEP_DB:
        raise InputError(f"--step must be at least {_LEAST_STEP_DB:g} dB to show that the gain is linear")
    outputs, throughs = ([evidence.spectrum(path) for path in each] for each in (files, stated.through))
    for link in links_of(bda, "bda.gain", stated.channels_hz):
        yield replace(_gain(link, outputs, throughs, evidence), condition=link._asdict())


def _showing(spectra: list[Spectrum], frequency: float, swept: bool) -> list[tuple[Spectrum, float]]:
    covering = [spectrum for spectrum in spectra if spectrum.covers(frequency)]
    if swept:
        return [(each, float(np.interp(frequency, each.hz, each.dbm))) for each in covering]
    return [(each, level) for each in covering if (level := each.carrier(frequency)) is not None]


def _gain(link: Link, outputs: list[Spectrum], throughs: list[Spectrum], evidence: Evidence) -> Measurement:
    stated, at = evidence.stated, show(link.frequency, "Hz")
    seen, references = (_showing(each, link.frequency, stated.swept) for each in (outputs, throughs))
    if len(seen) > 2 or len(references) > 1:
        raise InputError(f"too many traces show {at}: give one --through trace, and one or two of the output")
    used = [spectrum for spectrum, _ in seen + references]
    loss = float(evidence.loss(link.frequency))
    lacks = [spectrum.blind for spectrum in used if spectrum.blind]
    if not seen:
        lacks.append(f"no trace shows a carrier at {at}: add one, or leave this channel out with --channel")
    elif not references and stated.input_dbm is None:
        lacks.append(
            f"the input at {at} is not known: give --through (a trace without the booster) or --input"
        )
    if seen and (not evidence.loss_known or math.isnan(loss)):
        lacks.append(f"the loss of the pads at {at} is not known: give --loss")
    if lacks:
        return Measurement.unknown("dB", "; ".join(lacks))

    budget = evidence.path_budget()
    if not references:  # nothing cancels
        budget = evidence.level_budget().rectangular("stated input", _SOURCE_ACCURACY_DB)
    elif len({(each.rbw, each.trace.offset_db) for each in used}) > 1:
        budget.rectangular("analyzer settings that differ", stated.accuracy_db)
    source = references[0][1] if references else stated.input_dbm or 0.0
    levels = [level for _, level in seen]
    value = gain_by_substitution(
        Power(source, 0.0), Power(levels[0], 0.0), loss, budget, analyzer_linearity=LINEARITY_DB
    )
    if not references:
        value = replace(value, method="output level in a saved trace, less the stated input")
    doubts = [spectrum.doubt for spectrum in used]
    for each in () if stated.swept else used:
        if each.detector not in ("peak", "normal") and each.step > (each.rbw or 0) / 4:
            doubts.append(
                f"the carrier may lie between the points of {each.path.name}: use the peak detector or a "
                "narrower span, and give --detector or --rbw if the file lacks them"
            )
    if len({each.trace.offset_db for each in used}) > 1:
        doubts.append("the traces were saved with different level offsets: save them with the same one")
    if len(levels) < 2 or stated.step_db is None:
        why = "AGC or squelch may hide the true gain: add a second trace with more input, and give --step"
    elif abs(change := levels[1] - levels[0] - stated.step_db) > _LINEAR_DB:
        why = (
            f"the gain changed by {change:+.1f} dB with {stated.step_db:g} dB more input, so AGC or "
            "squelch is acting: use levels between the two, and name the trace at the lower level first"
        )
    else:
        return doubting(replace(value, raw={**value.raw, "change_over_step_db": change}), *doubts)
    return doubting(replace(value, bound=">"), why, *doubts)


def idle_noise(files: Sequence[Path], evidence: Evidence, bda: Booster, rule: Rule) -> Iterator[Measurement]:
    """The noise across each uplink channel's passband, in every trace that has some of it."""
    stated = evidence.stated
    idle, controls, floors = (
        [evidence.spectrum(p) for p in each] for each in (files, stated.control, stated.floor)
    )
    for link in links_of(bda, "bda.idle_noise", stated.channels_hz):
        band = bda.uplink.passband(link.frequency)
        found = [each for each in idle if len(each.between(*band).hz) >= 3]
        if not found:
            why = f"no trace has three points in the passband, {_span(band)}: save a trace of it"
            yield Measurement.unknown("dBm", why, condition=link._asdict())
        control = _control(controls, link, bda, evidence)
        for each in found:
            value = doubting(_idle_noise(each, floors, link, band, evidence, rule), control)
            yield replace(
                value, condition=link._asdict() | ({"file": each.path.name} if len(found) > 1 else {})
            )


def _idle_noise(
    whole: Spectrum,
    floors: list[Spectrum],
    link: Link,
    band: tuple[float, float],
    evidence: Evidence,
    rule: Rule,
) -> Measurement:
    name, loss = whole.path.name, float(evidence.loss(link.frequency))
    if whole.blind or whole.rbw is None:
        return Measurement.unknown("dBm", whole.blind or f"{name} does not say its RBW: give --rbw")
    if math.isnan(loss):
        return Measurement.unknown("dBm", "the loss files do not cover the channel, and are not extrapolated")
    part, budget, doubts = whole.between(*band), evidence.level_budget(), [whole.doubt]
    if whole.detector != "rms":
        budget.rectangular("averaging other than of power", LOG_AVERAGE_DB * 0.6)
    value = idle_noise_from_trace(
        part.hz,
        part.dbm,
        channel=link.frequency,
        noise_bandwidth=GAUSSIAN_NOISE_BANDWIDTH * whole.rbw,
        loss_db=loss,
        budget=budget,
        floor_dbm=_floor(whole, floors, band),
        averaging="power" if whole.detector == "rms" else "voltage",
    )
    if whole.detector not in ("rms", "sample", "average") or "max" in whole.trace.mode:
        least = (value.value or 0.0) - _MOST_PEAK_EXCESS_DB - value.uncertainty
        if rule.high is None or least <= rule.high:
            value = replace(value, bound="<", note=f"{value.note}; peaks read above the noise's power")
    if whole.detector is None:
        doubts.append(f"{name} does not say its detector: give --detector")
    if not whole.covers(band[0] + whole.step, band[1] - whole.step):
        doubts.append(f"{name} does not cover the passband, {_span(band)}")
    if whole.rbw > BANDWIDTH or (whole.step > whole.rbw and whole.detector not in ("peak", "normal")):
        doubts.append(
            "narrow noise could be missed: use an RBW of at most 10 kHz, and no less than the point spacing"
        )
    if not evidence.loss_known:
        doubts.append("the loss from the donor port is not known: give --loss")
    elif loss + abs(whole.trace.offset_db) > MOST_LOSS_DB:
        doubts.append(f"the path's loss hides noise: use at most {MOST_LOSS_DB:g} dB")
    return doubting(value, *doubts)


def _span(band: tuple[float, float]) -> str:
    return f"{show(band[0], 'Hz')} to {show(band[1], 'Hz')}"


def _floor(whole: Spectrum, floors: list[Spectrum], band: tuple[float, float]) -> np.ndarray | float | None:
    """The analyzer's own noise: from a trace of it, or from beside the passband if that is far lower."""
    part = whole.between(*band)
    for floor in floors:
        if floor.covers(part.hz[0], part.hz[-1]):
            if (floor.rbw, floor.detector, floor.blind) != (whole.rbw, whole.detector, ""):
                raise InputError(f"{floor.path}: a floor must be saved at the settings of {whole.path.name}")
            return np.asarray(np.interp(part.hz, floor.hz, floor.dbm))
    beside = float(np.percentile(whole.dbm, 10))
    return beside if np.median(part.dbm) > beside + 10 else None


def _control(controls: list[Spectrum], link: Link, bda: Booster, evidence: Evidence) -> str:
    """Why the traces do not show that the uplink works through the same connection; empty if they do."""
    sent = evidence.stated.input_dbm
    seen = _showing([each for each in controls if not each.blind], link.frequency, False)
    if not seen:
        return (
            "a dead uplink or a loose cable is silent too: give --control, a trace of a signal just above "
            "the squelch coming through the same connection"
        )
    sent = quietest_input(bda.uplink) if sent is None else sent
    expected = min(sent + bda.uplink.gain, bda.uplink.max_output)
    for spectrum, level in seen:
        level += float(evidence.loss(link.frequency))
        if not abs(level - expected) <= _CONTROL_DB:
            return (
                f"{spectrum.path.name} shows {level:.0f} dBm at the port, where {sent:g} dBm in should give "
                f"{expected:.0f} dBm: check the connection and --loss, and give the level sent with --input"
            )
    return ""


def runtime(files: Sequence[Path], evidence: Evidence, bda: Booster, rule: Rule) -> Iterator[Measurement]:
    """The hours for which one logged discharge carried the full load."""
    stated, battery = evidence.stated, bda.battery
    if battery is None:
        raise InputError(f"{bda.name} has no [battery] table, which gives the load and the end voltage")
    if len(files) > 1:
        raise InputError("a runtime is judged from one log of one discharge")
    log = read_log(
        files[0],
        stated.columns,
        time_unit=stated.time_unit,
        date_order=stated.date_order,
        encoding=stated.encoding,
    )
    evidence.files.append(files[0])
    evidence.instruments["", "", ""] = "logger"
    amps, notes = log.current_a, list(log.notes)
    if amps is not None and stated.current_a is not None:
        raise InputError(f"{files[0]} has a column of current; leave --current out")
    if amps is None and stated.current_a is None:
        yield Measurement.unknown(
            "h", "the log has no current: give --current if the load was constant throughout"
        )
        return
    if amps is None:
        amps = np.full(len(log.time_s), stated.current_a)
        notes.append(
            f"the current was not logged; {stated.current_a:g} A throughout is the technician's statement"
        )
    value = runtime_from_log(
        log.time_s,
        log.voltage_v,
        amps,
        battery,
        volts_error=stated.logger_accuracy / 100 * battery.voltage,
        amps_error=stated.logger_accuracy / 100 * battery.load / battery.voltage,
    )
    loaded = np.flatnonzero(amps >= least_current(battery))
    charged = len(loaded) > 0 and amps[loaded[0] : loaded[-1]].min(initial=0) <= -least_current(battery)
    why = "the battery was charged part of the way through: log one discharge, from full charge"
    doubts = [why if charged else ""]
    drawn = float(np.median(amps[loaded])) if len(loaded) else 0.0
    if drawn > _MOST_LOADS * battery.load / battery.voltage:
        doubts.append(f"{drawn:.4g} A is far over the full load: if it is in mA, say so in the heading")
    yield doubting(replace(value, note="; ".join(filter(None, [value.note, *notes]))), *doubts)
