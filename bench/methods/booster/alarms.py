"""Supervisory alarms: each is clear, rises when its fault is caused, and clears when it is removed."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple, cast

from bench.config import Booster, Rule
from bench.config.mistakes import nearest
from bench.errors import Inconclusive, InputError
from bench.station import Station
from bench.verdicts import Measurement
from instruments.errors import InstrumentError
from instruments.switch.interface import Switch


class Alarm(NamedTuple):
    """What people call an alarm, and the DUT control and state that cause its fault."""

    title: str
    control: str
    faulty: bool


ALARMS = {
    "antenna": Alarm("antenna failure", "antenna", False),
    "amplifier": Alarm("booster trouble", "amplifier_fault", True),
    "ac_loss": Alarm("loss of AC power", "ac_power", False),
    "charger": Alarm("charger failure", "charger", False),
    "low_battery": Alarm("low battery", "low_battery", True),
}
_WETTING_VOLTS, _WETTING_AMPS = 5.0, 0.05


def alarm_names(bda: Booster, rule: Rule) -> list[str]:
    """The alarms that a rule asks for; all of them, if it names none."""
    names = list(rule.parameters.get("alarms") or ALARMS)
    for name in names:
        if name not in ALARMS:
            raise InputError(
                f"{rule.clause}: parameters.alarms: there is no alarm {name!r}{nearest(name, ALARMS)}. "
                f"Use {', '.join(ALARMS)}"
            )
    return names


def has_contact(station: Station, bda: Booster, name: str) -> bool:
    """Whether the bench is wired to this alarm's dry contact."""
    position = station.position(bda)
    return position.contact_channel is not None and name in position.contacts


def _contact_closed(station: Station, bda: Booster, name: str) -> bool:
    """Put the contact across a current-limited supply channel, and see whether current flows."""
    position, supply = station.position(bda), station.dc_supply
    assert position.contact_channel is not None
    channel = position.contact_channel
    role, _, section = position.contacts[name].rpartition(".")
    relays = cast(Switch, station.instrument(role))
    supply.set_current_limit(_WETTING_AMPS, channel)
    supply.set_voltage(_WETTING_VOLTS, channel)
    relays.set(section, 1)
    try:
        supply.on(channel)
        station.clock.sleep(0.2)
        return bool(supply.current(channel).m > _WETTING_AMPS / 2)
    finally:
        supply.off(channel)
        relays.set(section, 0)


def is_raised(station: Station, bda: Booster, name: str) -> bool:
    """Read an alarm from its dry contact if the bench can, or else ask the operator."""
    if has_contact(station, bda, name):
        return _contact_closed(station, bda, name) == (bda.alarm_contacts == "closed")
    question = f"Is the {ALARMS[name].title} alarm of {bda.name} showing now? Type yes or no."
    for _ in range(5):
        answer = station.operator.ask("read", question, dut=bda.name, what=f"alarm:{name}").strip().lower()
        if answer in ("y", "yes", "true", "n", "no", "false"):
            return answer[0] in "yt"
    raise Inconclusive(
        f"the operator did not say whether the {ALARMS[name].title} alarm showed: answer yes or no"
    )


@contextmanager
def fault_caused(station: Station, bda: Booster, name: str) -> Iterator[None]:
    """An alarm's fault, and then things put right. If the run is stopped, the station calls for that."""
    alarm = ALARMS[name]
    station.control(bda, alarm.control, alarm.faulty)
    try:
        yield
    except Exception:
        with suppress(InstrumentError):
            station.control(bda, alarm.control, not alarm.faulty)
        raise
    station.control(bda, alarm.control, not alarm.faulty)


def wait_for_alarm(station: Station, bda: Booster, name: str, raised: bool, limit: float) -> float | None:
    """Seconds until an alarm was seen in this state; None if it still was not after `limit`."""
    start = station.clock.now()
    looks = (
        (0, 0.01, 0.03, 0.1, 0.2, 0.4, 0.6, 0.8, 0.98, 1)
        if has_contact(station, bda, name)
        else (0, 0.25, 0.75, 1)
    )
    for share in looks:
        station.clock.sleep(max(start + share * limit - station.clock.now(), 0))
        if is_raised(station, bda, name) == raised:
            return station.clock.now() - start
    return None


def measure_alarm(station: Station, bda: Booster, name: str, limit: float = 200.0) -> Measurement:
    """Within how many seconds an alarm rose. It is given `limit` seconds to rise, and as long to clear."""
    alarm, wired = ALARMS[name], has_contact(station, bda, name)
    method = (
        "fault caused and removed; "
        f"{'dry contact read by the bench' if wired else 'alarm read by the operator'}"
    )
    wiring = ", or its contact is not wired as the bench and DUT files say" if wired else ""
    station.control(bda, alarm.control, not alarm.faulty)
    if wait_for_alarm(station, bda, name, False, limit) is None:
        return Measurement(
            None, "s", fault=f"the {alarm.title} alarm is on with no fault{wiring}", method=method
        )
    with fault_caused(station, bda, name):
        seconds = wait_for_alarm(station, bda, name, True, limit)
    if seconds is None:
        return Measurement(
            limit, "s", bound=">", fault=f"the {alarm.title} alarm did not rise{wiring}", method=method
        )
    cleared = wait_for_alarm(station, bda, name, False, limit)
    return Measurement(
        seconds,
        "s",
        bound="<",
        raw={"cleared_within_s": cleared},
        fault=f"the {alarm.title} alarm did not clear once its fault was removed" if cleared is None else "",
        method=method,
    )
