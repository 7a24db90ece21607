"""Judging what an instrument saved: spectrum traces for spurs, and I/Q recordings for deviation."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis import fm
from bench.analysis.peaks import local_floor, runs
from bench.methods.transmitter.deviation import peak_measurement
from bench.methods.transmitter.emissions import (
    FLOOR_MARGIN_DB,
    Floats,
    Scope,
    harmonic_number,
    reference_bandwidth,
    spans,
    spectrum_curve,
    worst_first,
)
from bench.methods.transmitter.modulation import DEMODULATION_ERROR
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter

#: A line stands this far over the noise around it.
_CLEAR_DB = 12.0
_MOST_LINES = 20
#: A recording is judged in pieces this long, so that a tone that wanders is still a tone.
_PIECE_S = 0.1


@dataclass(frozen=True, eq=False)
class SavedTrace:
    """A trace in dBm at the transmitter's port, so with the path's loss added. None is "not known"."""

    frequency: Floats
    level: Floats
    rbw: float | None = None
    peak_detector: bool | None = None

    @property
    def step(self) -> float:
        """The widest spacing of its points, in Hz."""
        return float(np.diff(self.frequency).max())


def spurious_from_traces(
    traces: Sequence[SavedTrace],
    tx: Transmitter,
    rule: Rule,
    budget: Budget,
    carrier_dbm: float | None = None,
) -> list[Measurement]:
    """The lines in saved traces, in dBc, and a bound on all else. The worst is first.

    ``budget`` is that of a level against the carrier. ``carrier_dbm`` is the carrier at the port; without it,
    a trace must hold the carrier. What the traces cannot show lets the values fail but not pass.
    """
    scope = Scope.of(tx, rule)
    heard = _carrier(traces, tx)
    centre = heard[0] if heard and heard[2] < scope.exclude else tx.frequency
    if carrier_dbm is None and heard is None:
        why = f"no trace shows a carrier at {show(tx.frequency, 'Hz')}: add one that does, or give its level"
        return [Measurement.unknown("dBc", why)]
    carrier = heard[1] if carrier_dbm is None and heard else carrier_dbm or 0.0
    level = {"carrier_power": f"{carrier:.2f} dBm"} if scope.modulated else {}
    doubts, seen, lines, rests, shown = [], [], [], [], []
    for trace in traces:
        if trace.rbw is None:
            doubts.append("a trace does not say its RBW: give it")
        elif trace.step > trace.rbw / 2 and not trace.peak_detector:
            doubts.append(
                "a line could lie between a trace's points: save it with the peak detector, and say so"
            )
        # Nearer than this, the trace shows the carrier through the analyzer's filter, or the line at 0 Hz.
        blur = 4 * (trace.rbw or trace.step) + trace.step
        near = max(scope.exclude, blur)
        x, y = trace.frequency, trace.level - carrier
        floor = local_floor(y)
        for low, high in ((max(scope.lowest, blur), centre - near), (centre + near, scope.highest)):
            inside = (x >= low) & (x <= high)
            if not inside.any():
                continue
            covered = max(low, float(x[0])), min(high, float(x[-1]))
            narrow = scope.modulated and (trace.rbw or 0) < 0.9 * reference_bandwidth(covered[1] - 1)
            if narrow and max(abs(edge - centre) for edge in covered) > 20e6 and covered[1] > 10e6:
                doubts.append(
                    "the rule asks for an RBW of 100 kHz under 1 GHz and 1 MHz above: save wider traces"
                )
            found, rest = _lines(x[inside], y[inside], floor[inside])
            lines += [(*line, blur) for line in found]
            seen.append(covered)
            rests.append(rest)
            shown.append((x[inside], y[inside]))
            if floor[inside].max() > scope.limit - (1 if scope.modulated else FLOOR_MARGIN_DB):
                doubts.append(
                    f"the noise reaches {floor[inside].max():.0f} dBc, too near the limit, from "
                    f"{spans([covered])}: save a trace with a narrower RBW or less attenuation"
                )
    if gaps := scope.gaps(centre, seen):
        doubts.insert(0, f"no trace covers {spans(gaps)}: save traces of that too")
    if not seen:
        return [Measurement.unknown("dBc", doubts[0])]
    lines.sort(key=lambda line: -line[1])
    rests += [line[1] for line in lines[_MOST_LINES:]]
    values = [Measurement(max(rests), "dBc", budget, "<", condition={"emission": "elsewhere", **level})]
    for frequency, dbc, blur in lines[:_MOST_LINES]:
        order = harmonic_number(frequency, centre, blur)
        condition = {"emission": f"harmonic {order}" if order else "spur", "frequency": frequency, **level}
        note = "a saved trace cannot show that the analyzer did not make this harmonic" if order else ""
        values.append(Measurement(dbc, "dBc", budget, note=note, condition=condition))
    values = [
        replace(each, raw={"carrier_dbm": carrier}, method="discrete lines in saved traces")
        for each in values
    ]
    x, y = (np.concatenate(each) for each in zip(*shown, strict=True))
    return worst_first(values, doubts, [spectrum_curve("Emissions in the saved traces", x, y, scope.limit)])


def _carrier(traces: Sequence[SavedTrace], tx: Transmitter) -> tuple[float, float, float] | None:
    """Its frequency, its level, and the point spacing of the trace that shows it highest."""
    found = []
    for trace in traces:
        near = np.abs(trace.frequency - tx.frequency) <= max(trace.step, 50e-6 * tx.frequency)
        if near.any() and trace.level[near].max() > np.median(trace.level) + 20:
            top = np.flatnonzero(near)[trace.level[near].argmax()]
            found.append((float(trace.frequency[top]), float(trace.level[top]), trace.step))
    return max(found, key=lambda each: each[1], default=None)


def _lines(x: Floats, y: Floats, floor: Floats) -> tuple[list[tuple[float, float]], float]:
    """Each line's frequency and level, and the highest point that belongs to none."""
    rest, lines = y.copy(), []
    for first, last in runs(y > floor + 3, gap=1):
        top = first + int(y[first : last + 1].argmax())
        if y[top] > floor[top] + _CLEAR_DB:
            lines.append((float(x[top]), float(y[top])))
            rest[first : last + 1] = floor[first : last + 1]
    return lines, float(rest.max())


