"""The DUT file of a signal booster and its battery."""

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from pydantic import Field

from bench.config.device import Device
from bench.config.fields import AmpHours, Band, Dbm, Decibels, Hertz, Model, NamedFile, Seconds, Volts, Watts

DirectionName = Literal["uplink", "downlink"]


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
    """One amplifier chain. ``squelch`` is the input level that opens it, if it has one."""

    channels: tuple[Hertz, ...] = Field(min_length=1)
    passbands: tuple[Band, ...] = Field(min_length=1)
    gain: Decibels
    max_output: Dbm
    max_input: Dbm
    squelch: Dbm | None = None
    squelch_hang: Seconds = 0.5


class Battery(Model):
    """The standby battery, and the load that the booster puts on it."""

    voltage: Volts
    end_voltage: Volts
    capacity: AmpHours
    load: Watts


class Booster(Device):
    """A bi-directional amplifier, as its maker declares it."""

    kind: Literal["booster"]
    uplink: Direction
    downlink: Direction
    oscillation_holdoff: Seconds | None = None  # None: it stays shut down until it is reset
    battery: Battery | None = None
    survey: NamedFile | None = None

    def direction(self, name: str) -> Direction:
        """The ``uplink`` or ``downlink`` chain."""
        return {"uplink": self.uplink, "downlink": self.downlink}[name]

    @property
    def links(self) -> list[Link]:
        """Every channel of both directions."""
        names: tuple[DirectionName, ...] = ("uplink", "downlink")
        return [Link(name, channel) for name in names for channel in self.direction(name).channels]

    def facts(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        """With a direction in the condition, that chain's fields too."""
        name = condition.get("direction")
        return super().facts(condition) | (
            self.direction(name).__dict__ if name in ("uplink", "downlink") else {}
        )
