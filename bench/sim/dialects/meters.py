"""Power meters and sensors: Keysight N191xA and U2000, and R&S NRP."""

import math
import struct
from typing import Any

from bench.sim.dialects.makers import RohdeSchwarz
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Call, Instrument, Reply
from bench.sim.scpi.values import BOOLEAN, INFINITY, Choice, Count, Number, block, scientific, string

_UNITS = Choice("DBM W")


class _Meter(Instrument):
    """A meter holds its last reading until a setting changes."""

    def declare_measuring(self, real: Any, most_averages: int, unit: str, triggers: str) -> None:
        self._watts: float | None = None
        self._armed = False
        sense = "[:SENSe<1>]"
        self.defaults["averages"] = 4
        self.setting(f"{sense}:FREQuency[:CW|FIXed]", Number("HZ", 1e3, 1e12, real, 50e6), 50e6, "frequency")
        count = Count("", 1, most_averages, lambda n: self.integer.format(int(n)), default=4)
        self.control(f"{sense}:AVERage:COUNt", count, lambda: self.panel["averages"], self.set_averages)
        self.setting(f"{sense}:AVERage:COUNt:AUTO", BOOLEAN, True, "auto")
        self.setting(f"{sense}:AVERage[:STATe]", BOOLEAN, True, "averaging")
        self.setting(":UNIT<1>:POWer", _UNITS, unit, "unit")
        self.setting(":INITiate<1>:CONTinuous", BOOLEAN, False, "continuous")
        self.setting(":TRIGger<1>[:SEQuence]:SOURce", Choice(triggers), "IMM", "trigger")
        self.on(":INITiate<1>[:IMMediate]", self.initiate)
        self.on(":ABORt<1>", lambda: setattr(self, "_armed", False))
        self.on(":TRIGger<1>[:SEQuence][:IMMediate]", self._trigger)
        self.on("*TRG", self._trigger)
        self.handle(":CALibration<1>:ZERO:AUTO", self._zero, 1)

    def set_averages(self, count: int) -> None:
        self.panel["averages"] = count

    def apply(self) -> None:
        panel = self.panel
        averages = (None if panel["auto"] else panel["averages"]) if panel["averaging"] else 1
        if (self.device.frequency, self.device.averages) != (panel["frequency"], averages):
            self._watts = None
        self.push(frequency=panel["frequency"], averages=averages)

    def reset(self) -> None:
        self._watts, self._armed = None, False
        super().reset()

    def initiate(self) -> None:
        if self.panel["continuous"]:
            raise ScpiError(-213)
        self._watts, self._armed = None, True
        if self.panel["trigger"] == "IMM":
            self._trigger()

    def _trigger(self) -> None:
        if not (self._armed or self.panel["continuous"]):
            raise ScpiError(-211)
        self._watts, self._armed = self.device.measure(), False

    def reading(self) -> float:
        """The last reading, with its offset, in the chosen unit."""
        if self.panel["continuous"] and self.panel["trigger"] == "IMM":
            self._trigger()
        if self._watts is None:
            raise ScpiError(-230)
        watts: float = self._watts * 10 ** (self.panel["offset"] * self.panel["offset_on"] / 10)
        return watts if self.panel["unit"] == "W" else 30 + 10 * math.log10(abs(watts) or 1e-23)

    def _zero(self, call: Call) -> None:
        if Choice("ONCE OFF").read(call.arguments[0]) == "ONCE":
            self._watts = None
            if not self.device.zero():
                raise ScpiError(-231, "ZERO ERROR")


