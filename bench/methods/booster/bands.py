"""Gain against frequency: the bands that the booster must carry, and those that it must not."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

import numpy as np

from bench.config.booster import Booster, Direction, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.gain import OperatingPoint, gain_of, operating_point
from bench.methods.booster.readings import Level
from bench.methods.booster.references import through_levels
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.errors import InstrumentError
from instruments.units import magnitude, show

Band = tuple[float, float]

STEP = 1e6
_BOOST_DB = 20.0  # more input where the filter should stop it, to keep clear of the analyzer's floor
_PLAINLY_REJECTED_DB = 50.0
_CONTROL_DB = 3.0


def as_bands(pairs: Iterable[Sequence[str]]) -> list[Band]:
    """Bands as a specification's parameters give them, in Hz."""
    ends = [[magnitude(end, "Hz") for end in pair] for pair in pairs]
    return [(min(pair), max(pair)) for pair in ends]


def band_name(band: Band) -> str:
    """As `806 to 824 MHz`."""
    return f"{band[0] / 1e6:.7g} to {band[1] / 1e6:.7g} MHz"


def steps(band: Band, step: float = STEP) -> list[float]:
    """Frequencies across a band, at most `step` apart: both edges, and at least one between."""
    count = max(math.ceil((band[1] - band[0]) / step - 1e-9), 2) + 1
    return [float(round(frequency)) for frequency in np.linspace(*band, count)]


def beside_passbands(chain: Direction, near: float, far: float) -> list[Band]:
    """The bands from `near` to `far` outside the passbands, leaving out what is within `near` of another."""
    edges = sorted(chain.passbands)
    found = [(edges[0][0] - far, edges[0][0] - near)]
    top = edges[0][1]
    for low, high in edges[1:]:
        if low - top > 2 * far:
            found += [(top + near, top + far), (low - far, low - near)]
        elif low - top > 2 * near:
            found.append((top + near, low - near))
        top = max(top, high)
    return [*found, (top + near, top + far)]


def stop_bands(bda: Booster, direction: str, parameters: Mapping[str, Any]) -> list[Band]:
    """The bands that a rule wants rejected: those it names, and those at its `offsets` from the passbands."""
    bands = as_bands(parameters.get(direction, []))
    if parameters.get("offsets"):
        bands += beside_passbands(bda.direction(direction), *as_bands([parameters["offsets"]])[0])
    return bands


def _plan(
    station: Station, bda: Booster, direction: str, bands: Sequence[Band]
) -> tuple[Link, OperatingPoint, dict[Link, Level]]:
    """The direction's weakest channel, its gain, and the through readings for every step of the bands."""
    if not bands:
        raise Inconclusive(
            f"the specification names no {direction} bands for this check: add them to its parameters"
        )
    points = {link: operating_point(station, bda, link) for link in bda.links if link.direction == direction}
    channel = min(points, key=lambda link: points[link].gain)
    links = [channel._replace(frequency=frequency) for band in bands for frequency in steps(band)]
    through = through_levels(station, bda, [channel, *links])
    readings.connect(station, bda, *readings.paths(direction))
    return channel, points[channel], through


