"""Gain, by substitution: the booster and pads of about its gain, against the two leads joined."""

import math
from dataclasses import replace
from typing import NamedTuple

from bench.analysis.noise import Power
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.readings import Level
from bench.methods.booster.references import THROUGH, rely_on, remember, remembered, through_level
from bench.station import Station
from bench.verdicts import Budget, Measurement

METHOD = "substitution against calibrated pads, shown linear at two levels"
_LINEAR_DB = 0.5
_UNCORRELATED_DB = 20.0  # linearity errors at levels this far apart are taken as independent
_REPEATABILITY_DB = 0.03  # of connectors, and of the instruments between two readings
_MOST_TRIES = 8
_AS_GOOD_AS_DEAD_DB = 25.0  # this far under its declared gain, what comes out may be leakage past it


def gain_by_substitution(
    through: Power,
    output: Power,
    pad_db: float,
    budget: Budget,
    *,
    analyzer_linearity: float,
    source_step_db: float = 0.0,
    generator_linearity: float = 0.0,
) -> Measurement:
    """The gain from two readings at the same analyzer settings: without the booster, and with it.

    `pad_db` is the loss that went in with the booster, and `budget` holds its terms and the mismatch.
    `source_step_db` is how much higher the generator was set for the second reading. The instruments'
    absolute errors cancel; their linearity (half-widths in dB) counts as far as the levels differ.
    """
    difference = output.dbm - through.dbm
    budget = Budget("gain by substitution").include(budget)
    for name, half_width, step in (
        ("analyzer linearity", analyzer_linearity, difference),
        ("generator linearity", generator_linearity, source_step_db),
    ):
        budget.rectangular(name, half_width * math.sqrt(2) * min(abs(step) / _UNCORRELATED_DB, 1))
    budget.rectangular("repeatability", _REPEATABILITY_DB)
    budget.standard("noise on the readings", math.hypot(through.scatter_db, output.scatter_db), "type A")
    return Measurement(
        difference + pad_db - source_step_db,
        "dB",
        budget,
        raw={"through_dbm": through.dbm, "analyzer_dbm": output.dbm},
        corrections={"pads_db": pad_db, "generator_step_db": -source_step_db},
        method=METHOD,
    )


def gain_of(station: Station, link: Link, through: Level, level: Level) -> Measurement:
    """The gain that one reading through the booster shows, with no proof that it is linear."""
    into, out = readings.paths(link.direction)
    losses = [float(station.path(name).loss(link.frequency)) for name in (into, out, THROUGH)]
    budget = Budget("paths")
    station.add_difference(budget, link.frequency, plus=[into, out], minus=[THROUGH])
    gain = gain_by_substitution(
        through.power,
        level.power,
        losses[0] + losses[1] - losses[2],
        budget,
        analyzer_linearity=station.spectrum_analyzer.accuracy["linearity"],
        source_step_db=level.source_dbm - through.source_dbm,
        generator_linearity=station.signal_generator.accuracy["linearity"],
    )
    raw = {**gain.raw, "generator_dbm": level.source_dbm, "input_dbm": round(level.source_dbm - losses[0], 2)}
    return replace(gain, raw=raw, bound="" if level.visible else "<")


class _Pair(NamedTuple):
    """Readings at two input levels. The lower one gives the gain, and the higher vouches for it."""

    input_dbm: float
    lower: Level
    higher: Level

    @property
    def change_db(self) -> float:
        return self.higher.transfer_db - self.lower.transfer_db

    @property
    def linear(self) -> bool:
        scatter = math.hypot(self.lower.power.scatter_db, self.higher.power.scatter_db)
        return self.lower.visible and self.higher.visible and abs(self.change_db) <= _LINEAR_DB + 2 * scatter

    @property
    def compressed(self) -> bool:
        return self.lower.visible and not self.linear and self.change_db < 0


def _search(station: Station, bda: Booster, link: Link, through: Level, first: float | None) -> _Pair:
    """Find two levels between squelch and AGC, wherever the true gain has put them."""
    chain, into = bda.direction(link.direction), readings.paths(link.direction)[0]
    lowest, highest = readings.quietest_input(chain), readings.strongest_input(station, bda, link) - 5
    level = min(readings.usual_input(chain) if first is None else first, highest)
    noise = readings.read_power(station, link.frequency)
    too_low, too_high = -math.inf, math.inf
    best: _Pair | None = None
    tried: list[_Pair] = []

    with readings.carrier(
        station, link.frequency, readings.source_level(station, into, link.frequency, level)
    ):
        while len(tried) < _MOST_TRIES and all(abs(level - pair.input_dbm) > 0.5 for pair in tried):
            sources = [
                readings.source_level(station, into, link.frequency, level + step)
                for step in (0, 5 if level > lowest else 3)
            ]
            pair = _Pair(level, *(readings.read_level(station, link.frequency, s, noise) for s in sources))
            tried.append(pair)
            if best and pair.lower.transfer_db > best.lower.transfer_db + 3:
                best = None  # that was the leakage of a shut squelch, which is linear too
            shortfall = through.power.dbm - pair.lower.power.dbm
            if pair.linear:
                best = pair
                if shortfall < 6 or too_high < math.inf or (first is not None and shortfall < 20):
                    break
                too_low, level = level, level + shortfall
            elif pair.compressed:
                if best:
                    break
                too_high, level = level, level - 10
            else:
                too_low, level = level, level + 15
            if not too_low < level < too_high:
                level = (too_low + too_high) / 2
            level = min(max(level, lowest), highest)
    seen = [pair for pair in tried if pair.lower.visible]
    return best or (max(seen, key=lambda pair: pair.lower.transfer_db) if seen else tried[-1])


