"""The modulated spectrum: occupied bandwidth (47 CFR 2.1049) and the emission masks (90.210)."""

from __future__ import annotations

import math
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.masks import MASKS, mask_attenuation, mask_margin
from bench.analysis.sidebands import occupied_band
from bench.errors import Inconclusive, InputError
from bench.methods.spectrum import Line, add_ratio_terms, prefers_fft, read_line, sweep_seconds
from bench.methods.transmitter import modulation
from bench.methods.transmitter.carrier import add_power_terms, find_carrier, watch
from bench.methods.transmitter.emissions import Floats
from bench.methods.transmitter.keying import Keyer
from bench.methods.transmitter.parameters import number
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

#: Points this far over the analyzer's own noise are the transmitter's.
_CLEAR_DB = 10.0
#: How far peak hold lifts noise over its mean.
_HELD_NOISE_DB = 6.0


def measure_occupied_bandwidth(station: Station, tx: Transmitter, rule: Rule) -> Measurement:
    """The width in kHz that leaves 0.5 % of the power on each side, with the rule's test signal."""
    span = 4 * max(tx.channel_width, 12.5e3)
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        watch(keyer, carrier)
        drive = modulation.modulate_for_bandwidth(keyer, carrier)
        trace = modulation.spectrum(keyer, carrier, span, 300.0 if tx.channel_width > 20e3 else 100.0)
    lower, upper = occupied_band(trace.x, trace.y)
    power = 10 ** (trace.y / 10)
    noise = min(1.0, float(np.percentile(power, 10)) * len(power) / float(power.sum()))
    # A tone's spectrum is lines, so a small error in level can move an edge by a whole line.
    slack = 0.01 * (10 ** (2 * station.spectrum_analyzer.accuracy["linearity"] / 10) - 1) + min(noise, 0.005)
    widths = [float(np.ptp(occupied_band(trace.x, trace.y, 0.99 + side * slack))) for side in (-1, 1)]
    budget = Budget("99 % bandwidth")
    budget.rectangular("linearity and noise", max(abs(width - (upper - lower)) for width in widths) / 1e3)
    budget.rectangular("resolution", max(trace.setup.rbw / 2, span / len(power)) / 1e3)
    noisy = f"noise is {100 * noise:.2g} % of the power seen, and widens it: have the analyzer checked"
    level = trace.y - carrier.line.dbm
    curves = [Curve("Modulated spectrum", trace.x - tx.frequency, level, "Hz", "dBc")]
    if rule.high is not None:
        box = np.where(np.abs(trace.x - tx.frequency) <= rule.high * 500, 0.0, float(level.min()))
        curves.append(Curve("Authorized bandwidth", trace.x - tx.frequency, box, "Hz", "dBc"))
    return Measurement(
        (upper - lower) / 1e3,
        "kHz",
        budget,
        raw={"lower_edge_hz": lower, "upper_edge_hz": upper},
        curves=curves,
        doubt=drive.doubt,
        blind=noisy if noise > 0.002 else "",
        method=f"per 2.1049: 99 % of the power, RMS detector, with {drive.signal}",
    )


def mask_of(rule: Rule) -> tuple[str, float]:
    """A rule's mask, and the authorized bandwidth in Hz."""
    mask = rule.parameters.get("mask")
    if mask not in MASKS:
        raise InputError(f"parameters.mask of {rule.check} is {mask!r}; give one of {', '.join(MASKS)}")
    return str(mask), number(rule, "bandwidth", "Hz")