class KeysightMeter(_Meter):
    """N1911A to N1914A, E4418B and the U2000 sensors. It runs freely from power-on until ``*RST``."""

    identity = "Keysight Technologies,{model},{serial},A2.01.15"
    complete = "+1"
    integer = "{:+d}"

    def declare(self) -> None:
        real = self._real = scientific(8, "+", 3)
        self.declare_measuring(real, 1024, "DBM", "IMMediate BUS HOLD EXTernal")
        gain = "[:SENSe<1>]:CORRection:GAIN<2>"
        self.defaults["offset"] = 0.0
        self.control(
            f"{gain}[:INPut][:MAGNitude]",
            Number("DB", -100, 100, real, 0.0),
            lambda: self.panel["offset"],
            lambda db: self.panel.update(offset=db, offset_on=True),
        )
        self.setting(f"{gain}:STATe", BOOLEAN, False, "offset_on")
        self.setting("[:SENSe<1>]:MRATe", Choice("NORMal DOUBle FAST"), "NORM")
        self.setting(":TRIGger<1>[:SEQuence]:DELay:AUTO", BOOLEAN, True)
        self.setting(":FORMat[:READings][:DATA]", Choice("ASCii REAL"), "ASC", "format")
        self.setting(":FORMat[:READings]:BORDer", Choice({"NORMal": ">", "SWAPped": "<"}), ">", "order")
        if self.model.startswith("U2"):
            self.setting(":CALibration<1>:ZERO:TYPE", Choice("INTernal EXTernal"), "INT")
        self.on(":FETCh<1-4>[:SCALar][:POWer][:AC]?", self._fetch)
        self.on(":READ<1-4>[:SCALar][:POWer][:AC]?", self._read)
        self.on(":MEASure<1-4>[:SCALar][:POWer][:AC]?", self._measure)
        self.on(":SYSTem:PRESet", self._run_freely)
        doubts = self.status.questionable.child(3, lambda: 2 * bool(self.device.overload))
        self.register(":STATus:QUEStionable:POWer", doubts)

    def set_averages(self, count: int) -> None:
        self.panel.update(averages=count, auto=False)

    def power_cycle(self) -> None:
        super().power_cycle()
        self._run_freely()

    def _run_freely(self) -> None:
        self.reset()
        self.panel["continuous"] = True

    def _fetch(self) -> Reply:
        value = self.reading()
        if self.device.overload:  # The number looks like any other.
            self.status.report(ScpiError(-231, "Input Overload"))
        if self.panel["format"] == "REAL":
            return struct.pack(self.panel["order"] + "d", value)
        return self._real(value)

    def _read(self) -> Reply:
        if not self.panel["continuous"] and self.panel["trigger"] != "IMM":
            raise ScpiError(-214)
        self.initiate()
        return self._fetch()

    def _measure(self) -> Reply:
        self.panel.update(continuous=False, trigger="IMM", auto=True, averaging=True)
        self.apply()
        return self._read()


class Nrp(RohdeSchwarz, _Meter):
    """NRPxxS(N) and NRPxxT(N). Readings are in watts, and an overload queues no error."""

    identity = "ROHDE&SCHWARZ,{model},{serial},03.50.25102101"

    def declare(self) -> None:
        super().declare()
        real = self._real = scientific(6)
        self.declare_measuring(scientific(9), 65536, "W", "IMMediate BUS HOLD INTernal EXTernal")
        sense = "[:SENSe<1>]"
        self.handle(f"{sense}:FUNCtion", self._function, 1)
        self.on(f"{sense}:FUNCtion?", lambda: '"POWer:AVG"')
        self.setting(f"{sense}:AVERage:TCONtrol", Choice("MOVing REPeat"), "REP")
        self.setting(f"{sense}[:POWer][:AVG]:APERture", Number("S", 8e-6, 2, real, 0.02), 0.02)
        self.setting(f"{sense}:CORRection:OFFSet", Number("DB", -200, 200, real, 0.0), 0.0, "offset")
        self.setting(f"{sense}:CORRection:OFFSet:STATe", BOOLEAN, False, "offset_on")
        self.setting(":FORMat[:DATA]", Choice("ASCii REAL"), "ASC", "format")
        self.on(":FETCh<1>[:SCALar][:POWer][:AVG]?", self._fetch)
        self.on(":SYSTem:SERRor?", lambda: "0")
        self.register(":STATus:QUEStionable:POWer", self.status.questionable.child(3))
        self.status.operation.source = lambda: 32 * self._armed

    def _function(self, call: Call) -> None:
        if string(call.arguments[0]).upper() not in ("POW:AVG", "POWER:AVG"):
            raise ScpiError(-224)

    def _fetch(self) -> Reply:
        value = self.reading()
        value = INFINITY if self.device.overload else value
        return block(struct.pack("<f", value)) if self.panel["format"] == "REAL" else self._real(value)
