"""The DUT file of a signal booster and its battery."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, Self, get_args

from pydantic import Field, model_validator

from bench.config.device import Device
from bench.config.fields import (
    AmpHours,
    Band,
    Dbd,
    Dbm,
    Decibels,
    Hertz,
    Model,
    NamedFile,
    Seconds,
    Volts,
    Watts,
)
from instruments.units import show

DirectionName = Literal["uplink", "downlink"]
DIRECTIONS: tuple[DirectionName, ...] = get_args(DirectionName)


class Link(NamedTuple):
    """One channel in one direction."""

    direction: DirectionName
    frequency: float

    @property
    def input_port(self) -> str:
        """Where the signal goes in."""
        return "server" if self.direction == "uplink" else "donor"

    @property
    def output_port(self) -> str:
        """Where it comes out."""
        return "donor" if self.direction == "uplink" else "server"


class Direction(Model):
    """One amplifier chain.

    ``max_output`` is where its AGC holds it, and ``max_input`` the most that it survives. ``squelch`` is the
    input level that opens it, if it has one. The antenna and feeder are those that this chain transmits into.
    """

    channels: tuple[Hertz, ...] = Field(min_length=1)
    passbands: tuple[Band, ...] = Field(min_length=1)
    gain: Decibels
    max_output: Dbm
    max_input: Dbm
    squelch: Dbm | None = None
    squelch_hang: Seconds = 0.5
    antenna_gain: Dbd = 0.0
    feeder_loss: Decibels = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for channel in self.channels:
            if not any(low <= channel <= high for low, high in self.passbands):
                raise ValueError(
                    f"the channel {show(channel, 'Hz')} is in none of the passbands; correct one or the other"
                )
        if len(set(self.channels)) < len(self.channels):
            raise ValueError("a channel is listed twice; remove one")
        if self.gain <= 0:
            raise ValueError('gain is positive, like "80 dB"')
        if self.squelch is not None and self.squelch >= self.agc_threshold:
            raise ValueError(
                f"a squelch of {self.squelch:g} dBm opens only once the AGC holds the output "
                f"(max_output - gain = {self.agc_threshold:g} dBm); correct squelch, gain or max_output"
            )
        return self

    @property
    def agc_threshold(self) -> float:
        """The input level at which the declared gain gives full output."""
        return self.max_output - self.gain

    def passband(self, frequency: float) -> tuple[float, float]:
        """The passband that holds a frequency, or else the nearest."""
        return min(self.passbands, key=lambda band: max(band[0] - frequency, frequency - band[1]))


class Battery(Model):
    """The standby battery, and the load that the booster puts on it."""

    voltage: Volts
    end_voltage: Volts
    capacity: AmpHours
    load: Watts

    @model_validator(mode="after")
    def _ends_below_nominal(self) -> Self:
        if not 0.6 * self.voltage <= self.end_voltage < self.voltage:
            raise ValueError(
                f"end_voltage is for the whole battery and lies a little under its voltage: "
                f"about {0.875 * self.voltage:g} V for {self.voltage:g} V of lead-acid cells"
            )
        return self


class Booster(Device):
    """A bi-directional amplifier, as its maker declares it."""

    kind: Literal["booster"]
    uplink: Direction
    downlink: Direction
    channel_width: Hertz | None = None  # of the channels that it repeats
    booster_class: Literal["A", "B"] | None = None  # of 47 CFR 90.219(a), as its label declares
    oscillation_holdoff: Seconds | None = None  # None: it stays shut down until it is reset
    alarm_contacts: Literal["open", "closed"] = "open"  # what a dry contact is while its alarm is raised
    battery: Battery | None = None
    survey: NamedFile | None = None

    def direction(self, name: str) -> Direction:
        """The ``uplink`` or ``downlink`` chain."""
        return {"uplink": self.uplink, "downlink": self.downlink}[name]

    @property
    def links(self) -> list[Link]:
        """Every channel of both directions."""
        return [Link(name, channel) for name in DIRECTIONS for channel in self.direction(name).channels]

    def first_link(self, direction: str) -> Link:
        """The first channel of one direction."""
        return next(link for link in self.links if link.direction == direction)

    def facts(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        """With the battery's end voltage and, given a direction in the condition, that chain's fields."""
        facts = super().facts(condition)
        if self.battery:
            facts["battery_end_voltage"] = self.battery.end_voltage
        if condition.get("direction") in DIRECTIONS:
            chain = self.direction(condition["direction"])
            facts |= chain.__dict__ | {"agc_threshold": chain.agc_threshold}
        return facts
