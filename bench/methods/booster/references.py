"""What the bench shows without the booster: levels, timing and noise through the two leads joined.

Readings are kept for an hour. Where an operator moves the cables, the first visit to the through path
takes all that the usual checks will want, so that there is no second.
"""

from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple, TypeVar, cast

from bench.config.booster import Booster, Link
from bench.errors import Inconclusive, Refused
from bench.methods.booster import readings
from bench.methods.booster.readings import GapReadings, Level
from bench.station import Station
from instruments import errors
from instruments.analyzer.interface import Trace
from instruments.units import show

THROUGH = "through"
_KEPT_FOR = 3600.0
_WEAK_DBM = -70.0

T = TypeVar("T")


def remembered(station: Station, key: Hashable, make: Callable[[], T]) -> T:
    """What `make` gave for this key within the last hour of bench time; else what it gives now."""
    kept = station.memo.get(key)
    if kept and station.clock.now() - kept[0] < _KEPT_FOR:
        return cast(T, kept[1])
    return remember(station, key, make())


def remember(station: Station, key: Hashable, value: T) -> T:
    """Keep a result for `remembered`."""
    station.memo[key] = (station.clock.now(), value)
    return value


def rely_on(station: Station, *paths: str) -> None:
    """Count what made a kept reading as used by this step too, so that its calibration is in question."""
    for role in ("signal_generator", "spectrum_analyzer"):
        station.instrument(role)
    for name in paths:
        station.path(name)


def _through(station: Station, bda: Booster, key: Hashable, read: Callable[[], T]) -> T:
    def visit() -> T:
        readings.connect(station, bda, THROUGH)
        return read()

    rely_on(station, THROUGH)
    first = (bda.name, THROUGH) not in station.memo
    station.memo[bda.name, THROUGH] = True
    found = remembered(station, (bda.name, THROUGH, key), visit)
    if first and station.bench.paths[THROUGH].by_hand:
        _read_ahead(station, bda)
    return found


def _read_ahead(station: Station, bda: Booster) -> None:
    for link in bda.links:
        # The check that needs it will say why.
        with suppress(Inconclusive, Refused, errors.Refused, errors.Unsupported):
            through_level(station, bda, link)
            if link.direction == "uplink":
                noise_floors(station, bda, link)
            if not readings.lacks_for_gaps(station):
                through_gaps(station, bda, link)


def _usual_source(station: Station, bda: Booster, link: Link) -> float:
    level = readings.usual_input(bda.direction(link.direction))
    return readings.source_level(station, readings.paths(link.direction)[0], link.frequency, level)


def _leeway(station: Station) -> float:
    """By how many dB a sound bench's absolute reading can miss the level that it should show."""
    analyzer, generator = station.spectrum_analyzer.accuracy, station.signal_generator.accuracy
    return 1 + generator["level"] + analyzer["level"] + analyzer["attenuator"] + analyzer["preamp"]


def through_level(station: Station, bda: Booster, link: Link) -> Level:
    """The carrier that the analyzer should see again with the booster and its pads in the path."""

    def read() -> Level:
        level = readings.read_carrier(station, link.frequency, _usual_source(station, bda, link))
        where = f"through the joined leads at {show(link.frequency, 'Hz')}"
        if not level.visible:
            raise Inconclusive(
                f"no carrier shows above the analyzer's noise {where}: check the leads, and the "
                "analyzer's noise floor"
            )
        expected = float(station.path(THROUGH).loss(link.frequency))
        if abs(level.transfer_db + expected) > _leeway(station):
            raise Inconclusive(
                f"the loss {where} reads {-level.transfer_db:.1f} dB, "
                f"not the bench file's {expected:.1f} dB: "
                "check the leads and their pads, or run radiobench calibrate"
            )
        return level

    return _through(station, bda, link, read)


def through_levels(station: Station, bda: Booster, links: Iterable[Link]) -> dict[Link, Level]:
    """`through_level` for many frequencies, in one visit."""
    return {link: through_level(station, bda, link) for link in links}


def through_gaps(station: Station, bda: Booster, link: Link) -> list[GapReadings]:
    """When the gaps of each of `gap_patterns` arrive with no booster in the way."""
    patterns = readings.gap_patterns(station, bda, link)
    source = _usual_source(station, bda, link)
    return _through(
        station,
        bda,
        (link, "gaps"),
        lambda: [readings.read_gaps(station, link.frequency, source, pattern) for pattern in patterns],
    )


class Floors(NamedTuple):
    """The analyzer's own noise across a passband, at both of its settings."""

    usual: Trace
    sensitive: Trace
    hears: bool
    """Whether a weak carrier read true at the sensitive setting. A dead preamplifier is quiet too."""


def noise_floors(station: Station, bda: Booster, link: Link) -> Floors:
    """The bench's floor, with the generator off behind its pad as the termination."""
    band = bda.direction(link.direction).passband(link.frequency)

    def read() -> Floors:
        usual = readings.read_noise(station, band, sensitive=False)
        sensitive = readings.read_noise(station, band, sensitive=True)
        source = readings.source_level(station, THROUGH, link.frequency, _WEAK_DBM)
        station.signal_generator.configure(link.frequency, source)
        with readings.sensitive_input(station, usual.input.attenuation):
            weak = readings.read_carrier(station, link.frequency, source)
        return Floors(usual, sensitive, weak.visible and abs(weak.power.dbm - _WEAK_DBM) <= _leeway(station))

    return _through(station, bda, (band, "floors"), read)
