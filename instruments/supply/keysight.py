"""Keysight E36300 power supplies."""

from instruments.commands import flag, number
from instruments.supply.interface import Supply


class KeysightE36300(Supply):
    """An E36311A, E36312A or E36313A."""

    name = "keysight-e36300"
    makers = "keysight|agilent"
    models = r"E3631[123]A"

    accuracy = {"voltage": 0.0004, "voltage_offset": 0.005, "current": 0.0004, "current_offset": 0.005}
    channels = {1: (6.18, 5.15), 2: (25.75, 1.03), 3: (25.75, 1.03)}
    measure_voltage = "MEAS:VOLT? (@{})"
    measure_current = "MEAS:CURR? (@{})"

    def _discover(self) -> None:
        if self.identity.model.upper().startswith("E36313"):
            self.channels = {1: (6.18, 10.3), 2: (25.75, 2.06), 3: (25.75, 2.06)}
        self.outputs = tuple(f"output_{n}" for n in self.channels)
        commands = {}
        for n in self.channels:
            commands[f"output_{n}"] = flag("", write=f"OUTP {{}},(@{n})", query=f"OUTP? (@{n})")
            for name, header in (("voltage", "VOLT"), ("current_limit", "CURR")):
                write, query = f"{header} {{}},(@{n})", f"{header}? (@{n})"
                commands[f"{name}_{n}"] = number("", 0.001, write=write, query=query)
        self.commands = commands