def _is_mostly_noise(station: Station, link: Link, level: Level) -> bool:
    """Noise that comes only once the squelch opens is read as carrier, but grows with the bandwidth."""
    with readings.carrier(station, link.frequency, level.source_dbm):
        wider = readings.read_power(station, link.frequency, 100e3)
    return wider.dbm > level.power.dbm + 2


def _measure(station: Station, bda: Booster, link: Link, level: float | None) -> Measurement:
    through = through_level(station, bda, link)
    readings.connect(station, bda, *readings.paths(link.direction))
    pair = _search(station, bda, link, through, level)
    gain = gain_of(station, link, through, pair.lower)
    if not pair.lower.visible:
        return replace(
            gain,
            blind=f"no {link.direction} signal came out, with up to {gain.raw['input_dbm']:.0f} dBm in: "
            "check the cables on the donor and server ports, and that the booster is on",
        )
    step = pair.higher.source_dbm - pair.lower.source_dbm
    gain = replace(gain, raw={**gain.raw, "step_db": round(step, 2), "change_over_step_db": pair.change_db})
    if pair.linear:
        return gain
    if _is_mostly_noise(station, link, pair.lower):
        return replace(
            gain,
            blind=f"the {link.direction} gives out more noise than signal, so no gain can be read: "
            "check its noise figure, and that it is not oscillating",
        )
    cause = "its AGC is acting" if pair.compressed else "its squelch is not fully open"
    return replace(
        gain,
        bound=">",
        doubt=f"the gain changed by {pair.change_db:+.1f} dB with {step:.0f} dB more input, so {cause}, "
        "and no linear level was found: check gain, squelch and max_output in the DUT file",
    )


def measure_gain(station: Station, bda: Booster, link: Link, level: float | None = None) -> Measurement:
    """The small-signal gain on a channel. `level` is the input, in dBm at the booster, to try first.

    `raw["input_dbm"]` is the input at which it was measured.
    """
    gain = _measure(station, bda, link, level)
    if gain.blind and gain.bound:
        # Both directions use the same ports and pads, so one that works clears the bench.
        other = next(each for each in bda.links if each.direction != link.direction)
        if is_sound(_measure(station, bda, other, None)):
            gain = replace(
                gain,
                blind="",
                fault=f"the {link.direction} is dead: nothing comes out, though the {other.direction} works "
                "through the same ports and pads",
            )
    if is_sound(gain):
        assert gain.value is not None
        # Never less than declared: a loose cable lowers a reading, and may be tight next time.
        key = (bda.name, link.direction, "trusted gain")
        floor = station.memo.get(key, bda.direction(link.direction).gain)
        station.memo[key] = max(floor, gain.value + gain.uncertainty)
        station.trust_gain(bda, link.direction, station.memo[key])
    return remember(station, (bda.name, link, "gain"), gain)


def is_sound(gain: Measurement) -> bool:
    """Whether a gain is a value, shown to be linear, on which another check can build."""
    return gain.value is not None and not (gain.bound or gain.blind or gain.doubt or gain.fault)


class OperatingPoint(NamedTuple):
    """A measured gain in dB, and an input in dBm at which the booster gave it."""

    gain: float
    input_dbm: float
    measurement: Measurement


def operating_point(station: Station, bda: Booster, link: Link) -> OperatingPoint:
    """The channel's gain as measured in the last hour, or else now. Raises Inconclusive if there is none."""
    gain = remembered(station, (bda.name, link, "gain"), lambda: measure_gain(station, bda, link))
    rely_on(station, *readings.paths(link.direction), THROUGH)
    if gain.value is None or not is_sound(gain):
        raise Inconclusive(f"this check needs a working {link.direction}, but {why_unsound(gain)}")
    declared = bda.direction(link.direction).gain
    if gain.value < declared - _AS_GOOD_AS_DEAD_DB:
        raise Inconclusive(
            f"this check needs a working {link.direction}, but its gain is {gain.value:.0f} dB, not "
            f"{declared:g} dB: repair the booster, or correct gain in the DUT file"
        )
    return OperatingPoint(gain.value, gain.raw["input_dbm"], gain)


def why_unsound(gain: Measurement) -> str:
    """The reason that a gain gives for not being a plain value."""
    return gain.fault or gain.blind or gain.doubt
