"""The hook that every driver calls before it sends anything hazardous, whoever is using the driver."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bench.config import Booster, Transmitter
from bench.errors import Refused
from bench.station.layout import Switches
from bench.station.power import DUT_MARGIN_DB, LEVEL_MARGIN_DB, Levels, Rating, Situation, Trust
from instruments.units import show

if TYPE_CHECKING:
    from bench.station.station import Station
    from instruments.analyzer.results import AnalyzerState
    from instruments.driver import Driver
    from instruments.load.interface import LoadState
    from instruments.supply.interface import ChannelState

#: An analyzer's damage level holds with this much attenuation, and is lower with less.
_RATED_ATTENUATION_DB = 10.0
_UNATTENUATED_DERATING_DB = 10.0
#: How far under that damage level the preamplifier's own is.
_PREAMP_DERATING_DB = 30.0
#: The highest supply voltage, as a multiple of the DUT's: the 115 % of a stability test, and a little.
_OVERVOLTAGE = 1.2
_CONTACT_VOLTS = 5.0
#: The lowest cut-off, as a multiple of the battery's end voltage.
_DEEPEST_DISCHARGE = 0.9
#: What a DUT is taken to survive, in °C, unless its file gives a wider range.
_SURVIVABLE = (-40.0, 85.0)


def analyzer_rating(max_input: float, state: AnalyzerState) -> Rating:
    """The damage level of an analyzer with this input stage."""
    dbm = max_input - _UNATTENUATED_DERATING_DB * (state.attenuation < _RATED_ATTENUATION_DB)
    if state.preamp:
        dbm = min(dbm, max_input - _PREAMP_DERATING_DB + state.attenuation)
    if dbm >= max_input:
        return Rating(max_input)
    stage = f"{state.attenuation:g} dB of attenuation" + " and the preamplifier on" * state.preamp
    return Rating(
        dbm, f"That is with {stage}: use more attenuation, or measure the level through a pad first"
    )


class Interlock:
    """Refuses a state of the bench that could damage something."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._layout = station._layout
        self._drivers = station._rack.drivers
        #: What has been measured of each DUT, by name.
        self.trust: dict[str, Trust] = {}

    def __call__(self, driver: Driver[Any], intended: Any) -> None:
        """Raise Refused unless the driver may go to the intended state."""
        role, kind = driver.role, driver.kind
        self._station._touched.add(role)
        if kind == "switch":
            self._switch(role, intended)
            return
        self._station.check()
        if kind == "supply":
            self._supply(role, intended)
        elif kind == "load":
            self._load(driver, intended)
        elif kind == "chamber":
            self._chamber(intended)
            self._station._thermal.disturbed()
        elif kind != "generator" or intended.on:
            self.approve(f"The {role.replace('_', ' ')} was left as it was", {role: intended})

    def _chamber(self, celsius: float) -> None:
        for dut in self._layout.duts.values():
            if isinstance(dut, Transmitter):
                ends = (*_SURVIVABLE, *(dut.temperature_range or ()))
                if not min(ends) <= celsius <= max(ends):
                    raise Refused(
                        f"The chamber was left as it was: {celsius:g} °C could damage {dut.name}. Keep to "
                        f"{min(ends):g} to {max(ends):g} °C, or give a wider temperature_range in its file"
                    )

    def switches(self, intended: Mapping[str, Any] | None = None) -> dict[str, int]:
        """Every section's position, with the intended states of some roles in place of the present ones."""
        return {
            f"{role}.{letter}": position
            for role in self._station.bench.roles("switch")
            if role in self._drivers
            for letter, position in self._state(role, intended or {}).items()
        }

    def levels(
        self,
        intended: Mapping[str, Any] | None = None,
        *,
        switches: Switches | None = None,
        by_hand: frozenset[str] | None = None,
        keying: Transmitter | None = None,
    ) -> Levels:
        """The worst case of the present state, with any of these changes."""
        intended, layout = intended or {}, self._layout
        switches = self.switches(intended) if switches is None else switches
        by_hand = layout.by_hand if by_hand is None else by_hand
        live = layout.live(switches, by_hand)
        possible = [path for path in layout.paths.values() if path.by_hand] if by_hand is None else []
        keyed = {dut.name: dut for dut in [*self._station._controls.keyed(), *filter(None, [keying])]}
        generators, attenuations, ratings = {}, {}, {}
        involved = {end for path in live + possible for end in (path.start, path.end)}
        involved |= {part.attenuator or "" for path in live + possible for part in path.parts.values()}
        for role in involved & self._drivers.keys():
            driver: Any = self._drivers[role]
            state = self._state(role, intended)
            ratings[role] = Rating(driver.max_input)
            if driver.kind == "analyzer":
                ratings[role] = analyzer_rating(driver.max_input, state)
            elif driver.kind == "attenuator":
                attenuations[role] = state
            elif driver.kind == "generator" and state.on:
                generators[role] = (state.frequency, state.level)
        transmitters = [dut for dut in keyed.values() if layout.selected(dut, switches)]
        booster = layout.booster(switches)
        return Levels(
            Situation(live, possible, generators, transmitters, booster, attenuations, ratings, self.trust)
        )

    def approve(self, outcome: str, intended: Mapping[str, Any] | None = None, **changes: Any) -> None:
        """Raise Refused, starting with ``outcome``, if the changes would break a rating."""
        if excesses := self.levels(intended, **changes).excesses:
            self._refuse(f"{outcome}: {excesses[0]}")

    def approve_key(self, dut: Transmitter) -> None:
        """Raise Refused unless the transmitter has a load, and the load can take it."""
        self._station.check()
        switches, layout = self.switches(), self._layout
        loaded = any("tx" in (path.start, path.end) for path in layout.live(switches, layout.by_hand))
        if not (loaded and layout.selected(dut, switches)):
            self._refuse(
                f"{dut.name} was not keyed: no path is connected to its output. Call station.connect() first"
            )
        self.approve(f"{dut.name} was not keyed", keying=dut)

    def refuse_if_keyed(self, action: str) -> None:
        """Paths are never changed under transmitter power."""
        if keyed := self._station._controls.keyed():
            self._refuse(f"{action} while {keyed[0].name} is keyed. Unkey it first")

    def _state(self, role: str, intended: Mapping[str, Any]) -> Any:
        with self._station._tap.housekeeping():
            return intended[role] if role in intended else self._drivers[role].state

    def _refuse(self, message: str) -> None:
        self._station._event("refused", text=message)
        raise Refused(message)

    def _switch(self, role: str, intended: Mapping[str, int]) -> None:
        present = self._drivers[role].state
        for letter in (letter for letter in intended if intended[letter] != present[letter]):
            section = f"{role}.{letter}"
            if section in self._layout.key_relays:
                self._key_relay(section, bool(intended[letter]))
                continue
            self._station.check()
            if section not in self._layout.relays:
                self.refuse_if_keyed(f"Switch {section} cannot move")
                self.approve(f"Switch {section} was not moved", {role: intended})

    def _key_relay(self, section: str, closing: bool) -> None:
        keys = self._station._keys
        if not closing:
            for key in keys.held():
                key.releasing |= key.relay == section
            return
        dut = self._layout.mounted.get(self._layout.key_relays[section])
        if not isinstance(dut, Transmitter) or dut.name not in self._layout.duts:
            self._refuse(
                f"Relay {section} keys a position that has no DUT in this run, so its power is unknown"
            )
            return
        self.approve_key(dut)
        keys.note(dut, relay=section)

    def _supply(self, role: str, intended: Mapping[int, ChannelState]) -> None:
        if role != "dc_supply":
            return
        for number, position in enumerate(self._layout.positions):
            dut, limits = self._layout.mounted.get(number), {}
            if isinstance(dut, Transmitter) and dut.supply_voltage and position.supply_channel:
                limits[position.supply_channel] = (dut.supply_voltage * _OVERVOLTAGE, dut.name)
                self._distrust(dut)
            if position.contact_channel:
                limits[position.contact_channel] = (_CONTACT_VOLTS, "the alarm contacts")
            for channel, (most, fed) in limits.items():
                if channel in intended and intended[channel].on and intended[channel].voltage > most:
                    self._refuse(
                        f"The dc supply was left as it was: channel {channel} feeds {fed}, so it may give at "
                        f"most {show(most, 'V')}, not {show(intended[channel].voltage, 'V')}"
                    )

    def _distrust(self, dut: Transmitter) -> None:
        """Its power was measured at another voltage: that stands only if it is worse than the worst case."""
        measured = self.trust.get(dut.name, Trust()).levels.get("tx")
        if measured and measured[0] + LEVEL_MARGIN_DB <= dut.rated_power + DUT_MARGIN_DB:
            del self.trust[dut.name]

    def _load(self, driver: Any, intended: LoadState) -> None:
        boosters = [dut for dut in self._layout.duts.values() if self._layout.is_mounted(dut)]
        for battery in (each.battery for each in boosters if isinstance(each, Booster) and intended.on):
            if battery and intended.cutoff < battery.end_voltage * _DEEPEST_DISCHARGE:
                self._refuse(
                    f"The load was left as it was: a cut-off of {show(intended.cutoff, 'V')} would ruin the "
                    "battery if this PC failed. Set it near the end voltage, "
                    f"{show(battery.end_voltage, 'V')}"
                )
            if battery and intended.current * battery.voltage > driver.max_power:
                self._refuse(
                    f"The load was left as it was: {show(intended.current, 'A')} from a "
                    f"{show(battery.voltage, 'V')} battery is over its rating of "
                    f"{show(driver.max_power, 'W')}. Lower the current"
                )
