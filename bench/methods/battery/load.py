"""A battery on the DC load, drawing the booster's full-load power."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

from bench.analysis.discharge import Array
from bench.config.booster import Battery, Booster
from bench.errors import Inconclusive
from bench.station import Station
from instruments.errors import InstrumentError, LinkError, StateLost
from instruments.units import show

LONGEST_OUTAGE = 1800.0
"""Seconds for which the load may be out of reach. Meanwhile it holds its current and its cut-off."""
CUTOFF_FRACTION = 0.99  # just under the end voltage, so that the crossing is seen before the load lets go
PLAUSIBLE = (0.5, 1.35)
"""The range of voltages, over the nominal one, that can be this battery's."""
_SHORTEST_INTERVAL = 2.0
_RETRY_INTERVAL = 20.0
_LINK_PAUSE = 0.15  # a network comes back in real time, however fast the bench's clock runs
_PROOF = 300.0  # a battery that carries the load this long after an outage was not spent during it


def least_current(battery: Battery) -> float:
    """The amperes under which the battery counts as resting."""
    return 0.1 * battery.load / battery.voltage


def lacks(station: Station, bda: Booster) -> str:
    """Why this bench's load cannot stand in for the booster, with the remedy; or nothing."""
    battery, load = bda.battery, station.dc_load
    if battery is None:
        return f"the DUT file of {bda.name} describes no battery: add a [battery] table"
    amps, volts = battery.load / battery.end_voltage, 1.2 * battery.voltage
    if battery.load <= load.max_power and amps <= load.max_current and volts <= load.max_voltage:
        return ""
    return f"the DC load cannot take {battery.load:g} W at {amps:.1f} A and {volts:.0f} V: use a larger one"


