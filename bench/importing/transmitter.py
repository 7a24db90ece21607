"""A transmitter's checks from files: spurious emissions from traces, deviation from a recording."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.analysis import fm
from bench.config import Rule
from bench.config.transmitter import Transmitter
from bench.errors import InputError
from bench.formats.recording import is_recording, read_recording
from bench.importing.baseband import channel
from bench.importing.evidence import LINEARITY_DB, Evidence, doubting
from bench.methods.transmitter.saved import SavedTrace, deviation_from_recording, spurious_from_traces
from bench.verdicts import Measurement
from instruments.units import show

_HALF_WIDTH_HZ = 25e3
_MOST_OFF_CHANNEL_HZ = 5e3


def spurious(files: Sequence[Path], evidence: Evidence, tx: Transmitter, rule: Rule) -> Iterator[Measurement]:
    """The lines of all the traces together, against the carrier."""
    spectra = [evidence.spectrum(path) for path in files]
    if blind := [spectrum.blind for spectrum in spectra if spectrum.blind]:
        yield Measurement.unknown("dBc", "; ".join(blind))
        return
    doubts = [spectrum.doubt for spectrum in spectra]
    if not evidence.loss_known:
        doubts.append("the path's loss is not known, and a cable hides harmonics: give --loss")
    traces = []
    for spectrum in spectra:
        level = spectrum.dbm + evidence.loss(spectrum.hz)
        known = ~np.isnan(level)
        if not known.all():
            doubts.append(
                f"the loss files do not cover all of {spectrum.path.name}, and are not extrapolated"
            )
        if known.sum() > 2:
            peak = spectrum.detector and spectrum.detector in ("peak", "normal")  # normal shows every line
            traces.append(SavedTrace(spectrum.hz[known], level[known], spectrum.rbw, bool(peak)))
    if not traces:
        yield Measurement.unknown("dBc", doubts[-1])
        return
    budget = evidence.level_budget().rectangular("analyzer linearity", LINEARITY_DB)
    budget.include(evidence.level_budget(), prefix="carrier: ")
    for value in spurious_from_traces(traces, tx, rule, budget, evidence.stated.carrier_dbm):
        carrier = value.raw.get("carrier_dbm")
        far = evidence.loss_known and carrier is not None and abs(carrier - tx.rated_power) > 6
        if far:  # a notch that the loss leaves out, or another transmitter
            why = (
                f"the carrier comes to {carrier:.1f} dBm at the port, and {tx.name} is rated "
                f"{tx.rated_power:.1f} dBm: check --loss and --carrier"
            )
            value = doubting(value, why)
        yield _with_options(doubting(value, *doubts))


def deviation(
    files: Sequence[Path], evidence: Evidence, tx: Transmitter, rule: Rule
) -> Iterator[Measurement]:
    """The peak deviation in each recording."""
    for path in files:
        value = _with_options(_deviation(path, evidence, tx))
        yield replace(value, condition={"file": path.name}) if len(files) > 1 else value


def _deviation(path: Path, evidence: Evidence, tx: Transmitter) -> Measurement:
    if not is_recording(path):
        raise InputError(f"{path}: deviation is judged from I/Q samples, and this is not a SigMF recording")
    recording, stated = read_recording(path), evidence.stated
    samples, rate = recording.samples, recording.sample_rate_hz
    if samples is None or rate is None:
        raise InputError(f"{path}: {recording.without_samples or 'it does not give core:sample_rate'}")
    if recording.centre_hz and stated.centre_hz and recording.centre_hz != stated.centre_hz:
        raise InputError(f"{path}: the file says {show(recording.centre_hz, 'Hz')}; leave --centre out")
    centre = recording.centre_hz or stated.centre_hz
    evidence.files += recording.files
    evidence.instruments["", recording.hardware, ""] = "receiver"
    evidence.settings[path.name] = {"sample_rate": rate, "centre": centre, "datatype": recording.datatype}
    offset = tx.frequency - centre if centre else 0.0
    if offset and abs(offset) + tx.rated_deviation + 3e3 > 0.45 * rate:
        return Measurement.unknown(
            "kHz",
            f"the recording is {show(rate, 'Hz')} wide at {show(centre or 0, 'Hz')}, so it does not hold "
            f"{tx.name}'s channel at {show(tx.frequency, 'Hz')}: record that, or correct the DUT file",
        )
    if offset or rate > 8 * _HALF_WIDTH_HZ:
        samples, rate = channel(samples, rate, offset, _HALF_WIDTH_HZ)
    value = deviation_from_recording(samples, rate, tx, in_limiting=stated.in_limiting)
    if value.value is None:
        return value
    power = np.abs(samples[1:]).astype(float) ** 2
    off_channel = float(np.average(fm.instantaneous_frequency(samples, rate), weights=power))
    if centre and abs(off_channel) > _MOST_OFF_CHANNEL_HZ:
        why = f"the signal is {show(abs(off_channel), 'Hz', 3)} off the channel, so it may be another's"
        return replace(value, blind=f"{why}: record the transmitter alone")
    return doubting(value, "" if centre else "the recording does not say its frequency: give --centre")


def _with_options(value: Measurement) -> Measurement:
    """Name the option beside each remedy that is one."""
    remedies = {
        "its RBW: give it": "--rbw",
        "the peak detector, and say so": "--detector peak",
        "or give its level": "--carrier",
        "if it was, say so": "--in-limiting",
    }
    doubt, blind = value.doubt, value.blind
    for remedy, option in remedies.items():
        doubt, blind = (text.replace(remedy, f"{remedy} with {option}") for text in (doubt, blind))
    return replace(value, doubt=doubt, blind=blind)
