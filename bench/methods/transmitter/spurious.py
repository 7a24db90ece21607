"""Spurious and harmonic emissions."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from bench.methods.spectrum import Line, add_ratio_terms, prefers_fft, sweep_seconds
from bench.methods.transmitter.carrier import CLOSE_IN_HZ, Carrier, add_power_terms, find_carrier
from bench.methods.transmitter.emissions import (
    QUIETER,
    Scope,
    harmonic_number,
    reference_bandwidth,
    spans,
    spectrum_curve,
    worst_first,
)
from bench.methods.transmitter.keying import Keyer
from bench.methods.transmitter.modulation import modulate_for_bandwidth
from bench.methods.transmitter.spur_lines import Emission, read
from bench.methods.transmitter.spur_plan import Planner, Route
from bench.methods.transmitter.spur_search import Search, Sweep
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

_DISCRETE = (
    "discrete lines, carrier unmodulated; each with its own path loss, confirmed with more attenuation"
)
_MODULATED = (
    "modelled on TIA-603 2.2.13: modulated as in 2.1049; in 100 kHz under 1 GHz and 1 MHz above, "
    "and in a narrower RBW within 20 MHz of the carrier and under 10 MHz"
)


def measure_spurious(station: Station, tx: Transmitter, rule: Rule) -> list[Measurement]:
    """Each emission found, in dBc, and bounds on all else near the carrier and far from it, worst first."""
    scope = Scope.of(tx, rule)
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        planner = Planner(station, tx, scope, carrier.frequency, carrier.dbm, keyer.longest)
        search = Search(keyer, carrier, planner)
        if scope.modulated:
            search.doubts += filter(None, [modulate_for_bandwidth(keyer, carrier).doubt])
        else:
            search.doubts += filter(None, [_too_unsteady(keyer, carrier, planner)])
        search.run()
    if scope.modulated:
        search.doubts += filter(None, [_noise_in_the_rules_bandwidth(search)])
    seen = [(sweep.band.low, sweep.band.high) for sweep in search.sweeps]
    if gaps := scope.gaps(carrier.frequency, seen):
        search.doubts.append(not_reached(station, gaps))
    if not seen:
        return [Measurement.unknown("dBc", search.doubts[-1])]
    values = [_emission(search, each) for each in search.emissions]
    for close_in in (True, False):
        if sweeps := [sweep for sweep in search.sweeps if sweep.band.close_in == close_in]:
            values.append(_remainder(search, sweeps))
    # A limit of 43 + 10 log P moves with the power that the transmitter really gives.
    level = {"carrier_power": f"{carrier.dbm:.2f} dBm"} if scope.modulated else {}
    method = _MODULATED if scope.modulated else _DISCRETE
    values = [replace(each, method=method, condition={**each.condition, **level}) for each in values]
    return worst_first(values, search.doubts, _curves(search))


def not_reached(station: Station, gaps: list[tuple[float, float]]) -> str:
    """Why parts of the range cannot be searched."""
    low, high = station.spectrum_analyzer.frequency_range
    if gaps[0][0] < low or gaps[-1][1] > high:
        remedy = f"the analyzer covers only {spans([(low, high)])}, so use one that reaches further"
    else:
        remedy = "no path from tx to the analyzer has a known loss there, so calibrate one over that range"
    return f"{spans(gaps)} cannot be searched: {remedy}"


def _too_unsteady(keyer: Keyer, carrier: Carrier, planner: Planner) -> str:
    """Close in, the RBW is a few hertz. If the carrier wanders out of it, so would a spur beside it."""
    analyzer = planner.analyzer
    rbw = min((band.rbw for band in planner.bands()), default=math.inf)
    if rbw > 100:
        return ""
    frequency = read(
        keyer, carrier.frequency, 100.0, carrier.frequency - 1e3, carrier.frequency + 1e3
    ).frequency
    span = max(20 * rbw, 100.0, analyzer.min_span)
    keyer.hold(min(sweep_seconds(analyzer, span, rbw), keyer.longest))
    analyzer.configure(center=frequency, span=span, rbw=rbw, fft=prefers_fft(analyzer, span, rbw))
    lost = carrier.line.dbm - analyzer.sweep().peak()[1]
    if lost < 1 + 2 * analyzer.accuracy["rbw"]:
        return ""
    return (
        f"the carrier reads {lost:.1f} dB low in the {show(rbw, 'Hz')} RBW that the search needs, and so "
        "would a spur: let the transmitter warm up, or use an analyzer with less phase noise"
    )


def _noise_in_the_rules_bandwidth(search: Search) -> str:
    """Beside the carrier the RBW is narrower than the rule's, which flatters a noisy transmitter."""
    worst = (-math.inf, 0.0)
    for sweep in search.sweeps:
        band, wanted = sweep.band, reference_bandwidth(sweep.band.low)
        if not band.close_in or band.span < wanted:
            continue
        window = np.ones(round(wanted / sweep.step)) * sweep.step
        own = search.planner.phase_noise(sweep.frequency)
        seen, analyzers = (
            10 * np.log10(np.convolve(10 ** (density / 10), window, "valid"))
            for density in (sweep.rest - 10 * math.log10(1.06 * band.rbw), own)
        )
        seen[seen < analyzers + 3] = -math.inf
        worst = max(worst, (float(seen.max()), float(sweep.frequency[seen.argmax()]) + wanted / 2))
    if worst[0] <= search.scope.limit:
        return ""
    return (
        f"noise near {show(worst[1], 'Hz', 6)} adds up to {worst[0]:.0f} dBc in the rule's "
        f"{show(reference_bandwidth(worst[1]), 'Hz')}, which is more than the analyzer should give: have the "
        "transmitter's sideband noise checked, or the analyzer's"
    )