def measure_mask(station: Station, tx: Transmitter, rule: Rule) -> Measurement:
    """The least margin in dB between the modulated spectrum and the rule's mask: negative if it is over."""
    mask, bandwidth = mask_of(rule)
    narrow = mask in "DE"
    reach, rbw = max(2.5 * bandwidth, bandwidth / 2 + 50e3) + 5e3, 100.0 if narrow else 300.0
    analyzer = station.spectrum_analyzer
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        watch(keyer, carrier)
        drive = modulation.modulate_for_bandwidth(keyer, carrier)
        reference = carrier.line
        if narrow:  # these masks are against the modulated emission itself, in a wide RBW
            keyer.hold(0.1)
            reference = read_line(analyzer, carrier.frequency, analyzer.rbw_at_least(2.5 * tx.channel_width))
        # A carrier outside its channel leaves that empty, and is itself what breaks the mask.
        error = carrier.frequency - tx.frequency
        offset, held, rbw = _peak_hold(keyer, error if abs(error) > bandwidth else 0.0, reach, rbw)
        keyer.release()
        quiet = read_line(analyzer, tx.frequency, rbw, longest=0.5).reading - reference.dbm
    level, watts = held - reference.dbm, 10 ** (carrier.dbm / 10 - 3)
    steps = np.geomspace(1e3, reach, 30)
    phase = np.interp(np.abs(offset - error), steps, [analyzer.phase_noise(step) for step in steps.tolist()])
    noise = np.maximum(quiet, phase + 10 * math.log10(rbw)) + _HELD_NOISE_DB
    worst = mask_margin(mask, offset, level, watts, bandwidth)
    # Noise near the mask hides the margin, but must not hide a line that breaks the mask.
    clear = mask_margin(mask, offset, np.where(level > noise + _CLEAR_DB, level, -np.inf), watts, bandwidth)
    if clear.margin < 0 or clear.margin == worst.margin:
        worst = clear
    index = int(np.searchsorted(offset, worst.offset))
    share = min(1.0, 10 ** ((noise[index] - level[index]) / 20))
    line = Line(carrier.frequency, float(held[index]), rbw, carrier.line.attenuation)
    budget = add_ratio_terms(Budget("margin to the mask"), analyzer, line, reference)
    if worst is clear:
        budget.rectangular("noise on the peak", 20 * math.log10(1 + share))
    off_centre = station.reference().accuracy * 1e-6 * tx.frequency + reach / len(offset)
    shifted = mask_attenuation(mask, worst.offset + np.array([-off_centre, off_centre]), watts, bandwidth)
    moved = np.abs(shifted + worst.limit[index])
    budget.rectangular("frequency axis, on the mask's slope", float(moved.min()))
    if mask_attenuation(mask, worst.offset, 1.2 * watts, bandwidth) > 0.01 - worst.limit[index]:
        add_power_terms(budget, station, carrier)
    doubt = drive.doubt
    if worst is not clear and worst.margin < budget.expanded:
        doubt = (
            f"noise reaches the mask {show(worst.offset, 'Hz', 3)} from the carrier, and may be "
            "the analyzer's own: use an analyzer with less noise"
        )
    source = "per 90.210" if narrow else "modelled on laboratory practice for 90.210, which gives no RBW"
    return Measurement(
        worst.margin,
        "dB",
        budget,
        "" if worst is clear else ">",
        raw={
            "offset_hz": worst.offset,
            "level_dbc": level[index],
            "mask_dbc": worst.limit[index],
            "carrier_w": watts,
        },
        corrections={"reference_dbm": reference.dbm},
        curves=(Curve(f"Emission mask {mask}", offset, level, "Hz", "dBc", worst.limit),),
        doubt=doubt,
        note=f"least at {show(worst.offset, 'Hz', 3)} from the assigned frequency",
        method=f"{source}: {show(rbw, 'Hz')} RBW, peak hold, with {drive.signal}",
        condition={"mask": mask},
    )


def _peak_hold(keyer: Keyer, middle: float, reach: float, rbw: float) -> tuple[Floats, Floats, float]:
    """Offsets from the assigned frequency, their levels in dBm, and the RBW. Points are RBW / 3 apart."""
    analyzer, centre = keyer.station.spectrum_analyzer, keyer.tx.frequency
    if analyzer.rbw_at_most(rbw) > rbw:
        raise Inconclusive(f"the analyzer has no {show(rbw, 'Hz')} RBW, which the mask needs: use another")
    rbw = analyzer.rbw_at_least(rbw)
    points = math.ceil(6 * reach / rbw)
    seconds = sweep_seconds(analyzer, 2 * reach, rbw)
    pieces = math.ceil(max(points / analyzer.points_range[1], seconds / keyer.longest))
    offsets, levels = [], []
    for low, high in pairwise(np.linspace(middle - reach, middle + reach, pieces + 1).tolist()):
        each = sweep_seconds(analyzer, high - low, rbw)
        sweeps = int(min(10, max(1, min(keyer.longest, 5.0) / each)))
        keyer.hold(sweeps * each)
        analyzer.configure(
            start=centre + low,
            stop=centre + high,
            rbw=rbw,
            points=math.ceil(points / pieces) | 1,
            averages=sweeps,
            max_hold=True,
            fft=prefers_fft(analyzer, high - low, rbw),
        )
        trace = analyzer.sweep()
        offsets.append(trace.x - centre)
        levels.append(trace.y)
    return np.concatenate(offsets), np.concatenate(levels), rbw
