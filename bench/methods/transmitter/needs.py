"""What each transmitter check needs of a bench, for ``radiobench doctor``. It sets no instrument."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from bench.errors import BenchError, Inconclusive
from bench.methods.spectrum import sweep_seconds
from bench.methods.transmitter import feed, modulation, transient
from bench.methods.transmitter.carrier import direct_path
from bench.methods.transmitter.deviation import NO_IQ
from bench.methods.transmitter.emissions import FLOOR_MARGIN_DB, QUIETER, Scope, spans
from bench.methods.transmitter.frequency import temperatures
from bench.methods.transmitter.keying import longest_acquisition
from bench.methods.transmitter.power import meter_path
from bench.methods.transmitter.spur_plan import Planner
from bench.methods.transmitter.spurious import not_reached
from bench.methods.transmitter.supply import supplies
from bench.station import Needs, Station
from bench.verdicts import Measurement

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter

#: Keying, and finding the carrier.
_CARRIER_S = 0.7


def _analyzer(station: Station, tx: Transmitter, seconds: float) -> Needs:
    needs = Needs(("spectrum_analyzer",), frequencies=(tx.frequency,), seconds=_CARRIER_S + seconds)
    try:
        return replace(needs, paths=(direct_path(station, tx),))
    except Inconclusive as why:
        return replace(needs, lacks=str(why))


def _lacking(needs: Needs, why: str) -> Needs:
    return replace(needs, lacks=needs.lacks or why)


def _has(station: Station, *capabilities: str) -> bool:
    return not station.has("spectrum_analyzer") or station.spectrum_analyzer.capabilities >= {*capabilities}


def _modulated(station: Station, tx: Transmitter, seconds: float, overdrive: float = 10.0) -> Needs:
    needs = _analyzer(station, tx, seconds)
    if tx.modulation == "data":
        return needs
    try:
        return _lacking(needs, modulation.short_of(station, tx, overdrive * tx.audio_level))
    except Inconclusive as why:
        return _lacking(needs, str(why))


def _power(station: Station, tx: Transmitter, rule: Rule) -> Needs:
    if path := meter_path(station, tx):
        return Needs(("power_meter",), (path,), (tx.frequency,), seconds=12.0, moves=1)
    return replace(_analyzer(station, tx, 0.0), moves=1)


def _frequency(station: Station, tx: Transmitter, rule: Rule) -> Needs:
    stops, levels = temperatures(tx, rule), supplies(tx, rule)
    seconds = (_CARRIER_S + 0.5) * (len(stops) + len(levels)) + 5.0 * len(levels)
    needs = replace(_analyzer(station, tx, seconds), reference=True, temperatures=tuple(stops), moves=1)
    no_voltage = levels and tx.supply_voltage is None
    return _lacking(needs, f"the DUT file of {tx.name} has no supply_voltage: add it" if no_voltage else "")


def _peaks(seconds: float) -> Callable[[Station, Transmitter, Rule], Needs]:
    def needs(station: Station, tx: Transmitter, rule: Rule) -> Needs:
        found = replace(_modulated(station, tx, seconds), moves=1)
        return _lacking(found, "" if _has(station, "iq") else NO_IQ)

    return needs


def _response(station: Station, tx: Transmitter, rule: Rule) -> Needs:
    return _modulated(station, tx, 2.5 if _has(station, "iq") else 30.0, overdrive=1.0)


def _spectrum(sweeps: float) -> Callable[[Station, Transmitter, Rule], Needs]:
    def needs(station: Station, tx: Transmitter, rule: Rule) -> Needs:
        each = sweep_seconds(station.spectrum_analyzer, 130e3, 300) if station.has("spectrum_analyzer") else 0
        return _modulated(station, tx, 1.0 + min(sweeps * each, 30.0), overdrive=5.0)

    return needs


def _transient(station: Station, tx: Transmitter, rule: Rule) -> Needs:
    needs = replace(_analyzer(station, tx, 2.7), reference=True)
    return _lacking(needs, "" if _has(station, *transient.CAPABILITIES) else transient.LACKING)


def _spurious(station: Station, tx: Transmitter, rule: Rule) -> Needs:
    scope = Scope.of(tx, rule)
    needs = _modulated(station, tx, 4.0, overdrive=5.0) if scope.modulated else _analyzer(station, tx, 6.0)
    if needs.lacks or not station.has("spectrum_analyzer"):
        return needs
    planner = Planner(station, tx, scope, tx.frequency, tx.rated_power, longest_acquisition(tx))
    bands = planner.bands()
    paths = tuple(dict.fromkeys(band.route.path for band in bands))
    # The frequencies are left out, since each path covers only its own share of them.
    needs = replace(needs, paths=paths, frequencies=(), moves=max(0, len(paths) - 1))
    needs = replace(needs, seconds=needs.seconds + 1.5 * sum(map(planner.seconds, bands)))
    if gaps := scope.gaps(tx.frequency, [(band.low, band.high) for band in bands]):
        return _lacking(needs, not_reached(station, gaps))
    most = scope.limit + (12 if scope.modulated else 3 - FLOOR_MARGIN_DB)
    if noisy := [(band.low, band.high) for band in bands if planner.floor(band) > most]:
        return _lacking(
            needs, f"the analyzer's noise will be too near the limit from {spans(noisy)}: {QUIETER}"
        )
    return needs


def _file(judge: Callable[[Transmitter, Rule], Measurement]) -> Callable[[Station, Transmitter, Rule], Needs]:
    def needs(station: Station, tx: Transmitter, rule: Rule) -> Needs:
        try:
            found = judge(tx, rule)
        except BenchError as why:
            return Needs(lacks=str(why))
        return Needs(lacks=found.blind or found.doubt)

    return needs


NEEDS: dict[str, Callable[[Station, Transmitter, Rule], Needs]] = {
    "tx.power": _power,
    "tx.frequency_error": _frequency,
    "tx.deviation": _peaks(1.5),
    "tx.spurious": _spurious,
    "tx.audio_response": _response,
    "tx.modulation_limiting": _peaks(5.0),
    "tx.occupied_bandwidth": _spectrum(20),
    "tx.mask": _spectrum(30),
    "tx.transient": _transient,
    "tx.line_loss": _file(feed.measure_line_loss),
    "tx.antenna_vswr": _file(feed.measure_antenna_vswr),
}
