"""Keysight X-Series: swept analysis, I/Q waveforms and analog demodulation."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.sim.dialects.analyzers import screen
from bench.sim.dialects.analyzers.audio import filtered
from bench.sim.dialects.analyzers.base import BYTE_ORDER, SLOPE, Analyzer, ladder, nearest
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Awaited, Call, Reply
from bench.sim.scpi.values import BOOLEAN, NOT_A_NUMBER, Choice, Count, quoted, scientific, string

_TEN_PERCENT = (1, 1.1, 1.2, 1.3, 1.5, 1.6, 1.8, 2, 2.2, 2.4, 2.7, 3, 3.3, 3.6, 3.9, 4.3, 4.7, 5.1, 5.6)
_FILTERS = [*ladder((*_TEN_PERCENT, 6.2, 6.8, 7.5, 8.2, 9.1), 1, 3e6), 4e6, 5e6, 6e6, 8e6]
_MODES = {"SA": (1, "SAN"), "BASIC": (8, "WAV"), "ADEMOD": (234, "FM")}
_DETECTORS = {"NORM": "normal", "POS": "peak", "SAMP": "sample", "NEG": "negative", "QPE": "peak"}
_DETECTORS |= {"EAV": "voltage", "RAV": "rms"}
_AUTO_DETECTORS = {"write": "NORM", "average": "SAMP", "max_hold": "POS", "min_hold": "NEG"}
_TRIGGERS = {"IMM": "immediate", "VID": "video", "RFB": "video", "EXT1": "external", "EXT2": "external"}
_SOURCES = Choice(
    {"IMMediate": "IMM", "VIDeo": "VID", "RFBurst": "RFB"}
    | {"EXTernal1": "EXT1", "EXTernal": "EXT1", "EXTernal2": "EXT2"}
)
_HIGH_PASS = {"OFF": 0, "HPF20": 20, "HPF50": 50, "HPF300": 300, "HPF400": 400}
_LOW_PASS = {"OFF": 0, "LPF300": 300} | {f"LPF{k}K": k * 1000 for k in (3, 15, 30, 80, 100, 300)}
_BAND_PASS = {"OFF": (0, 0), "CCITT": (300, 3000), "CMESsage": (600, 3000), "AWEighting": (500, 12000)}
_PRESETS = {
    "SAN": "rbw vbw sweep_time sweep_type points detector trace_mode count average_type trigger",
    "WAV": "sample_rate capture_time WAV_trigger",
    "FM": "channel demod_time high_pass low_pass band_pass emphasis",
}
MOST_SAMPLES = 4_000_000
PEAK_VOLTS = math.sqrt(0.1)
"""Of 1 mW in 50 ohms."""


def _frequency(hertz: float) -> str:
    """Ten digits, or as many more as it takes to show the whole value."""
    return next(text for n in (9, 10, 11, 12, 16) if float(text := f"{hertz:.{n}E}") == hertz)


class XSeries(Analyzer):
    """N9000, N9010, N9020 and N9030. A mode's own commands are undefined headers in the other modes."""

    identity = "Keysight Technologies,{model},{serial},A.33.03"
    options = ("P03", "B25", "FSA", "PFR")
    unlisted_options = ("BASIC", "ADEMOD")
    integer = "{:+d}"
    reset_seconds = 0.5
    real = scientific(9)
    hertz = _frequency

    def declare(self) -> None:
        super().declare()
        self._declare_input()
        self._declare_triggers()
        self._declare_status()
        self._declare_modes()
        self.only(lambda: self.panel["mode"] == "SA")
        self._declare_sweep()
        self._declare_markers()
        self.only(lambda: self.panel["mode"] == "BASIC")
        self._declare_waveform()
        self.only(lambda: self.panel["mode"] == "ADEMOD")
        self._declare_demodulation()

    def list_options(self) -> str:
        band = next((o for top, o in ((3.7e9, 503), (8.5e9, 508), (14e9, 513)) if self.top <= top), 526)
        return quoted(",".join([str(band), *filter(self.has, self.options)]))

    def _declare_input(self) -> None:
        attenuation = self.number("DB", 0, self.device.figures.max_attenuation, step=2)
        # The optional nodes are required here, as on a real N9030B.
        self.coupled(":SENSe:POWer:RF:ATTenuation", attenuation, "attenuation")
        self.defaults["preamp"] = False
        self.control("[:SENSe]:POWer[:RF]:GAIN[:STATe]", BOOLEAN, lambda: self.panel["preamp"], self._preamp)
        self.setting("[:SENSe]:POWer[:RF]:GAIN:BAND", Choice("LOW FULL"), "LOW")
        level = ":DISPlay:WINDow<1>:TRACe:Y[:SCALe]:RLEVel"
        self.setting(level, self.number("DBM", -170, 30), 0.0, "reference_level")
        self.setting(f"{level}:OFFSet", self.number("DB", -327.6, 327.6), 0.0, "offset")
        self.setting(":DISPlay:WINDow<1>:TRACe:Y[:SCALe]:PDIVision", self.number("DB", 0.1, 20), 10.0)
        self.setting(":DISPlay:ENABle", BOOLEAN, True)
        sources = Choice({"INTernal": "internal", "EXTernal": "external", "SENSe": "auto"})
        self.setting("[:SENSe]:ROSCillator:SOURce:TYPE", sources, "auto", "reference")
        self.on("[:SENSe]:ROSCillator:SOURce?", lambda: "EXT" if self.device.external_in_use else "INT")
        self.setting("[:SENSe]:ROSCillator:EXTernal:FREQuency", self.number("HZ", 1e6, 50e6), 10e6)
        self.setting(":CALibration:AUTO", Choice("ON LIGHt PARTial OFF"), "ON", "alignment")
        self.outlasts_reset |= {"reference", "alignment", "mode"}
        self.on(":CALibration[:ALL]?", self._align)
        formats = {"ASC": "ASC,8", "REAL32": "REAL,32", "REAL64": "REAL,64", "INT32": "INT,32"}
        self.declare_format(":FORMat[:TRACe][:DATA]", formats)
        self.setting(":FORMat:BORDer", BYTE_ORDER, ">", "order")
        self.handle(":MMEMory:STORe:SCReen", self._store_screen, 1)
        self.handle(":MMEMory:DATA?", self.stored_file, 1)

    def _declare_triggers(self) -> None:
        root = ":TRIGger[:SEQuence]"
        self.setting(f"{root}:SOURce", _SOURCES, "IMM", "trigger")
        self.setting(":TRIGger:WAVeform[:SEQuence]:SOURce", _SOURCES, "IMM", "WAV_trigger")
        self.setting(f"{root}:VIDeo:LEVel", self.number("DBM", -170, 30), -25.0, "VID_level")
        self.setting(f"{root}:RFBurst:LEVel:ABSolute", self.number("DBM", -200, 100), -20.0, "RFB_level")
        nodes = {"VID": "VIDeo", "RFB": "RFBurst", "EXT1": "EXTernal<1>", "EXT2": "EXTernal<2>"}
        for source, node in nodes.items():
            self.setting(f"{root}:{node}:SLOPe", SLOPE, "positive", f"{source}_slope")
            self.setting(f"{root}:{node}:DELay", self.number("S", -0.15, 0.5), 1e-6, f"{source}_delay")
            self.setting(f"{root}:{node}:DELay:STATe", BOOLEAN, False, f"{source}_delayed")
            if source.startswith("EXT"):
                self.setting(f"{root}:{node}:LEVel", self.number("V", -5, 5), 1.2)

    def _declare_status(self) -> None:
        device, questionable = self.device, self.status.questionable
        frequency = questionable.child(5, lambda: (2 | 1024) * bool(device.reference_missing))
        integrity = questionable.child(9, lambda: 16 * bool(device.overload) + 32 * bool(device.if_overload))
        self.register(":STATus:QUEStionable:FREQuency", frequency)
        self.register(":STATus:QUEStionable:INTegrity", integrity)
        too_fast = integrity.child(3, lambda: int(device.uncalibrated))
        self.register(":STATus:QUEStionable:INTegrity:UNCalibrated", too_fast)
        self.register(":STATus:QUEStionable:CALibration", questionable.child(8))
        self.register(":STATus:QUEStionable:POWer", questionable.child(3))

    def _declare_modes(self) -> None:
        self.defaults["mode"] = "SA"
        self.control(":INSTrument[:SELect]", Choice(" ".join(_MODES)), lambda: self.panel["mode"], self._mode)
        self.on(
            ":INSTrument:CATalog?",
            lambda: quoted(", ".join(f"{m} {n}" for m, (n, _) in _MODES.items() if self.has(m))),
        )
        self.on(":CONFigure?", lambda: _MODES[self.panel["mode"]][1])
        self.on(":CONFigure:CATalog?", lambda: quoted(_MODES[self.panel["mode"]][1]))
        self.on(":INITiate:RESTart", self.initiate)

    def _measurement(self, node: str, name: str, fetch: Callable[[int], Reply]) -> None:
        def configure() -> None:
            self.markers_off()
            self.change(**{key: self.defaults[key] for key in _PRESETS[name].split()})

        def results(call: Call, start: bool) -> Awaited:
            if start:
                self.change(continuous=False)
                self.initiate()
            yield from self.finish()
            return fetch(call.suffix)

        self.on(f":CONFigure:{node}", configure)
        self.on(f":CONFigure:{node}:NDEFault")
        self.on(f":INITiate:{node}", self.initiate)
        self.handle(f":READ:{node}<0-2>?", lambda call: results(call, True))
        self.handle(f":FETCh:{node}<0-2>?", lambda call: results(call, False))

    def _declare_sweep(self) -> None:
        bandwidth = "[:SENSe]:BANDwidth|BWIDth"
        self.coupled(f"{bandwidth}[:RESolution]", self.number("HZ", 1, 8e6, snap=nearest(_FILTERS)), "rbw")
        self.coupled(f"{bandwidth}:VIDeo", self.number("HZ", 1, 50e6, snap=nearest([*_FILTERS, 50e6])), "vbw")
        shortest = lambda: 1e-3 if self.panel["span"] else 1e-6  # noqa: E731
        self.coupled("[:SENSe]:SWEep:TIME", self.number("S", shortest, 6000), "sweep_time")
        self.defaults |= {"sweep_type": "auto", "detector": None}
        self.control(
            "[:SENSe]:SWEep:TYPE",
            Choice({"SWEep": "swept", "FFT": "fft"}),
            lambda: "fft" if self.panel["sweep_type"] == "fft" else "swept",
            lambda kind: self.panel.update(sweep_type=kind),
        )
        self.control(
            "[:SENSe]:SWEep:TYPE:AUTO",
            BOOLEAN,
            lambda: self.panel["sweep_type"] == "auto",
            lambda on: self.panel.update(sweep_type="auto" if on else "swept"),
        )
        self.setting("[:SENSe]:SWEep:POINts", Count("", 1, 100001, default=1001), 1001, "points")
        detectors = Choice("NORMal AVERage POSitive SAMPle NEGative QPEak EAVerage RAVerage")
        for pattern in ("[:SENSe]:DETector:TRACe<1>", "[:SENSe]:DETector[:FUNCtion]"):
            self.control(pattern, detectors, self._detector, lambda name: self.panel.update(detector=name))
        self.setting("[:SENSe]:DETector:TRACe<2-6>", detectors, "NORM")
        self.control(
            "[:SENSe]:DETector:TRACe<1>:AUTO",
            BOOLEAN,
            lambda: self.panel["detector"] is None,
            lambda on: self.panel.update(detector=None if on else self._detector()),
        )
        types = {"WRITe": "write", "AVERage": "average", "MAXHold": "max_hold", "MINHold": "min_hold"}
        for node in ("TYPE", "MODE"):
            self.setting(f":TRACe<1-6>:{node}", Choice(types), "write", "trace_mode")
        self.control(
            "[:SENSe]:AVERage[:STATe]",
            BOOLEAN,
            lambda: self.panel["trace_mode"] == "average",
            lambda on: self.panel.update(trace_mode="average" if on else "write"),
        )
        self.setting("[:SENSe]:AVERage:COUNt", Count("", 1, 10000, scientific(8, "+")), 100, "count")
        averages = Choice({"LOG": "log", "RMS": "power", "SCALar": "voltage"})
        self.setting("[:SENSe]:AVERage:TYPE", averages, "log", "average_type")
        self.handle(
            ":TRACe[:DATA]?", lambda c: self.data(self.trace(c.arguments[0], "TRACE{}", 6, -1000), "%.5e"), 1
        )
        self._measurement("SANalyzer", "SAN", self._pairs)

    def _declare_markers(self) -> None:
        root = ":CALCulate:MARKer<1-12>"
        self.declare_markers(root, "MAXimum")
        self.setting(f"{root}:MODE", Choice("POSition DELTa FIXed OFF"), "POS")
        self.setting(f"{root}:FCOunt[:STATe]", BOOLEAN, False, "counter")
        self.setting(f"{root}:FCOunt:GATetime", self.number("S", 1e-6, 0.5), 0.1, "gate")
        self.setting(f"{root}:FCOunt:GATetime:AUTO", BOOLEAN, True)
        self.control(
            f"{root}:FCOunt:RESolution",
            self.number("HZ", 1e-3, 1e6),
            lambda: 1 / self.panel["gate"],
            lambda resolution: self.panel.update(gate=min(1 / resolution, 0.5)),
        )
        self.handle(f"{root}:FCOunt:X?", self._count)

    def _declare_waveform(self) -> None:
        root = "[:SENSe]:WAVeform"
        self.setting(f"{root}:SRATe", self.number("HZ", 12.5, 31.25e6), 125e3, "sample_rate")
        for node in ("DIF:BANDwidth|BWIDth", "BANDwidth|BWIDth[:RESolution]"):
            self.control(
                f"{root}:{node}",
                self.number("HZ", 10, 25e6),
                lambda: self.panel["sample_rate"] * 0.8,
                lambda bandwidth: self.panel.update(sample_rate=bandwidth * 1.25),
            )
        self.setting(f"{root}:SWEep:TIME", self.number("S", 1e-6, 100), 2e-3, "capture_time")
        self.setting(f"{root}:AVERage[:STATe]", BOOLEAN, False)
        self._measurement("WAVeform", "WAV", self._waveform)

    def _declare_demodulation(self) -> None:
        root = "[:SENSe]:FM"
        self.defaults |= {"band_pass": (0, 0), "demodulated": None}
        self.setting(f"{root}:FREQuency:SPAN", self.number("HZ", 10, 25e6), 75e3)
        self.setting(f"{root}:BANDwidth|BWIDth:CHANnel", self.number("HZ", 390, 25e6), 75e3, "channel")
        self.setting(f"{root}:DEMod:TIME", self.number("S", 1e-6, 100), 0.072, "demod_time")
        self.setting(f"{root}:DEMod:TIME:AUTO", BOOLEAN, True)
        self.setting(f"{root}:AVERage[:STATe]", BOOLEAN, True)
        self.setting(f"{root}:HPFilter", Choice(_HIGH_PASS), 0, "high_pass")
        self.setting(f"{root}:LPFilter", Choice(_LOW_PASS), 0, "low_pass")
        self.control(f"{root}:BPFilter", Choice(_BAND_PASS), lambda: self.panel["band_pass"], self._band_pass)
        emphasis = Choice({"OFF": 0.0} | {f"US{us}": us * 1e-6 for us in (25, 50, 75, 750)})
        self.setting(f"{root}:DEEMphasis", emphasis, 0.0, "emphasis")
        self._measurement("FM", "FM", self._deviation)

    def power_cycle(self) -> None:
        self.panel.pop("mode", None)
        super().power_cycle()

    def physical(self) -> dict[str, Any]:
        panel, swept = self.panel, self.panel["mode"] == "SA"
        averaged = {"power": "rms"}.get(panel["average_type"], panel["average_type"])
        source = {"SA": panel["trigger"], "BASIC": panel["WAV_trigger"]}.get(panel["mode"], "IMM")
        delay = panel[f"{source}_delay"] if panel.get(f"{source}_delayed") else 0.0
        if swept and panel["span"] and panel["sweep_type"] != "fft":
            delay = max(delay, 0.0)
        same = ("points", "sweep_type", "trace_mode", "average_type", "reference", "sample_rate")
        return (
            super().physical()
            | {name: panel[name] for name in same}
            | {
                "mode": "spectrum" if swept else "iq",
                "capture_time": min(panel["capture_time"], MOST_SAMPLES / panel["sample_rate"]),
                "detector": _DETECTORS.get(self._detector(), averaged),
                "count": panel["count"] if swept and panel["trace_mode"] != "write" else 1,
                "trigger": _TRIGGERS[source],
                "trigger_level": panel.get(f"{source}_level", panel["VID_level"]) - panel["offset"],
                "trigger_slope": panel.get(f"{source}_slope", "positive"),
                "trigger_delay": delay,
            }
        )

    def initiate(self) -> None:
        if self.panel["mode"] != "ADEMOD":
            return super().initiate()
        panel = self.panel
        duration = min(panel["demod_time"], MOST_SAMPLES / (1.25 * panel["channel"]))
        high, low = panel["band_pass"]
        filters = panel["high_pass"] or high, panel["low_pass"] or low, panel["emphasis"]
        panel["demodulated"] = filtered(self.device.fm(panel["channel"], duration), *filters)

    def _detector(self) -> str:
        return str(self.panel["detector"] or _AUTO_DETECTORS[self.panel["trace_mode"]])

    def _preamp(self, on: bool) -> None:
        if on:
            self.require("P03")
        self.panel["preamp"] = on

    def _mode(self, mode: str) -> None:
        if not self.has(mode):
            raise ScpiError(-224, "this mode is not licensed")
        if mode != self.panel["mode"]:
            self.abort()
            self.clock.advance(0.3)
        self.panel["mode"] = mode

    def _band_pass(self, band: tuple[int, int]) -> None:
        self.panel["band_pass"] = band
        if any(band):
            self.panel.update(high_pass=0, low_pass=0)

    def _align(self) -> str:
        self.clock.advance(30.0)
        return "0"

    def _store_screen(self, call: Call) -> None:
        self.files[string(call.arguments[0])] = screen.png(self.picture())

    def _count(self, call: Call) -> str:
        suffix = "" if call.suffix == 1 else call.suffix
        reading = None
        if self.panel.get(f"counter{suffix}"):
            reading = self.counted(call.suffix, self.panel.get(f"gate{suffix}", 0.1), 1e-3)
        return self.no_result() if reading is None else scientific(12)(reading)

    def _pairs(self, which: int) -> Reply:
        if which != 1:
            raise ScpiError(-230)
        levels, axis = self.in_unit(self.levels()), self.device.axis()
        if len(axis) != len(levels):
            raise ScpiError(-230)
        return self.data(np.column_stack((axis, levels)).ravel(), "%.9e")

    def _waveform(self, which: int) -> Reply:
        samples = self.device.iq()
        if not len(samples):
            raise ScpiError(-230)
        if which == 0:
            return self.data((samples * PEAK_VOLTS).astype(np.complex128).view(np.float64), "%.9e")
        power = np.abs(samples) ** 2 + 1e-30
        if which == 2:
            return self.data(10 * np.log10(power), "%.9e")
        mean, most, least = 10 * np.log10([power.mean(), power.max(), power.min()])
        summary = [1 / self.panel["sample_rate"], mean, mean, len(samples), most - mean, most, least]
        return self.data(np.array(summary), "%.9e")

    def _deviation(self, which: int) -> Reply:
        if self.panel["continuous"]:
            self.initiate()
        result = self.panel["demodulated"]
        if result is None or which != 1:
            raise ScpiError(-230)
        carrier = [self.panel["center"], result["carrier_dbm"], result["error_hz"], result["rate_hz"]]
        peaks = [result[name] for name in ("plus_hz", "minus_hz", "half_hz", "rms_hz")]
        values = np.array([*carrier, *[math.nan] * 3, *peaks, *peaks, math.nan])
        return self.data(np.nan_to_num(values, nan=NOT_A_NUMBER), "%.9e")
