"""The DUT file of a transmitter."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from bench.config.device import Device
from bench.config.fields import Dbm, Feet, Hertz, In, Model, NamedFile, Seconds, TemperatureRange, Volts


class Feedline(Model):
    """The installed transmission line, as a network analyzer saw it."""

    file: NamedFile
    length: Feet
    uncertainty: Annotated[float, Field(gt=0), In("dB")] = 0.1  # of the file's loss, k = 2
    length_tolerance: float = Field(0.01, ge=0, lt=1)  # a fraction of the length
    far_end: Literal["open", "short"] | None = None  # for a one-port file


class Antenna(Model):
    """The antenna, as a network analyzer saw it."""

    file: NamedFile
    port: int = Field(1, ge=1)
    uncertainty: float = Field(0.01, gt=0, lt=1)  # of the reflection coefficient, k = 2
    through_feedline: bool = False  # measured at the transmitter's end of the line


class Transmitter(Device):
    """An FM or FSK transmitter, as its maker declares it."""

    kind: Literal["transmitter"]
    frequency: Hertz
    rated_power: Dbm
    rated_deviation: Hertz = 5e3
    channel_width: Hertz = 25e3
    station_class: Literal["base", "mobile"] = "base"
    paging_only: bool = False
    modulation: Literal["voice", "data"] = "voice"
    baud: float = Field(1200.0, gt=0)  # of a data transmitter's test pattern
    audio_filter: bool = True  # a low-pass filter follows the limiter
    audio_level: Volts = 0.1  # peak, of the 1 kHz tone that gives about 60 % of rated deviation
    max_audio: Volts | None = None  # peak
    temperature_range: TemperatureRange | None = None
    soak: Seconds = 1800.0
    supply_voltage: Volts | None = None
    battery_end_voltage: Volts | None = None  # of a hand-carried unit
    max_keyed: Annotated[float, Field(ge=1), In("s")] = 60.0
    feedline: Feedline | None = None
    antenna: Antenna | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.rated_deviation >= self.channel_width / 2:
            raise ValueError("rated_deviation must be under half of channel_width; correct one of them")
        if self.max_audio is not None and self.max_audio < self.audio_level:
            raise ValueError("max_audio is under audio_level; correct one of them")
        if self.antenna and self.antenna.through_feedline and not self.feedline:
            raise ValueError("antenna.through_feedline needs a [feedline] table, to take the line's loss off")
        return self

    def facts(self, condition: Mapping[str, Any]) -> dict[str, Any]:
        """Its fields, ``carrier_power`` (measured, where the condition has it) and ``one_watt`` in dBc."""
        carrier = condition.get("carrier_power", self.rated_power)
        return super().facts(condition) | {
            "audio_filter": self.audio_filter and self.modulation == "voice",
            "carrier_frequency": self.frequency,  # a spur's own frequency is a condition of its value
            "carrier_power": carrier,
            "one_watt": 30 - carrier,
        }
