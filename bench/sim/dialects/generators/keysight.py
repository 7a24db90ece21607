"""Keysight MXG and EXG."""

from collections.abc import Callable
from typing import Any

from bench.sim.dialects.generators.base import INTERNAL_OR_EXTERNAL, Generator
from bench.sim.scpi.values import BOOLEAN, Choice, quoted, scientific


class Mxg(Generator):
    """N5171B to N5183B, and the A models, which have another FM tree and no audio output."""

    identity = "Agilent Technologies, {model}, {serial}, B.01.96"
    options = ("UNT", "UNW", "1E1", "303")
    integer = "{:+d}"

    def writer(self, unit: str) -> Callable[[float], str]:
        return scientific(13 if unit == "HZ" else 8, "+", 3)

    def list_options(self) -> str:
        top = self.device.figures.max_frequency
        bands = ((1e9, 501), (3e9, 503), (6e9, 506), (13e9, 513))
        band = 520 if self.model.startswith("N5183") else next((o for f, o in bands if top <= f), 520)
        options = ",".join([str(band), *filter(self.has, self.options)])
        return options if self.model.endswith("B") else quoted(options)

    def declare(self) -> None:
        super().declare()
        device, power = self.device, "[:SOURce]:POWer"
        lowest, highest = device.figures.min_level, device.figures.max_level
        level = f"{power}[:LEVel][:IMMediate]"
        self.declare_carrier(
            "[:SOURce]:FREQuency[:CW|FIXed]", f"{level}[:AMPLitude]", ":OUTPut[:STATe]", lowest
        )
        self.setting(f"{level}:OFFSet", self.number("DB", -200, 200), 0.0, "offset")
        self.setting("[:SOURce]:FREQuency:MODE", Choice({"CW": "CW", "FIXed": "CW"}), "CW")
        self.setting(f"{power}:MODE", Choice("FIXed"), "FIX")
        self.setting(f"{power}:ALC[:STATe]", BOOLEAN, True)
        self.setting(":UNIT:POWer", Choice("DBM"), "DBM")
        self.setting(f"{power}:USER:MAX", self.number("DBM", lowest, 30), highest, "limit")
        self.setting(f"{power}:USER:ENABle", BOOLEAN, False, "limited")
        self.setting(":OUTPut:MODulation[:STATe]", BOOLEAN, True, "modulation")
        self.on(":OUTPut:PROTection:CLEar", device.clear_trip)
        self.setting("[:SOURce]:ROSCillator:SOURce:AUTO", BOOLEAN, True, "auto_reference")
        self.on("[:SOURce]:ROSCillator:SOURce?", lambda: "EXT" if device.external_in_use else "INT")
        self.outlasts_reset |= {"limit", "limited"}
        senses_reverse_power = self.model != "N5183A"
        faults = self.status.questionable.child(
            3, lambda: bool(device.tripped and senses_reverse_power) + 2 * bool(device.unlevelled)
        )
        self.register(":STATus:QUEStionable:POWer", faults)
        lock = self.status.questionable.child(5, lambda: 2 * bool(device.reference_missing))
        self.register(":STATus:QUEStionable:FREQuency", lock)
        for other in ("AM", "PM"):
            self.setting(f"[:SOURce]:{other}<1>:STATe", Choice({"0": False, "OFF": False}), False)
        self._declare_fm()
        self._declare_pulse()

    def _declare_fm(self) -> None:
        fm, rate = "[:SOURce]:FM<1>", self.number("HZ", 0.1, 10e6)
        self.declare_option(f"{fm}:STATe", "fm", "UNT")
        self.setting(f"{fm}[:DEViation]", self.number("HZ", 0, 10e6), 1000.0, "fm_deviation")
        self.defaults |= {"lf_output": False, "lf_amplitude": 0.0, "lf_frequency": 400.0, "lf_source": "MON"}
        if self.model.endswith("A"):
            self.setting(f"{fm}:SOURce", INTERNAL_OR_EXTERNAL, "INT", "fm_source")
            self.setting(f"{fm}:INTernal:FREQuency", rate, 400.0, "fm_rate")
            return
        sources = Choice({"FUNCtion1": "INT", "FUNCtion": "INT", "EXT1": "EXT1", "EXT2": "EXT2"})
        self.setting(f"{fm}:SOURce", sources, "INT", "fm_source")
        self.setting(f"{fm}:INTernal:FUNCtion<1>:FREQuency", rate, 400.0, "fm_rate")
        self.setting(f"{fm}:INTernal:FUNCtion<1>:SHAPe", Choice("SINE"), "SINE")
        audio = "[:SOURce]:LFOutput"
        self.setting(f"{audio}:STATe", BOOLEAN, False, "lf_output")
        self.setting(f"{audio}:AMPLitude", _PeakVolts(self.number("V", 0, 5)), 0.0, "lf_amplitude")
        self.setting(f"{audio}:FUNCtion<1>:FREQuency", rate, 400.0, "lf_frequency")
        self.setting(f"{audio}:FUNCtion<1>:SHAPe", Choice("SINE"), "SINE")
        sources = Choice({"MONitor": "MON", "FUNCtion1": "FUNC1", "FUNCtion": "FUNC1"})
        self.setting(f"{audio}:SOURce", sources, "MON", "lf_source")
        self.setting(f"{audio}:SOURce:MONitor", Choice("FUNCtion1"), "FUNC1")
        self.setting(f"{audio}:LOAD:IMPedance", self.number("OHM", 50, 1e6), 50.0)

    def _declare_pulse(self) -> None:
        pulse = "[:SOURce]:PULM"
        self.defaults["pulse_output"] = True
        self.declare_option(f"{pulse}:STATe", "pulse", "UNW")
        self.setting(f"{pulse}:SOURce", INTERNAL_OR_EXTERNAL, "INT", "pulse_source")
        self.setting(f"{pulse}:SOURce:INTernal", Choice("FRUN TRIGgered GATed"), "FRUN", "pulse_trigger")
        self.setting(
            f"{pulse}:INTernal<1>:PERiod", self.number("S", 3e-8, 42, step=1e-8), 4e-6, "pulse_period"
        )
        self.setting(
            f"{pulse}:INTernal<1>:PWIDth", self.number("S", 2e-8, 42, step=1e-8), 2e-6, "pulse_width"
        )

    def physical(self) -> dict[str, Any]:
        panel = self.panel
        return super().physical() | {
            "level_limit": panel["limit"] if panel["limited"] else None,
            "reference": "auto" if panel["auto_reference"] else "internal",
            "lf_frequency": panel["fm_rate" if panel["lf_source"] == "MON" else "lf_frequency"],
        }


class _PeakVolts:
    """Volts, which may be written ``VP``."""

    def __init__(self, volts: Any) -> None:
        self._volts = volts

    def read(self, argument: str) -> Any:
        return self._volts.read(argument[:-1] if argument.upper().endswith("VP") else argument)

    def write(self, value: float) -> str:
        return str(self._volts.write(value))
