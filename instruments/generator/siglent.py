"""Siglent SSG3000X signal generators."""

import re

from instruments.commands import choice, flag, number
from instruments.generator.interface import Generator


class SiglentSSG(Generator):
    """An SSG3021X or SSG3032X. It reports neither its reference nor a level that it cannot hold."""

    name = "siglent-ssg"
    makers = "siglent"
    models = r"SSG3\d{3}X"
    error_check = "register"

    capabilities = frozenset({"fm", "pulse", "pulse_output", "audio"})
    accuracy = {"level": 0.7, "linearity": 0.2, "audio": 0.02, "timebase": 1.0, "vswr": 1.5}
    level_range = (-110.0, 20.0)
    pulse_period_range = (40e-9, 300.0)

    commands = {
        "output": flag(":OUTP"),
        "frequency": number(":FREQ", 0.01),
        "level": number(":POW", 0.006),
        "modulation": flag(":SOUR:MOD"),
        "fm": flag(":FM:STAT"),
        "fm_source": choice(":FM:SOUR", {"internal": "INTernal"}),
        "fm_shape": choice(":FM:WAVE", {"sine": "SINE"}),
        "fm_deviation": number(":FM:DEV", 0.5, relative=1e-3),
        "fm_rate": number(":FM:FREQ", 0.05),
        "pulse": flag(":PULM:STAT"),
        "pulse_source": choice(":PULM:SOUR", {"internal": "INTernal"}),
        "pulse_mode": choice(":PULM:MODE", {"single": "SINGle"}),
        "pulse_trigger": choice(":PULM:TRIG:MODE", {"free": "AUTO"}),
        "pulse_period": number(":PULM:PER", 10e-9),
        "pulse_width": number(":PULM:WIDT", 10e-9),
        "pulse_output": flag(":PULM:OUT:STAT"),
        "audio_output": flag(":SOUR:LFO"),
        "audio_shape": choice(":SOUR:LFO:SHAP", {"sine": "SINE"}),
        "audio_frequency": number(":SOUR:LFO:FREQ", 0.05),
        "audio_level": number(":SOUR:LFO:VOLT", coerced=True),
    }
    fm_preset = {"fm_source": "internal", "fm_shape": "sine"}
    pulse_preset = {"pulse_source": "internal", "pulse_mode": "single", "pulse_trigger": "free"}
    audio_preset = {"audio_shape": "sine"}

    def _discover(self) -> None:
        digits = re.match(r"SSG30(\d\d)", self.identity.model.upper())
        self.frequency_range = (9e3, int(digits[1]) * 1e8 if digits else 2.1e9)

    def max_level(self, frequency: float) -> float:
        """The highest level in dBm at this frequency in Hz."""
        return min(self.level_range[1], 9.0 if frequency < 100e3 else 15.0 if frequency < 1e6 else 20.0)
