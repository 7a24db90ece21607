"""Siglent SSA3000X, SSA3000X Plus and SVA1000X."""

from typing import Any

from bench.sim.dialects.analyzers import screen
from bench.sim.dialects.analyzers.base import SLOPE, Analyzer, ladder, listed, upward
from bench.sim.dialects.makers import SiglentRf
from bench.sim.scpi.instrument import Call, Reply
from bench.sim.scpi.values import BOOLEAN, Choice, Count, number, scientific

_DETECTORS = {"POS": "peak", "NEG": "negative", "SAMP": "sample", "NORMAL": "normal", "QUAS": "peak"}
PREAMP_GAIN_DB = 20.0
POINTS = 751


class Ssa(SiglentRf, Analyzer):
    """It rounds up, clamps and ignores without complaint. Only the later models answer ``SWE:POIN?``."""

    identity = "Siglent Technologies,{model},{serial},1.3.9.10"
    narrowest_span = 100.0
    clamps = True
    reset_seconds = 2.0
    real = hertz = scientific(9)

    def declare(self) -> None:
        super().declare()
        later = "PLUS" in self.model.upper() or self.model.startswith("SVA")
        self.setting(":INSTrument[:SELect]", Choice("SA"), "SA")
        self.on(":SYSTem:OPTions?", lambda: "TG")
        self.on("[:SENSe]:FREQuency:SPAN:ZERO", lambda: self.change(span=0.0))
        self.on(":INITiate:RESTart", self.initiate)
        steps = ladder((1, 3), 1 if later else 10, 1e6)
        self.coupled(
            "[:SENSe]:BWIDth[:RESolution]", self.number("HZ", steps[0], 1e6, snap=upward(steps)), "rbw"
        )
        self.coupled(
            "[:SENSe]:BWIDth:VIDeo", self.number("HZ", 1, 1e6, snap=upward(ladder((1, 3), 1, 1e6))), "vbw"
        )
        seconds = self.number("S", 450e-6, 1500) if later else self.number("S", 917e-6, 1000)
        self.coupled("[:SENSe]:SWEep:TIME", seconds, "sweep_time")
        types = Choice({"AUTO": "auto", "FFT": "fft", "SWEep": "swept"})
        self.setting("[:SENSe]:SWEep:MODE", types, "auto", "sweep_type")
        self.setting("[:SENSe]:SWEep:SPEed", Choice("NORMal ACCUracy"), "NORM")
        self.setting("[:SENSe]:SWEep:COUNt", Count("", 1, 99999, clamp=True), 1, "sweeps")
        if later:
            self.control(
                "[:SENSe]:SWEep:POINts", Count("", 1, 10001, clamp=True), lambda: POINTS, lambda _: None
            )
        attenuation = self.number("DB", 0, 51 if later else 50, step=1)
        self.coupled("[:SENSe]:POWer[:RF]:ATTenuation", attenuation, "attenuation")
        self.setting("[:SENSe]:POWer[:RF]:GAIN[:STATe]", BOOLEAN, False, "preamp")
        level = ":DISPlay:WINDow:TRACe:Y[:SCALe]:RLEVel"
        self.setting(level, self.number("DBM", -100, 30), 0.0, "reference_level")
        self.setting(f"{level}:OFFSet", self.number("DB", -300, 300), 0.0, "offset")
        self._declare_trace()
        trigger = ":TRIGger[:SEQuence]"
        sources = Choice({"IMMediate": "immediate", "VIDeo": "video", "EXTernal": "external"})
        self.setting(f"{trigger}:SOURce", sources, "immediate", "trigger")
        self.setting(f"{trigger}:VIDeo:LEVel", self.number("DBM", -300, 50), 0.0, "trigger_level")
        self.setting(f"{trigger}:RFBurst:SLOPe", SLOPE, "positive", "external_slope")
        self.setting("[:SENSe]:DEMod", Choice("AM FM OFF"), "OFF")
        self.setting(":OUTPut[:STATe]", BOOLEAN, False)
        self.setting(":SOURce:POWer", self.number("DBM", -20, 0), -20.0)
        self.on(":HCOPy:SDUMp:DATA?", lambda: screen.bmp(self.picture()))

    def _declare_trace(self) -> None:
        detectors = Choice("POSitive NEGative SAMPle AVERage NORMAL QUASi")
        self.setting("[:SENSe]:DETector:TRACe<1-4>[:FUNCtion]", detectors, "POS", "detector")
        modes = {"WRITe": "write", "MAXHold": "max_hold", "MINHold": "min_hold", "VIEW": "view"}
        modes |= {"BLANk": "blank", "AVERage": "average"}
        self.setting(":TRACe<1-4>:MODE", Choice(modes), "write", "trace_mode")
        self.setting("[:SENSe]:AVERage:TRACe<1-4>:COUNt", Count("", 1, 999, clamp=True), 100, "averages")
        self.on("[:SENSe]:AVERage:TRACe<1-4>:CLEar")
        averages = Choice({"LOGPower": "log", "POWer": "power", "VOLTage": "voltage"})
        self.setting("[:SENSe]:AVERage:TYPE", averages, "log", "average_type")
        self.declare_format(":FORMat[:TRACe][:DATA]", {"ASC": "ASCii", "REAL32": "REAL"})
        self.handle(":TRACe[:DATA]?", self._trace, 1)
        self.declare_markers(":CALCulate:MARKer<1-8>", "MAXimum")
        self.setting(":CALCulate:MARKer<1>:FCOunt[:STATe]", BOOLEAN, False, "counter")
        self.on(":CALCulate:MARKer<1>:FCOunt:X?", self._count)

    def set_by_hand(self, name: str, value: float) -> None:
        if name != "sweep_time" or self.panel["sweep_type"] != "fft" or not self.panel["span"]:
            super().set_by_hand(name, value)

    def physical(self) -> dict[str, Any]:
        panel = self.panel
        if panel["attenuation"] is not None:
            highest = panel["attenuation"] - PREAMP_GAIN_DB * panel["preamp"] - 20 + panel["offset"]
            panel["reference_level"] = min(panel["reference_level"], highest)
        averaged = {"power": "rms"}.get(panel["average_type"], panel["average_type"])
        return (
            super().physical()
            | {name: panel[name] for name in ("sweep_type", "average_type", "trigger", "trigger_level")}
            | {
                "points": POINTS,
                "reference": "auto",
                "trace_mode": panel["trace_mode"].replace("blank", "view"),
                "detector": _DETECTORS.get(panel["detector"], averaged),
                "count": panel["averages" if panel["trace_mode"] == "average" else "sweeps"],
                "trigger_slope": panel["external_slope"] if panel["trigger"] == "external" else "positive",
            }
        )

    def no_result(self) -> str:
        return Ssa.real(0.0)

    def _trace(self, call: Call) -> Reply:
        levels = self.trace(f"TRACE{number(call.arguments[0]):g}", "TRACE{}", 4, 0.0)
        return listed(levels, "%.9E") + "," if self.panel["format"] == "ASC" else self.binary(levels)

    def _count(self) -> str:
        reading = self.counted(1, 0.1, 0.01) if self.panel["counter"] else None
        return self.no_result() if reading is None else f"{reading:.2f}"
