"""Measuring the loss of parts by insertion, with the bench's own generator and analyzer.

The two leads are read joined, then with each part between them, then joined again. The settings are the
same throughout, so both instruments' level errors cancel, and the second joined reading shows the drift.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bench.config import Bench, Booster, Dut
from bench.config.bench import SignalPath
from bench.config.calibration import MeasuredLoss
from bench.config.mistakes import nearest
from bench.errors import Inconclusive, InputError, Refused
from bench.station.station import Station
from bench.verdicts import Budget
from instruments.operator.interface import NoOperator
from instruments.units import show

_ENDS = ("signal_generator", "spectrum_analyzer")
#: What the analyzer's mixer gets through the leads alone, and the most that is asked of the generator.
_MIXER_DBM = -15.0
_HIGHEST_DBM = 5.0
#: Leads that lose this much hide the mismatch of an analyzer that has no attenuation in.
_MASKING_DB = 10.0
_CONNECTORS_DB = 0.02
_POINTS_PER_DECADE = 3
#: How far above the noise a reading must be.
_CLEAR_DB = 30.0
_AVERAGES = 4
#: How far from what is expected the leads alone may read.
_PLAUSIBLE_DB = 6.0
#: The least change of level over which the analyzer's linearity errors are taken as independent.
_INDEPENDENT_DB = 10.0


class Reading(NamedTuple):
    """A level, and how far above the noise it is."""

    dbm: float
    clear: float


@dataclass(frozen=True)
class Insertion:
    """The names of the paths with and without one part."""

    part: str
    inserted: str
    joined: str


def plan(bench: Bench, names: Sequence[str]) -> tuple[Bench, list[Insertion]]:
    """The bench with hand-made paths that measure these parts, by default all."""
    for name in names:
        if name not in bench.parts:
            raise InputError(
                f"the bench has no part {name!r}{nearest(name, bench.parts)}. It has: "
                f"{', '.join(bench.parts)}"
            )
    if not bench.parts:
        raise InputError(
            f"the bench {bench.name} has no [parts] to measure; describe its cables and pads first"
        )
    if missing := [role for role in _ENDS if role not in bench.instruments]:
        raise InputError(f"measuring a loss takes a {missing[0]}, and the bench {bench.name} has none")
    first, last = _leads(bench)
    paths, insertions = dict(bench.paths), []
    for name in dict.fromkeys(names or bench.parts):
        inserted = (*first, *last) if name in first + last else (*first, name, *last)
        runs = [inserted, tuple(part for part in inserted if part != name)]
        labels = [f"calibration through {' + '.join(run) or 'nothing'}" for run in runs]
        for label, run in zip(labels, runs, strict=True):
            paths[label] = SignalPath.model_validate({"from": _ENDS[0], "through": run, "to": _ENDS[1]})
        insertions.append(Insertion(name, *labels))
    return bench.model_copy(update={"paths": paths}), insertions


def _leads(bench: Bench) -> tuple[list[str], list[str]]:
    """The parts that stay on the two instruments: the outer two of the shortest path between them."""
    runs = [
        path.through if path.start == _ENDS[0] else path.through[::-1]
        for path in bench.paths.values()
        if {path.start, path.end} == set(_ENDS) and len(path.through) >= 2
    ]
    shortest = min(runs, key=len, default=())
    return list(shortest[:1]), list(shortest[-1:])


def measure(
    station: Station, insertions: Sequence[Insertion], duts: Sequence[Dut]
) -> Iterator[tuple[str, MeasuredLoss | str]]:
    """Each part with its measurement, or with the reason why there is none."""
    for joined in dict.fromkeys(each.joined for each in insertions):
        group = [each for each in insertions if each.joined == joined]
        grids = {each: _frequencies(station, each.inserted, duts) for each in group}
        everywhere = sorted({hertz for grid in grids.values() for hertz in grid})
        found: dict[Insertion, dict[float, Reading] | str] = {}
        try:
            before = _read_leads(station, joined, everywhere)
            for each, grid in grids.items():
                found[each] = _read_part(station, each, grid)
            after = _read_leads(station, joined, everywhere)
        except (Inconclusive, NoOperator, Refused) as error:
            found = dict.fromkeys(group, str(error))
        for each, readings in found.items():
            yield (
                each.part,
                readings if isinstance(readings, str) else _loss(station, each, readings, before, after),
            )


def _frequencies(station: Station, name: str, duts: Sequence[Dut]) -> list[float]:
    """The rows of the parts' own tables, the DUTs' channels and a logarithmic grid, within reach."""
    path = station.path(name)
    ranges = [path.range, station.signal_generator.frequency_range, station.spectrum_analyzer.frequency_range]
    low, high = max(each[0] for each in ranges), min(each[1] for each in ranges)
    if low >= high:
        return []
    wanted = {low, high, *(10 ** (step / _POINTS_PER_DECADE) for step in range(11 * _POINTS_PER_DECADE))}
    for part in path.parts.values():
        wanted |= {hertz for hertz, _ in part.table[:: math.ceil(len(part.table) / 100)]}
    for dut in duts:
        wanted |= {link.frequency for link in dut.links} if isinstance(dut, Booster) else {dut.frequency}
    return sorted({min(max(float(round(hertz)), low), high) for hertz in wanted if low <= hertz <= high})


def _drive(station: Station, joined: str) -> tuple[float, float]:
    """The generator's level and the analyzer's attenuation, which give the widest range that is linear."""
    path = station.path(joined)
    loss = sum(path.least_loss(part, 0.0, math.inf) or 0.0 for part in path.through)
    attenuation = 0.0 if loss >= _MASKING_DB else _MASKING_DB
    return min(_MIXER_DBM + loss + attenuation, _HIGHEST_DBM), attenuation


def _read_leads(station: Station, name: str, frequencies: Sequence[float]) -> dict[float, Reading]:
    level, attenuation = _drive(station, name)
    readings = _read(station, name, frequencies, level, attenuation)
    for hertz, reading in readings.items():
        if abs(off := reading.dbm - level + station.path(name).loss(hertz)) > _PLAUSIBLE_DB:
            raise Inconclusive(
                f"the leads alone read {off:+.1f} dB from what is expected at {show(hertz, 'Hz')}; check "
                "their connections, and their losses in the bench file"
            )
    return readings


def _read_part(station: Station, each: Insertion, frequencies: Sequence[float]) -> dict[float, Reading] | str:
    if len(frequencies) < 2:
        return "the generator and the analyzer do not reach its frequencies"
    try:
        if role := station.bench.parts[each.part].attenuator:
            station.connect(None, each.inserted)
            station.instrument(role).set_attenuation(0.0)  # type: ignore[attr-defined]
        readings = _read(station, each.inserted, frequencies, *_drive(station, each.joined))
    except (NoOperator, Refused) as error:
        return str(error)
    # Near the ends of their range the instruments may be too noisy: the table is then shorter.
    runs = [
        dict(run) for clear, run in groupby(readings.items(), lambda row: row[1].clear >= _CLEAR_DB) if clear
    ]
    if len(runs) == 1 and len(runs[0]) > len(readings) / 2:
        return runs[0]
    worst = min(readings, key=lambda hertz: readings[hertz].clear)
    return (
        f"the signal is lost in the noise at {show(worst, 'Hz')}; check the connection, or use a network "
        "analyzer"
    )


def _read(
    station: Station, name: str, frequencies: Sequence[float], level: float, attenuation: float
) -> dict[float, Reading]:
    generator, analyzer = station.signal_generator, station.spectrum_analyzer
    station.connect(None, name)
    analyzer.set_input(attenuation)
    timebases = 1e-6 * (generator.accuracy["timebase"] + analyzer.accuracy["timebase"])
    readings: dict[float, Reading] = {}
    try:
        for hertz in frequencies:
            station.progress(name, len(readings), len(frequencies))
            generator.configure(hertz, level)
            if not readings:
                generator.on()
            reach = max(2e3, 2 * timebases * hertz)
            start = max(hertz - reach, analyzer.frequency_range[0])
            stop = min(hertz + reach, analyzer.frequency_range[1])
            analyzer.configure(start=start, stop=stop, rbw=reach / 20, detector="rms", averages=_AVERAGES)
            levels = analyzer.sweep().y
            readings[hertz] = Reading(float(levels.max()), float(levels.max() - np.median(levels)))
    finally:
        generator.off()
        analyzer.set_input(_MASKING_DB)
    return readings


def _loss(
    station: Station,
    each: Insertion,
    readings: dict[float, Reading],
    before: dict[float, Reading],
    after: dict[float, Reading],
) -> MeasuredLoss:
    part, inserted = station.bench.parts[each.part], station.path(each.inserted)
    table = [
        (f, round((before[f].dbm + after[f].dbm) / 2 - reading.dbm, 3)) for f, reading in readings.items()
    ]
    budget = station.add_difference(Budget("insertion loss"), None, [each.inserted], [each.joined])
    budget.terms[:] = [term for term in budget.terms if term.name != f"loss of {each.part}"]
    for name in inserted.through:
        if name != each.part:
            budget.mismatch(f"mismatch, {each.part} to {name}", part.vswr, inserted.parts[name].vswr)
    apart = min(max(loss for _, loss in table) / _INDEPENDENT_DB, 1.0)
    budget.triangular("analyzer linearity", 2 * apart * station.spectrum_analyzer.accuracy["linearity"])
    budget.rectangular("drift and repeatability", max(abs(before[f].dbm - after[f].dbm) for f in readings))
    budget.rectangular("connectors", _CONNECTORS_DB)
    clear = min(reading.clear for reading in readings.values())
    budget.standard("noise", 10 * math.log10(1 + math.sqrt(2 * 10 ** (-clear / 10) / _AVERAGES)))
    return MeasuredLoss(
        part=each.part,
        measured=date.today(),
        simulated=station.simulated,
        table=tuple(table),
        uncertainty=math.ceil(budget.expanded * 1000) / 1000,
        stated=part.table,
        budget={term.name: round(term.u, 4) for term in budget.terms},
        instruments=[entry for entry in station.identities() if entry["role"] in _ENDS],
    )
