"""What each booster check needs of a bench, and about how long it takes there."""

from collections.abc import Callable
from dataclasses import replace

from bench.config import Booster, Rule
from bench.config.booster import DIRECTIONS
from bench.methods.booster import bands, isolation, oscillation, readings
from bench.methods.booster.alarms import alarm_names, has_contact
from bench.methods.booster.changeover import RIDE_THROUGH
from bench.methods.booster.idle_noise import LOW_LOSS, lacks_low_loss
from bench.methods.booster.references import THROUGH
from bench.station import Needs, Station

_RF = ("spectrum_analyzer", "signal_generator")
_PADDED = (THROUGH, *readings.paths("uplink"), *readings.paths("downlink"))
_READING_S = 0.2
_ANSWER_S = 10.0


def _channels(bda: Booster) -> tuple[float, ...]:
    return tuple(link.frequency for link in bda.links)


def _equipped(station: Station, *paths: str) -> bool:
    return all(station.has(name) for name in (*_RF, *paths))


def _gain(station: Station, bda: Booster, rule: Rule) -> Needs:
    return Needs(_RF, _PADDED, _channels(bda), seconds=4 * _READING_S * len(bda.links), moves=3)


def _drift(station: Station, bda: Booster, rule: Rule) -> Needs:
    return Needs(_RF, _PADDED, _channels(bda), seconds=2 * _READING_S * len(bda.links))


def _delay(station: Station, bda: Booster, rule: Rule) -> Needs:
    lacks = readings.lacks_for_gaps(station) if _equipped(station) else ""
    return Needs(_RF, _PADDED, _channels(bda), lacks=lacks, seconds=2.0 * len(bda.links))


def _idle_noise(station: Station, bda: Booster, rule: Rule) -> Needs:
    uplink, lacks = bda.uplink, ""
    if _equipped(station, LOW_LOSS) and station.path(LOW_LOSS).covers(uplink.channels[0]):
        analyzer, channel = station.spectrum_analyzer, uplink.channels[0]
        floor = analyzer.noise_floor(channel, readings.NOISE_RBW, 0, "preamp" in analyzer.capabilities)
        floor += float(station.path(LOW_LOSS).loss(channel))
        lacks = lacks_low_loss(station, channel)
        if rule.high is not None and floor + 3 > rule.high:
            lacks = lacks or f"the analyzer's floor is about {floor:.0f} dBm at the port: use a quieter one"
    edges = tuple(edge for band in uplink.passbands for edge in band)
    sweeps = len(uplink.passbands) * (3 + len(uplink.channels)) + len(uplink.channels)
    seconds = 2 * sweeps + (1 + 2 * len(uplink.channels)) * (2 * uplink.squelch_hang + 1)
    return Needs(_RF, (*_PADDED, LOW_LOSS), edges, lacks=lacks, seconds=seconds, moves=1)


def _oscillation(station: Station, bda: Booster, rule: Rule) -> Needs:
    paths = tuple(dict.fromkeys(name for each in DIRECTIONS for name in oscillation.loop_paths(each)))
    lacking = station.has(oscillation.LOOP) and not oscillation.loop_attenuator(station)
    watching = len(oscillation.MARGINS_DB) * oscillation.WINDOWS[0] * (rule.high or 1.0)
    holdoff = _ANSWER_S if bda.oscillation_holdoff is None else 1.1 * bda.oscillation_holdoff
    lacks = oscillation.NO_ATTENUATOR if lacking else ""
    return Needs(
        _RF, _PADDED + paths, _channels(bda), lacks=lacks, seconds=2 * (watching + holdoff + 2), moves=2
    )


def _swept(bda: Booster, swept: list[bands.Band]) -> Needs:
    points = sum(len(bands.steps(band)) for band in swept)
    edges = tuple(edge for band in swept for edge in band)
    return Needs(_RF, _PADDED, _channels(bda) + edges, seconds=2 * _READING_S * points, moves=4)


def _band_support(station: Station, bda: Booster, rule: Rule) -> Needs:
    return _swept(
        bda, [band for each in DIRECTIONS for band in bands.as_bands(rule.parameters.get(each, []))]
    )


def _rejection(station: Station, bda: Booster, rule: Rule) -> Needs:
    return _swept(bda, [band for each in DIRECTIONS for band in bands.stop_bands(bda, each, rule.parameters)])


def _isolation(station: Station, bda: Booster, rule: Rule) -> Needs:
    frequencies = tuple(link.frequency for link in isolation.isolation_links(bda))
    return Needs(_RF, _PADDED + isolation.PATHS, frequencies, seconds=2.5 * len(frequencies), moves=2)


def _isolation_margin(station: Station, bda: Booster, rule: Rule) -> Needs:
    return replace(_isolation(station, bda, rule), seconds=0.0, moves=0)  # one sweep serves both checks


def _alarm(station: Station, bda: Booster, rule: Rule) -> Needs:
    wired = [has_contact(station, bda, name) for name in alarm_names(bda, rule)]
    seconds = sum(0.7 * _ANSWER_S if each else 3.3 * _ANSWER_S for each in wired)
    return Needs(("dc_supply",) if any(wired) else (), seconds=seconds)


def _changeover(station: Station, bda: Booster, rule: Rule) -> Needs:
    return Needs(_RF, _PADDED, _channels(bda), seconds=2 * (RIDE_THROUGH + 0.7 * _ANSWER_S))


NEEDS: dict[str, Callable[[Station, Booster, Rule], Needs]] = {
    "bda.gain": _gain,
    "bda.gain_drift": _drift,
    "bda.delay": _delay,
    "bda.idle_noise": _idle_noise,
    "bda.oscillation": _oscillation,
    "bda.band_support": _band_support,
    "bda.rejection": _rejection,
    "bda.isolation": _isolation,
    "bda.isolation_margin": _isolation_margin,
    "bda.alarm": _alarm,
    "bda.changeover": _changeover,
}
