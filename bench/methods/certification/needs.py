"""What each of the booster's Part 90 checks needs of a bench, and about how long it takes there."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from bench.analysis.masks import mask_margin
from bench.config import Booster, Link, Rule
from bench.config.booster import DIRECTIONS
from bench.methods.booster import readings
from bench.methods.booster.references import THROUGH
from bench.methods.certification import intermodulation, noise, passband, spectra, spurious
from bench.methods.certification.drive import DRIVES
from bench.methods.spectrum import sweep_seconds
from bench.station import Needs, Station

_RF = ("spectrum_analyzer", "signal_generator")
_PADDED = (THROUGH, *readings.paths("uplink"), *readings.paths("downlink"))
_READING_S = 0.2
_PEAKS_DB = 8.0  # of noise, over its mean
_QUIETER = "use a quieter one"
_SQUELCH_S = 20.0  # for an operator to turn it off and on again


def _channels(bda: Booster) -> tuple[float, ...]:
    return tuple(link.frequency for link in bda.links)


def _sweep(station: Station, span: float, rbw: float) -> float:
    return sweep_seconds(station.spectrum_analyzer, span, rbw) if station.has(_RF[0]) else 0.0


def _losses(station: Station, bda: Booster) -> Iterator[tuple[Link, float]]:
    """Each channel with the loss from its output to the analyzer, where the bench has both."""
    for link in bda.links:
        out = readings.paths(link.direction)[1]
        if station.has(_RF[0]) and station.has(out) and station.path(out).covers(link.frequency):
            yield link, station.path(out).loss(link.frequency)


def _squelches(bda: Booster) -> float:
    return _SQUELCH_S * sum(bda.direction(name).squelch is not None for name in DIRECTIONS)


def _agc(station: Station, bda: Booster, rule: Rule) -> Needs:
    return Needs(_RF, _PADDED, _channels(bda), seconds=18 * _READING_S * len(bda.links), moves=3)


def _passband(station: Station, bda: Booster, rule: Rule) -> Needs:
    bands = [band for name in DIRECTIONS for band in bda.direction(name).passbands]
    far = passband.OFFSETS[-1] - 0.5
    ends = tuple(end for low, high in bands for end in (low - far * (high - low), high + far * (high - low)))
    return Needs(_RF, _PADDED, ends, seconds=40 * _READING_S * len(bands) + _squelches(bda))


def _spurious(station: Station, bda: Booster, rule: Rule) -> Needs:
    tops = {name: spurious.highest(bda, name) for name in DIRECTIONS}
    seconds = sum(
        2 + sum(2 * (each.stop - each.start) / each.rbw**2 for each in segments)
        for segments in (
            spurious.segments(link.frequency, spurious.LOWEST, tops[link.direction]) for link in bda.links
        )
    )
    outputs = tuple(readings.paths(name)[1] for name in DIRECTIONS)
    lacking = "" if station.has(_RF[1]) else f"the bench has no {_RF[1]}"  # it need not reach the harmonics
    for link, loss in _losses(station, bda):
        floor = station.spectrum_analyzer.noise_floor(spurious.LOWEST, spurious.BANDWIDTH) + loss
        if rule.high is not None and floor > rule.high:
            lacking = (
                f"the analyzer's noise is about {floor:.0f} dBm at the {link.output_port} port: {_QUIETER}"
            )
    return Needs(_RF[:1], outputs, (spurious.LOWEST, *tops.values()), lacks=lacking, seconds=seconds)


def _spectra(station: Station, bda: Booster, rule: Rule) -> Needs:
    lacks = spectra.lacks_for_spectra(station) if all(map(station.has, _RF)) else ""
    return Needs(_RF, _PADDED, _channels(bda), lacks=lacks)


def _mask(station: Station, bda: Booster, rule: Rule) -> Needs:
    signal, needs = spectra.Signal.of(rule), _spectra(station, bda, rule)
    offsets = np.linspace(0, signal.span / 2, 241)
    for link, loss in _losses(station, bda):
        analyzer, output = station.spectrum_analyzer, bda.direction(link.direction).max_output
        floor = analyzer.noise_floor(link.frequency, signal.rbw, 10) + loss - output
        phase = np.array([analyzer.phase_noise(each) for each in offsets]) + 10 * np.log10(signal.rbw)
        peaks = np.maximum(phase, floor) + _PEAKS_DB
        if mask_margin(signal.mask, offsets, peaks, 10 ** (output / 10 - 3), signal.bandwidth).margin < 0:
            needs = replace(needs, lacks=f"the analyzer's noise reaches mask {signal.mask}: {_QUIETER}")
    each = 2 + _sweep(station, signal.span + 4 * signal.bandwidth, signal.rbw)
    return replace(needs, seconds=(len(DRIVES) + 1) * each * len(bda.links), moves=2 * len(bda.links))


def _noise(station: Station, bda: Booster, rule: Rule) -> Needs:
    chains = [bda.direction(name) for name in DIRECTIONS]
    bands = [band for chain in chains for band in noise.outside(chain)]
    sweeps = 2 * (len(bands) + len(bda.links)) + 3 * sum(len(chain.passbands) for chain in chains)
    return Needs(
        _RF,
        (*_PADDED, *map(noise.low_loss, DIRECTIONS)),
        tuple(end for band in bands for end in band),
        seconds=sweeps * noise.SWEEP_S + _squelches(bda),
        moves=6,
    )


def _intermodulation(station: Station, bda: Booster, rule: Rule) -> Needs:
    paths = tuple(name for way in (THROUGH, *DIRECTIONS) for name in intermodulation.tone_paths(way))
    each = 10 + _sweep(station, intermodulation.SPAN * (bda.channel_width or 12.5e3), intermodulation.RBW)
    return Needs(
        (*_RF, "second_generator"),
        _PADDED + paths,
        _channels(bda),
        seconds=(len(DRIVES) + 1) * each * len(bda.links),
        moves=2 * len(bda.links),
    )


Declaration = Callable[[Station, Booster, Rule], Needs]


def _shared(needs: Declaration) -> Declaration:
    """For a check that is judged from another's readings, and takes no time of its own."""
    return lambda station, bda, rule: replace(needs(station, bda, rule), seconds=0.0, moves=0)


NEEDS: dict[str, Declaration] = {
    "bda.agc_threshold": _agc,
    "bda.output_power": _shared(_agc),
    "bda.passband": _passband,
    "bda.class": _shared(_passband),
    "bda.spurious": _spurious,
    "bda.mask": _mask,
    "bda.bandwidth_change": _spectra,
    "bda.frequency_shift": _spectra,
    "bda.noise_figure": _noise,
    "bda.noise_in_band": _shared(_noise),
    "bda.noise_out_of_band": _shared(_noise),
    "bda.intermodulation": _intermodulation,
    "bda.intermodulation_erp": _shared(_intermodulation),
}
