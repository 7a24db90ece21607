"""Reading one emission, and showing that the analyzer did not make it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from bench.methods.spectrum import Line, find_line, reading_seconds, sweep_seconds

if TYPE_CHECKING:
    from bench.methods.transmitter.keying import Keyer
    from bench.methods.transmitter.spur_plan import Route

#: A product of the analyzer's mixer falls by at least this much with as much more attenuation.
_STEP_DB = 10.0
#: After such a step, what is left of the analyzer's share is at most this part of the change in voltage.
_LEFT = 1 / (10 ** (_STEP_DB / 20) - 1)


@dataclass(frozen=True)
class Emission:
    """A line as first read, and as read once the analyzer's own share no longer showed.

    ``bound`` says that it never came clear of that share or of the noise. ``own`` is how much, in dB, the
    analyzer may still add to or take from ``line``.
    """

    route: Route
    first: Line
    line: Line
    readings: tuple[Line, ...]
    bound: bool = False
    own: float = 0.0


def read(keyer: Keyer, frequency: float, rbw: float, low: float, high: float) -> Line:
    """The strongest line between two frequencies near this one, keyed for long enough."""
    span = max(12 * rbw, 2 * (frequency - low), 2 * (high - frequency))
    analyzer = keyer.station.spectrum_analyzer
    longest = min(keyer.longest, 16.0)
    keyer.hold(min(longest, 8 * sweep_seconds(analyzer, span, rbw) + reading_seconds(rbw)))
    return find_line(analyzer, frequency, span, rbw, longest, (low, high))


def confirm(keyer: Keyer, route: Route, first: Line, harmonic: int, narrowest: float) -> Emission:
    """The line without the analyzer's share. A fall counts as that only if less attenuation undoes it."""
    emission = _attenuated(keyer, route, first, harmonic, narrowest)
    last = emission.line
    if first.overloaded or not first.visible or not falls(keyer, first, last):
        return emission
    again = read(keyer, first.frequency, last.rbw, first.frequency - first.rbw, first.frequency + first.rbw)
    readings = (*emission.readings, again)
    if not falls(keyer, first, again):
        if harmonic:
            return replace(emission, readings=readings)
        return Emission(route, first, first, readings, bound=True)  # or it was off for the moment
    # It comes and goes, or is too broad for the narrower RBW: what was first read stands.
    own = _own_harmonic(keyer, route, first, harmonic)
    return replace(_unconfirmed(route, [first], own > first.dbm - 30, own), readings=readings)


def reach(first: Line, harmonic: int) -> float:
    """How far to each side of a line, in Hz, the readings that confirm it take the strongest."""
    return max(1.5 * first.rbw, 500.0) if harmonic else first.rbw


def falls(keyer: Keyer, before: Line, after: Line) -> bool:
    """Whether a line reads lower than before by more than noise and the analyzer's settings explain."""
    return before.dbm - after.dbm > _allowed(keyer, before, after) + 3 * math.hypot(before.u, after.u)


def _allowed(keyer: Keyer, one: Line, other: Line) -> float:
    """How far the analyzer's own errors may set two readings of one line apart, in dB."""
    accuracy = keyer.station.spectrum_analyzer.accuracy
    switched = (accuracy["attenuator"] + accuracy["linearity"]) * (one.attenuation != other.attenuation)
    return 2 * (switched + accuracy["rbw"] * (one.rbw != other.rbw)) or 2 * accuracy["linearity"]


def _attenuated(keyer: Keyer, route: Route, first: Line, harmonic: int, narrowest: float) -> Emission:
    """Add attenuation until the reading holds still. To keep the noise down, the RBW may narrow."""
    analyzer = keyer.station.spectrum_analyzer
    readings, around = [first], reach(first, harmonic)
    try:
        while True:
            last = readings[-1]
            own = _own_harmonic(keyer, route, last, harmonic)
            suspect = last.overloaded or own > last.dbm - 30
            if not last.visible or last.attenuation + _STEP_DB > analyzer.attenuation_steps[-1]:
                return _unconfirmed(route, readings, suspect, own)
            analyzer.set_input(last.attenuation + _STEP_DB)
            rbw = last.rbw
            if last.dbm - last.noise < 25 and (suspect or rbw == first.rbw):
                rbw = analyzer.rbw_at_least(min(rbw, max(rbw / 10, narrowest)))
            line = read(keyer, first.frequency, rbw, first.frequency - around, first.frequency + around)
            change, allowed = abs(line.dbm - last.dbm), _allowed(keyer, last, line)
            if line.visible and not last.overloaded and change <= allowed + 3 * math.hypot(line.u, last.u):
                if suspect:
                    return Emission(route, first, line, (*readings, line), own=change * _LEFT)
                return Emission(route, first, last, (*readings, line))
            if not line.visible and not suspect and line.reading > last.dbm - allowed - 1:
                return Emission(route, first, last, (*readings, line))  # the noise rose over it
            readings.append(line)
    finally:
        analyzer.set_input(route.attenuation)


def _own_harmonic(keyer: Keyer, route: Route, line: Line, harmonic: int) -> float:
    """The harmonic that the data sheet lets the analyzer make at this attenuation, in dBm at its input."""
    analyzer = keyer.station.spectrum_analyzer
    mixer = route.carrier - line.attenuation
    if harmonic == 2:
        return route.carrier + mixer - analyzer.second_harmonic_intercept
    if harmonic == 3:
        return route.carrier + 2 * (mixer - analyzer.third_order_intercept) - 9.5
    return -math.inf


def _unconfirmed(route: Route, readings: list[Line], suspect: bool, own: float) -> Emission:
    """The line sank into the noise, or the attenuator ran out."""
    first, last = readings[0], readings[-1]
    if last.visible and not suspect and len(readings) == 1:
        return Emission(route, first, last, tuple(readings))
    # The analyzer's share may have cancelled some of the transmitter's, so the bound adds it as a voltage.
    share = 10 ** (own / 20)
    if len(readings) > 1:
        share = min(share, _LEFT * (10 ** (readings[-2].reading / 20) + 10 ** (last.reading / 20)))
    most = 20 * math.log10(10 ** (last.reading / 20) + share)
    return Emission(
        route, first, replace(last, reading=most, noise=-math.inf, u=0.0), tuple(readings), bound=True
    )
