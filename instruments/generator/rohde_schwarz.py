"""Rohde & Schwarz SMB, SMA and SMBV signal generators."""

from instruments.commands import choice, flag, number
from instruments.errors import Refused
from instruments.generator.interface import Generator
from instruments.link import replies


class RohdeSchwarzSM(Generator):
    """An SMB100A/B, SMA100A/B or SMBV100A/B."""

    name = "rs-sm"
    makers = "rohde"
    models = r"SM(A|B|BV)100[AB]"

    capabilities = frozenset(
        {"fm", "pulse", "pulse_output", "audio", "shared_oscillator", "lock", "level_status"}
    )
    accuracy = {"level": 0.5, "linearity": 0.1, "audio": 0.02, "timebase": 1.0, "vswr": 1.5}
    level_range = (-145.0, 18.0)
    pulse_period_range = (40e-9, 100.0)

    commands = {
        "output": flag(":OUTP:STAT"),
        "power_on": choice(":OUTP:STAT:PON", {"off": "OFF"}),
        "frequency_mode": choice(":SOUR:FREQ:MODE", {"cw": "CW|FIXed"}),
        "reference": choice(":SOUR:ROSC:SOUR", {"internal": "INTernal", "external": "EXTernal"}),
        "reference_frequency": choice(":SOUR:ROSC:EXT:FREQ", {"10 MHz": "10MHZ"}),
        "frequency": number(":SOUR:FREQ:CW", 0.001, relative=1e-12),
        "level": number(":SOUR:POW:LEV:IMM:AMPL", 0.006),
        "fm": flag(":SOUR:FM:STAT"),
        "fm_source": choice(":SOUR:FM:SOUR", {"internal": "INTernal|LF1"}),
        "fm_deviation": number(":SOUR:FM:DEV", 0.5, relative=1e-3),
        "pulse": flag(":SOUR:PULM:STAT"),
        "pulse_source": choice(":SOUR:PULM:SOUR", {"internal": "INTernal"}),
        "pulse_mode": choice(":SOUR:PULM:MODE", {"single": "SINGle"}),
        "pulse_trigger": choice(":SOUR:PULM:TRIG:MODE", {"free": "AUTO"}),
        "pulse_period": number(":SOUR:PULM:PER", 10e-9),
        "pulse_width": number(":SOUR:PULM:WIDT", 10e-9),
        "pulse_output": flag(":SOUR:PGEN:STAT"),
        "audio_output": flag(":SOUR:LFO:STAT"),
        "audio_shape": choice(":SOUR:LFO:SHAP", {"sine": "SINE"}),
        "audio_frequency": number(":SOUR:LFO:FREQ", 0.05),
        "audio_level": number(":SOUR:LFO:VOLT", coerced=True),
    }
    # Out of the factory, the RF comes back on after a power cut.
    preset = {"power_on": "off", "frequency_mode": "cw", "reference_frequency": "10 MHz"}
    fm_preset = {"fm_source": "internal", "audio_shape": "sine"}
    pulse_preset = {"pulse_source": "internal", "pulse_mode": "single", "pulse_trigger": "free"}
    audio_preset = {"audio_shape": "sine"}

    def _discover(self) -> None:
        self.frequency_range = (9e3, self._held(":SOUR:FREQ:CW? MAX", replies.number))
        # A limit survives *RST and caps the output, while the level still reads as it was set.
        limit = self._held(":SOUR:POW:LIM:AMPL?", replies.number)
        self.level_range = (self.level_range[0], min(self.level_range[1], limit))

    def _prepare(self) -> None:
        super()._prepare()
        self._locked()

    def _modulation_on(self) -> None:
        # Its master switch only brings back what it turned off; each modulation's own switch is enough.
        self._settle()

    def _level_fault(self) -> str:
        if "SMBV" not in self.identity.model.upper() and self._status(":OUTP:PROT:TRIP?"):
            return "reverse power has tripped its protection; remove the cause and reset it on the panel"
        return ""

    def _locked(self) -> bool | None:
        try:
            self._set("reference", "external")
            self._wait_for_completion()
            if not self._held(":SYST:ERR:STAT?", _reference_missing):
                return True
        except Refused:
            pass
        # Left on a reference that is not there, it would be far off frequency.
        self._force("reference", "internal")
        self._errors()
        return False


def _reference_missing(faults: str) -> bool:
    return "50" in (field.strip().lstrip("+") for field in faults.split(","))
