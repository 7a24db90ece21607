"""Planning the search for spurs: which path looks where, and how wide an RBW the noise allows."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from bench.methods.spectrum import sweep_seconds
from bench.methods.transmitter.carrier import CLOSE_IN_HZ, direct_path, paths_to
from bench.methods.transmitter.emissions import Floats, Scope, reference_bandwidth

if TYPE_CHECKING:
    from bench.config.bench import Part
    from bench.config.transmitter import Transmitter
    from bench.station import Station
    from instruments.analyzer.interface import Analyzer

#: The highest noise peaks are planned to lie this far under the limit.
_AIM_DB = 14.0
#: How far the highest of very many noise peaks stands over the mean.
_NOISE_CREST_DB = 12.0
#: A band that would take longer is not searched to full depth.
_LONGEST_BAND_S = 1800.0
#: What is spent on a band that cannot be searched to full depth, since a strong spur still fails there.
_QUICK_LOOK_S = 5.0


@dataclass(frozen=True)
class Route:
    """A path, the carrier that it leaves at the analyzer in dBm, and the attenuation that this needs."""

    path: str
    carrier: float
    attenuation: float


@dataclass(frozen=True)
class Band:
    """A range in Hz that is swept through one route at one RBW. ``fine`` asks for the RMS detector."""

    low: float
    high: float
    route: Route
    rbw: float
    close_in: bool
    fine: bool = False

    @property
    def span(self) -> float:
        """In Hz."""
        return self.high - self.low


class Planner:
    """Plans from the bench file and the analyzer's data sheet. The search corrects it by what it sees."""

    def __init__(
        self, station: Station, tx: Transmitter, scope: Scope, frequency: float, dbm: float, longest: float
    ) -> None:
        self.station, self.scope, self.longest = station, scope, longest
        self.frequency, self.dbm = frequency, dbm
        self.analyzer: Analyzer = station.spectrum_analyzer
        direct = direct_path(station, tx)
        names = sorted(paths_to(station, tx, "spectrum_analyzer"), key=lambda name: name != direct)
        routes = [self._route(name, tx) for name in names]
        # A filter that is not tuned to this carrier may let through more than the analyzer survives.
        spare = self.analyzer.max_input - 5 - max(0.0, tx.rated_power - dbm)
        self.routes = routes[:1] + [route for route in routes[1:] if route.carrier <= spare]

    def bands(self) -> list[Band]:
        """All of the range that the bench can reach, in the order that changes paths least."""
        bands = []
        for low, high in self.scope.ranges(self.frequency):
            low, high = (
                max(low, self.analyzer.frequency_range[0]),
                min(high, self.analyzer.frequency_range[1]),
            )
            if low < high:
                bands += [self._band(*stretch) for stretch in self._stretches(low, high)]
        return sorted(bands, key=lambda band: (self.routes.index(band.route), band.low))

    def narrowed(self, band: Band, by_db: float) -> Band | None:
        """The band at an RBW with this much less noise, or None if that is too narrow or too slow."""
        wanted = band.rbw * 10 ** (-by_db / 10)
        rbw = self.analyzer.rbw_at_most(wanted)
        return (
            replace(band, rbw=rbw) if rbw <= 2 * wanted and rbw < band.rbw and self._fits(band, rbw) else None
        )

    def seconds(self, band: Band) -> float:
        """About how long a band takes to sweep."""
        return sweep_seconds(self.analyzer, band.span, band.rbw)

    def floor(self, band: Band) -> float:
        """The noise peaks to expect in a band, in dBc."""
        return self._density(band.low, band.high, band.route) + 10 * math.log10(band.rbw) + _NOISE_CREST_DB

    def phase_noise(self, frequency: Floats) -> Floats:
        """The analyzer's own, in dBc/Hz, at frequencies on one side of the carrier."""
        offset = np.abs(frequency - self.frequency)
        steps = np.geomspace(offset.min(), offset.max(), 12)
        return np.asarray(np.interp(offset, steps, [self.analyzer.phase_noise(hz) for hz in steps.tolist()]))

    def _route(self, name: str, tx: Transmitter) -> Route:
        path = self.station.path(name)  # a notch takes little off a carrier that is off frequency
        level = self.dbm - float(path.loss(self.frequency if path.covers(self.frequency) else tx.frequency))
        needed = self.analyzer.attenuation_for(level + 1, self.analyzer.max_mixer_level)
        return Route(name, level, self.analyzer.attenuation_at_least(max(10.0, needed)))

    def _stretches(self, low: float, high: float) -> list[tuple[float, float, Route]]:
        """The range, cut wherever the best route changes or the RBW may."""
        offsets = [sign * offset for sign in (-1, 1) for offset in (200e3, CLOSE_IN_HZ, 20e6)]
        cuts = [150e3, 10e6, 1e9, *(self.frequency + offset for offset in offsets)]
        tables = [part.table for route in self.routes for part in self._parts(route)]
        corners = [hz for table in tables if len(table) <= 500 for hz, _ in table]
        grid = np.unique(np.clip([*cuts, *corners, *np.geomspace(low, high, 3000)], low, high))
        costs = np.array([self._costs(route, grid) for route in self.routes])
        costs[1:, np.abs((grid[1:] + grid[:-1]) / 2 - self.frequency) < CLOSE_IN_HZ] = np.inf
        best = np.where(np.isfinite(costs.min(axis=0)), costs.argmin(axis=0), -1)
        for index in range(1, len(best)):  # two filters of about the same loss must not take turns
            before, now = best[index - 1], best[index]
            if before != now and min(before, now) >= 0 and costs[before, index] < costs[now, index] + 1:
                best[index] = before
        edges = np.flatnonzero((np.diff(best) != 0) | np.isin(grid[1:-1], cuts)) + 1
        return [
            (float(grid[first]), float(grid[last]), self.routes[best[first]])
            for first, last in pairwise([0, *edges.tolist(), len(best)])
            if best[first] >= 0
        ]

    def _parts(self, route: Route) -> list[Part]:
        return list(self.station.path(route.path).parts.values())

    def _costs(self, route: Route, grid: Floats) -> Floats:
        """For each step of the grid, the sensitivity lost through this route, in dB."""
        parts = self._parts(route)
        known = (grid >= max([0.0, *(part.table[0][0] for part in parts)])) & (
            grid <= min([math.inf, *(part.table[-1][0] for part in parts)])
        )
        loss = np.full(len(grid), np.nan)
        loss[known] = self.station.path(route.path).loss(grid[known])
        # A filter's skirt moves with temperature, so its table is a last resort there.
        steep = np.abs(np.diff(loss)) > 0.3 + 1000 * np.diff(grid) / grid[1:]
        cost = np.maximum(loss[1:], loss[:-1]) + route.attenuation + 0.1 * route.carrier + 100 * steep
        return np.where(np.isnan(cost), np.inf, cost)

    def _offset(self, low: float, high: float) -> float:
        return min(abs(low - self.frequency), abs(high - self.frequency))

    def _density(self, low: float, high: float, route: Route) -> float:
        """The analyzer's noise and phase noise, in dBc/Hz at the transmitter."""
        thermal = self.analyzer.noise_floor(high, 1.0, route.attenuation)
        phase = route.carrier + self.analyzer.phase_noise(self._offset(low, high))
        loss = float(np.max(self.station.path(route.path).loss(np.linspace(low, high, 21))))
        return 10 * math.log10(10 ** (thermal / 10) + 10 ** (phase / 10)) + loss - self.dbm

    def _band(self, low: float, high: float, route: Route) -> Band:
        offset = self._offset(low, high)
        close_in = offset < CLOSE_IN_HZ - 1
        # The filter's skirt must reach neither the carrier nor the analyzer's own line at 0 Hz.
        widest = min(offset / 5, low / 9) if close_in else min(offset / 10, low / 9, 1e6)
        if self.scope.modulated:
            wanted = min(widest * 1.01, 10e3 if close_in else reference_bandwidth(low))
            return Band(low, high, route, self.analyzer.rbw_at_most(wanted), close_in, fine=close_in)
        room = self.scope.limit - _AIM_DB - _NOISE_CREST_DB - self._density(low, high, route)
        room += 2 * close_in  # a few hertz is narrow enough for a real oscillator
        rbw = self.analyzer.rbw_at_most(min(widest, offset / 10, 10 ** (room / 10)))
        band = Band(low, high, route, rbw, close_in)
        steps = [step for step in self.analyzer.rbw_steps if rbw <= step <= max(rbw, widest)]
        deep = [step for step in steps if step <= 4 * rbw and self._fits(band, step)]
        quick = [step for step in steps if self._fits(band, step, _QUICK_LOOK_S)]
        return replace(band, rbw=(deep or quick or steps[-1:])[0])

    def _fits(self, band: Band, rbw: float, allowed: float = _LONGEST_BAND_S) -> bool:
        least = sweep_seconds(self.analyzer, 20 * rbw, rbw)
        return least <= self.longest and sweep_seconds(self.analyzer, band.span, rbw) <= allowed
