"""Rigol DSG800 signal generators."""

import re

from instruments.commands import choice, flag, number
from instruments.generator.interface import Generator

#: Its data sheet's switching time, doubled.
_SETTLING = 0.02


class RigolDSG(Generator):
    """A DSG815, DSG821, DSG830 or DSG836. No error or completion query is known, so all is read back."""

    name = "rigol-dsg800"
    makers = "rigol"
    models = r"DSG8\d\d"
    error_check = "none"

    capabilities = frozenset({"fm", "pulse", "pulse_output", "audio", "level_status"})
    accuracy = {"level": 0.9, "linearity": 0.2, "audio": 0.02, "timebase": 2.0, "vswr": 1.5}
    level_range = (-110.0, 20.0)
    pulse_period_range = (40e-9, 170.0)

    commands = {
        "output": flag(":OUTP"),
        "frequency": number(":FREQ", 0.01, unit="Hz"),
        "level": number(":LEV", 0.006, unit="dBm"),
        "modulation": flag(":MOD:STAT"),
        "fm": flag(":FM:STAT"),
        "angle_modulation": choice(":FMPM:TYPE", {"fm": "FM"}),
        "fm_source": choice(":FM:SOUR", {"internal": "INTernal"}),
        "fm_shape": choice(":FM:WAVE", {"sine": "SINE"}),
        "fm_deviation": number(":FM:DEV", 0.5, relative=1e-3, unit="Hz"),
        "fm_rate": number(":FM:FREQ", 0.05, unit="Hz"),
        "pulse": flag(":PULM:STAT"),
        "pulse_source": choice(":PULM:SOUR", {"internal": "INTernal"}),
        "pulse_mode": choice(":PULM:MODE", {"single": "SINGle"}),
        "pulse_period": number(":PULM:PER", 10e-9, unit="s"),
        "pulse_width": number(":PULM:WIDT", 10e-9, unit="s"),
        "pulse_output": flag(":PULM:OUT:STAT"),
        "audio_output": flag(":LFO:STAT"),
        "audio_frequency": number(":LFO:FREQ", 0.05, unit="Hz"),
        "audio_level": number(":LFO:LEV", coerced=True, unit="V"),
    }
    fm_preset = {"angle_modulation": "fm", "fm_source": "internal", "fm_shape": "sine"}
    pulse_preset = {"pulse_source": "internal", "pulse_mode": "single"}

    def _discover(self) -> None:
        digits = re.match(r"DSG8(\d\d)", self.identity.model.upper())
        self.frequency_range = (9e3, int(digits[1]) * 1e8 if digits else 1.5e9)

    def _reset(self) -> None:
        self._link.query(self.commands["output"].query, self._link.timeout + 10.0, after="*RST")
        # Nothing acknowledges the reset, so what it should have turned off is turned off again.
        self._set_all({"output": False, "modulation": False, "fm": False, "pulse": False})

    def _settle(self) -> None:
        self._sleep(_SETTLING)

    def _level_fault(self) -> str:
        bits = self._status(":STAT:QUES:POW:COND?")
        if bits & 2:
            return "reverse power has tripped its protection; remove the cause and reset it on the panel"
        return "it cannot hold this level; lower it" if bits & 1 else ""
