"""Rigol DSG800."""

from collections.abc import Callable

from bench.sim.dialects.generators.base import INTERNAL_OR_EXTERNAL, Generator
from bench.sim.scpi.values import BOOLEAN, Choice, fixed


def _hertz(value: float) -> str:
    """As on the screen: ``151.175 000 00MHz``."""
    power, unit = next(((p, u) for p, u in ((9, "GHz"), (6, "MHz"), (3, "kHz")) if value >= 10**p), (0, "Hz"))
    whole, decimals = f"{value / 10**power:.{power + 2}f}".split(".")
    return f"{whole}.{' '.join(decimals[at : at + 3] for at in range(0, len(decimals), 3))}{unit}"


def _seconds(value: float) -> str:
    power, unit = next(((p, u) for p, u in ((0, "s"), (3, "ms"), (6, "us")) if value >= 10**-p), (9, "ns"))
    return f"{value * 10**power:.{max(8 - power, 2)}f}{unit}"


class Dsg(Generator):
    """The level is ``LEVel``, replies carry units, and there is no error queue to rely on."""

    identity = "Rigol Technologies,{model},{serial},00.01.07."
    no_error = None
    unlisted_options = ("FM", "PUM")
    clamps = True

    def writer(self, unit: str) -> Callable[[float], str]:
        return {"HZ": _hertz, "S": _seconds}.get(unit, fixed(2))

    def declare(self) -> None:
        super().declare()
        device = self.device
        self.declare_carrier("[:SOURce]:FREQuency", "[:SOURce]:LEVel", ":OUTPut[:STATe]", -110.0)
        self.setting("[:SOURce]:MODulation:STATe", BOOLEAN, False, "modulation")
        fm, audio, pulse = "[:SOURce]:FM", "[:SOURce]:LFOutput", "[:SOURce]:PULM"
        self.setting("[:SOURce]:FMPM:TYPE", Choice("FM PM"), "PM", "angle")
        self.declare_option(f"{fm}:STATe", "fm", "FM")
        self.setting(f"{fm}:SOURce", INTERNAL_OR_EXTERNAL, "INT", "fm_source")
        self.setting(f"{fm}:WAVEform", Choice("SINE"), "SINE")
        self.setting(f"{fm}:FREQuency", self.number("HZ", 10, 100e3), 10e3, "fm_rate")
        self.setting(f"{fm}[:DEViation]", self.number("HZ", 0.1, 1e6), 10e3, "fm_deviation")
        self.setting(f"{audio}[:STATe]", BOOLEAN, False, "lf_output")
        self.setting(f"{audio}:FREQuency", self.number("HZ", 0, 200e3), 1000.0, "lf_frequency")
        self.setting(f"{audio}:LEVel", self.number("V", 0, 3), 0.5, "lf_amplitude")
        self.setting(f"{audio}:SHAPe", Choice("SINE"), "SINE")
        self.declare_option(f"{pulse}:STATe", "pulse", "PUM")
        self.setting(f"{pulse}:SOURce", INTERNAL_OR_EXTERNAL, "INT", "pulse_source")
        self.setting(f"{pulse}:MODE", Choice("SINGle"), "SING")
        self.setting(f"{pulse}:TRIGger:MODE", Choice("AUTO EXTernal EGATe KEY BUS"), "AUTO", "pulse_trigger")
        self.setting(f"{pulse}:PERiod", self.number("S", 4e-8, 170, step=1e-8), 1e-3, "pulse_period")
        width = self.number("S", 1e-8, lambda: self.panel["pulse_period"] - 1e-8, step=1e-8)
        self.setting(f"{pulse}:WIDTh", width, 500e-6, "pulse_width")
        self.setting(f"{pulse}:OUT[:STATe]", BOOLEAN, False, "pulse_output")
        faults = self.status.questionable.child(3, lambda: bool(device.unlevelled) + 2 * bool(device.tripped))
        self.register(":STATus:QUEStionable:POWer", faults)

    def apply(self) -> None:
        physical = self.physical()
        self.push(**physical | {"fm": physical["fm"] and self.panel["angle"] == "FM"})
