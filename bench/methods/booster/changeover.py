"""Changeover to battery: the gain holds when AC power goes."""

from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.alarms import fault_caused, has_contact, wait_for_alarm
from bench.methods.booster.gain import gain_by_substitution, operating_point
from bench.station import Station
from bench.verdicts import Budget, Measurement

RIDE_THROUGH = 30.0
"""Seconds without AC power before the gain is read: longer than a supply's capacitors last."""
_ALARM_TIME = 200.0


def _doubt_of_loss(station: Station, bda: Booster) -> str:
    """Why the booster may still have AC power. A person sees the plug come out; a relay proves nothing."""
    if bda.control("ac_power").by == "operator" and not has_contact(station, bda, "ac_loss"):
        return ""
    if wait_for_alarm(station, bda, "ac_loss", True, _ALARM_TIME) is not None:
        return ""
    return (
        "the booster did not report the loss of AC power, so it may still have had it: check its AC control"
    )


def go_on_battery(station: Station, bda: Booster) -> None:
    """Remove AC power until the run ends, and wait until only the battery can be feeding the booster."""
    station.control(bda, "ac_power", False)
    key = (bda.name, "on battery")
    if key not in station.memo:
        station.clock.sleep(RIDE_THROUGH)
        station.memo[key] = _doubt_of_loss(station, bda)
    if station.memo[key]:
        raise Inconclusive(station.memo[key])


def measure_changeover(station: Station, bda: Booster, link: Link) -> Measurement:
    """The gain on battery less the gain on AC power, with nothing else touched."""
    station.control(bda, "ac_power", True)
    into, out = readings.paths(link.direction)
    source = readings.source_level(
        station, into, link.frequency, operating_point(station, bda, link).input_dbm
    )
    readings.connect(station, bda, into, out)
    before = readings.read_carrier(station, link.frequency, source)
    if not before.visible:
        raise Inconclusive(f"no {link.direction} signal came out on AC power: check the cables on both ports")
    with fault_caused(station, bda, "ac_loss"):
        station.clock.sleep(RIDE_THROUGH)
        after = readings.read_carrier(station, link.frequency, source)
        doubt = _doubt_of_loss(station, bda)
    linearity = station.spectrum_analyzer.accuracy["linearity"]
    change = gain_by_substitution(before.power, after.power, 0.0, Budget(""), analyzer_linearity=linearity)
    return Measurement(
        change.value,
        "dB",
        Budget("change in gain").include(change.budget),
        bound="" if after.visible else "<",
        raw={"on_ac_dbm": before.power.dbm, "on_battery_dbm": after.power.dbm, "generator_dbm": source},
        doubt=doubt,
        note="" if after.visible else "nothing came out on battery",
        method=f"the same carrier on AC power, and {RIDE_THROUGH:g} s after it was removed",
    )
