"""Rigol DL3000 electronic loads."""

from instruments.commands import choice, flag, number
from instruments.load.interface import Load


class RigolDL3000(Load):
    """A DL3021 or DL3031. Its cut-off works only while "Von Latch" is off, which is set on its panel."""

    name = "rigol-dl3000"
    makers = "rigol"
    models = r"DL30[23]1"

    commands = {
        "input": flag(":SOUR:INP:STAT"),
        "function": choice(":SOUR:FUNC:MODE", {"fixed": "FIXed"}),
        "mode": choice(":SOUR:FUNC", {"current": "CURRent|CC"}),
        "current_range": number(":SOUR:CURR:RANG"),
        "current": number(":SOUR:CURR:LEV:IMM", 0.0006),
        "cutoff": number(":SOUR:CURR:VON", 0.006),
    }
    preset = {"function": "fixed", "mode": "current"}

    def _discover(self) -> None:
        small = self.identity.model.upper().startswith("DL3021")
        self.max_current, self.max_power = (40.0, 200.0) if small else (60.0, 350.0)
        super()._discover()
