"""Electronic loads: Rigol DL3000 and Siglent SDL1000X."""

import math
from typing import Any

from bench.sim.dialects.makers import Rigol
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Awaited, Instrument, Reply
from bench.sim.scpi.parser import Command
from bench.sim.scpi.values import BOOLEAN, Choice, Number, fixed

_MODES = {"CURRent": "CC", "POWer": "CP", "VOLTage": "CV", "RESistance": "CR"}
_SET_POINTS = {"CC": "current", "CP": "power", "CV": "voltage", "CR": "resistance"}


class _Load(Instrument):
    """Both families clamp a value that is out of range, without an error."""

    decimals = 6

    def number(self, unit: str, high: Any, low: float = 0.0, **more: Any) -> Number:
        return Number(unit, low, high, fixed(self.decimals), clamp=True, **more)

    def current_range(self, low: float) -> Number:
        top = self.device.max_current
        return self.number("A", top, low, snap=lambda amperes: low if amperes <= low else top)

    def declare_sinking(self, modes: Choice) -> None:
        device = self.device
        self.defaults["mode"] = "CC"
        self.control("[:SOURce]:FUNCtion", modes, lambda: self.panel["mode"], self.set_mode)
        for node, kind, default, name in (
            ("CURRent", self.number("A", lambda: self.panel["range"]), 0.0, "current"),
            ("POWer", self.number("W", device.max_power), 0.0, "power"),
            ("VOLTage", self.number("V", device.max_voltage), device.max_voltage, "voltage"),
            ("RESistance", self.number("OHM", 10e3, 0.03), 10e3, "resistance"),
        ):
            self.setting(f"[:SOURce]:{node}[:LEVel][:IMMediate]", kind, default, name)
        self.control("[:SOURce]:INPut[:STATe]", BOOLEAN, lambda: device.input, lambda on: self.push(input=on))
        self.on(":MEASure:VOLTage[:DC]?", lambda: self._measure("voltage"))
        self.on(":MEASure:CURRent[:DC]?", lambda: self._measure("current"))
        self.on(":MEASure:POWer[:DC]?", lambda: self._measure("power"))

    def set_mode(self, mode: str) -> None:
        self.panel["mode"] = mode

    def _measure(self, what: str) -> str:
        self.panel[f"last_{what}"] = value = getattr(self.device, f"measure_{what}")()
        return f"{value:.6f}"

    def physical(self) -> dict[str, Any]:
        panel = self.panel
        panel["current"] = min(panel["current"], panel["range"])
        full_scale = panel["range"] if panel["mode"] == "CC" else self.device.max_current
        same = (*_SET_POINTS.values(), "mode", "von", "sense")
        return {name: panel[name] for name in same} | {"cutoff": None, "current_range": full_scale}

    def apply(self) -> None:
        self.push(**self.physical())


class Dl3000(Rigol, _Load):
    """``*RST`` lands in waveform mode, where set points do nothing, until ``FUNC:MODE FIX``.

    Once list, waveform or battery mode has been asked for, only a power cycle leaves it.
    """

    identity = "RIGOL TECHNOLOGIES,{model},{serial},00.01.05.00.01"

    def declare(self) -> None:
        device, source = self.device, "[:SOURce]"
        self._stuck_in = ""
        self.declare_sinking(Choice(_MODES, _MODES.__getitem__))
        low = device.max_current / 10
        volts, amperes = self.number("V", device.max_voltage), self.number("A", device.max_current)
        self.defaults["function"] = "WAV"
        functions = Choice("FIXed LIST WAVe BATTery")
        self.control(f"{source}:FUNCtion:MODE", functions, lambda: self.panel["function"], self._set_function)
        self.setting(f"{source}:CURRent:RANGe", self.current_range(low), low, "range")
        self.setting(f"{source}:CURRent:VON", volts, 0.0, "von")
        for node in ("CURRent", "POWer"):
            self.setting(f"{source}:{node}:VLIMt", volts, device.max_voltage)
            self.setting(f"{source}:{node}:ILIMt", amperes, device.max_current)
        self.setting(f"{source}:SENSe", BOOLEAN, False, "sense")
        battery = f"{source}:BATTary"
        self.setting(f"{battery}[:LEVel][:IMMediate]", amperes, 0.0, "battery_level")
        self.setting(f"{battery}:RANGe", self.current_range(low), low, "battery_range")
        self.setting(f"{battery}:VSTop", volts, 0.0, "stop_voltage")
        self.setting(f"{battery}:VENabstop", BOOLEAN, False, "stop_at_voltage")
        for node in ("CSTop", "TIMestop"):
            self.setting(f"{battery}:{node}", self.number("", 999999), 0.0)
        for node in ("CENabstop", "TENabstop"):
            self.setting(f"{battery}:{node}", BOOLEAN, False)
        for node in ("VOLTage", "CURRent", "POWer"):
            self._declare_fetch(node)
        self.on(":MEASure|FETCh:CAPability?", lambda: f"{1000 * self.device.drawn[0]:.6f}")
        self.on(":MEASure|FETCh:WATThours?", lambda: f"{self.device.drawn[1]:.6f}")
        self.on(":MEASure|FETCh:DISChargingTime?", self._discharge_time)

    def _declare_fetch(self, node: str) -> None:
        self.on(f":FETCh:{node}[:DC]?", lambda: f"{self.panel.get(f'last_{node.lower()}', 0.0):.6f}")

    def _discharge_time(self) -> str:
        minutes, seconds = divmod(int(self.device.drawn[2]), 60)
        return f"{minutes // 60}:{minutes % 60}:{seconds}"

    def _set_function(self, function: str) -> None:
        if function != "FIX":
            self._stuck_in = function
        self.panel["function"] = self._stuck_in or function

    def reset(self) -> None:
        super().reset()
        self.panel["function"] = self._stuck_in or "WAV"
        self.apply()

    def power_cycle(self) -> None:
        self._stuck_in = ""
        super().power_cycle()
        self.panel["function"] = "FIX"
        self.apply()

    def physical(self) -> dict[str, Any]:
        panel, physical = self.panel, super().physical()
        if panel["function"] == "BATT":
            current = min(panel["battery_level"], panel["battery_range"])
            cutoff = panel["stop_voltage"] if panel["stop_at_voltage"] else None
            return physical | {
                "mode": "CC",
                "current": current,
                "cutoff": cutoff,
                "current_range": panel["battery_range"],
            }
        return physical if panel["function"] == "FIX" else physical | {"mode": "CC", "current": 0.0}


