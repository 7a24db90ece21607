"""A search of a booster's passbands and input levels for a point where gain or output breaks its limit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bench.config import Specification
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.bands import Band, steps
from bench.methods.booster.gain import gain_of, operating_point
from bench.methods.booster.references import through_levels
from bench.methods.certification.drive import climb
from bench.methods.certification.search import Point, complexity, search
from bench.station import Station
from bench.verdicts import Budget, Curve, Limit, Measurement, Verdict, judge
from instruments.units import show

TOLERANCE_DB = 2.0
"""Policy: of the declared gain, where the specification has no limit, and of the declared full output."""
_RASTERS = (25e3, 12.5e3, 6.25e3, 2.5e3, 1.25e3, 500.0, 250.0, 100.0)
_FEWEST_STEPS = 80
_LOOKING = 0.8  # of the time; the rest is kept for simplifying a failure
_POINT_S = 0.5  # allowed for the last point, so that the budget is not overrun
_CONTROL_DB = 2.0


class Judged(NamedTuple):
    """One value of one point, and the limits that hold there."""

    check: str
    measurement: Measurement
    low: float | None
    high: float | None

    @property
    def margin(self) -> float:
        """In dB, to the nearer limit."""
        return judge(self.measurement, Limit(self.low, self.high)).margin or 0.0

    @property
    def limits(self) -> dict[str, str]:
        """As `record` takes them."""
        ends = {"low": self.low, "high": self.high}
        return {end: f"{at!r} {self.measurement.unit}" for end, at in ends.items() if at is not None}


@dataclass(frozen=True)
class _Region:
    """One passband as a grid, whose origin is a channel at an input that is known to work."""

    link: Link
    band: Band
    input_dbm: float
    levels: tuple[float, float]

    @property
    def raster(self) -> float:
        width = self.band[1] - self.band[0]
        return next((each for each in _RASTERS if each * _FEWEST_STEPS <= width), _RASTERS[-1])

    @property
    def axes(self) -> list[tuple[int, int]]:
        """Steps of the raster and of 1 dB. The outermost are cut short, to fall on the ends."""
        below, above = ((edge - self.link.frequency) / self.raster for edge in self.band)
        lowest, highest = (level - self.input_dbm for level in self.levels)
        return [(math.floor(below), math.ceil(above)), (math.floor(lowest), math.ceil(highest))]

    def at(self, along: int, up: int) -> tuple[Link, float]:
        frequency = min(max(self.link.frequency + along * self.raster, self.band[0]), self.band[1])
        level = min(max(self.input_dbm + up, self.levels[0]), self.levels[1])
        return self.link._replace(frequency=frequency), round(level, 2)


def _region(station: Station, bda: Booster, direction: str, band: Band) -> _Region:
    chain, centre = bda.direction(direction), round(sum(band) / 2)
    origin = next((each for each in chain.channels if band[0] <= each <= band[1]), centre)
    link = bda.first_link(direction)._replace(frequency=origin)
    found = climb(station, bda, link)
    highest = readings.strongest_input(station, bda, link)
    if found.threshold is None:  # nothing but the input limits its output, which the bench must bear
        highest = found.steps[-1].input_dbm
    usual = float(round(found.point.input_dbm))
    levels = min(readings.quietest_input(chain), usual), max(math.floor(highest), usual)
    return _Region(link, band, usual, levels)


def _limits(bda: Booster, spec: Specification, link: Link) -> tuple[Limit, Limit]:
    """Of the gain in dB, and of the full output in dBm at the port."""
    chain = bda.direction(link.direction)
    gain = Limit(chain.gain - TOLERANCE_DB, chain.gain + TOLERANCE_DB)
    if spec.has_limit("bda.gain"):
        rule = spec.rule("bda.gain", bda, link._asdict(), lenient=True)
        gain = Limit(
            gain.low if rule.low is None else rule.low, gain.high if rule.high is None else rule.high
        )
    most = chain.max_output + TOLERANCE_DB
    if spec.has_limit("bda.output_power"):
        erp = spec.rule("bda.output_power", bda, link._asdict(), lenient=True).high
        most = most if erp is None else min(most, erp - chain.antenna_gain + chain.feeder_loss)
    return gain, Limit(min(chain.max_output - TOLERANCE_DB, most), most)


class _Prober:
    """Reads points by substitution. The through path is visited first, so that no cable moves meanwhile."""

    def __init__(self, station: Station, bda: Booster, spec: Specification, regions: list[_Region]) -> None:
        self._station, self._bda, self._spec, self._regions = station, bda, spec, regions
        links = [each.link._replace(frequency=at) for each in regions for at in steps(each.band, 2e6)]
        self._through = through_levels(station, bda, links)
        self._into = readings.paths(regions[0].link.direction)[0]
        readings.connect(station, bda, *readings.paths(regions[0].link.direction))
        self._noise = [readings.read_power(station, each.link.frequency) for each in regions]

    def source(self, link: Link, level: float) -> float:
        return readings.source_level(self._station, self._into, link.frequency, level)

    def _gain(self, index: int, link: Link, level: float) -> Measurement:
        seen = readings.read_level(
            self._station, link.frequency, self.source(link, level), self._noise[index]
        )
        nearest = min(self._through, key=lambda each: abs(each.frequency - link.frequency))
        return gain_of(self._station, link, self._through[nearest], seen)

    def still_connected(self, index: int) -> None:
        """A cable that has come off would fail every point."""
        region = self._regions[index]
        point = operating_point(self._station, self._bda, region.link)
        now = self._gain(index, region.link, point.input_dbm)
        if now.bound or abs((now.value or 0.0) - point.gain) > _CONTROL_DB:
            raise Inconclusive(
                f"the channel at {show(region.link.frequency, 'Hz')} no longer comes through at its gain: "
                "check the cables on both ports"
            )

    def read(self, point: Point) -> tuple[Judged, Judged]:
        link, level = self._regions[point[0]].at(*point[1:])
        gain = replace(
            self._gain(point[0], link, level),
            method="substitution against calibrated pads, at one input level",
            condition={"frequency": link.frequency, "level": level},
        )
        assert gain.value is not None
        budget = Budget("input level and gain").include(gain.budget)
        budget.rectangular("generator level", self._station.signal_generator.accuracy["level"])
        self._station.path(self._into).add_terms(budget, link.frequency, self._bda)
        output = replace(gain, value=gain.value + level, unit="dBm", budget=budget)
        gains, outputs = _limits(self._bda, self._spec, link)
        assert gains.low is not None and outputs.low is not None
        # The AGC may take gain away, but only so far as to hold the full output.
        held = (
            gain.value + level - outputs.low - output.uncertainty > gain.value - gains.low - gain.uncertainty
        )
        return (
            Judged("bda.envelope_gain", gain, None if held else gains.low, gains.high),
            Judged("bda.envelope_power", output, outputs.low if held else None, outputs.high),
        )


def measure_envelope(
    station: Station,
    bda: Booster,
    direction: str,
    spec: Specification,
    *,
    seconds: float,
    seed: int,
    on_value: Callable[[Judged], None],
) -> Measurement:
    """The margin in dB at the simplest point that fails or, if none does, at the closest.

    `seconds` is the bench time to spend, set-up included. `on_value` gets both values of every point tried.
    """
    start = station.clock.now()
    regions = [_region(station, bda, direction, band) for band in bda.direction(direction).passbands]
    prober, set_up = _Prober(station, bda, spec, regions), station.clock.now()
    end = start + seconds - _POINT_S
    worst: dict[Point, tuple[float, float, float]] = {}  # frequency, level, margin
    undecided = 0
    closest: Judged | None = None
    failures: dict[Point, Judged] = {}

    def go_on(found: bool) -> bool:
        now = station.clock.now()
        station.progress(f"{direction} envelope, {len(worst)} points", now - start, seconds)
        return now < (end if found else set_up + _LOOKING * (end - set_up))

    def fails(point: Point) -> bool:
        nonlocal closest, undecided
        values = prober.read(point)
        rule = station.bench.decision_rule
        verdicts = [judge(each.measurement, Limit(each.low, each.high), rule).verdict for each in values]
        if Verdict.FAIL in verdicts:
            prober.still_connected(point[0])
            failures[point] = values[verdicts.index(Verdict.FAIL)]
        undecided += Verdict.INCONCLUSIVE in verdicts
        for each in values:
            on_value(each)
        nearer = min(values, key=lambda each: each.margin)
        closest = nearer if closest is None or nearer.margin < closest.margin else closest
        link, level = regions[point[0]].at(*point[1:])
        worst[point] = (link.frequency, level, nearer.margin)
        return point in failures

    first = regions[0]
    with readings.carrier(station, first.link.frequency, prober.source(first.link, first.input_dbm)):
        search([each.axes for each in regions], fails, go_on, seed)
    if closest is None:
        raise Inconclusive(
            f"setting up took {set_up - start:.0f} s of the {seconds:.0f} s for the {direction}, and left no "
            "time to search: give --bench-envelope more minutes"
        )
    chosen = failures[min(failures, key=complexity)] if failures else closest
    levels = min(each.levels[0] for each in regions), max(each.levels[1] for each in regions)
    scope = f"{len(worst):,} points tried with {levels[0]:g} to {levels[1]:g} dBm in, seed {seed}"
    summary = _summary(chosen, np.array(list(worst.values())), len(failures), scope)
    doubt = f"{undecided} of the points could not be decided: see their rows"
    return replace(summary, doubt=doubt if undecided else "")


def _summary(chosen: Judged, tried: np.ndarray, failures: int, scope: str) -> Measurement:
    measured, name = chosen.measurement, "gain" if chosen.check == "bda.envelope_gain" else "output"
    what = f"the simplest of {failures} that fail" if failures else "none fails, and this is the closest"
    curves = []
    for column, (axis, unit) in enumerate((("frequency", "Hz"), ("input level", "dBm"))):
        x = np.unique(tried[:, column])
        least = np.array([tried[tried[:, column] == each, 2].min() for each in x])
        curves.append(
            Curve(f"Least margin against {axis}", x, least, unit, "dB", lower_limit=np.zeros(len(x)))
        )
    low_side = chosen.low is not None and chosen.margin == judge(measured, Limit(chosen.low)).margin
    return Measurement(
        chosen.margin,
        "dB",
        measured.budget,
        bound="" if not measured.bound else "<" if low_side else ">",
        raw={name: measured.value, "points": len(tried), "failures": failures},
        curves=tuple(curves),
        note=f"{scope}; {what}: the {name} is {measured.value:.2f} {measured.unit}",
        method="a seeded random search with Hypothesis, which then simplifies a failure; it can miss one",
        condition=measured.condition,
    )
