"""Rigol DSA800."""

from typing import Any

from bench.sim.dialects.analyzers.base import BYTE_ORDER, SLOPE, Analyzer, downward, ladder, listed, nearest
from bench.sim.dialects.makers import Rigol
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Awaited, Call, Reply
from bench.sim.scpi.parser import Command
from bench.sim.scpi.values import BOOLEAN, Choice, Count, block, fixed, scientific

_DETECTORS = {"POSitive": "peak", "NEGative": "negative", "NORMal": "normal", "SAMPle": "sample"}
_DETECTORS |= {"RMS": "rms", "VAVerage": "voltage", "QPEak": "quasi-peak"}
_MODES = {"WRITe": "write", "MAXHold": "max_hold", "MINHold": "min_hold", "VIEW": "view", "BLANK": "blank"}
_MODES |= {"BLANk": "blank", "VIDeoavg": "log", "POWeravg": "power"}
_ANSWERED_WHILE_SWEEPING = ("*STB", "*ESR", "STAT", "STATUS")


class Dsa(Rigol, Analyzer):
    """Whole hertz, rounded down. The DSA815 has the faults reported of a real one.

    It has no points setting, is silent while it sweeps, cannot abort a sweep, and after one query that it
    cannot answer its socket is dead until the power is cycled.
    """

    identity = "Rigol Technologies,{model},{serial},00.01.19.00.02"
    no_error = '0,"No Error"'
    narrowest_span = 100.0
    clamps = True
    reset_seconds = 2.0
    real = scientific(6)
    hertz = fixed(0)

    def declare(self) -> None:
        super().declare()
        self._dsa815 = self.model.startswith("DSA815")
        for node, name, low, high in (("[:RESolution]", "rbw", 10, 1e6), (":VIDeo", "vbw", 1, 3e6)):
            steps = self.number("HZ", low, high, snap=downward(ladder((1, 3), low, high)))
            self.coupled(f"[:SENSe]:BANDwidth{node}", steps, name)
        self.coupled(
            "[:SENSe]:SWEep:TIME", self.number("S", 20e-6, 1500 if self._dsa815 else 7500), "sweep_time"
        )
        self.setting("[:SENSe]:SWEep:TIME:AUTO:RULes", Choice("NORMal ACCuracy"), "NORM")
        self.setting("[:SENSe]:SWEep:COUNt", Count("", 1, 9999, clamp=True), 1, "sweeps")
        self.on("[:SENSe]:SWEep:COUNt:CURRent?", lambda: str(0 if self.busy() else self.panel["sweeps"]))
        self.defaults |= {"points": 601, "detector": "peak"}
        if not self._dsa815:
            self.setting("[:SENSe]:SWEep:POINts", Count("", 101, 3001, clamp=True), 601, "points")
        self.coupled(
            "[:SENSe]:POWer[:RF]:ATTenuation", Count("DB", 0, 30, fixed(0), clamp=True), "attenuation"
        )
        self.setting("[:SENSe]:POWer[:RF]:GAIN[:STATe]", BOOLEAN, False, "preamp")
        level = ":DISPlay:WINdow:TRACe:Y[:SCALe]:RLEVel"
        self.setting(level, self.number("DBM", -100, 20), 0.0, "reference_level")
        self.setting(f"{level}:OFFSet", self.number("DB", -300, 300), 0.0, "offset")
        self.on("[:SENSe]:EXTRef[:STATe]?", lambda: BOOLEAN.write(self.device.external_in_use))
        sources = Choice({"IMMediate": "immediate", "VIDeo": "video", "EXTernal": "external"})
        self.setting(":TRIGger:SEQuence:SOURce", sources, "immediate", "trigger")
        self.setting(":TRIGger:SEQuence:VIDeo:LEVel", self.number("DBM", -300, 50), 0.0, "trigger_level")
        self.setting(":TRIGger:SEQuence:EXTernal:SLOPe", SLOPE, "positive", "external_slope")
        self.on(":TRIGger:SEQuence:EXTernal:READy?", lambda: BOOLEAN.write(self.device.awaiting_trigger))
        self.setting("[:SENSe]:DEMod", Choice("AM FM OFF"), "OFF")
        self.setting(":CALibration:AUTO", BOOLEAN, True, "alignment")
        self.outlasts_reset.add("alignment")
        self.on(":CALibration:ALL", self._align)
        self._declare_trace()

    def _declare_trace(self) -> None:
        self.control(
            "[:SENSe]:DETector[:FUNCtion]", Choice(_DETECTORS), lambda: self.panel["detector"], self._detect
        )
        self.setting(":TRACe<1-3>:MODE", Choice(_MODES), "write", "trace_mode")
        self.setting(":TRACe:AVERage:COUNt", Count("", 1, 1000, clamp=True), 100, "averages")
        self.declare_format(":FORMat[:TRACe][:DATA]", {"ASC": "ASCII", "REAL32": "REAL,32"})
        self.setting(":FORMat:BORDer", BYTE_ORDER, "<", "order")
        self.handle(":TRACe[:DATA]?", self._trace, 1)
        self.declare_markers(":CALCulate:MARKer<1-4>", "MAXimum:MAX")
        counter = ":CALCulate:MARKer:FCOunt"
        self.setting(f"{counter}[:STATe]", BOOLEAN, False, "counter")
        decades = self.number("HZ", 1, 1e5, snap=nearest(ladder((1,), 1, 1e5)))
        self.setting(f"{counter}:RESolution", decades, 1e3, "resolution")
        self.setting(f"{counter}:RESolution:AUTO", BOOLEAN, True)
        self.on(f"{counter}:X?", self._count)

    def physical(self) -> dict[str, Any]:
        panel, mode, trigger = self.panel, self.panel["trace_mode"], self.panel["trigger"]
        averaging = mode in ("log", "power")
        if trigger == "video" and (panel["span"] or panel["detector"] in ("rms", "voltage")):
            trigger = "immediate"
        return (
            super().physical()
            | {name: panel[name] for name in ("points", "detector", "trigger_level")}
            | {
                "reference": "auto",
                "sweep_type": "swept",
                "trace_mode": "average" if averaging else mode.replace("blank", "view"),
                "average_type": mode if averaging else "log",
                "count": panel["sweeps"],
                "trigger": trigger,
                "trigger_slope": panel["external_slope"] if trigger == "external" else "positive",
            }
        )

    def power_cycle(self) -> None:
        self._hung = False
        super().power_cycle()

    def execute(self, command: Command) -> Reply | Awaited:
        if self._hung:
            return None
        silent = self._dsa815 and command.query and command.header[0] not in _ANSWERED_WHILE_SWEEPING
        if silent and self.busy() and not self.device.awaiting_trigger:
            self.wait()
        return super().execute(command)

    def refuse(self, error: ScpiError, command: Command) -> None:
        self._hung = self._dsa815 and command.query
        super().refuse(ScpiError(-110) if error.code in (-113, -114) else error, command)

    def next_error(self) -> Reply:
        return self.describe(self.status.errors.pop()) if self.status.errors else self.no_error

    def initiate(self) -> None:
        if not self.panel["continuous"]:
            super().initiate()

    def abort(self) -> None:
        if not self._dsa815 or self.device.awaiting_trigger:
            super().abort()

    def no_result(self) -> str:
        return "ERR"

    def _detect(self, detector: str) -> None:
        if detector != "quasi-peak":
            self.panel["detector"] = detector

    def _align(self) -> None:
        self.clock.advance(10.0)

    def _trace(self, call: Call) -> bytes:
        levels = self.trace(call.arguments[0], "TRACE{}", 4, 0.0)
        text = self.panel["format"] == "ASC"
        return block(f" {listed(levels, '%.6e', ', ')}".encode("ascii") if text else self.binary(levels), 9)

    def _count(self) -> str:
        resolution = self.panel["resolution"]
        reading = self.counted(1, 1 / resolution, resolution) if self.panel["counter"] else None
        return f"{9e15 if reading is None else reading:.0f}"