class Sdl1000(_Load):
    """A setter takes time, and another that comes before it has finished is garbled."""

    identity = "Siglent Technologies,{model},{serial},1.1.1.23R4"
    no_error = "+0, No error"
    separator = b""
    single_client = True
    decimals = 3
    setter_seconds = 0.05

    def declare(self) -> None:
        device, source = self.device, "[:SOURce]"
        self._ready_at = -math.inf
        self.declare_sinking(Choice(_MODES, str.upper))
        volts, top = self.number("V", device.max_voltage), device.max_current
        volt_range = self.number("V", 150, 36, snap=lambda v: 36 if v <= 36 else 150)
        for node, name in (("CURRent", "range"), ("POWer", "power_range"), ("BATTery", "battery_range")):
            self.setting(f"{source}:{node}:IRANGe", self.current_range(5), top, name)
            self.setting(f"{source}:{node}:VRANGe", volt_range, 150, f"{name}_volts")
        self.setting(f"{source}:VOLTage[:LEVel]:ON", volts, 0.0, "von")
        self.setting(f"{source}:VOLTage:LATCh[:STATe]", BOOLEAN, True, "latch")
        for node, unit, most in (("CURRent", "A", top), ("POWer", "W", device.max_power)):
            self.setting(f"{source}:{node}:PROTection:STATe", BOOLEAN, False)
            self.setting(f"{source}:{node}:PROTection:LEVel", self.number(unit, most), most)
            self.setting(f"{source}:{node}:PROTection:DELay", self.number("S", 60), 0.0)
        self.setting(":SYSTem:SENSe[:STATe]", BOOLEAN, False, "sense")
        battery = f"{source}:BATTery"
        self.defaults["battery"] = False
        self.on(f"{battery}:FUNC", self._enter_battery_mode)
        self.on(f"{battery}:FUNC?", lambda: BOOLEAN.write(self.panel["battery"]))
        self.setting(f"{battery}:MODE", Choice(_MODES, str.upper), "CC", "battery_mode")
        self.setting(f"{battery}:LEVel", self.number("", 10e3), 0.0, "battery_level")
        self.setting(f"{battery}:VOLTage", volts, 0.0, "stop_voltage")
        self.setting(f"{battery}:VOLTage:STATe", BOOLEAN, False, "stop_at_voltage")
        for node in ("CAPability", "TIMer"):
            self.setting(f"{battery}:{node}", self.number("", 999999), 0.0)
            self.setting(f"{battery}:{node}:STATe", BOOLEAN, False)
        self.on(f"{battery}:DISCHArg:CAPability?", lambda: str(int(1000 * self.device.drawn[0])))
        self.on(f"{battery}:DISCHArg:TIMer?", lambda: str(int(self.device.drawn[2])))

    def set_mode(self, mode: str) -> None:
        if mode != self.panel["mode"] or self.panel["battery"]:
            self.device.input = False
        self.panel.update(mode=mode, battery=False)

    def _enter_battery_mode(self) -> None:
        self.device.input, self.panel["battery"] = False, True
        self.apply()

    def physical(self) -> dict[str, Any]:
        panel = self.panel
        ranges = "battery_range" if panel["battery"] else "power_range" if panel["mode"] == "CP" else "range"
        physical = super().physical() | {"von_latch": panel["latch"]}
        physical |= {"current_range": panel[ranges], "voltage_range": panel[f"{ranges}_volts"]}
        if panel["battery"]:
            physical |= {
                "mode": panel["battery_mode"],
                _SET_POINTS[panel["battery_mode"]]: panel["battery_level"],
            }
            physical["cutoff"] = panel["stop_voltage"] if panel["stop_at_voltage"] else None
        return physical

    def execute(self, command: Command) -> Reply | Awaited:
        early = self._ready_at - self.clock.now
        if command.query or command.header[:1] in (("*WAI",), ("*CLS",), ("*OPC",)):
            self.clock.advance(max(early, 0.0))
        elif early > 0:
            raise ScpiError(-113)
        else:
            self._ready_at = self.clock.now + self.setter_seconds
        return super().execute(command)

    def refuse(self, error: ScpiError, command: Command) -> None:
        error.text += f",{command.text[:80]}"
        super().refuse(error, command)

    def describe(self, error: ScpiError) -> str:
        return f"{error.code},{error.text}\n"
