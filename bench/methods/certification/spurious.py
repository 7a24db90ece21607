"""Spurious emissions in any 100 kHz, from 9 kHz to the tenth harmonic, with a carrier at full output."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bench.analysis.noise import Array
from bench.analysis.peaks import line_frequency, local_floor, runs
from bench.config.booster import Booster, Link
from bench.methods.booster import readings
from bench.methods.certification.drive import MODELLED, drive_level, driven, output_budget, voltage_sum
from bench.methods.spectrum import Line, find_line, read_line
from bench.station import Station
from bench.verdicts import Curve, Measurement
from instruments.analyzer.interface import Analyzer, Trace
from instruments.units import show

LOWEST = 9e3
HARMONICS = 10
BANDWIDTH = 100e3
EXCLUDED = 50e3
"""On each side of the carrier, where the emission mask takes over."""
_NEAR, _NEAR_RBW = 500e3, 3e3  # a 100 kHz filter would pass the carrier itself
_STANDS_OUT_DB = 6.0
_PEAK_OVER_RMS_DB = 11.0
_MOST_LINES = 3
_CHECK_DB = 10.0  # more attenuation, which lowers the analyzer's own second harmonic by as much
_HARMONIC_RBW = 1e3


class Segment(NamedTuple):
    """One sweep of the search."""

    start: float
    stop: float
    rbw: float


class _Finding(NamedTuple):
    """A level at the port: an emission, or else the most that one can be where none stood out."""

    dbm: float
    line: Line
    emission: bool


def highest(bda: Booster, direction: str) -> float:
    """The tenth harmonic of the top of the highest passband."""
    return HARMONICS * max(high for _, high in bda.direction(direction).passbands)


def reach(station: Station, direction: str) -> tuple[float, float]:
    """The frequencies that both the analyzer and the output path cover."""
    ranges = (station.spectrum_analyzer.frequency_range, station.path(readings.paths(direction)[1]).range)
    return max(low for low, _ in ranges), min(high for _, high in ranges)


def segments(carrier: float, low: float, high: float) -> list[Segment]:
    """Sweeps from `low` to `high`. Narrow filters keep out the carrier, and the analyzer's line at 0 Hz."""
    edges = {150e3, 1e6, 10e6, 1e9, 3e9}
    edges = {edge for edge in edges if abs(edge - carrier) > 10e6}
    edges |= {carrier + side * offset for side in (-1, 1) for offset in (EXCLUDED, _NEAR, 10e6)}
    found = []
    for start, stop in pairwise(sorted({low, high, *(edge for edge in edges if low < edge < high)})):
        offset = abs((start + stop) / 2 - carrier)
        rbw = 1e3 if stop <= 150e3 else 10e3 if stop <= 10e6 else _NEAR_RBW if offset < _NEAR else BANDWIDTH
        found += [Segment(start, stop, rbw)] * (offset > EXCLUDED)
    return found


def _summed(analyzer: Analyzer, trace: Trace) -> tuple[Array, Line]:
    """An RMS trace as the power in the 100 kHz around each point, and the most of it.

    What is smooth counts as noise, which may be the analyzer's: its phase noise, or its rise towards 0 Hz.
    """
    step, rbw = float(trace.x[1] - trace.x[0]), trace.setup.rbw
    window = np.ones(min(round(BANDWIDTH / step), len(trace.x))) * step / analyzer.noise_bandwidth(rbw)
    smooth = local_floor(trace.y, max(round(12 * rbw / step), 9) | 1)
    sums, noise = (
        10 * np.log10(np.convolve(10 ** (each / 10), window, "same")) for each in (trace.y, smooth)
    )
    top, frequency, attenuation = int(sums.argmax()), trace.peak()[0], trace.input.attenuation
    floor = max(float(noise[top]), analyzer.noise_floor(frequency, BANDWIDTH, attenuation))
    return sums, Line(frequency, float(sums[top]), rbw, attenuation, noise=floor)


def _confirm(
    station: Station, segment: Segment, trace: Trace, top: int, floor: float, carrier: float
) -> Line:
    """Read a peak again without the noise that the peak detector adds, or the analyzer's own harmonic."""
    analyzer, rbw, usual = station.spectrum_analyzer, trace.setup.rbw, trace.input.attenuation
    half = max(2 * float(trace.x[1] - trace.x[0]), 5 * rbw)
    start, stop = max(trace.x[top] - half, segment.start), min(trace.x[top] + half, segment.stop)
    analyzer.configure(start=start, stop=stop, rbw=rbw, points=1001, detector="peak")
    close = readings.sweep(station)
    frequency = line_frequency(close.x, close.y)
    sides = (np.clip(frequency + side * 4 * rbw, *analyzer.frequency_range) for side in (-1, 1))
    noise = min(read_line(analyzer, float(each), rbw).reading for each in sides)
    line = read_line(analyzer, frequency, rbw, noise)
    if voltage_sum(line.dbm, floor + 3) + 1 < trace.y[top]:  # noise, or it comes and goes: its peak stands
        return Line(frequency, float(trace.y[top]), rbw, usual, noise=noise + _PEAK_OVER_RMS_DB)
    if abs(frequency - carrier * round(frequency / carrier)) < rbw:
        narrow = find_line(analyzer, frequency, 2 * rbw, _HARMONIC_RBW, longest=1.0)
        if narrow.dbm > line.dbm - 1.5:  # a plain line, which a narrow filter reads whole
            analyzer.set_input(usual + _CHECK_DB)
            line = read_line(analyzer, narrow.frequency, narrow.rbw, narrow.noise + _CHECK_DB)
            analyzer.set_input(usual)
    return line


