"""A repeated signal against the one that went in: its channel, its occupied bandwidth and its mask."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.analysis.masks import mask_attenuation, mask_margin
from bench.analysis.peaks import line_frequency, local_floor
from bench.analysis.sidebands import occupied_band
from bench.config import Rule
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.references import THROUGH, remembered
from bench.methods.certification.drive import MODELLED, UNDER, drive_level, driven
from bench.methods.spectrum import Line, add_ratio_terms, prefers_fft, read_line, sweep_seconds
from bench.methods.transmitter.masks import mask_of
from bench.methods.transmitter.parameters import number
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.analyzer.interface import Trace
from instruments.analyzer.results import Detector
from instruments.units import show

TONE = 1e3
_FINE_SPAN, _FINE_RBW = 2e3, 100.0
_CLEAR_DB = 10.0  # points this far over the input's trace are the booster's own
_DRIFT = 0.02  # of a free-running timebase's tolerance, between the two readings
_MOST_NOISE = 0.002  # of the power, in an occupied bandwidth that leaves 0.01 out


class Signal(NamedTuple):
    """A rule's test signal, an FM tone, and the mask that it must stay inside."""

    mask: str
    bandwidth: float
    deviation: float

    @classmethod
    def of(cls, rule: Rule) -> "Signal":
        """From the parameters of the limit for `bda.mask`."""
        return cls(*mask_of(rule), number(rule, "deviation", "Hz"))

    @property
    def rbw(self) -> float:
        """The mask's resolution bandwidth."""
        return 100.0 if self.mask in "DE" else 300.0

    @property
    def span(self) -> float:
        """To beyond where the search for spurious emissions begins."""
        return 2 * (max(2.5 * self.bandwidth, self.bandwidth / 2 + 50e3) + 5e3)


class Repeated(NamedTuple):
    """The margin to the mask in dB, the change of occupied bandwidth in kHz, and the shift in ppm."""

    mask: Measurement
    bandwidth_change: Measurement
    frequency_shift: Measurement


@dataclass(frozen=True)
class _Spectra:
    """What the analyzer saw of the bare carrier, and of the modulated one."""

    carrier: float
    bare: Trace
    reference: Line
    mean: Trace
    held: Trace


def _sweep(station: Station, centre: float, span: float, rbw: float, detector: Detector) -> Trace:
    analyzer = station.spectrum_analyzer
    hold = detector == "peak" and sweep_seconds(analyzer, span, rbw) < 1
    analyzer.configure(
        center=centre,
        span=span,
        rbw=rbw,
        points=max(math.ceil(3 * span / rbw), 401) | 1,
        detector=detector,
        averages=3 if hold else 1,
        max_hold=hold,
        fft=prefers_fft(analyzer, span, rbw),
    )
    return readings.sweep(station)


def _read(station: Station, link: Link, signal: Signal, centre: float | None = None) -> _Spectra:
    """With the generator on. The mask is drawn around `centre`, by default the carrier as found."""
    analyzer, generator = station.spectrum_analyzer, station.signal_generator
    coarse = _sweep(station, link.frequency, 100e3, 1e3, "rms")
    bare = _sweep(station, line_frequency(coarse.x, coarse.y), _FINE_SPAN, _FINE_RBW, "rms")
    carrier, wide = line_frequency(bare.x, bare.y), analyzer.rbw_at_least(2.5 * signal.bandwidth)
    reference = None if signal.mask in "DE" else read_line(analyzer, carrier, wide)
    generator.set_fm(signal.deviation, TONE)
    reference = reference or read_line(analyzer, carrier, wide)  # D and E are against the modulated emission
    mean = _sweep(station, carrier, 4 * signal.bandwidth, signal.rbw, "rms")
    held = _sweep(station, centre or carrier, signal.span, signal.rbw, "peak")
    generator.modulation_off()
    return _Spectra(carrier, bare, reference, mean, held)


