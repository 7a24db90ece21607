"""Keysight N191xA and E441xB power meters, and U2000 USB sensors."""

import re

from instruments.commands import choice, flag, number
from instruments.errors import NoReading, UnderRange
from instruments.link import replies
from instruments.power_meter.interface import PowerMeter

_FETCH = ":FETC1?"
_INFINITY = re.compile(r"\+?9\.90*E\+?0?37", re.IGNORECASE)
#: The range in dBm of the U2000's high-power variants.
_VARIANTS = {"H": (-50.0, 30.0), "B": (-30.0, 44.0)}


class KeysightMeter(PowerMeter):
    """A meter's channel A. Its sensor is taken for a -60 to +20 dBm one, unless the bench file says more."""

    name = "keysight-meter"
    makers = "keysight|agilent|hewlett"
    models = r"N191[1-4][AB]|E441[6-9][AB]|U20\d\d"

    accuracy = {"level": 0.13, "vswr": 1.13}
    frequency_range = (9e3, 18e9)
    level_range = (-60.0, 20.0)
    max_input = 23.0

    commands = {
        "continuous": flag(":INIT:CONT"),
        "trigger": choice(":TRIG:SOUR", {"immediate": "IMMediate"}),
        "settled": flag(":TRIG:DEL:AUTO"),
        "unit": choice(":UNIT:POW", {"dBm": "DBM"}),
        "offset": flag(":SENS:CORR:GAIN2:STAT"),
        "averaging": flag(":SENS:AVER:STAT"),
        "frequency": number(":SENS:FREQ", 500.0, relative=1e-6),
        "averages": number(":SENS:AVER:COUN", coerced=True),
    }
    preset = {
        "continuous": False,
        "trigger": "immediate",
        "settled": True,
        "unit": "dBm",
        "offset": False,
        "averaging": True,
    }

    def _discover(self) -> None:
        model = self.identity.model.upper()
        if model.startswith("U200") and model[-1] in _VARIANTS:
            self.level_range = _VARIANTS[model[-1]]
            self.max_input = self.level_range[1] + 1

    def _fetch(self) -> float:
        reply = self._held(_FETCH, str)
        errors = self._errors()
        if "overload" in errors.lower() or _INFINITY.fullmatch(reply):
            raise self._overloaded(_FETCH)
        if "log error" in errors.lower():
            raise UnderRange(self.role, self.address, _FETCH, "there is no measurable power; check the cable")
        if errors:
            raise NoReading(self.role, self.address, _FETCH, f"the {self.identity.model} reports {errors}")
        return self._parsed(_FETCH, reply, replies.number)
