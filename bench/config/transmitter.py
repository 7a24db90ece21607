"""The DUT file of a transmitter."""

from typing import Literal

from bench.config.device import Device
from bench.config.fields import Dbm, Hertz, Seconds, TemperatureRange, Volts


class Transmitter(Device):
    """An FM or FSK transmitter, as its maker declares it."""

    kind: Literal["transmitter"]
    frequency: Hertz
    rated_power: Dbm
    rated_deviation: Hertz = 5e3
    channel_width: Hertz = 25e3
    modulation: Literal["voice", "data"] = "voice"
    audio_level: Volts = 0.1  # peak, of the 1 kHz tone that gives about 60 % of rated deviation
    temperature_range: TemperatureRange | None = None
    soak: Seconds = 1800.0
    supply_voltage: Volts | None = None
    max_keyed: Seconds = 60.0