def deviation_from_recording(
    samples: fm.Samples,
    rate: float,
    tx: Transmitter,
    *,
    in_limiting: bool = False,
    error: float = DEMODULATION_ERROR,
) -> Measurement:
    """The highest peak deviation in an I/Q recording, in kHz. Stretches without a carrier are left out.

    A recording cannot show how hard the audio input was driven. Unless ``in_limiting`` vouches for that, a
    voice transmitter's value may be over the limit but cannot pass. ``error`` is the receiver's, as a
    fraction.
    """
    needed = 2 * (tx.rated_deviation + 3e3) / 0.8
    if rate < needed:
        why = f"the sample rate cuts off the sidebands: record at {show(needed, 'Hz')} or more"
        return Measurement.unknown("kHz", why)
    if len(samples) < max(0.02 * rate, 500):
        return Measurement.unknown("kHz", "the recording is too short: record at least 20 ms and 500 samples")
    pieces = np.array_split(samples, math.ceil(len(samples) / (_PIECE_S * rate)))
    found = {
        index: fm.deviation(piece, rate)
        for index, piece in enumerate(pieces)
        if fm.envelope_ripple(piece) < 0.2
    }
    if not found:
        why = "the recording holds no steady carrier clear of the noise: record a stronger one, by itself"
        return Measurement.unknown("kHz", why)
    values = [peak_measurement(each, error) for each in found.values()]
    peaks = np.array([value.value for value in values])
    seconds = (np.array(list(found)) + 0.5) * len(samples) / len(pieces) / rate
    left_out = len(pieces) - len(found)
    vouched = in_limiting or tx.modulation == "data"
    doubt = (
        "a recording cannot show that the audio was 20 dB over standard modulation: if it was, say so"
        if not vouched
        else ""
    )
    return replace(
        values[int(peaks.argmax())],
        bound="" if vouched else ">",
        doubt=doubt,
        curves=(
            Curve(
                "Peak deviation", seconds, peaks, "s", "kHz", np.full(len(peaks), tx.rated_deviation / 1e3)
            ),
        ),
        note=f"{left_out} of {len(pieces)} stretches had no steady carrier, and were left out"
        if left_out
        else "",
        method="both peaks, demodulated from a recording",
    )
