"""R&S FSV, FSVA, FSV3000, FSW and FPL1000."""

import math
import re
from typing import Any

import numpy as np

from bench.sim.dialects.analyzers import screen
from bench.sim.dialects.analyzers.audio import filtered
from bench.sim.dialects.analyzers.base import SLOPE, Analyzer, ladder, nearest
from bench.sim.dialects.makers import RohdeSchwarz
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Awaited, Call, Reply
from bench.sim.scpi.values import BOOLEAN, Choice, Count, Text, number, plain, string

_FILTERS = ladder((1, 2, 3, 5), 1, 10e6)
_CHANNELS = Choice("SANalyzer IQ ADEMod")
_CHANNEL_NAMES = {"SAN": "Spectrum", "IQ": "IQ Analyzer", "ADEM": "Analog Demod"}
_DETECTORS = {"APE": "peak", "POS": "peak", "NEG": "negative", "SAMP": "sample", "RMS": "rms"}
_DETECTORS |= {"AVER": "voltage", "QPE": "peak"}
_AUTO_DETECTORS = {"average": "SAMP", "max_hold": "POS", "min_hold": "NEG"}
_TRIGGERS = {"IMM": "immediate", "EXT": "external", "IFP": "video", "RFP": "video", "VID": "video"}
_OF_A_CHANNEL = ("continuous", "trigger", "trigger_delay", "trigger_slope", "count")
COMPATIBLE_BLOCK = 512 * 1024
RMS_VOLTS = math.sqrt(0.05)
"""Of 1 mW in 50 ohms."""