def _input(station: Station, bda: Booster, link: Link, signal: Signal) -> _Spectra:
    """The test signal through the joined leads, which shows the bench's own noise and distortion too."""
    level = drive_level(station, bda, link, UNDER).input_dbm
    source = readings.source_level(station, readings.paths(link.direction)[0], link.frequency, level)
    readings.connect(station, bda, THROUGH)
    with readings.carrier(station, link.frequency, source):
        seen = _read(station, link, signal)
    expected = source - station.path(THROUGH).loss(link.frequency)
    if abs(seen.reference.dbm - expected) > 6 or _width(seen.mean) < 1.5 * signal.deviation:
        raise Inconclusive(
            f"the test signal does not come through the joined leads with its {show(signal.deviation, 'Hz')} "
            "of deviation: check the leads, and the generator's FM"
        )
    return seen


def _width(trace: Trace, share: float = 0.99) -> float:
    lower, upper = occupied_band(trace.x, trace.y, share)
    return upper - lower


def _noise_share(trace: Trace) -> float:
    power = 10 ** (trace.y / 10)
    return min(1.0, float(np.percentile(power, 25)) * len(power) / float(power.sum()))


def _bandwidth_change(station: Station, before: _Spectra, after: _Spectra, method: str) -> Measurement:
    budget = Budget("difference of two 99 % bandwidths")
    # Both are read alike, so the filter's width cancels. The levels of the lines at the edges may not.
    levels = 0.01 * (10 ** (station.spectrum_analyzer.accuracy["linearity"] / 10) - 1)
    curves = []
    for name, seen in (("input", before), ("output", after)):
        trace, slack = seen.mean, levels + min(_noise_share(seen.mean), 0.005)
        moved = max(abs(_width(trace, 0.99 + side * slack) - _width(trace)) for side in (-1, 1))
        budget.rectangular(f"linearity and noise, {name}", moved / 1e3)
        budget.triangular(f"point spacing, {name}", float(trace.x[1] - trace.x[0]) / 2e3)
        curves.append(
            Curve(name.capitalize(), trace.x - seen.carrier, trace.y - seen.reference.dbm, "Hz", "dBc")
        )
    noise = _noise_share(before.mean)
    widths = _width(before.mean) / 1e3, _width(after.mean) / 1e3
    return Measurement(
        widths[1] - widths[0],
        "kHz",
        budget,
        raw={"input_khz": widths[0], "output_khz": widths[1]},
        curves=tuple(curves),
        blind=f"the bench's noise is {100 * noise:.2g} % of the power seen: use a quieter analyzer"
        * (noise > _MOST_NOISE),
        note=f"{widths[0]:.2f} kHz in, {widths[1]:.2f} kHz out",
        method=f"{method}; 99 % of the power",
    )


def _frequency_shift(station: Station, link: Link, before: _Spectra, after: _Spectra) -> Measurement:
    """One generator and one analyzer make both readings, so only their drift counts."""
    per_hertz, budget, curves = 1e6 / link.frequency, Budget("difference of two frequencies"), []
    for role in ("signal_generator", "spectrum_analyzer"):
        budget.rectangular(
            f"drift of the {role.replace('_', ' ')}", _DRIFT * station.reference(role).accuracy
        )
    for name, seen in (("input", before), ("output", after)):
        trace = seen.bare
        budget.rectangular(f"centre of the line, {name}", float(trace.x[1] - trace.x[0]) / 10 * per_hertz)
        level = trace.y - seen.reference.dbm
        curves.append(Curve(f"{name.capitalize()} carrier", trace.x - before.carrier, level, "Hz", "dBc"))
    noisy = any(np.median(seen.bare.y) > seen.bare.y.max() - 30 for seen in (before, after))
    return Measurement(
        (after.carrier - before.carrier) * per_hertz,
        "ppm",
        budget,
        raw={"input_hz": before.carrier, "output_hz": after.carrier},
        curves=tuple(curves),
        blind="the carrier is under 30 dB above the noise: use a quieter analyzer" * noisy,
        method=f"{MODELLED} 4.8, at room temperature only: the carrier with and without the booster",
    )


