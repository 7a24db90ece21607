"""Siglent SDL1000X electronic loads."""

from instruments.commands import choice, flag, number
from instruments.load.interface import Load


class SiglentSDL(Load):
    """An SDL1020X or SDL1030X. It takes one client, and clamps a bad value without a word."""

    name = "siglent-sdl"
    makers = "siglent"
    models = r"SDL10[23]0X"
    paced = True
    blank_lines = True
    max_current = 30.0

    commands = {
        "input": flag(":SOUR:INP:STAT"),
        "mode": choice(":SOUR:FUNC", {"current": "CURRent"}),
        "current_range": number(":SOUR:CURR:IRANG"),
        "voltage_range": number(":SOUR:CURR:VRANG"),
        "latch": flag(":SOUR:VOLT:LATC"),
        "current": number(":SOUR:CURR:LEV:IMM", 0.0006),
        "cutoff": number(":SOUR:VOLT:LEV:ON", 0.006),
    }
    # With the latch on, it would go on drawing under the cut-off.
    preset = {"mode": "current", "voltage_range": 150.0, "latch": False}

    def _discover(self) -> None:
        self.max_power = 200.0 if self.identity.model.upper().startswith("SDL1020") else 300.0
        super()._discover()
