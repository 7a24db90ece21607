"""Antenna isolation: the loss through the building from the inside antennas to the donor antenna."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bench.config.booster import DIRECTIONS, Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.bands import steps
from bench.methods.booster.gain import operating_point
from bench.methods.booster.references import THROUGH, through_levels
from bench.methods.spectrum import Line, add_ratio_terms, find_line, read_line
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

PATHS = ("isolation_in", "isolation_out")
SPAN, RBW = 10e3, 300.0
_STEP = 2e6
_SOURCE_DBM = 10.0
_MOST_FOR_PREAMP_DBM = -50.0


class Isolation(NamedTuple):
    """The least isolation, and by how much it exceeds the booster's greatest gain."""

    isolation: Measurement
    margin: Measurement


def isolation_links(bda: Booster) -> list[Link]:
    """Every channel, and steps across every passband."""
    across = (
        Link(name, frequency)
        for name in DIRECTIONS
        for band in bda.direction(name).passbands
        for frequency in steps(band, _STEP)
    )
    return sorted({*bda.links, *across}, key=lambda link: link.frequency)


def _sweep(station: Station, links: list[Link], source: float, rbw: float) -> list[Line]:
    lines = []
    with readings.carrier(station, links[0].frequency, source):
        for count, link in enumerate(links):
            station.progress("antenna isolation", count, len(links))
            station.signal_generator.set_frequency(link.frequency)
            lines.append(
                find_line(station.spectrum_analyzer, link.frequency, SPAN * rbw / RBW, rbw, longest=2.0)
            )
    # The donor antenna hears other transmitters. A line that outlives ours only bounds the isolation.
    for index in sorted(range(len(lines)), key=lambda index: -lines[index].reading):
        line = lines[index]
        if line.visible:
            without = read_line(station.spectrum_analyzer, line.frequency, rbw, longest=1.0)
            if line.reading - without.reading >= readings.VISIBLE_DB:
                break
            lines[index] = replace(line, noise=without.reading)
    return lines


def _strongest(station: Station, lines: list[Line]) -> float:
    """The highest level at the analyzer: of our own lines, or of anything within an octave of them."""
    analyzer = station.spectrum_analyzer
    stop = min(2 * lines[-1].frequency, analyzer.frequency_range[1])
    analyzer.configure(start=lines[0].frequency / 2, stop=stop, rbw=100e3)
    return max(readings.sweep(station).peak()[1], *(line.reading for line in lines))


def measure_isolation(station: Station, bda: Booster) -> Isolation:
    """Feed the inside antennas and listen on the donor's. They are passive, so one way round is enough."""
    analyzer, generator = station.spectrum_analyzer, station.signal_generator
    for name in PATHS:
        station.path(name)
    gain = max((operating_point(station, bda, link) for link in bda.links), key=lambda point: point.gain)
    links = isolation_links(bda)
    through = through_levels(station, bda, links)
    usual = analyzer.state.attenuation
    source = min(_SOURCE_DBM, *(generator.max_level(link.frequency) - 3 for link in links))
    frequencies = np.array([link.frequency for link in links])
    into, out, joined = (np.asarray(station.path(name).loss(frequencies)) for name in (*PATHS, THROUGH))

    # The antennas may be side by side, or the donor may hear a transmitter: look before opening up.
    analyzer.set_input(analyzer.attenuation_for(source - float((into + out).min())))
    station.connect(bda, *PATHS)
    lines = _sweep(station, links, source, 10 * RBW)
    strongest = _strongest(station, lines)
    station.trust_isolation(bda, source - float((into + out).max()) - strongest)
    analyzer.set_input(min(analyzer.attenuation_for(strongest + 10), analyzer.state.attenuation))
    if strongest >= _MOST_FOR_PREAMP_DBM:  # which may have been the analyzer's own noise
        strongest = _strongest(station, lines)
    if strongest < _MOST_FOR_PREAMP_DBM:
        station.trust_isolation(bda, source - float((into + out).max()) - strongest)
        with readings.sensitive_input(station, usual):
            lines = _sweep(station, links, source, RBW)
    elif not all(line.visible for line in lines):  # as on most roofs, with a broadcaster in earshot
        lines = _sweep(station, links, source, RBW)
    if any(line.overloaded for line in lines):
        raise Inconclusive(
            "the analyzer is overloaded, which would flatter the isolation: "
            "repeat the check while no nearby radio transmits"
        )

    transfers = np.array([through[link].transfer_db for link in links])
    losses = transfers + joined - into - out - (np.array([line.dbm for line in lines]) - source)
    seen = [index for index, line in enumerate(lines) if line.visible]
    worst = int(losses.argmin())
    line, reference = lines[worst], through[links[worst]]
    budget = Budget("antenna isolation")
    station.add_difference(budget, links[worst].frequency, plus=list(PATHS), minus=[THROUGH])
    add_ratio_terms(
        budget, analyzer, line, Line(line.frequency, reference.power.dbm, readings.CARRIER_RBW, usual)
    )
    budget.rectangular("generator linearity", math.sqrt(2) * generator.accuracy["linearity"])
    isolation = Measurement(
        float(losses[worst]),
        "dB",
        budget,
        bound="" if line.visible else ">",
        raw={"analyzer_dbm": line.reading, "generator_dbm": source, "through_db": reference.transfer_db},
        corrections={"path_loss_db": float(joined[worst] - into[worst] - out[worst])},
        curves=(Curve("antenna isolation", frequencies, losses, "Hz", "dB"),),
        doubt=""
        if seen
        else "nothing at all came back over the noise and other stations, which an open feeder would explain "
        "too: check both feeders, or use a more sensitive analyzer",
        note=f"least at {show(links[worst].frequency, 'Hz', 7)}",
        method="a carrier into the inside antennas, read on the donor antenna, against the through path",
    )
    margin = replace(
        isolation,
        value=float(losses[worst]) - gain.gain,
        budget=Budget("isolation over the gain")
        .include(budget)
        .include(gain.measurement.budget, prefix="gain: "),
        raw={"isolation_db": isolation.value, "gain_db": gain.gain},
        corrections={},
        curves=(Curve("isolation over the gain", frequencies, losses - gain.gain, "Hz", "dB"),),
        note=f"{losses[worst]:.1f} dB of isolation, {gain.gain:.1f} dB of gain",
    )
    return Isolation(isolation, margin)