class Fsx(RohdeSchwarz, Analyzer):
    """Binary data are little-endian. Each measurement channel has its own sweep mode and trigger."""

    identity = "Rohde&Schwarz,{model},{serial},6.20SP1"
    options = ("B24", "B4", "K7")
    reset_seconds = 0.5
    real = hertz = plain

    def declare(self) -> None:
        super().declare()
        self._fsw = self.model.startswith("FSW")
        self._first_generation = bool(re.fullmatch(r"FSV-?\d\d?", self.model))
        self._bin_centres = bool(re.match(r"FSVA?3\d{3}", self.model))
        self._declare_channels()
        self._declare_input()
        self._declare_sweep()
        self._declare_status()
        self._declare_data()
        self.only(lambda: self.panel["mode"] == "IQ")
        self._declare_iq()
        self.only(lambda: self.panel["mode"] == "ADEM")
        self._declare_demodulation()

    def _declare_channels(self) -> None:
        self.defaults |= {"mode": "SAN", "channel": "Spectrum", "channels": {"Spectrum": "SAN"}}
        self.handle(":INSTrument[:SELect]", lambda call: self._select(call.arguments[0]), 1)
        self.on(":INSTrument[:SELect]?", lambda: self.panel["mode"])
        self.handle(
            ":TRACe<1>:IQ[:STATe]", lambda c: self._select("IQ" if BOOLEAN.read(c.arguments[0]) else "SAN"), 1
        )
        self.on(":TRACe<1>:IQ[:STATe]?", lambda: BOOLEAN.write(self.panel["mode"] == "IQ"))
        if not self._first_generation:
            self.handle(":INSTrument:CREate[:NEW]", self._create, 2)
            self.handle(":INSTrument:DELete", self._delete, 1)
            self.on(":INSTrument:LIST?", self._list_channels)
        self.setting(":SYSTem:DISPlay:UPDate", BOOLEAN, False, "live_screen")
        self.outlasts_reset |= {"live_screen", "reference"}

    def _declare_input(self) -> None:
        attenuation = self.number("DB", 0, self.device.figures.max_attenuation, step=1)
        self.coupled(":INPut<1>:ATTenuation", attenuation, "attenuation")
        self.on(":INPut<1>:ATTenuation:PROTection:RESet")
        self.defaults["preamp"] = False
        self.control(":INPut<1>:GAIN:STATe", BOOLEAN, lambda: self.panel["preamp"], self._preamp)
        if self._fsw:
            self.setting(":INPut<1>:GAIN[:VALue]", self.number("DB", 15, 30, step=15), 30.0)
        level = ":DISPlay[:WINDow<1>]:TRACe<1>:Y[:SCALe]:RLEVel"
        self.setting(level, self.number("DBM", -130, 30), 0.0, "reference_level")
        self.setting(f"{level}:OFFSet", self.number("DB", -200, 200), 0.0, "offset")
        self.setting(":DISPlay[:WINDow<1>]:TRACe<1>:Y[:SCALe]", self.number("DB", 1, 200), 100.0, "range")
        self.setting(":CALCulate<1>:UNIT:POWer", Choice("DBM DBMV DBUV V W"), "DBM", "unit")
        sources = {"INTernal": "internal", "EXTernal": "external", "EAUTo": "auto"}
        sources |= {"E10": "external"} if self._fsw else {}
        oscillator = "[:SENSe]:ROSCillator"
        self.setting(f"{oscillator}:SOURce", Choice(sources), "internal", "reference")
        self.on(f"{oscillator}:SOURce:EAUTo?", lambda: "EXT" if self.device.external_in_use else "INT")
        self.setting(f"{oscillator}:EXTernal<1>:FREQuency", self.number("HZ", 1e6, 50e6), 10e6)
        self.on(":CALibration[:ALL]?", self._align)

    def _declare_sweep(self) -> None:
        bandwidth, filters = "[:SENSe]:BANDwidth|BWIDth", self.number("HZ", 1, 10e6, snap=nearest(_FILTERS))
        self.coupled(f"{bandwidth}[:RESolution]", filters, "rbw")
        self.coupled(f"{bandwidth}:VIDeo", filters, "vbw")
        seconds = self.number("S", 1e-6, 16000)
        self.coupled("[:SENSe]:SWEep:TIME", seconds, "sweep_time")
        self.control("[:SENSe]:SWEep:TIME", seconds, self._sweep_time, self._set_sweep_time)
        if self._fsw:
            self.on("[:SENSe]:SWEep:DURation?", lambda: plain(self.device.duration))
        types = Choice({"AUTO": "auto", "FFT": "fft", "SWEep": "swept"})
        self.setting("[:SENSe]:SWEep:TYPE", types, "auto", "sweep_type")
        most, usual = (32001, 691) if self._first_generation else (100001, 1001)
        self.setting(
            "[:SENSe]:SWEep[:WINDow<1>]:POINts", Count("", 101, most, default=usual), usual, "points"
        )
        for node in ("SWEep", "AVERage<1>"):
            self.setting(f"[:SENSe]:{node}:COUNt", Count("", 0, 200000), 0, "count")
        self.defaults["detector"] = None
        detector = "[:SENSe][:WINDow<1>]:DETector<1>[:FUNCtion]"
        detectors = Choice("APEak POSitive NEGative SAMPle RMS AVERage QPEak")
        self.control(detector, detectors, self._detector, lambda name: self.panel.update(detector=name))
        self.control(
            f"{detector}:AUTO",
            BOOLEAN,
            lambda: self.panel["detector"] is None,
            lambda on: self.panel.update(detector=None if on else self._detector()),
        )
        modes = {"WRITe": "write", "AVERage": "average", "MAXHold": "max_hold", "MINHold": "min_hold"}
        modes |= {"VIEW": "view", "BLANk": "blank"}
        self.setting(":DISPlay[:WINDow<1>]:TRACe<1-6>:MODE", Choice(modes), "write", "trace_mode")
        averages = Choice({"LOGarithmic": "log", "VIDeo": "log", "LINear": "voltage", "POWer": "power"})
        self.setting("[:SENSe]:AVERage<1>:TYPE", averages, "log", "average_type")
        trigger = ":TRIGger<1>[:SEQuence]"
        self.setting(
            f"{trigger}:SOURce", Choice("IMMediate EXTernal IFPower RFPower VIDeo"), "IMM", "trigger"
        )
        self.setting(f"{trigger}:SLOPe", SLOPE, "positive", "trigger_slope")
        self.setting(f"{trigger}:LEVel:VIDeo", self.number("PCT", 0, 100), 50.0, "VID_level")
        self.setting(f"{trigger}:LEVel:IFPower", self.number("DBM", -70, 30), -20.0, "IFP_level")
        self.setting(f"{trigger}:LEVel:RFPower", self.number("DBM", -50, 30), -20.0, "RFP_level")
        self.setting(f"{trigger}:LEVel[:EXTernal<1>]", self.number("V", 0.5, 3.5), 1.4)
        self.setting(f"{trigger}:HOLDoff[:TIME]", self.number("S", self._earliest, 30), 0.0, "trigger_delay")

    def _declare_status(self) -> None:
        device, questionable = self.device, self.status.questionable
        for node, bit, source in (
            ("FREQuency", 5, lambda: 256 * bool(device.reference_missing)),
            ("POWer", 3, lambda: bool(device.overload) + 4 * bool(device.if_overload)),
            ("TIME", 2, lambda: 2 * bool(device.uncalibrated)),
        ):
            self.register(f":STATus:QUEStionable:{node}", questionable.child(bit, source))

    def _declare_data(self) -> None:
        self.declare_format(":FORMat[:DATA]", {"ASC": "ASC,0", "REAL32": "REAL,32", "REAL64": "REAL,64"})
        self.handle(
            ":TRACe<1>[:DATA]?",
            lambda c: self.data(self.trace(c.arguments[0], "TRACe{}", 6, -200), "%.9E"),
            1,
        )
        self.handle(":TRACe<1>[:DATA]:X?", lambda call: self.data(self.device.axis(), "%.12E"), 1)
        marker = ":CALCulate<1>:MARKer<1-16>"
        self.declare_markers(marker, "MAXimum[:PEAK]")
        self.defaults["counting"] = 0
        self.handle(f"{marker}:COUNt", self._switch_counter, 1)
        self.handle(f"{marker}:COUNt?", lambda call: BOOLEAN.write(self.panel["counting"] == call.suffix))
        decades = self.number("HZ", 1e-3, 1e4, snap=nearest(ladder((1,), 1e-3, 1e4)))
        self.defaults["resolution"] = 0.1
        self.control(
            f"{marker}:COUNt:RESolution",
            decades,
            lambda: self.panel["resolution"],
            lambda hertz: self.panel.update(resolution=hertz),
        )
        self.handle(f"{marker}:COUNt:FREQuency?", self._count)
        self.setting(":HCOPy:DEVice:LANGuage<1>", Choice("PNG BMP"), "PNG", "picture")
        self.setting(":HCOPy:DESTination<1>", Text(), "MMEM")
        self.setting(":MMEMory:NAME", Text(), "", "file")
        self.on(":HCOPy[:IMMediate<1>]", self._store_screen)
        self.handle(":MMEMory:DATA?", self.stored_file, 1)

    def _declare_iq(self) -> None:
        root = ":TRACe<1>:IQ"
        self._rates = self.number("HZ", 100, 45e6)
        self.setting(f"{root}:SRATe", self._rates, 32e6, "sample_rate")
        self.defaults["capture_time"] = 1001 / 32e6
        self._lengths = Count("", 1, 10_000_000)
        self.control(f"{root}:RLENgth", self._lengths, self._record_length, self._set_record_length)
        self.on(f"{root}:BWIDth?", lambda: plain(0.8 * self.panel["sample_rate"]))
        layouts = Choice("COMPatible IQBLock IQPair")
        self.setting(f"{root}:DATA:FORMat", layouts, "IQBL" if self._fsw else "COMP", "layout")
        self.handle(f"{root}:DATA:MEMory?", self._samples, 0, 2)
        self.handle(f"{root}:DATA?", self._capture)
        self.handle(f"{root}:SET", self._set_capture, 7)

    def _declare_demodulation(self) -> None:
        self.defaults["demodulated"] = None
        self.setting("[:SENSe]:BANDwidth|BWIDth:DEMod", self.number("HZ", 100, 28e6), 5e6, "demod_bandwidth")
        self.setting("[:SENSe]:ADEMod:MTIMe", self.number("S", 1e-6, 100), 62.5e-6, "demod_time")
        for node, name, default in (("HPASs", "high_pass", 300.0), ("LPASs", "low_pass", 15e3)):
            self.setting(f"[:SENSe]:FILTer<1>:{node}[:STATe]", BOOLEAN, False, f"{name}_on")
            self.setting(
                f"[:SENSe]:FILTer<1>:{node}:FREQuency[:ABSolute]", self.number("HZ", 20, 150e3), default, name
            )
        self.setting("[:SENSe]:FILTer<1>:DEMPhasis[:STATe]", BOOLEAN, False, "emphasis_on")
        self.setting(
            "[:SENSe]:FILTer<1>:DEMPhasis:TCONstant", self.number("S", 25e-6, 750e-6), 50e-6, "emphasis"
        )
        results = ":CALCulate<1>:MARKer<1>:FUNCtion:ADEMod"
        peaks = Choice({"PPEak": "plus_hz", "MPEak": "minus_hz", "MIDDle": "half_hz", "RMS": "rms_hz"})
        self.handle(f"{results}:FM[:RESult<1>]?", lambda call: self._result(peaks.read(call.arguments[0])), 1)
        self.on(f"{results}:AFRequency[:RESult<1>]?", lambda: self._result("rate_hz"))
        self.on(f"{results}:FERRor[:RESult<1>]?", lambda: self._result("error_hz"))
        self.on(f"{results}:CARRier[:RESult<1>]?", lambda: self._result("carrier_dbm"))

    def physical(self) -> dict[str, Any]:
        panel, swept = self.panel, self.panel["mode"] == "SAN"
        source, physical = panel["trigger"], super().physical()
        level = panel.get(f"{source}_level", 0.0)
        if source == "VID":  # Per cent of the screen's height.
            level = physical["reference_level"] - panel["range"] * (1 - level / 100)
        if self._bin_centres:
            physical["span"] *= 1 - 1 / panel["points"]
        same = ("points", "sweep_type", "average_type", "reference", "trigger_slope", "sample_rate")
        return (
            physical
            | {name: panel[name] for name in same}
            | {
                "mode": "spectrum" if swept else "iq",
                "capture_time": min(self._record_length(), self._lengths.limits()[1]) / panel["sample_rate"],
                "trace_mode": panel["trace_mode"].replace("blank", "view"),
                "detector": _DETECTORS[self._detector()],
                "count": max(panel["count"], 1),
                "trigger": _TRIGGERS[source],
                "trigger_level": level,
                "trigger_delay": max(panel["trigger_delay"], 0.0 if swept and panel["span"] else -math.inf),
            }
        )

    def set_by_hand(self, name: str, value: float) -> None:
        super().set_by_hand(name, value)
        if name == "attenuation":  # The mixer is kept at or below 0 dBm.
            self.panel["reference_level"] = min(self.panel["reference_level"], value + self.panel["offset"])

    def initiate(self) -> None:
        panel = self.panel
        if panel["mode"] != "ADEM":
            return super().initiate()
        filters = (panel[name] * panel[f"{name}_on"] for name in ("high_pass", "low_pass", "emphasis"))
        panel["demodulated"] = filtered(
            self.device.fm(panel["demod_bandwidth"], panel["demod_time"]), *filters
        )

    # Channels

    def _list_channels(self) -> str:
        kinds = {"SAN": "SANALYZER"}
        return ",".join(f"'{kinds.get(k, k)}','{name}'" for name, k in self.panel["channels"].items())

    def _create(self, call: Call) -> None:
        kind, name = _CHANNELS.read(call.arguments[0]), string(call.arguments[1])
        if name in self.panel["channels"]:
            raise ScpiError(-200, "a channel of this name exists")
        self._enter(name, kind)

    def _select(self, argument: str) -> None:
        channels = self.panel["channels"]
        if argument[0] in "'\"":
            if string(argument) not in channels:
                raise ScpiError(-224)
            return self._enter(string(argument), channels[string(argument)])
        kind = _CHANNELS.read(argument)
        self._enter(next((name for name in channels if channels[name] == kind), _CHANNEL_NAMES[kind]), kind)

    def _delete(self, call: Call) -> None:
        name = string(call.arguments[0])
        if name not in self.panel["channels"]:
            raise ScpiError(-224)
        others = {other: kind for other, kind in self.panel["channels"].items() if other != name}
        others = others or {"Spectrum": "SAN"}
        if name == self.panel["channel"]:
            self._enter(*next(iter(others.items())))
        self.panel["channels"] = others
        self.panel.pop(f"channel {name}", None)

    def _enter(self, name: str, kind: str) -> None:
        panel = self.panel
        if kind == "ADEM":
            self.require("K7")
        if name != panel["channel"]:
            self.abort()
            panel[f"channel {panel['channel']}"] = {key: panel[key] for key in _OF_A_CHANNEL}
            panel |= panel.get(f"channel {name}") or {key: self.defaults[key] for key in _OF_A_CHANNEL}
            self.clock.advance(0.3)
        self.change(mode=kind, channel=name, channels=panel["channels"] | {name: kind})

    # Settings

    def _detector(self) -> str:
        return str(self.panel["detector"] or _AUTO_DETECTORS.get(self.panel["trace_mode"], "APE"))

    def _preamp(self, on: bool) -> None:
        if on:
            self.require("B24")
        self.panel["preamp"] = on

    def _sweep_time(self) -> float:
        return float(
            self.panel["capture_time"] if self.panel["mode"] == "IQ" else self.device.actual_sweep_time
        )

    def _set_sweep_time(self, seconds: float) -> None:
        self.panel["capture_time" if self.panel["mode"] == "IQ" else "sweep_time"] = seconds

    def _earliest(self) -> float:
        return 0.0 if self.panel["mode"] == "SAN" and self.panel["span"] else -self._sweep_time()

    def _record_length(self) -> int:
        return max(round(float(self.panel["capture_time"] * self.panel["sample_rate"])), 1)

    def _set_record_length(self, samples: int) -> None:
        self.panel["capture_time"] = samples / self.panel["sample_rate"]

    def _set_capture(self, call: Call) -> None:
        _, _, rate, source, slope, before, samples = call.arguments
        hertz = self._rates.read(rate)
        self.change(
            sample_rate=hertz,
            trigger=Choice("IMMediate EXTernal IFPower RFPower").read(source),
            trigger_slope=SLOPE.read(slope),
            trigger_delay=-number(before) / hertz,
            capture_time=self._lengths.read(samples) / hertz,
        )

    def _align(self) -> str:
        self.clock.advance(120.0)
        return "0"

    # Results

    def _switch_counter(self, call: Call) -> None:
        self.panel["counting"] = call.suffix * BOOLEAN.read(call.arguments[0])
        if self.panel["counting"]:
            self.panel.setdefault(f"marker{call.suffix}", 0.5)

    def _count(self, call: Call) -> str:
        resolution = self.panel["resolution"]
        if self.panel["counting"] != call.suffix or self.busy():
            raise ScpiError(-221)
        reading = self.counted(call.suffix, min(max(0.01 / resolution, 1e-3), 1.0), resolution)
        return self.no_result() if reading is None else plain(reading)

    def _store_screen(self) -> None:
        encode = screen.png if self.panel["picture"] == "PNG" else screen.bmp
        self.files[self.panel["file"]] = encode(self.picture())

    def _capture(self, call: Call) -> Awaited:
        self.change(continuous=False)
        self.initiate()
        yield from self.finish()
        return self._samples(call)

    def _samples(self, call: Call) -> Reply:
        volts = self.device.iq() * RMS_VOLTS
        if not len(volts):
            raise ScpiError(-230)
        if len(call.arguments) == 1:
            raise ScpiError(-109)
        if call.arguments:
            first = Count("", 0, len(volts) - 1).read(call.arguments[0])
            volts = volts[first : first + Count("", 1, len(volts) - first).read(call.arguments[1])]
        if self.panel["layout"] == "IQP":
            return self.data(volts.astype(np.complex128).view(np.float64), "%.9E")
        size = len(volts) if self.panel["layout"] == "IQBL" else COMPATIBLE_BLOCK
        runs = (volts[start : start + size] for start in range(0, len(volts), size))
        return self.data(np.concatenate([part for run in runs for part in (run.real, run.imag)]), "%.9E")

    def _result(self, name: str) -> str:
        if self.panel["continuous"]:
            self.initiate()
        if self.panel["demodulated"] is None:
            raise ScpiError(-230)
        return plain(self.panel["demodulated"][name])