def _search(station: Station, link: Link, segment: Segment) -> tuple[Array, Array, list[_Finding]]:
    """One sweep as levels at the port, and what it shows."""
    analyzer, path = station.spectrum_analyzer, station.path(readings.paths(link.direction)[1])
    narrow = segment.rbw < BANDWIDTH
    analyzer.configure(
        start=segment.start,
        stop=segment.stop,
        rbw=segment.rbw,
        points=601,
        detector="rms" if narrow else "peak",
    )
    trace = readings.sweep(station)
    x = np.clip(trace.x, segment.start, segment.stop)
    loss = path.loss(x)

    def finding(line: Line, emission: bool) -> _Finding:
        line = replace(line, frequency=float(np.clip(line.frequency, segment.start, segment.stop)))
        return _Finding(line.dbm + path.loss(line.frequency), line, emission)

    if narrow:
        sums, line = _summed(analyzer, trace)
        return x, sums + loss, [finding(line, line.visible)]
    floor, rest, found = local_floor(trace.y, 101), trace.y + loss, []
    peaks = runs(trace.y > floor + _STANDS_OUT_DB)
    for first, last in sorted(peaks, key=lambda run: -rest[run[0] : run[1] + 1].max())[:_MOST_LINES]:
        top = first + int(trace.y[first : last + 1].argmax())
        line = _confirm(station, segment, trace, top, float(floor[top]), link.frequency)
        found.append(finding(line, line.visible))
        if (last - first) * (x[1] - x[0]) <= 6 * segment.rbw or last - first <= 1:  # one line, and no more
            rest[first : last + 1] = -np.inf
    top = int(rest.argmax())
    found.append(finding(Line(x[top], float(trace.y[top]), trace.setup.rbw, trace.input.attenuation), False))
    return x, trace.y + loss, found


def measure_spurious(station: Station, bda: Booster, link: Link, limit: float | None = None) -> Measurement:
    """The strongest emission in dBm at the port. `limit` serves to choose a setting that can decide it."""
    analyzer, out = station.spectrum_analyzer, readings.paths(link.direction)[1]
    drive, wanted = drive_level(station, bda, link), (LOWEST, highest(bda, link.direction))
    covered = reach(station, link.direction)
    low, high = max(wanted[0], covered[0]), min(wanted[1], covered[1])
    with driven(station, bda, link, drive):
        usual, loss = analyzer.state.attenuation, station.path(out).loss(link.frequency)
        floor = analyzer.noise_floor(high, BANDWIDTH, usual) + _PEAK_OVER_RMS_DB + loss
        if limit is not None and floor > limit - 8:
            analyzer.set_input(min(usual, analyzer.attenuation_for(drive.output_dbm - loss, -15.0)))
        swept = [_search(station, link, segment) for segment in segments(link.frequency, low, high)]
        analyzer.set_input(usual)

    def judged(finding: _Finding) -> Measurement:
        line = finding.line
        budget = output_budget(station, bda, "spurious emission", out, line)
        if finding.emission and abs(line.frequency - 2 * link.frequency) < BANDWIDTH:
            own = 2 * (drive.output_dbm - loss) - line.attenuation - analyzer.second_harmonic_intercept
            budget.u_shaped("analyzer's own harmonic", voltage_sum(line.dbm, own) - line.dbm)
        return Measurement(
            finding.dbm,
            "dBm",
            budget,
            bound="" if finding.emission else "<",
            raw={"analyzer_dbm": line.reading, "frequency_hz": line.frequency, "input_dbm": drive.input_dbm},
            corrections={"path_loss_db": finding.dbm - line.dbm, "noise_db": line.dbm - line.reading},
        )

    findings = sorted((each for _, _, found in swept for each in found), key=lambda each: -each.dbm)
    worst, strongest = findings[0], next((each for each in findings if each.emission), None)
    if strongest and limit is not None and strongest.dbm > limit:
        worst = strongest  # noise elsewhere must not hide a failure
    result, doubt = judged(worst), drive.doubt
    where = show(worst.line.frequency, "Hz", 5)
    lesser = ""
    if strongest:
        at = show(strongest.line.frequency, "Hz", 5)
        lesser = f"; the strongest emission is {strongest.dbm:.1f} dBm at {at}"
    if not worst.emission and limit is not None and worst.dbm + result.uncertainty > limit:
        doubt = doubt or (
            f"noise reaches {worst.dbm:.0f} dBm at {where}, and "
            "could hide an emission: use a quieter analyzer, or less loss after the booster"
        )
    if (low, high) != wanted:
        doubt = (
            f"only {show(low, 'Hz')} to {show(high, 'Hz')} could be searched, not {show(wanted[0], 'Hz')} to "
            f"{show(wanted[1], 'Hz', 4)}: use an analyzer and an output path that cover it"
        )
    x = np.concatenate([x for x, _, _ in swept])
    return replace(
        result,
        curves=(
            Curve("Emissions beside the carrier", x, np.concatenate([y for _, y, _ in swept]), "Hz", "dBm"),
        ),
        doubt=doubt,
        note=f"strongest at {where}"
        if worst.emission
        else f"bounded by the highest noise in the search{lesser}",
        method=f"{MODELLED} 4.7.3: a carrier just under the AGC threshold; {show(low, 'Hz')} to "
        f"{show(high, 'Hz', 4)} but for ±{show(EXCLUDED, 'Hz')} around it; the peak in a "
        f"{show(BANDWIDTH, 'Hz')} RBW, or the sum of a narrower one",
    )
