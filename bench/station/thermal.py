"""Bringing DUTs to a temperature and soaking them there: in the bench's chamber, or by the operator."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

from bench.config import Dut, Transmitter
from bench.errors import Inconclusive
from instruments.units import magnitude

if TYPE_CHECKING:
    from bench.station.station import Station
    from instruments.chamber.interface import Chamber

AMBIENT = 25.0
#: How near the set point the air must be, in °C, for the soak to count.
TOLERANCE = 1.0
#: Air this near ambient, in °C, is room temperature.
_ROOM = 5.0
_LOOK_EVERY_S = 60.0
_LONGEST_RAMP_S = 4 * 3600.0
_DEFAULT_SOAK_S = 1800.0


def soak_time(duts: Sequence[Dut]) -> float:
    """Seconds that the slowest of these DUTs takes to follow the air."""
    return max((dut.soak if isinstance(dut, Transmitter) else _DEFAULT_SOAK_S for dut in duts), default=0.0)


class Thermal:
    """Knows which DUTs have soaked at the present temperature, so that each is visited once."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._layout = station._layout
        #: The temperature that was last reached; None before the first, and once it has been disturbed.
        self.temperature: float | None = None
        self._soaked: set[str] = set()
        self._has_left_ambient = False
        self._by_hand = False

    def disturbed(self) -> None:
        """The set point is changing."""
        self.temperature, self._has_left_ambient = None, True
        self._soaked.clear()

    def moved(self, dut: Dut) -> None:
        """The DUT has been taken from its position."""
        self._soaked.discard(dut.name)

    def soak(self, celsius: float, duts: Sequence[Dut]) -> None:
        """Return when the DUTs have been at the temperature for their soak time."""
        layout = self._layout
        for dut in duts:  # of several that share a position, the one that is there stays
            if not layout.is_mounted(dut) and layout.mounted[layout.place[dut.name]] not in duts:
                self._station._router.mount(dut)
        duts = [dut for dut in duts if layout.is_mounted(dut)]
        automatic = self._station.has("chamber") and all(layout.position(dut).chamber for dut in duts)
        chamber = self._chamber() if automatic else None
        settled = celsius == self.temperature and (chamber is None or self._is_at(chamber, celsius))
        if settled and self._soaked >= {dut.name for dut in duts}:
            return
        self._station._interlock.refuse_if_keyed("A soak cannot start")
        if chamber:
            duts = [
                dut for dut in layout.duts.values() if layout.is_mounted(dut) and layout.position(dut).chamber
            ]
            if not settled:
                self._ramp(chamber, celsius)
        else:
            self._ask(celsius, duts)
        self._dwell(chamber, celsius, soak_time(duts))
        self.temperature = celsius
        self._soaked |= {dut.name for dut in duts}
        self._station._event(
            "soak", temperature=celsius, duts=[dut.name for dut in duts], by_hand=not chamber
        )

    def ambient(self) -> None:
        """Return with the DUTs at room temperature; at once if they never left it."""
        if self.temperature is None and not self._has_left_ambient:
            chamber = self._chamber()
            if not chamber or abs(magnitude(chamber.temperature(), "degC") - AMBIENT) <= _ROOM:
                self.temperature = AMBIENT
        if self.temperature != AMBIENT:
            duts = [dut for dut in self._layout.duts.values() if self._layout.is_mounted(dut)]
            inside = [dut for dut in duts if dut.name in self._soaked or self._layout.position(dut).chamber]
            self.soak(AMBIENT, inside)

    def release(self) -> None:
        """Call for a chamber that was set by hand to be sent to ambient."""
        if self._by_hand:
            self._by_hand = False
            self._station.operator.urge("chamber", f"Set the chamber to {AMBIENT:g} °C.", temperature=AMBIENT)

    def _chamber(self) -> Chamber | None:
        return cast("Chamber | None", self._station._rack.drivers.get("chamber"))

    def _ask(self, celsius: float, duts: Sequence[Dut]) -> None:
        self.disturbed()
        self._by_hand = True
        names = ", ".join(dut.name for dut in duts) or "the DUT"
        text = f"Bring the air around {names} to {celsius:g} ± {TOLERANCE:g} °C, for a soak."
        self._station.operator.ask("chamber", text, temperature=celsius)
        self._by_hand = celsius != AMBIENT

    def _is_at(self, chamber: Chamber, celsius: float) -> bool:
        return abs(magnitude(chamber.temperature(), "degC") - celsius) <= TOLERANCE

    def _ramp(self, chamber: Chamber, celsius: float) -> None:
        clock = self._station.clock
        chamber.set_temperature(celsius)
        start = clock.now()
        while abs((air := magnitude(chamber.temperature(), "degC")) - celsius) > TOLERANCE:
            if clock.now() - start > _LONGEST_RAMP_S:
                raise Inconclusive(
                    f"the chamber is at {air:.1f} °C after {_LONGEST_RAMP_S / 3600:g} h, not {celsius:g} °C; "
                    "check its door, and that its range covers this temperature"
                )
            self._station.progress(f"Chamber at {air:.1f} °C, going to {celsius:g} °C")
            clock.sleep(_LOOK_EVERY_S)

    def _dwell(self, chamber: Chamber | None, celsius: float, seconds: float) -> None:
        done = 0.0
        while done < seconds:
            self._station.progress(f"Soaking at {celsius:g} °C", done, seconds)
            self._station.clock.sleep(part := min(seconds - done, 5 * _LOOK_EVERY_S))
            done += part
            if chamber and not self._is_at(chamber, celsius):
                self.disturbed()
                raise Inconclusive(
                    f"the chamber did not hold {celsius:g} ± {TOLERANCE:g} °C during the soak; check its "
                    "door and its controller"
                )
