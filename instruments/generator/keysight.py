"""Keysight MXG and EXG signal generators."""

import re

from instruments.commands import choice, flag, number
from instruments.generator.interface import Generator

#: The top of the range, in GHz, by option.
_FREQUENCY_OPTIONS = {"501": 1.0, "503": 3.0, "506": 6.0, "513": 13.0, "520": 20.0, "532": 31.8, "540": 40.0}


class KeysightMXG(Generator):
    """An N517xB or N518xA/B. The A models have no LF output."""

    name = "keysight-mxg"
    makers = "keysight|agilent"
    models = r"N51[78]\d[AB]"
    notices = ("unlevel", "reverse power")

    capabilities = frozenset({"fm", "pulse", "pulse_output", "audio", "lock", "level_status"})
    accuracy = {"level": 0.6, "linearity": 0.1, "audio": 0.02, "timebase": 1.0, "vswr": 1.5}
    level_range = (-144.0, 19.0)
    harmonics = -35.0

    commands = {
        "output": flag(":OUTP:STAT"),
        "frequency_mode": choice(":FREQ:MODE", {"cw": "CW|FIXed"}),
        "level_unit": choice(":UNIT:POW", {"dBm": "DBM"}),
        "auto_reference": flag(":ROSC:SOUR:AUTO"),
        "frequency": number(":FREQ:CW", 0.01),
        "level": number(":POW:LEV", 0.006),
        "modulation": flag(":OUTP:MOD:STAT"),
        "fm": flag(":FM:STAT"),
        "fm_source": choice(":FM:SOUR", {"internal": "FUNCTION1|FUNC1|FUNC"}),
        "fm_deviation": number(":FM:DEV", 0.5, relative=1e-3),
        "fm_rate": number(":FM:INT:FUNC:FREQ", 0.05),
        "pulse": flag(":PULM:STAT"),
        "pulse_source": choice(":PULM:SOUR", {"internal": "INTernal"}),
        "pulse_mode": choice(":PULM:SOUR:INT", {"free": "FRUN"}),
        "pulse_period": number(":PULM:INT:PER", 10e-9),
        "pulse_width": number(":PULM:INT:PWID", 10e-9),
        "audio_output": flag(":LFO:STAT"),
        "audio_source": choice(":LFO:SOUR", {"internal": "FUNCtion1|FUNC"}),
        "audio_frequency": number(":LFO:FUNC:FREQ", 0.05),
        "audio_level": number(":LFO:AMPL", coerced=True),
    }
    preset = {"frequency_mode": "cw", "level_unit": "dBm", "auto_reference": True}
    fm_preset = {"fm_source": "internal"}
    pulse_preset = {"pulse_source": "internal", "pulse_mode": "free"}
    audio_preset = {"audio_source": "internal"}

    def _discover(self) -> None:
        options = re.findall(r"\w+", self._held("*OPT?", str))
        top = max((_FREQUENCY_OPTIONS.get(option, 0.0) for option in options), default=0.0) or 1.0
        self.frequency_range = (9e3, top * 1e9)
        if self.identity.model.upper().endswith("A"):
            self.frequency_range = (100e3, top * 1e9)
            self.level_range = (-110.0, 13.0)
            self.capabilities -= {"audio"}
            self.commands = {name: row for name, row in self.commands.items() if "audio" not in name} | {
                "fm_source": choice(":FM:SOUR", {"internal": "INTernal"}),
                "fm_rate": number(":FM:INT:FREQ", 0.05),
            }

    def _level_fault(self) -> str:
        bits = self._status(":STAT:QUES:POW:COND?")
        if bits & 1:
            return "reverse power has tripped its protection; remove the cause and reset it on the panel"
        return "it cannot hold this level; lower it" if bits & 2 else ""

    def _locked(self) -> bool | None:
        external = self._held(":ROSC:SOUR?", str).upper().startswith("EXT")
        return external and not self._status(":STAT:QUES:FREQ:COND?") & 3
