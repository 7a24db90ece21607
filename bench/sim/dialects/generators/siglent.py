"""Siglent SSG3000X."""

from collections.abc import Callable

from bench.sim.dialects.generators.base import Generator
from bench.sim.dialects.makers import SiglentRf
from bench.sim.scpi.values import BOOLEAN, Choice, plain


def _long(choices: str) -> Choice:
    return Choice(choices, reply=str)


class Ssg(SiglentRf, Generator):
    """It clamps without complaint, answers mnemonics in their long form, and takes a reference by itself."""

    identity = "Siglent Technologies,{model},{serial}, 03.01.16r2"
    unlisted_options = ("FM", "PU")
    clamps = True

    def writer(self, unit: str) -> Callable[[float], str]:
        return plain

    def declare(self) -> None:
        super().declare()
        self.declare_carrier("[:SOURce]:FREQuency", "[:SOURce]:POWer", ":OUTPut[:STATe]", -110.0)
        self.setting("[:SOURce]:MODulation", BOOLEAN, False, "modulation")
        self.handle(":OUTPut:MODulation[:STATe]", lambda call: self._master(call.arguments[0]), 1)
        fm, audio, pulse = "[:SOURce]:FM", "[:SOURce]:LFOutput", "[:SOURce]:PULM"
        self.declare_option(f"{fm}:STATe", "fm", "FM")
        self.setting(f"{fm}:SOURce", _long("INTernal EXTernal"), "INT", "fm_source")
        self.setting(f"{fm}:WAVEform", Choice("SINE"), "SINE")
        self.setting(f"{fm}:FREQuency", self.number("HZ", 0.01, 100e3), 1000.0, "fm_rate")
        self.setting(f"{fm}:DEViation", self.number("HZ", 0.01, 1e6), 100e3, "fm_deviation")
        self.setting(f"{audio}[:STATe]", BOOLEAN, False, "lf_output")
        self.setting(f"{audio}:FREQuency", self.number("HZ", 0.01, 1e6), 1000.0, "lf_frequency")
        self.setting(f"{audio}:VOLTage", self.number("V", 0.001, 3), 0.5, "lf_amplitude")
        self.setting(f"{audio}:SHAPe", Choice("SINE"), "SINE")
        self.declare_option(f"{pulse}:STATe", "pulse", "PU")
        self.setting(f"{pulse}:SOURce", _long("INTernal EXTernal"), "INT", "pulse_source")
        self.setting(f"{pulse}:MODE", _long("SINGle"), "SING")
        self.setting(f"{pulse}:TRIGger:MODE", _long("AUTO KEY EXTernal GATE"), "AUTO", "pulse_trigger")
        self.setting(f"{pulse}:PERiod", self.number("S", 4e-8, 300, step=1e-8), 10e-3, "pulse_period")
        width = self.number("S", 2e-8, lambda: self.panel["pulse_period"] - 2e-8, step=1e-8)
        self.setting(f"{pulse}:WIDTh", width, 2e-3, "pulse_width")
        self.setting(f"{pulse}:OUT:STATe", BOOLEAN, False, "pulse_output")

    def highest_level(self) -> float:
        frequency = self.panel["frequency"]
        return 9.0 if frequency < 100e3 else 15.0 if frequency < 1e6 else super().highest_level()

    def apply(self) -> None:
        self.panel["level"] = min(self.panel["level"], self.highest_level())
        super().apply()

    def _master(self, argument: str) -> None:
        self.panel["modulation"] = BOOLEAN.read(argument)
        self.apply()