def _gains(
    station: Station,
    bda: Booster,
    through: dict[Link, Level],
    links: list[Link],
    level: float,
    boost: float = 0.0,
) -> list[Measurement]:
    """The gain at each frequency with `level` dBm in; with `boost` dB more wherever the output allows it."""
    into = readings.paths(links[0].direction)[0]
    noise = readings.read_power(station, links[len(links) // 2].frequency)
    chain = bda.direction(links[0].direction)

    def read(link: Link, input_dbm: float) -> Measurement:
        source = readings.source_level(station, into, link.frequency, input_dbm)
        return gain_of(
            station, link, through[link], readings.read_level(station, link.frequency, source, noise)
        )

    found = []
    with readings.carrier(
        station, links[0].frequency, readings.source_level(station, into, links[0].frequency, level)
    ):
        for link in links:
            boosted = max(min(level + boost, readings.strongest_input(station, bda, link)), level)
            gain = read(link, boosted)
            # An AGC, even one ahead of the filter, may have made that look like rejection.
            if boosted > level and not gain.bound and _value(gain) > chain.gain - _PLAINLY_REJECTED_DB:
                gentle = read(link, level)
                if not gentle.bound or _value(gain) > chain.gain - _BOOST_DB - 10:
                    gain = gentle
            found.append(gain)
    return found


def _value(measurement: Measurement) -> float:
    assert measurement.value is not None
    return measurement.value


def _comes_through(
    station: Station, bda: Booster, through: dict[Link, Level], channel: Link, level: float, gain: float
) -> bool:
    seen = _gains(station, bda, through, [channel], level)[0]
    return not seen.bound and abs(_value(seen) - gain) <= _CONTROL_DB


def _lost(channel: Link) -> str:
    return (
        f"the {channel.direction} channel at {show(channel.frequency, 'Hz')} no longer comes "
        "through at its gain: "
        "check the cables on both ports"
    )


def measure_band_support(
    station: Station, bda: Booster, direction: str, bands: Sequence[Band]
) -> list[Measurement]:
    """The least gain across each band, edges included."""
    channel, point, through = _plan(station, bda, direction, bands)
    results = []
    for band in bands:
        links = [channel._replace(frequency=frequency) for frequency in steps(band)]
        gains = _gains(station, bda, through, links, point.input_dbm)
        values = np.array([_value(gain) for gain in gains])
        worst = int(values.argmin())
        results.append(
            replace(
                gains[worst],
                curves=(Curve("gain across the band", np.array(steps(band)), values, "Hz", "dB"),),
                note=f"least at {show(links[worst].frequency, 'Hz', 7)}",
                method=f"gain by substitution in steps of at most {show(STEP, 'Hz')}",
                condition={"band": band_name(band)},
            )
        )
    if _comes_through(station, bda, through, channel, point.input_dbm, point.gain):
        return results
    return [replace(result, blind=_lost(channel)) for result in results]


@contextmanager
def squelch_off(station: Station, bda: Booster, direction: str) -> Iterator[None]:
    """The squelch disabled, if this direction has one, and enabled again afterwards."""
    if bda.direction(direction).squelch is None:
        yield
        return
    station.control(bda, "squelch", False)
    try:
        yield
    except Exception:
        with suppress(InstrumentError):
            station.control(bda, "squelch", True)
        raise
    station.control(bda, "squelch", True)


def _rejection(point: OperatingPoint, links: list[Link], gains: list[Measurement]) -> Measurement:
    values = np.array([point.gain - _value(gain) for gain in gains])
    worst = int(values.argmin())
    gain = gains[worst]
    budget = Budget("rejection").include(gain.budget, prefix="stop band: ")
    budget.include(point.measurement.budget, prefix="passband: ")
    return replace(
        gain,
        value=float(values[worst]),
        budget=budget,
        bound=">" if gain.bound else "",
        raw={**gain.raw, "passband_gain_db": point.gain, "stop_band_gain_db": gain.value},
        curves=(Curve("rejection", np.array([link.frequency for link in links]), values, "Hz", "dB"),),
        note=f"least at {show(links[worst].frequency, 'Hz', 7)}",
        method=f"the channel's gain less that in steps of at most {show(STEP, 'Hz')}, squelch off",
    )


def measure_rejection(
    station: Station, bda: Booster, direction: str, bands: Sequence[Band], widest_passband: float = math.inf
) -> list[Measurement]:
    """By how much the greatest gain in each band is under the channel's."""
    chain = bda.direction(direction)
    channel, point, through = _plan(station, bda, direction, bands)
    results, doubt = [], ""
    with squelch_off(station, bda, direction):
        if chain.squelch is not None:
            station.clock.sleep(2 * chain.squelch_hang)
            if not _comes_through(station, bda, through, channel, chain.squelch - 8, point.gain):
                doubt = (
                    "a signal under the squelch did not come through, "
                    "and a shut squelch looks like a filter: "
                    "disable the squelch when asked, mend its control in the DUT file, "
                    "or check the analyzer's noise floor"
                )
        for band in bands:
            links = [channel._replace(frequency=frequency) for frequency in steps(band)]
            gains = _gains(station, bda, through, links, point.input_dbm, _BOOST_DB)
            results.append(replace(_rejection(point, links, gains), condition={"band": band_name(band)}))
        if not _comes_through(station, bda, through, channel, point.input_dbm, point.gain):
            doubt = _lost(channel)
    widest = max(high - low for low, high in chain.passbands)
    fault = (
        f"it is a wide-band booster: a passband is {show(widest, 'Hz')} wide"
        if widest > widest_passband
        else ""
    )
    return [replace(result, doubt=doubt, fault=fault) for result in results]
