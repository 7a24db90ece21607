"""Mini-Circuits RCDAT programmable attenuators."""

import re

from instruments.attenuator.interface import Attenuator
from instruments.commands import number
from instruments.mini_circuits import MiniCircuits


class MiniCircuitsRCDAT(MiniCircuits[float], Attenuator):
    """A one-channel attenuator, whose name gives its range: RCDAT-6000-90 is 6000 MHz and 90 dB."""

    name = "mini-circuits-rcdat"
    models = r"RCDAT-\d+G?-\d+"

    accuracy = {"level": 0.3}
    step = 0.25
    max_input = 20.0
    commands = {"attenuation": number("", 0.01, write=":SETATT={}", query=":ATT?")}

    def _discover(self) -> None:
        found = re.search(r"-(\d+)(G?)-(\d+)", self.identity.model.upper())
        top, giga, most = found.groups() if found else ("3000", "", "30")
        self.frequency_range = (1e6, int(top) * (1e9 if giga else 1e6))
        self.max_attenuation = float(most)
