"""Rigol DP800 power supplies."""

from instruments.commands import flag, number
from instruments.supply.interface import Supply

_CHANNELS = {
    "DP811": {1: (21.0, 10.5)},
    "DP821": {1: (63.0, 1.05), 2: (8.4, 10.5)},
    "DP831": {1: (8.4, 5.3), 2: (32.0, 2.1), 3: (0.0, 2.1)},  # the third is negative, and is only turned off
    "DP832": {1: (32.0, 3.2), 2: (32.0, 3.2), 3: (5.3, 3.2)},
}


class RigolDP800(Supply):
    """A DP811, DP821, DP831 or DP832."""

    name = "rigol-dp800"
    makers = "rigol"
    models = "|".join(_CHANNELS)

    accuracy = {"voltage": 0.0005, "voltage_offset": 0.01, "current": 0.0015, "current_offset": 0.005}
    measure_voltage = ":MEAS:VOLT? CH{}"
    measure_current = ":MEAS:CURR? CH{}"

    def _discover(self) -> None:
        self.channels = _CHANNELS.get(self.identity.model.upper()[:5], _CHANNELS["DP832"])
        self.outputs = tuple(f"output_{n}" for n in self.channels)
        commands = {}
        for n in self.channels:
            commands[f"output_{n}"] = flag("", write=f":OUTP CH{n},{{}}", query=f":OUTP? CH{n}")
            commands[f"voltage_{n}"] = number(f":SOUR{n}:VOLT", 0.005)
            commands[f"current_limit_{n}"] = number(f":SOUR{n}:CURR", 0.001)
        self.commands = commands
