"""The power budget: the worst level that a state of the bench can put on each port and part.

Nothing here touches an instrument. Whatever has not been measured is taken at its worst: a source is stronger
than it should be, a part loses less than it should, and a booster gives its full output.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from bench.config import Booster, Transmitter
from bench.config.booster import Direction
from bench.station.paths import Path, end_name
from instruments.units import show

#: How far above its rating a DUT may be before it has been measured.
DUT_MARGIN_DB = 3.0
#: How far above a measured or set level the truth may be.
LEVEL_MARGIN_DB = 1.0
#: The second and third harmonics of a faulty source, which a filter for the carrier does not stop.
HARMONICS_DBC = -20.0
#: Noise at a booster's input, with a noise figure of 15 dB.
_NOISE_DBM_PER_HZ = -159.0
_PORTS = {"uplink": ("server", "donor"), "downlink": ("donor", "server")}
_ANTENNAS = ("donor_antenna", "server_antenna")


class Signal(NamedTuple):
    """Power somewhere in a band."""

    dbm: float
    low: float
    high: float
    origin: str
    harmonic: bool = False


class Rating(NamedTuple):
    """A damage level, and what would raise it."""

    dbm: float
    remedy: str = ""


@dataclass
class Trust:
    """What has been measured of one DUT through a safe path."""

    gains: dict[str, float] = field(default_factory=dict)
    #: By port: the level that came out, and the worst level that was going in.
    levels: dict[str, tuple[float, float]] = field(default_factory=dict)
    #: The loss between a booster's antennas.
    isolation: float = 0.0


@dataclass
class Situation:
    """One state of the bench, present or intended."""

    live: Sequence[Path]
    #: Hand-made paths that may or may not be in place.
    possible: Sequence[Path] = ()
    #: By role, the frequency and level of each generator that is on.
    generators: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    transmitters: Sequence[Transmitter] = ()
    booster: Booster | None = None
    attenuations: Mapping[str, float] = field(default_factory=dict)
    ratings: Mapping[str, Rating] = field(default_factory=dict)
    trust: Mapping[str, Trust] = field(default_factory=dict)


def total(levels: Iterable[float]) -> float:
    """The sum of powers in dBm."""
    milliwatts = sum(10 ** (level / 10) for level in levels)
    return 10 * math.log10(milliwatts) if milliwatts else -math.inf


class Levels:
    """The worst case of a situation. ``excesses`` has a sentence for each rating that it would break."""

    def __init__(self, situation: Situation) -> None:
        self._now = situation
        self._arriving: dict[str, list[tuple[Signal, str]]] = defaultdict(list)
        self.excesses: list[str] = []
        for port, signals in self._driven():
            self._send(port, signals, situation.live)
            self._try_each_possible(port, signals)
        #: The worst level going into the booster, by output port, leaving aside its own output.
        self.drive = {out: self.at(into) for into, out in _PORTS.values()}
        if situation.booster:
            for direction, (_, out) in _PORTS.items():
                self._send(out, self._booster_output(situation.booster, direction), situation.live)
        for end, arrivals in self._arriving.items():
            self._check_port(end, arrivals)

    def at(self, end: str) -> float:
        """The worst level at an instrument or DUT port, in dBm."""
        return total(signal.dbm for signal, _ in self._arriving.get(end, ()))

    def _driven(self) -> Iterable[tuple[str, list[Signal]]]:
        for role, (frequency, level) in self._now.generators.items():
            yield role, _with_harmonics(level + LEVEL_MARGIN_DB, frequency, f"{role} at {show(level, 'dBm')}")
        for dut in self._now.transmitters:
            measured = self._now.trust.get(dut.name, Trust()).levels.get("tx")
            dbm = measured[0] + LEVEL_MARGIN_DB if measured else dut.rated_power + DUT_MARGIN_DB
            yield "tx", _with_harmonics(dbm, dut.frequency, f"{dut.name} at up to {dbm:.1f} dBm")

    def _booster_output(self, booster: Booster, direction: str) -> list[Signal]:
        chain, (into, out) = booster.direction(direction), _PORTS[direction]
        trust = self._now.trust.get(booster.name, Trust())
        dbm, origin = chain.max_output + DUT_MARGIN_DB, f"the full {direction} output of {booster.name}"
        # A gain that reads low may be a shut squelch, so the declared gain is the least that is assumed.
        gain = max(trust.gains.get(direction, chain.gain), chain.gain) + DUT_MARGIN_DB
        known = [math.inf]
        if direction in trust.gains:
            noise = _NOISE_DBM_PER_HZ + 10 * math.log10(sum(high - low for low, high in chain.passbands))
            known.append(total([self.drive[out], noise]) + gain)
        if out in trust.levels and self.drive[out] <= trust.levels[out][1]:
            known.append(trust.levels[out][0] + LEVEL_MARGIN_DB)
        if min(known) < dbm and not self._unbounded(chain, into, gain):
            dbm, origin = min(known), f"the {direction} output of {booster.name}"
        low, high = min(band[0] for band in chain.passbands), max(band[1] for band in chain.passbands)
        return [Signal(dbm, low, high, origin)]

    def _unbounded(self, chain: Direction, into: str, gain: float) -> bool:
        """Whether the booster may oscillate, or hear the air."""
        for path in self._now.live:
            if any(path.joins(into, antenna) for antenna in _ANTENNAS):
                return True
            if path.joins("donor", "server"):
                for low, high in chain.passbands:
                    if sum(self._loss(path, name, Signal(0, low, high, "")) for name in path.through) < gain:
                        return True
        return False

    def _loss(self, path: Path, name: str, signal: Signal) -> float:
        loss = path.least_loss(name, signal.low, signal.high)
        if loss is None:  # unknown: nothing for a carrier; for its harmonics, the least known anywhere
            loss = (path.least_loss(name, 0.0, math.inf) or 0.0) if signal.harmonic else 0.0
        role = path.parts[name].attenuator
        return loss + (self._now.attenuations.get(role, 0.0) if role else 0.0)

    def _carry(self, port: str, signals: list[Signal], path: Path) -> tuple[str, list[Signal]]:
        forwards = path.start == port
        for name in path.through if forwards else reversed(path.through):
            part, dbm = path.parts[name], total(signal.dbm for signal in signals)
            ratings = [math.inf if part.max_input is None else part.max_input]
            ratings += (
                [self._now.ratings[part.attenuator].dbm]
                if part.attenuator and part.attenuator in self._now.ratings
                else []
            )
            if dbm > min(ratings):
                self._excess(f"{name} in path {path.name}", dbm, signals[0].origin, Rating(min(ratings)))
            signals = [each._replace(dbm=each.dbm - self._loss(path, name, each)) for each in signals]
        return path.end if forwards else path.start, signals

    def _send(self, port: str, signals: list[Signal], paths: Iterable[Path]) -> None:
        for path in paths:
            if port in (path.start, path.end):
                end, arrived = self._carry(port, signals, path)
                self._arriving[end] += [(signal, f"through path {path.name}") for signal in arrived]
                if end in _ANTENNAS and port not in _ANTENNAS:  # the antennas may be side by side
                    measured = max((trust.isolation for trust in self._now.trust.values()), default=0.0)
                    loss = max(measured - DUT_MARGIN_DB, 0.0)
                    heard = [signal._replace(dbm=signal.dbm - loss) for signal in arrived]
                    self._send(_ANTENNAS[1 - _ANTENNAS.index(end)], heard, self._now.live)

    def _try_each_possible(self, port: str, signals: list[Signal]) -> None:
        for path in self._now.possible:
            if port in (path.start, path.end):
                end, arrived = self._carry(port, signals, path)
                route = f"if path {path.name} is in place (station.connect() settles which are)"
                self._check_port(end, [(signal, route) for signal in arrived])

    def _check_port(self, end: str, arrivals: list[tuple[Signal, str]]) -> None:
        rating = self._now.ratings.get(end)
        for direction, (into, _) in _PORTS.items():
            if end == into and self._now.booster:
                rating = Rating(self._now.booster.direction(direction).max_input)
        dbm = total(signal.dbm for signal, _ in arrivals)
        if rating and dbm > rating.dbm:
            strongest, route = max(arrivals)
            self._excess(f"the {end_name(end)}", dbm, f"{strongest.origin} {route}", rating)

    def _excess(self, victim: str, dbm: float, origin: str, rating: Rating) -> None:
        self.excesses.append(
            f"{victim} could get {dbm:+.1f} dBm from {origin}, and is rated {rating.dbm:+.1f} dBm. "
            + (rating.remedy or "Lower the level, or use a path with more loss")
        )


def _with_harmonics(dbm: float, frequency: float, origin: str) -> list[Signal]:
    return [
        Signal(dbm, frequency, frequency, origin),
        Signal(dbm + HARMONICS_DBC, 2 * frequency, 3 * frequency, f"harmonics of {origin}", harmonic=True),
    ]
