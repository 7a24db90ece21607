"""Rohde & Schwarz NRP power sensors."""

import math

from instruments.commands import choice, flag, number
from instruments.errors import NoReading, UnderRange
from instruments.link import replies
from instruments.power_meter.interface import PowerMeter

_FETCH = ":FETC?"


class RohdeSchwarzNRP(PowerMeter):
    """An NRP sensor. It answers in watts, which noise can make negative."""

    name = "rs-nrp"
    makers = "rohde"
    models = r"NRP(-Z)?\d"

    accuracy = {"level": 0.1, "vswr": 1.13}
    frequency_range = (10e6, 8e9)
    level_range = (-70.0, 23.0)
    max_input = 26.0

    commands = {
        "continuous": flag(":INIT:CONT"),
        "trigger": choice(":TRIG:SOUR", {"immediate": "IMMediate"}),
        "unit": choice(":UNIT:POW", {"W": "W"}),
        "auto_averages": flag(":SENS:AVER:COUN:AUTO"),
        "averaging": flag(":SENS:AVER:STAT"),
        "filter": choice(":SENS:AVER:TCON", {"fresh": "REPeat"}),
        "frequency": number(":SENS:FREQ", 500.0, relative=1e-6),
        "averages": number(":SENS:AVER:COUN", coerced=True),
    }
    preset = {
        "continuous": False,
        "trigger": "immediate",
        "unit": "W",
        "auto_averages": False,
        "averaging": True,
        "filter": "fresh",
    }

    def _discover(self) -> None:
        model = self.identity.model.upper()
        if "-Z" in model:  # it knows no other unit
            self.preset = {name: value for name, value in self.preset.items() if name != "unit"}
        elif digits := "".join(filter(str.isdecimal, model.partition("-")[0])):
            self.frequency_range = (10e6, int(digits) * 1e9)
        if model.rstrip("N").endswith("T"):  # a thermal sensor
            self.level_range, self.max_input = (-35.0, 20.0), 24.0

    def _fetch(self) -> float:
        watts = self._held(_FETCH, lambda reply: replies.number(reply.partition(",")[0]))
        errors = self._errors()
        if "overload" in errors.lower():
            raise self._overloaded(_FETCH)
        if errors or self._status(":STAT:QUES:POW:COND?") & 2:
            problem = f"the {self.identity.model} reports {errors or 'a corrupt reading'}; check the level"
            raise NoReading(self.role, self.address, _FETCH, problem)
        if watts <= 0:
            raise UnderRange(self.role, self.address, _FETCH, "there is no measurable power; check the cable")
        return 10 * math.log10(watts) + 30