@dataclass
class Discharging:
    """A discharge under way. Times are seconds from its first sample."""

    station: Station
    name: str
    battery: Battery
    samples: list[tuple[float, float, float]] = field(default_factory=list)
    gaps: list[tuple[float, float]] = field(default_factory=list)
    """When the load was out of reach, and for how long."""
    ended: bool = False
    cut_off: bool = False
    """Whether it was the load's own cut-off that ended it."""
    _origin: float | None = None
    _watt_seconds: float = 0.0

    @property
    def columns(self) -> tuple[Array, Array, Array]:
        """Seconds, volts and amperes."""
        times, volts, amps = np.array(self.samples, dtype=np.float64).T
        return times, volts, amps

    @property
    def delivered(self) -> float:
        """The energy so far, as seconds at full-load power."""
        return self._watt_seconds / self.battery.load

    @property
    def gap_note(self) -> str:
        """The outages, in words."""
        return "; ".join(
            f"the load was out of reach for {length:.0f} s at {start / 3600:.2f} h"
            for start, length in self.gaps
        )

    @property
    def unproven(self) -> float:
        """Seconds, up to and through a recent outage, in which current may not have flowed.

        A spent battery recovers while the cut-off holds the load off, and then draws again for a moment.
        """
        if not self.gaps or self.samples[-1][0] - sum(self.gaps[-1]) >= _PROOF:
            return 0.0
        start, length = self.gaps[-1]
        return start + length - max((at for at, _, _ in self.samples if at < start), default=start)

    @property
    def flowing(self) -> bool:
        """Whether current flowed at the last sample."""
        return self.samples[-1][2] >= least_current(self.battery)

    def run(self, until: float, longest_interval: float) -> None:
        """Go on until `delivered` reaches `until` seconds, or the discharge ends."""
        if not self.samples:
            self._sample()
        while not self.ended and (self.delivered < until or self.unproven):
            left = _RETRY_INTERVAL if self.unproven else until - self.delivered + _SHORTEST_INTERVAL
            pause = min(self._interval(), longest_interval, left)
            self.station.clock.sleep(pause)
            self._sample()
            text = f"{self.name} battery: {self.samples[-1][1]:.2f} V after {self.delivered / 3600:.1f} h"
            self.station.progress(text, min(self.delivered, until), until)

    def _interval(self) -> float:
        """Short at first and wherever the end voltage is near, for the curve bends there."""
        if len(self.samples) < 2:
            return _SHORTEST_INTERVAL
        (before, volts_before, _), (now, volts, _) = self.samples[-2:]
        interval = 2 * (now - before)
        if volts < volts_before:
            to_end = (volts - self.battery.end_voltage) * (now - before) / (volts_before - volts)
            interval = min(interval, to_end / 4)
        return max(interval, _SHORTEST_INTERVAL)

    def _sample(self) -> None:
        """Read and trim the load, waiting out a lost link."""
        clock, lost = self.station.clock, None
        start = clock.now()
        if self._origin is None:
            self._origin = start
        now = start
        while True:
            try:
                self._read(now - self._origin)
                break
            except LinkError as error:
                lost = error
                if clock.now() - start > LONGEST_OUTAGE:
                    raise
                self.station.progress(f"{self.name} battery: waiting for the load to answer")
                time.sleep(_LINK_PAUSE)
                clock.sleep(_RETRY_INTERVAL)
                now = clock.now()
        if lost:
            self.gaps.append((start - self._origin, now - start))
            text = f"no readings of the battery for {now - start:.0f} s: {lost}"
            self.station.event("gap", dut=self.name, role="dc_load", seconds=now - start, text=text)

    def _read(self, seconds: float) -> None:
        load, battery = self.station.dc_load, self.battery
        try:
            volts, amps = load.voltage().m, load.current().m
        except StateLost:  # its input went off during an outage, and the driver leaves it so
            volts, amps = load.voltage().m, load.current().m
        flowing = amps >= least_current(battery)
        if flowing and volts > battery.end_voltage:
            load.set_current(battery.load / volts)
        else:
            self.cut_off = not flowing and self._stopped_by_cutoff(volts)
            self.ended = True
        if flowing and self.samples:
            before, volts_before, amps_before = self.samples[-1]
            self._watt_seconds += (seconds - before) * (volts * amps + volts_before * amps_before) / 2
        self.samples.append((seconds, volts, amps))
        self.station.event("sample", dut=self.name, seconds=round(seconds, 3), volts=volts, amps=amps)

    def _stopped_by_cutoff(self, volts: float) -> bool:
        """An input that is on, with the battery still on it, draws nothing only because of its cut-off."""
        return volts > PLAUSIBLE[0] * self.battery.voltage and self.station.dc_load.is_on()


@contextmanager
def on_load(station: Station, bda: Booster) -> Iterator[Discharging]:
    """The battery charged and on the load; afterwards the load off and the battery back on its charger."""
    if (lack := lacks(station, bda)) or bda.battery is None:
        raise Inconclusive(lack)
    battery, load = bda.battery, station.dc_load
    back = f"Take the battery of {bda.name} off the DC load, and reconnect it to the booster and its charger."
    station.operator.ask(
        "battery",
        f"Let the battery of {bda.name} charge fully. Then disconnect it from the booster and its charger, "
        "and connect it to the DC load.",
        dut=bda.name,
        to="load",
    )
    try:
        volts = load.voltage().m
        if not PLAUSIBLE[0] <= volts / battery.voltage <= PLAUSIBLE[1]:
            raise Inconclusive(
                f"the load sees {show(volts, 'V', 3)}, "
                f"which is not a {battery.voltage:g} V battery: check the leads, "
                "their polarity and fuse, and voltage under [battery] in the DUT file"
            )
        load.set_cutoff(round(CUTOFF_FRACTION * battery.end_voltage, 2))
        load.set_current(battery.load / max(volts, battery.end_voltage))
        load.on()
        load.set_current(battery.load / max(load.voltage().m, battery.end_voltage))
        yield Discharging(station, bda.name, battery)
        load.off()
    except BaseException:
        # The building has no standby power until this is done, but a stopping run cannot wait for it.
        with suppress(InstrumentError):
            load.off()
        with suppress(InstrumentError):
            station.operator.urge("battery", back, dut=bda.name, to="charger")
        raise
    station.operator.ask("battery", back, dut=bda.name, to="charger")
