"""Transmission line loss and antenna VSWR, from the Touchstone files that the DUT file names."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bench.errors import Inconclusive, InputError
from bench.formats.touchstone import Network, read_touchstone
from bench.methods.transmitter.emissions import Floats, spans
from bench.methods.transmitter.parameters import number
from bench.verdicts import Budget, Curve, Measurement

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Feedline, Transmitter

#: Above any antenna that works. A total reflection is shown as more than this.
_HIGHEST_VSWR = 100.0


def measure_line_loss(tx: Transmitter, rule: Rule) -> Measurement:
    """The line's loss at the carrier frequency, in dB per 100 ft."""
    line = tx.feedline
    if line is None:
        raise Inconclusive(
            f"the DUT file of {tx.name} names no measurement of its line: add a [feedline] table"
        )
    network, losses = _line_loss(line)
    _covers(network, tx.frequency, tx.frequency)
    axis, scale = network.frequency_hz, 100 / line.length
    loss = float(np.interp(tx.frequency, axis, losses))
    after = int(np.searchsorted(axis, tx.frequency))
    between = 0.0 if axis[after] == tx.frequency else float(losses[after] - losses[after - 1]) / 2
    budget = Budget("line loss from a Touchstone file").normal("network analyzer", line.uncertainty * scale)
    budget.rectangular("length", loss * scale * line.length_tolerance)
    budget.rectangular("between the file's points", between * scale)
    gain = "the file shows the line with gain: calibrate the network analyzer and measure it again"
    limit = None if rule.high is None else np.full(len(axis), rule.high)
    return Measurement(
        loss * scale,
        "dB/100ft",
        budget,
        raw={"file": line.file.name, "loss_db": loss},
        corrections={"length_ft": line.length},
        curves=(
            Curve("Line loss; the limit holds at the carrier", axis, losses * scale, "Hz", "dB/100ft", limit),
        ),
        blind=gain if loss < -line.uncertainty else "",
        doubt="; ".join(network.warnings),
        method=f"half the return loss with the far end {line.far_end}"
        if line.far_end
        else "S21, connectors included",
        condition={"frequency": tx.frequency},
    )


def measure_antenna_vswr(tx: Transmitter, rule: Rule) -> Measurement:
    """The antenna's highest VSWR in the rule's bandwidth around the carrier."""
    antenna = tx.antenna
    if antenna is None:
        raise Inconclusive(
            f"the DUT file of {tx.name} names no measurement of its antenna: add an [antenna] table"
        )
    network = read_touchstone(antenna.file)
    if antenna.port > network.ports:
        raise InputError(f"{antenna.file} has {network.ports} port(s); correct antenna.port in the DUT file")
    half = number(rule, "bandwidth", "Hz", 0.0) / 2
    low, high = tx.frequency - half, tx.frequency + half
    _covers(network, low, high)
    axis, reflections = network.frequency_hz, network.reflection(antenna.port)
    band = np.unique([low, *axis[(axis > low) & (axis < high)], high])
    seen = np.interp(band, axis, reflections)
    worst = int(seen.argmax())
    frequency, scale, loss, warnings = float(band[worst]), 1.0, 0.0, list(network.warnings)
    spread = Budget("").normal("network analyzer", antenna.uncertainty)
    around = slice(int(np.searchsorted(axis, low, "right")) - 1, int(np.searchsorted(axis, high)) + 1)
    if axis[around].size > 1 and (step := float(np.diff(axis[around]).max())) > max(2 * half, 1e6):
        spread.rectangular("between the file's points", float(np.ptp(reflections[around])) / 2)
        if step > 0.02 * tx.frequency:
            warnings.append(
                "the file's points are too far apart to show the antenna's band: sweep it more finely"
            )
    if antenna.through_feedline and tx.feedline:  # the line's loss, out and back, flatters the antenna
        line, losses = _line_loss(tx.feedline)
        _covers(line, low, high)
        loss = max(0.0, float(np.interp(frequency, line.frequency_hz, losses)))
        scale, warnings = 10 ** (loss / 10), [*warnings, *line.warnings]
        spread.normal("line loss", seen[worst] * tx.feedline.uncertainty * math.log(10) / 10)
    reflection, margin = float(seen[worst]) * scale, spread.expanded * scale
    value, total = float(_vswr(np.array(reflection))), reflection + margin >= 0.98
    if total:  # all that is known is the least that it can be
        value, slope = float(_vswr(np.array(max(0.0, reflection - margin)))), 0.0
    else:
        slope = (float(_vswr(np.array(reflection + margin))) - value) / margin
    shown = np.abs(axis - tx.frequency) <= max(10 * half, float(np.abs(axis[around] - tx.frequency).max()))
    limit = (
        None if rule.high is None else np.where(np.abs(axis[shown] - tx.frequency) <= half, rule.high, np.nan)
    )
    return Measurement(
        value,
        "",
        Budget("VSWR from a Touchstone file").include(spread, slope * scale),
        ">" if total else "",
        raw={"file": antenna.file.name, "reflection": float(seen[worst]), "frequency_hz": frequency},
        corrections={"line_loss_db": loss},
        curves=(Curve("Antenna VSWR", axis[shown], _vswr(reflections[shown] * scale), "Hz", "", limit),),
        doubt="; ".join(warnings),
        note="the antenna reflects all or nearly all: it is open, shorted or off its band" if total else "",
        method=f"the highest from {spans([(low, high)])}, in 50 Ω",
        condition={"frequency": tx.frequency},
    )


def _line_loss(line: Feedline) -> tuple[Network, Floats]:
    network = read_touchstone(line.file)
    if line.far_end:
        return network, -10 * np.log10(np.maximum(network.reflection(1), 1e-10))
    if network.ports == 1:
        raise InputError(
            f'{line.file} has one port: say how the line ended, with feedline.far_end = "open" or "short"'
        )
    return network, network.loss_db()


def _covers(network: Network, low: float, high: float) -> None:
    first, last = float(network.frequency_hz[0]), float(network.frequency_hz[-1])
    if low < first or high > last:
        raise Inconclusive(
            f"{network.source} covers {spans([(first, last)])}, and nothing is extrapolated: "
            f"measure it over {spans([(low - 1e6, high + 1e6)])}"
        )


def _vswr(reflection: Floats) -> Floats:
    held = np.minimum(reflection, (_HIGHEST_VSWR - 1) / (_HIGHEST_VSWR + 1))
    return np.asarray((1 + held) / (1 - held))
