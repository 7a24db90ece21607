"""Noise figure, and the noise that a booster radiates inside and outside its passbands."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.analysis.noise import THERMAL_DBM_PER_HZ, amplified_noise, mean_power, without_floor
from bench.config.booster import Booster, Direction, Link
from bench.methods.booster import readings
from bench.methods.booster.bands import Band, band_name, beside_passbands, squelch_off
from bench.methods.booster.gain import operating_point
from bench.methods.booster.idle_noise import idle_noise_from_trace
from bench.methods.booster.references import THROUGH
from bench.methods.certification.drive import MODELLED, as_erp, climb, output_budget
from bench.methods.spectrum import Line, add_ratio_terms
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.analyzer.interface import Trace
from instruments.units import show

#: Offsets from the passbands. The nearest have a finer sweep, so that a filter's skirt is not averaged away.
OUTSIDE = ((1e6, 3e6), (3e6, 50e6))
SWEEP_S = 4.0
_PROBE_DBM = -100.0
_LOUDER_DB = 25.0
_CONTROL_DB = 3.0
_MOST_WITHOUT_PAD_DBM = 0.0
_MIXER_DBM = -15.0
_BANDWIDTH_DB = 0.15  # filters' noise bandwidths run from 1.05 to 1.13 times the RBW


class Noise(NamedTuple):
    """One direction's noise: the figure on each channel, the ERP in each passband, and the worst outside."""

    figures: list[Measurement]
    in_band: list[Measurement]
    out_of_band: Measurement


def noise_figure(density_dbm_per_hz: float, gain_db: float) -> float:
    """The gain method: the output's noise density over that of a 290 K source, amplified."""
    return density_dbm_per_hz - THERMAL_DBM_PER_HZ - gain_db


def low_loss(direction: str) -> str:
    """The path from the output to the analyzer that has no power pad."""
    return f"{direction}_low_loss"


def outside(chain: Direction) -> list[Band]:
    """The stretches more than 1 MHz from every passband that are swept."""
    return sorted(band for near, far in OUTSIDE for band in beside_passbands(chain, near, far))


def _around(chain: Direction, channel: float) -> Band:
    """A stretch around a channel that is narrow enough to have the channel's gain."""
    low, high = chain.passband(channel)
    half = min((high - low) / 8, 12.5e3)
    return max(channel - half, low), min(channel + half, high)


def _sweep(station: Station, band: Band) -> Trace:
    analyzer, span = station.spectrum_analyzer, band[1] - band[0]
    rbw = analyzer.rbw_at_most(min(readings.NOISE_RBW, span / 4))
    seconds = max(SWEEP_S, analyzer.expected_sweep_time(span, rbw))
    analyzer.configure(start=band[0], stop=band[1], rbw=rbw, detector="rms", sweep_time=seconds, points=201)
    return readings.sweep(station)


def _look_through_pads(station: Station, bda: Booster, direction: str) -> float:
    """The most, in dBm at the port, that the booster can be giving with no input."""
    chain, analyzer = bda.direction(direction), station.spectrum_analyzer
    out = station.path(readings.paths(direction)[1])
    readings.connect(station, bda, *readings.paths(direction))
    analyzer.set_input(analyzer.attenuation_for(chain.max_output - out.loss(chain.channels[0]), -10.0))
    if chain.squelch is not None:
        station.clock.sleep(2 * chain.squelch_hang + 1)  # so that a squelch which was left on has shut
    milliwatts = 0.0
    for band in chain.passbands:
        trace = _sweep(station, band)
        milliwatts += 10 ** (trace.mean_power() / 10) * trace.setup.span / trace.setup.rbw
    stretches = outside(chain)
    analyzer.configure(start=stretches[0][0], stop=stretches[-1][1], rbw=100e3, points=601)
    return max(10 * math.log10(milliwatts), readings.sweep(station).peak()[1]) + out.loss(chain.channels[0])


class _Probe(NamedTuple):
    """A weak carrier through the very connection whose noise is read."""

    input_dbm: float
    line: Line
    doubt: str = ""
    blind: str = ""


def _probe_level(chain: Direction) -> float:
    return min(_PROBE_DBM, chain.agc_threshold - 15, math.inf if chain.squelch is None else chain.squelch - 6)