def _budget(search: Search, line: Line, route: Route) -> Budget:
    station, carrier = search.station, search.carrier
    budget = add_ratio_terms(Budget("emission against the carrier"), search.analyzer, line, carrier.line)
    if abs(math.log2(line.frequency / carrier.frequency)) < 0.1:
        station.add_difference(budget, line.frequency, plus=[route.path], minus=[carrier.path])
        if search.scope.modulated:
            add_power_terms(budget, station, carrier)
        return budget
    for prefix, path, frequency in (
        ("", route.path, line.frequency),
        ("carrier: ", carrier.path, carrier.frequency),
    ):
        terms = Budget(path)
        station.path(path).add_terms(terms, frequency)
        budget.include(terms, prefix=prefix)
    return budget


def _details(search: Search, line: Line, route: Route, **raw: Any) -> dict[str, Any]:
    return {
        "raw": {"analyzer_dbm": line.reading, "carrier_analyzer_dbm": search.carrier.line.dbm, **raw},
        "corrections": {
            "path_loss_db": float(search.station.path(route.path).loss(line.frequency)),
            "carrier_path_loss_db": search.carrier.loss,
            "noise_db": line.dbm - line.reading,
        },
        "settings": {"path": route.path, "rbw_hz": line.rbw, "attenuation_db": line.attenuation},
    }


def _emission(search: Search, emission: Emission) -> Measurement:
    line, route = replace(emission.line, frequency=emission.first.frequency), emission.route
    if search.scope.modulated:  # noise in the reference bandwidth may be the transmitter's, so it counts
        line = replace(line, noise=-math.inf)
    budget = _budget(search, line, route)
    if emission.own:
        budget.u_shaped("the analyzer's own harmonic", emission.own)
    order = harmonic_number(line.frequency, search.carrier.frequency, 2 * emission.first.rbw + 1e3)
    value, doubt = search.dbc(line, route), ""
    if emission.bound and value + budget.expanded > search.scope.limit:
        doubt = (
            "it cannot be told from the analyzer's own distortion and noise: add a path with a notch or "
            f"high-pass filter for {show(search.keyer.tx.frequency, 'Hz')}"
        )
    steps = [[each.attenuation, each.reading] for each in emission.readings]
    return Measurement(
        value,
        "dBc",
        budget,
        "<" if emission.bound else "",
        doubt=doubt,
        condition={
            "emission": f"harmonic {order}" if order else "spur",
            "frequency": order * search.keyer.tx.frequency or round(line.frequency, -3),
        },
        **_details(search, line, route, attenuation_db_and_dbm=steps),
    )


def _remainder(search: Search, sweeps: list[Sweep]) -> Measurement:
    """The highest point that no line accounts for: nothing else can be stronger."""
    sweep = max(sweeps, key=lambda each: each.rest.max())
    band, index = sweep.band, int(sweep.rest.argmax())
    frequency, value = float(sweep.frequency[index]), float(sweep.rest[index])
    reading = value + search.carrier.dbm - float(search.station.path(band.route.path).loss(frequency))
    line = Line(frequency, reading, band.rbw, band.route.attenuation)
    budget, doubt = _budget(search, line, band.route), ""
    if value + budget.expanded > search.scope.limit and not search.doubts:
        place = f"{value:.0f} dBc near {show(frequency, 'Hz', 6)}"
        doubt = f"the noise reaches {place}, too near the limit: {QUIETER}"
        if value > sweep.floor[index] + 5 and not band.fine:
            doubt = f"something reached {place} that is no steady line: look there by hand, with max hold"
    where = "within {} of" if band.close_in else "more than {} from"
    return Measurement(
        value,
        "dBc",
        budget,
        "<",
        doubt=doubt,
        condition={"emission": f"elsewhere, {where.format(show(CLOSE_IN_HZ, 'Hz'))} the carrier"},
        **_details(search, line, band.route, frequency_hz=frequency, search_s=search.seconds[band.close_in]),
    )


def _curves(search: Search) -> list[Curve]:
    """The sweeps, with each line at the level that was confirmed, and not at the analyzer's own."""
    lines = [(each.first.frequency, search.dbc(each.line, each.route)) for each in search.emissions]
    x = np.concatenate([*(sweep.frequency for sweep in search.sweeps), [line[0] for line in lines]])
    y = np.concatenate([*(sweep.rest for sweep in search.sweeps), [line[1] for line in lines]])
    curves = [spectrum_curve("Emissions over the whole range", x, y, search.scope.limit)]
    if (near := np.abs(x - search.carrier.frequency) <= CLOSE_IN_HZ).any():
        curves.append(spectrum_curve("Emissions near the carrier", x[near], y[near], search.scope.limit))
    return curves
