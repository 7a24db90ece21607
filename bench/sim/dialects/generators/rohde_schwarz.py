"""R&S SMB100A, SMB100B, SMA100B and SMBV100B."""

from collections.abc import Callable
from typing import Any

from bench.sim.dialects.generators.base import INTERNAL_OR_EXTERNAL, Generator
from bench.sim.dialects.makers import RohdeSchwarz
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.values import BOOLEAN, Choice, plain

_SOURCE = "[:SOURce<1>]"
_NO_REFERENCE = "External reference out of range or disconnected"


class Smb(RohdeSchwarz, Generator):
    """One oscillator serves FM and the audio output. The master switch only recalls what it turned off."""

    identity = "Rohde&Schwarz,{model},{serial},3.1.19.15-3.20.390.24"
    options = ("B106", "K22", "K23")
    unlisted_options = ("K720",)

    def writer(self, unit: str) -> Callable[[float], str]:
        return plain

    def declare(self) -> None:
        super().declare()
        device, power, level = self.device, f"{_SOURCE}:POWer", f"{_SOURCE}:POWer[:LEVel][:IMMediate]"
        self.declare_carrier(
            f"{_SOURCE}:FREQuency[:CW|FIXed]", f"{level}[:AMPLitude]", ":OUTPut<1>[:STATe]", -30.0
        )
        self.setting(f"{level}:OFFSet", self.number("DB", -100, 100), 0.0, "offset")
        self.setting(f"{power}:POWer", self.number("DBM", -145, 30, step=0.01), -30.0, "level")
        self.setting(f"{power}:LIMit[:AMPLitude]", self.number("DBM", -145, 30), 30.0, "limit")
        self.setting(f"{power}:ALC[:STATe]", Choice("AUTO ON OFF"), "AUTO")
        self.setting(f"{power}:MODE", Choice({"CW": "CW", "FIXed": "CW"}), "CW")
        self.setting(":UNIT:POWer", Choice("DBM"), "DBM")
        self.setting(f"{_SOURCE}:FREQuency:MODE", Choice({"CW": "CW", "FIXed": "CW"}), "CW")
        self.setting(f"{_SOURCE}:FREQuency:OFFSet", self.number("HZ", 0, 0), 0.0)
        self.setting(f"{_SOURCE}:FREQuency:MULTiplier", self.number("", 1, 1), 1.0)
        self.setting(":OUTPut<1>[:STATe]:PON", Choice("OFF UNCHanged"), "UNCH", "at_power_on")
        self.on(":OUTPut<1>:PROTection:TRIPped?", lambda: BOOLEAN.write(device.tripped))
        self.on(":OUTPut<1>:PROTection:CLEar", device.clear_trip)
        self.defaults |= {"reference": "internal", "modulation": True, "suspended": ()}
        sources = Choice({"INTernal": "internal", "EXTernal": "external"})
        self.control(
            f"{_SOURCE}:ROSCillator:SOURce", sources, lambda: self.panel["reference"], self._reference
        )
        self.setting(f"{_SOURCE}:ROSCillator:EXTernal:FREQuency", Choice("10MHZ 5MHZ"), "10MHZ", "standard")
        self.outlasts_reset |= {"limit", "at_power_on", "standard"}
        self.on(
            ":SYSTem:ERRor:STATic?", lambda: f'50,"{_NO_REFERENCE}"' if self._unlocked() else self.no_error
        )
        self.control(
            f"{_SOURCE}:MODulation[:ALL][:STATe]", BOOLEAN, lambda: bool(self._active()), self._master
        )
        self._declare_audio()
        self._declare_pulse()

    def _declare_audio(self) -> None:
        fm, audio, later = f"{_SOURCE}:FM<1>", f"{_SOURCE}:LFOutput<1>", self.model.endswith("B")
        self.declare_option(f"{fm}:STATe", "fm", "K720")
        sources = Choice({"LF1": "INT", "INTernal": "INT", "EXT1": "EXT"}) if later else INTERNAL_OR_EXTERNAL
        self.setting(f"{fm}:SOURce", sources, "INT", "fm_source")
        self.setting(f"{fm}[:DEViation]", self.number("HZ", 0, 10e6), 1000.0, "fm_deviation")
        self.setting(f"{audio}:FREQuency", self.number("HZ", 0.1, 1e6), 1000.0, "fm_rate")
        self.setting(f"{audio}[:STATe]", BOOLEAN, False, "lf_output")
        self.setting(f"{audio}:VOLTage", self.number("V", 0, 3, step=0.001), 1.0, "lf_amplitude")
        self.setting(f"{audio}:SHAPe", Choice("SINE"), "SINE")
        if later:
            self.setting(f"{audio}:SOURce", Choice("LF1"), "LF1")

    def _declare_pulse(self) -> None:
        pulse = f"{_SOURCE}:PULM"
        self.declare_option(f"{pulse}:STATe", "pulse", "K23")
        self.setting(f"{pulse}:SOURce", INTERNAL_OR_EXTERNAL, "INT", "pulse_source")
        self.setting(f"{pulse}:MODE", Choice("SINGle"), "SING")
        self.setting(f"{pulse}:TRIGger:MODE", Choice("AUTO EXTernal EGATe"), "AUTO", "pulse_trigger")
        self.setting(f"{pulse}:PERiod", self.number("S", 4e-8, 100, step=5e-9), 10e-6, "pulse_period")
        width = self.number("S", 2e-8, lambda: self.panel["pulse_period"] - 1.999e-8, step=5e-9)
        self.setting(f"{pulse}:WIDTh", width, 2e-6, "pulse_width")
        self.setting(f"{_SOURCE}:PGENerator:STATe", BOOLEAN, False, "pulse_output")
        later = self.model.endswith("B")
        self.setting(
            f"{_SOURCE}:PGENerator:OUTPut[:STATe]" if later else f"{pulse}:OUTPut:SYNC[:STATe]",
            BOOLEAN,
            False,
        )

    def power_cycle(self) -> None:
        was_on = self.panel.get("output", False)
        super().power_cycle()
        self.panel["output"] = was_on and self.panel["at_power_on"] == "UNCH"
        self.apply()

    def switch(self, name: str, on: bool) -> None:
        super().switch(name, on)
        if name == "pulse" and on and self.panel["pulse_source"] == "INT":
            self.panel["pulse_output"] = True

    def physical(self) -> dict[str, Any]:
        panel = self.panel
        panel["lf_frequency"] = panel["fm_rate"]
        reference = panel["reference"] if panel["standard"] == "10MHZ" else "internal"
        return super().physical() | {"level_limit": panel["limit"], "reference": reference}

    def _active(self) -> tuple[str, ...]:
        return tuple(name for name in ("fm", "pulse") if self.panel[name])

    def _master(self, on: bool) -> None:
        if on:
            self.panel |= dict.fromkeys(self.panel["suspended"], True)
        else:
            self.panel |= {
                "suspended": self._active() or self.panel["suspended"],
                "fm": False,
                "pulse": False,
            }

    def _unlocked(self) -> bool:
        return self.panel["reference"] == "external" and not self.device.external_in_use

    def _reference(self, source: str) -> None:
        self.panel["reference"] = source
        self.apply()
        if self._unlocked():
            self.status.report(ScpiError(50, _NO_REFERENCE))
