"""The search for spurs: sweep as wide as the noise allows, then zoom in on whatever stands out."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.peaks import local_floor, runs
from bench.methods.spectrum import Line, prefers_fft, sweep_seconds
from bench.methods.transmitter import spur_lines
from bench.methods.transmitter.emissions import FLOOR_MARGIN_DB, QUIETER, Floats, harmonic_number, spans
from bench.methods.transmitter.spur_lines import Emission, confirm, falls, read
from instruments.units import show

if TYPE_CHECKING:
    from bench.methods.transmitter.carrier import Carrier
    from bench.methods.transmitter.keying import Keyer
    from bench.methods.transmitter.spur_plan import Band, Planner, Route

#: Weaker lines than these, in each band, are left in the bound for the rest of it.
_MOST_LINES = 8
#: Lines further under the limit than this are not read one by one.
_OF_INTEREST_DB = 25.0
#: A line drifts out of a narrower RBW than this while it is being read.
_NARROWEST_HZ = 10.0


@dataclass(eq=False)
class Sweep:
    """A band's trace in dBc. ``rest`` is what no line that has been read accounts for."""

    band: Band
    frequency: Floats
    level: Floats
    floor: Floats
    rest: Floats

    @property
    def step(self) -> float:
        """The spacing of its points, in Hz."""
        return self.band.span / (len(self.frequency) - 1)


