"""Finding the unmodulated carrier: the proof, before each check, that the transmitter is heard at all."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bench.errors import Inconclusive
from bench.methods.spectrum import Line, add_level_terms, find_line, prefers_fft, read_line
from bench.verdicts import Budget
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.transmitter import Transmitter
    from bench.methods.transmitter.keying import Keyer
    from bench.station import Station
    from instruments.analyzer.results import Trace

#: Within this of the carrier, only a path without a filter is used.
CLOSE_IN_HZ = 2e6
#: A carrier further under its rating than this may be leakage across an open connector.
_WEAKEST_DB = 25.0
_SEARCH_SPAN_HZ = 1e6
#: How far off, as a fraction of its frequency, a transmitter on the wrong channel is looked for.
_WRONG_CHANNEL = 0.1
DROPPED_OUT = "the carrier dropped out: check the key control and the transmitter's time-out"


@dataclass(frozen=True)
class Carrier:
    """The carrier as the analyzer reads it through ``path``."""

    line: Line
    path: str
    loss: float

    @property
    def frequency(self) -> float:
        """In Hz, by the analyzer's timebase."""
        return self.line.frequency

    @property
    def dbm(self) -> float:
        """At the transmitter's port."""
        return self.line.dbm + self.loss


def paths_to(station: Station, tx: Transmitter, role: str) -> list[str]:
    """The paths from the transmitter to an instrument whose loss is known at the carrier."""
    return [
        name
        for name, path in station.bench.paths.items()
        if {path.start, path.end} == {"tx", role} and station.path(name).covers(tx.frequency)
    ]


def direct_path(station: Station, tx: Transmitter) -> str:
    """The path to the analyzer that has no filter near the carrier."""
    near = tx.frequency + np.linspace(-CLOSE_IN_HZ, CLOSE_IN_HZ, 41)
    ripples = {}
    for name in paths_to(station, tx, "spectrum_analyzer"):
        path = station.path(name)
        if path.covers(near[0]) and path.covers(near[-1]) and np.ptp(path.loss(near)) < 1:
            wide = tx.frequency * np.array([0.1, 0.5, 0.7, 0.9, 1, 1.1, 1.5, 2, 3])
            losses = [path.loss(hz) for hz in wide.tolist() if path.covers(hz)]
            # The stop band of a filter is flat too, but its loss falls further on.
            if path.loss(tx.frequency) < min(losses) + 10:
                ripples[name] = max(losses) - min(losses)
    if not ripples:
        raise Inconclusive(
            f"the bench has no path from tx to the spectrum_analyzer that is flat and calibrated around "
            f"{show(tx.frequency, 'Hz')}: add one through a power attenuator, with no filter in it"
        )
    return min(ripples, key=ripples.__getitem__)


def find_carrier(keyer: Keyer, anywhere: bool = False) -> Carrier:
    """Key the transmitter through the direct path and read its carrier. Raises Inconclusive without one.

    A carrier on quite another channel counts only with ``anywhere``.
    """
    station, tx = keyer.station, keyer.tx
    analyzer, path = station.spectrum_analyzer, direct_path(station, tx)
    if tx.frequency + _SEARCH_SPAN_HZ > analyzer.frequency_range[1]:
        raise Inconclusive(
            f"the analyzer stops at {show(analyzer.frequency_range[1], 'Hz')}, under the carrier: use another"
        )
    loss = float(station.path(path).loss(tx.frequency))
    expected = tx.rated_power - loss
    keyer.use(path, max(10.0, analyzer.attenuation_for(expected + 3, analyzer.max_mixer_level)))
    trace = _look(keyer, tx.frequency, _SEARCH_SPAN_HZ, 10e3)
    frequency, level = trace.peak()
    if level < expected - _WEAKEST_DB:
        wide = _look(keyer, tx.frequency, 2 * _WRONG_CHANNEL * tx.frequency, 100e3)
        if wide.peak()[1] < max(expected - _WEAKEST_DB, float(np.median(wide.y)) + 15):
            raise Inconclusive(no_carrier(tx, path, level + loss))
        trace = _look(keyer, wide.peak()[0], _SEARCH_SPAN_HZ, 10e3)
        frequency, level = trace.peak()
        if not anywhere:
            raise Inconclusive(
                f"the carrier is at {show(round(frequency, -3), 'Hz')}, not at {show(tx.frequency, 'Hz')}: "
                "set the transmitter's channel, or correct frequency in its DUT file"
            )
    if level < float(np.median(trace.y)) + 15:
        raise Inconclusive(
            "the carrier does not stand clear of the analyzer's noise: have the analyzer checked, "
            f"or take some attenuation out of {path}"
        )
    if level - trace.input.attenuation > analyzer.max_mixer_level:
        analyzer.set_input(analyzer.attenuation_for(level + 3, analyzer.max_mixer_level))
    line = find_line(analyzer, frequency, 100e3, 10e3, longest=0.3)
    if line.overloaded:
        raise Inconclusive(f"the carrier overloads the analyzer: add attenuation to {path}")
    if line.dbm < level - 3:
        raise Inconclusive(DROPPED_OUT)
    keyer.heard(line.dbm + loss)
    return Carrier(line, path, loss)


def _look(keyer: Keyer, center: float, span: float, rbw: float) -> Trace:
    analyzer = keyer.station.spectrum_analyzer
    low, high = analyzer.frequency_range
    start, stop = max(center - span / 2, low), min(center + span / 2, high)
    keyer.hold(0.5)
    analyzer.configure(start=start, stop=stop, rbw=rbw, fft=prefers_fft(analyzer, span, rbw))
    return analyzer.sweep()


def watch(keyer: Keyer, carrier: Carrier) -> None:
    """From now on, show before each unkeying that the carrier lasted: silence meets every mask."""

    def witness() -> None:
        if read_line(keyer.station.spectrum_analyzer, carrier.frequency, 300e3).dbm < carrier.line.dbm - 3:
            raise Inconclusive(DROPPED_OUT)

    keyer.witness = witness


def add_power_terms(budget: Budget, station: Station, carrier: Carrier) -> None:
    """Add the uncertainty of the carrier's power, for a limit such as 43 + 10 log P that moves with it."""
    terms = Budget("carrier power")
    add_level_terms(terms, station.spectrum_analyzer, carrier.line)
    station.path(carrier.path).add_terms(terms, carrier.frequency)
    budget.include(terms, prefix="the limit's P: ")


def no_carrier(tx: Transmitter, path: str, dbm: float | None) -> str:
    """Why nothing can be said of a transmitter that is not heard."""
    seen = "nothing" if dbm is None else f"at most {dbm:.0f} dBm"
    return (
        f"no carrier: {seen} near {show(tx.frequency, 'Hz')}, where {tx.rated_power:.0f} dBm is rated. "
        f"Check the cables of {path}, the key control, the transmitter's supply and its frequency"
    )