def _mask(
    station: Station, signal: Signal, before: _Spectra, after: _Spectra, loss: float, doubt: str, method: str
) -> Measurement:
    offset, watts = after.held.x - before.carrier, 10 ** ((after.reference.dbm + loss) / 10 - 3)
    level, given = after.held.y - after.reference.dbm, before.held.y - before.reference.dbm
    # The analyzer's floor is further up a weaker signal.
    noise = local_floor(given, 101) + max(0.0, before.reference.dbm - after.reference.dbm)
    worst = mask_margin(signal.mask, offset, level, watts, signal.bandwidth)
    own = mask_margin(signal.mask, offset, given, watts, signal.bandwidth)
    added = np.where(level > np.maximum(given, noise) + _CLEAR_DB, level, -np.inf)
    clear = mask_margin(signal.mask, offset, added, watts, signal.bandwidth)
    if clear.margin < 0:  # the bench's noise elsewhere must not hide a failure
        worst = clear
    index = int(np.searchsorted(offset, worst.offset))
    seen = bool(level[index] > noise[index] + _CLEAR_DB)

    line = Line(after.carrier, float(after.held.y[index]), after.held.setup.rbw, after.reference.attenuation)
    budget = add_ratio_terms(Budget("margin to the mask"), station.spectrum_analyzer, line, after.reference)
    if seen:
        budget.rectangular(
            "noise on the peak", 20 * math.log10(1 + 10 ** ((noise[index] - level[index]) / 20))
        )
    beside = worst.offset + np.array([-0.5, 0.5]) * (offset[1] - offset[0])
    moved = np.abs(mask_attenuation(signal.mask, beside, watts, signal.bandwidth) + worst.limit[index])
    budget.rectangular("point spacing, on the mask's slope", float(moved.min()))
    # Where the mask is so many dB under one watt, it moves with the power that was measured.
    power = station.spectrum_analyzer.accuracy["level"]
    higher = mask_attenuation(signal.mask, worst.offset, watts * 10 ** (power / 10), signal.bandwidth)
    budget.rectangular("output power, in the mask", float(higher + worst.limit[index]))
    blind = ""
    if clear.margin >= 0 and worst.margin < budget.expanded and (not seen or own.margin < budget.expanded):
        blind = (
            "the bench's own noise reaches the mask even without the booster: use an analyzer and a "
            "generator with a lower floor and less phase noise"
        )
    return Measurement(
        worst.margin,
        "dB",
        budget,
        bound="" if seen else ">",
        raw={
            "offset_hz": worst.offset,
            "level_dbc": level[index],
            "mask_dbc": worst.limit[index],
            "output_w": watts,
            "input_margin_db": own.margin,
        },
        corrections={"reference_dbm": after.reference.dbm},
        curves=(
            Curve("Input", offset, given, "Hz", "dBc"),
            Curve(f"Output, with mask {signal.mask}", offset, level, "Hz", "dBc", worst.limit),
        ),
        doubt=doubt,
        blind=blind,
        note=f"least at {show(worst.offset, 'Hz', 3)} from the carrier; the input has {own.margin:.1f} dB",
        method=f"{method}; {show(after.held.setup.rbw, 'Hz')} RBW, peak detector",
        condition={"mask": signal.mask},
    )


def lacks_for_spectra(station: Station) -> str:
    """What keeps this bench from comparing spectra, with the remedy; or nothing."""
    if "fm" not in station.signal_generator.capabilities:
        return "the generator has no FM: use one that has"
    if station.spectrum_analyzer.rbw_at_most(_FINE_RBW) > _FINE_RBW:
        return f"the analyzer has no {show(_FINE_RBW, 'Hz')} RBW: use one that has"
    return ""


def measure_repeated_signal(station: Station, bda: Booster, link: Link, drive: str, rule: Rule) -> Repeated:
    """Output against input at one of `DRIVES`. `rule`, that of `bda.mask`, gives the signal and its mask."""
    signal = Signal.of(rule)
    if lack := lacks_for_spectra(station):
        raise Inconclusive(lack)
    level = drive_level(station, bda, link, drive)
    before = remembered(station, (bda.name, link, signal), lambda: _input(station, bda, link, signal))
    with driven(station, bda, link, level):
        after = _read(station, link, signal, before.carrier)
    loss = station.path(readings.paths(link.direction)[1]).loss(link.frequency)
    method = (
        f"{MODELLED} 4.4: FM with a {show(TONE, 'Hz')} tone and {show(signal.deviation, 'Hz')} of deviation, "
        "with and without the booster"
    )
    return Repeated(
        _mask(station, signal, before, after, loss, level.doubt, method),
        _bandwidth_change(station, before, after, method),
        _frequency_shift(station, link, before, after),
    )