def _probe(station: Station, bda: Booster, link: Link, path: str, gain: float) -> _Probe:
    """Under the squelch if possible, which shows that the squelch is off; else louder, with a doubt."""
    chain, analyzer = bda.direction(link.direction), station.spectrum_analyzer
    loss, usual = float(station.path(path).loss(link.frequency)), analyzer.state.attenuation
    weak = _probe_level(chain)
    for level in (weak, max(weak, min(weak + _LOUDER_DB, chain.max_output - gain - 15))):
        analyzer.set_input(max(analyzer.attenuation_for(level + gain - loss, _MIXER_DBM), usual))
        source = readings.source_level(station, readings.paths(link.direction)[0], link.frequency, level)
        seen = readings.read_carrier(station, link.frequency, source)
        attenuation = analyzer.state.attenuation
        line = Line(
            link.frequency, seen.power.dbm, readings.CARRIER_RBW, attenuation, u=seen.power.scatter_db
        )
        analyzer.set_input(usual)
        if seen.visible and abs(line.dbm + loss - level - gain) <= _CONTROL_DB:
            shut = level > weak and chain.squelch is not None
            doubt = (
                f"a {weak:.0f} dBm signal did not come through, and a shut squelch is quiet: disable the "
                "squelch when asked, or mend its control in the DUT file"
            )
            return _Probe(level, line, doubt * shut)
    blind = (
        f"a {level:.0f} dBm signal, which should read {level + gain - loss:.0f} dBm, read "
        f"{'' if seen.visible else 'under '}{line.dbm:.0f} dBm, so the noise proves nothing: check the "
        "cables on both ports, and the analyzer's noise floor"
    )
    return _Probe(level, line, blind=blind)


def _figure(
    station: Station, bda: Booster, link: Link, trace: Trace, floor: Trace, probe: _Probe
) -> Measurement:
    """Gain and noise are read through one connection, so its loss and the analyzer's level error cancel."""
    analyzer, total, own = station.spectrum_analyzer, mean_power(trace.y), mean_power(floor.y)
    risen = total.dbm - own.dbm >= 3
    power = without_floor(total, own) if risen else total
    per_hertz = 10 * math.log10(analyzer.noise_bandwidth(trace.setup.rbw))
    gain = probe.line.dbm - probe.input_dbm
    value = noise_figure(power.dbm - per_hertz, gain)

    budget = Budget("noise figure by the gain method")
    for term in ("level", "linearity"):
        budget.rectangular(f"generator {term}", station.signal_generator.accuracy[term])
    station.path(readings.paths(link.direction)[0]).add_terms(budget, link.frequency, bda)
    noise = Line(link.frequency, power.dbm, trace.setup.rbw, trace.input.attenuation, u=power.scatter_db)
    add_ratio_terms(budget, analyzer, noise, probe.line).rectangular("noise bandwidth", _BANDWIDTH_DB)
    blind = probe.blind
    if value < -budget.expanded and not blind:
        blind = probe.doubt or (
            "the output is quieter than its own gain allows, so something mutes it: disable the squelch, "
            f"and give {link.direction}.squelch in the DUT file"
        )
    return Measurement(
        value,
        "dB",
        budget,
        bound="" if risen else "<",
        raw={
            "noise_dbm": total.dbm,
            "floor_dbm": own.dbm,
            "carrier_dbm": probe.line.dbm,
            "input_dbm": probe.input_dbm,
        },
        corrections={"floor_db": power.dbm - total.dbm, "bandwidth_db": -per_hertz, "gain_db": -gain},
        settings={"noise_sweep": readings.sweep_settings(trace)},
        curves=(Curve("Noise figure around the channel", trace.x, trace.y + value - total.dbm, "Hz", "dB"),),
        doubt=probe.doubt,
        blind=blind,
        method=f"{MODELLED} 4.6: the gain method, with the input terminated and the squelch off",
        condition={"frequency": link.frequency},
    )