class Search:
    """One search, by a plan, for a carrier that has been found."""

    def __init__(self, keyer: Keyer, carrier: Carrier, planner: Planner) -> None:
        self.keyer, self.carrier, self.planner = keyer, carrier, planner
        self.station, self.analyzer, self.scope = keyer.station, planner.analyzer, planner.scope
        self.sweeps: list[Sweep] = []
        self.emissions: list[Emission] = []
        self.doubts: list[str] = []
        #: Bench time, by ``close_in``.
        self.seconds = {True: 0.0, False: 0.0}
        self._route = planner.routes[0]
        self._noisy: list[tuple[float, float, float]] = []

    def run(self) -> None:
        """Search every band of the plan."""
        bands = self.planner.bands()
        self.analyzer.set_input(self._route.attenuation)
        self.keyer.witness = self._witness
        for done, band in enumerate(bands):
            self.station.progress(f"spurs, {spans([(band.low, band.high)])}", done, len(bands))
            start = self.station.clock.now()
            if band.route != self._route:
                self.keyer.use(band.route.path, band.route.attenuation)
                self._route = band.route
            self._search(band)
            self.seconds[band.close_in] += self.station.clock.now() - start
        self.keyer.release()
        self.keyer.witness = None
        for sweep in self.sweeps:
            self._account(sweep)
        if self._noisy:
            self.doubts.append(
                f"the noise reaches {max(each[2] for each in self._noisy):.0f} dBc, too near the limit, from "
                f"{spans([each[:2] for each in self._noisy])}: {QUIETER}"
            )

    def dbc(self, line: Line, route: Route) -> float:
        """A line's level against the carrier, both at the transmitter's port."""
        return line.dbm + float(self.station.path(route.path).loss(line.frequency)) - self.carrier.dbm

    def _search(self, band: Band) -> None:
        for sweep in self._deep_enough(band):
            self._examine(sweep, _MOST_LINES)
            # The analyzer's own second or third harmonic could cancel the transmitter's in the sweep.
            for harmonic in (2 * self.carrier.frequency, 3 * self.carrier.frequency):
                if sweep.band.low < harmonic <= sweep.band.high:
                    self._read(sweep.band, harmonic, always=True)

    def _deep_enough(self, band: Band, again: int = 3) -> list[Sweep]:
        """The band's sweep, with any part that proves too noisy swept again more narrowly."""
        sweep = self._sweep(band)
        margin = (1.0 if band.fine else 6.0) if self.scope.modulated else FLOOR_MARGIN_DB
        excess = sweep.floor - (self.scope.limit - margin)
        if excess.max() <= (0 if self.scope.modulated else -2):
            return [sweep]
        if self.scope.modulated:  # the bandwidth is the rule's, but the mean of noise is under its peaks
            better = None if band.fine else replace(band, fine=True)
        else:
            noisy = np.flatnonzero(excess > -4)
            first, last = max(noisy[0] - 10, 0), min(noisy[-1] + 10, len(excess) - 1)
            part = replace(band, low=float(sweep.frequency[first]), high=float(sweep.frequency[last]))
            better = self.planner.narrowed(part, float(excess.max()) + 5)
        if better is None or not again:
            if excess.max() > 0:
                self._noisy.append((band.low, band.high, float(sweep.floor.max())))
            return [sweep]
        kept = [_part(sweep, band.low, better.low), _part(sweep, better.high, band.high)]
        return [each for each in kept if each] + self._deep_enough(better, again - 1)

    def _sweep(self, band: Band) -> Sweep:
        """One trace of the band, in as many pieces as the keyed time and the number of points need."""
        analyzer, longest = self.analyzer, self.keyer.longest
        points, fft, seconds = 1001, prefers_fft(analyzer, band.span, band.rbw), self.planner.seconds(band)
        pieces = math.ceil(seconds / longest)
        if band.fine:  # the RMS detector needs a point every half RBW, and time to average in each
            needed, fft = 2 * band.span / band.rbw, False
            seconds = max(needed * 40 / band.rbw, 0.05)
            pieces = math.ceil(max(seconds / longest, needed / min(analyzer.points_range[1] - 1, 10000)))
            points = max(101, math.ceil(needed / pieces) + 1)
        while (
            fft
            and band.span > pieces * 1e6
            and sweep_seconds(analyzer, band.span / pieces, band.rbw) > longest
        ):
            pieces += 1
        axes, levels = [], []
        for low, high in pairwise(np.linspace(band.low, band.high, pieces + 1).tolist()):
            self.keyer.hold(
                min(longest, max(seconds / pieces, sweep_seconds(analyzer, high - low, band.rbw)))
            )
            analyzer.configure(
                start=low,
                stop=max(high, low + analyzer.min_span),
                rbw=band.rbw,
                points=points,
                fft=fft,
                detector="rms" if band.fine else "peak",
                sweep_time=seconds / pieces if band.fine else None,
            )
            trace = analyzer.sweep()
            if trace.overloaded or trace.uncalibrated:
                state = "is overloaded" if trace.overloaded else "disowns its levels"
                self.doubts.append(
                    f"the analyzer {state} through {band.route.path}: check its pads and filter"
                )
            axes.append(np.clip(trace.x, band.low, band.high))
            levels.append(trace.y)
        frequency = np.concatenate(axes)
        correction = self.station.path(band.route.path).loss(frequency) - self.carrier.dbm
        level = np.concatenate(levels)
        floor = local_floor(level, max(41, round(20 * band.rbw * len(level) / band.span)))
        return Sweep(band, frequency, level + correction, floor + correction, level + correction)

    def _examine(self, sweep: Sweep, most: int, threshold: float | None = None) -> None:
        """Zoom in on the strongest points that noise could not reach, until each is placed within an RBW."""
        self.sweeps.append(sweep)
        band = sweep.band
        over = np.maximum(sweep.floor + _crest(sweep), self.scope.limit - _OF_INTEREST_DB)
        found = runs(sweep.level > (over if threshold is None else threshold), gap=1)
        found.sort(key=lambda run: -sweep.level[run[0] : run[1] + 1].max())
        for first, last in found[:most]:
            run = slice(first, last + 1)
            top = first + int(sweep.level[run].argmax())
            if sweep.step <= band.rbw:
                self._read(band, float(sweep.frequency[top]))
                continue
            if sweep.step * (last - first) > band.span / 10:  # a hump: only its top can be a line
                run = slice(max(top - 1, 0), top + 2)
            reach = sweep.step + 3 * band.rbw
            low, high = float(sweep.frequency[run][0]) - reach, float(sweep.frequency[run][-1]) + reach
            near = self._sweep(replace(band, low=max(low, band.low), high=min(high, band.high)))
            near.floor = np.minimum(near.floor, sweep.floor[top])
            self._examine(near, 3, float(over[top]) - 1 if threshold is None else threshold)
            # The closer look stands in for the wider one, unless what that saw has since gone.
            if near.level.max() > sweep.level[top] - 3:
                sweep.rest[run] = np.minimum(sweep.level, sweep.floor)[run]

    def _read(self, band: Band, frequency: float, always: bool = False) -> None:
        if self._known(frequency, band.rbw):
            return
        rbw = band.rbw
        if not self.scope.modulated:  # a harmonic has the carrier's residual FM, multiplied
            rbw = self.analyzer.rbw_at_least(max(min(rbw, max(rbw / 10, 1e3)), _NARROWEST_HZ))
        reach = 2 * max(rbw, band.rbw)
        low, high = max(frequency - reach, band.low - rbw), min(frequency + reach, band.high + rbw)
        first = read(self.keyer, frequency, rbw, low, high)
        if not (first.visible or always) or self._known(first.frequency, rbw):
            return
        if not first.visible or not self.station.path(band.route.path).covers(first.frequency):
            first = replace(first, frequency=frequency)
        harmonic = harmonic_number(first.frequency, self.carrier.frequency, 2 * rbw + 1e3)
        narrowest = rbw if self.scope.modulated else 30.0 if harmonic else _NARROWEST_HZ
        if first.visible and rbw < band.rbw and -4 < self.dbc(first, band.route) - self.scope.limit < 2:
            # A broad line loses power in the narrower RBW, and near the limit a little decides.
            wide = read(self.keyer, first.frequency, band.rbw, first.frequency - rbw, first.frequency + rbw)
            if wide.visible and falls(self.keyer, wide, first):
                first, narrowest = wide, wide.rbw
        emission = confirm(self.keyer, band.route, first, harmonic, narrowest)
        centre, covered = harmonic * self.carrier.frequency, spur_lines.reach(first, harmonic)
        if emission.bound and harmonic and self.scope.modulated:
            # FM leaves a harmonic's power as it is, and without it a narrow RBW can see under the noise.
            with self.keyer.unmodulated():
                narrow = read(self.keyer, centre, 1e3, centre - 2e3, centre + 2e3)
                emission = confirm(self.keyer, band.route, narrow, harmonic, 30.0)
            emission = replace(emission, first=replace(first, frequency=centre))
            covered = spur_lines.reach(narrow, harmonic)
        self.emissions.append(emission)
        masks = self.dbc(first, band.route) > self.scope.limit - 6
        if harmonic and masks and falls(self.keyer, first, emission.line):
            with self.keyer.unmodulated():
                self._look_beside(band, centre, covered)

    def _look_beside(self, band: Band, centre: float, covered: float) -> None:
        """The analyzer's own harmonic hides what is beside it: narrow the RBW until only ``covered`` is."""
        while 5 * band.rbw > covered:
            low, high = max(band.low, centre - 6 * band.rbw), min(band.high, centre + 6 * band.rbw)
            rbw = self.analyzer.rbw_at_most(max(band.rbw / 10, covered / 5))
            if rbw >= band.rbw or low >= high:
                return
            band = replace(band, low=low, high=high, rbw=rbw, fine=False)
            sweep = self._sweep(band)
            hidden = np.abs(sweep.frequency - centre) < max(5 * rbw, covered)
            sweep.level[hidden] = sweep.rest[hidden] = sweep.floor.min()
            self._examine(sweep, 3)

    def _known(self, frequency: float, rbw: float) -> bool:
        near = 1.5 * max(rbw, _NARROWEST_HZ)
        return any(abs(each.first.frequency - frequency) < near for each in self.emissions)

    def _account(self, sweep: Sweep) -> None:
        """Take out of ``rest`` the points that the lines, with noise on top of them, could reach."""
        for emission in self.emissions:
            reach = 10 ** (self.dbc(emission.first, emission.route) / 20) + 10 ** (sweep.floor / 20)
            width = 4 * max(sweep.band.rbw, _NARROWEST_HZ) + sweep.step
            near = np.abs(sweep.frequency - emission.first.frequency) <= width
            explained = near & (sweep.rest <= 20 * np.log10(reach) + 2)
            sweep.rest[explained] = np.minimum(sweep.rest, sweep.floor)[explained]

    def _witness(self) -> None:
        """The carrier, or what a filter leaves of it, shows that the path was whole and the DUT keyed."""
        route, analyzer = self._route, self.analyzer
        rbw = 30e3 if self.scope.modulated else 3e3
        span = max(30 * rbw, 200e3)
        analyzer.configure(
            center=self.carrier.frequency,
            span=span,
            rbw=rbw,
            points=201,
            fft=prefers_fft(analyzer, span, rbw),
        )
        trace = analyzer.sweep()
        level = float(trace.y[np.abs(trace.x - self.carrier.frequency) <= 2 * rbw].max())
        tolerance = 2.0 if route.path == self.carrier.path else 10.0
        noise = float(np.median(trace.y))
        if level < noise + 10 and route.carrier < noise + 15:
            self.doubts.append(
                f"{route.path} is not proved: the {route.carrier:.0f} dBm that it leaves of the carrier "
                "is lost in the analyzer's noise: have the analyzer checked, or use a filter with less loss"
            )
        elif level < noise + 10 or abs(level - route.carrier) > tolerance:
            self.doubts.append(
                f"{route.path} is not proved: the carrier should come through it at {route.carrier:.0f} dBm, "
                f"and {level:.0f} dBm was read. Check its cables, its filter's tuning and its loss at "
                f"{show(self.keyer.tx.frequency, 'Hz')}, and that the transmitter stayed keyed"
            )


def _crest(sweep: Sweep) -> float:
    """How far over its median, in dB, noise alone lifts the highest point of one sweep in twenty."""
    if sweep.band.fine:
        return 3.0
    looks = max(1.0, sweep.step / sweep.band.rbw)
    return 10 * math.log10(math.log(20 * looks * len(sweep.level)) / math.log(looks / math.log(2) + 1))


def _part(sweep: Sweep, low: float, high: float) -> Sweep | None:
    inside = (sweep.frequency >= low) & (sweep.frequency <= high)
    if inside.sum() < 2:
        return None
    arrays = (each[inside] for each in (sweep.frequency, sweep.level, sweep.floor, sweep.rest))
    return Sweep(replace(sweep.band, low=low, high=high), *arrays)