def _level(
    station: Station, bda: Booster, path: str, trace: Trace, floor: Trace, near: float, name: str
) -> Measurement:
    """The worst noise of a trace, in 10 kHz at the port."""
    line = Line(trace.setup.center, 0.0, trace.setup.rbw, trace.input.attenuation)
    terms = output_budget(station, bda, name, path, line).rectangular("noise bandwidth", _BANDWIDTH_DB)
    found = idle_noise_from_trace(
        trace.x,
        trace.y,
        channel=near,
        noise_bandwidth=station.spectrum_analyzer.noise_bandwidth(trace.setup.rbw),
        loss_db=float(station.path(path).loss(trace.setup.center)),
        budget=terms,
        floor_dbm=floor.y,
    )
    return replace(
        found,
        budget=Budget("noise in 10 kHz").include(found.budget),
        curves=(replace(found.curves[0], name=name),),
        settings={"noise_sweep": {"path": path, **readings.sweep_settings(trace)}},
        method="RMS noise in 10 kHz with the input terminated and the squelch off, less the bench's floor",
    )


def _worst_outside(levels: list[Measurement]) -> Measurement:
    """The worst of several stretches, with one curve that has a gap at each passband."""
    worst = max(levels, key=lambda each: each.value or -math.inf)
    xs, ys = [], []
    for each in levels:
        xs.append(np.append(each.curves[0].x, each.curves[0].x[-1]))
        ys.append(np.append(each.curves[0].y, np.nan))
    curve = replace(worst.curves[0], x=np.concatenate(xs)[:-1], y=np.concatenate(ys)[:-1])
    reach = f"from {show(OUTSIDE[0][0], 'Hz')} to {show(OUTSIDE[-1][1], 'Hz')} outside the passbands"
    return replace(worst, curves=(curve,), method=f"{worst.method}, {reach}")


def _choose_path(station: Station, bda: Booster, direction: str, gain: float) -> tuple[str, float]:
    """The output path and the analyzer's attenuation. The pad stays if the booster is loud even so."""
    chain, path = bda.direction(direction), low_loss(direction)
    width = sum(high - low for low, high in chain.passbands)
    most = max(_look_through_pads(station, bda, direction), amplified_noise(gain, 0.0, width))
    if not station.has(path) or most - station.path(path).loss(chain.channels[0]) > _MOST_WITHOUT_PAD_DBM:
        path = readings.paths(direction)[1]
    level = most - station.path(path).loss(chain.channels[0])
    return path, station.spectrum_analyzer.attenuation_for(level, _MIXER_DBM)


def measure_noise(station: Station, bda: Booster, direction: str) -> Noise:
    """Everything that is read with the input terminated. The squelch is off meanwhile, and on afterwards."""
    chain, analyzer = bda.direction(direction), station.spectrum_analyzer
    links = [link for link in bda.links if link.direction == direction]
    gains = {link: operating_point(station, bda, link).gain for link in links}
    low_gain = next(filter(None, (climb(station, bda, link).doubt for link in links)), "")
    bands = [*(_around(chain, link.frequency) for link in links), *chain.passbands, *outside(chain)]
    with squelch_off(station, bda, direction):
        path, attenuation = _choose_path(station, bda, direction, max(gains.values()))
        readings.connect(station, bda, THROUGH)
        analyzer.set_input(attenuation)
        floors = {band: _sweep(station, band) for band in bands}
        readings.connect(station, bda, readings.paths(direction)[0], path)
        analyzer.set_input(attenuation)
        traces = {band: _sweep(station, band) for band in bands}
        probes = {link: _probe(station, bda, link, path, gains[link]) for link in links}
        readings.connect(station, bda, *readings.paths(direction))  # never leave the output without its pad

    def read(band: Band) -> tuple[Trace, Trace]:
        return traces[band], floors[band]

    figures = [
        _figure(station, bda, link, *read(_around(chain, link.frequency)), probes[link]) for link in links
    ]
    doubt = next(filter(None, (each.blind or each.doubt for each in figures)), low_gain)

    def level(band: Band, name: str) -> Measurement:
        near = min(chain.channels, key=lambda channel: max(band[0] - channel, channel - band[1]))
        return replace(_level(station, bda, path, *read(band), near, name), doubt=doubt)

    in_band = [
        replace(level(band, "Noise in the passband"), condition={"band": band_name(band)})
        for band in chain.passbands
    ]
    out_of_band = _worst_outside([level(band, "Noise outside the passbands") for band in outside(chain)])
    return Noise(
        [replace(each, doubt=each.doubt or low_gain) for each in figures],
        [as_erp(each, bda, direction) for each in in_band],
        as_erp(out_of_band, bda, direction),
    )
