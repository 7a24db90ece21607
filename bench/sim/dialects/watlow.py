"""The Watlow F4T chamber controller."""

from typing import Any

from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Awaited, Instrument, Reply
from bench.sim.scpi.parser import Command
from bench.sim.scpi.values import Boolean, Choice, Number, fixed

_LOOP = ":SOURCE:CLOOP<1>"
WRITE_SECONDS = 0.2


class F4t(Instrument):
    """Full words only, Fahrenheit until told otherwise, and an unasked-for line for each error."""

    identity = '"Watlow Electric","{model}",{serial},"4.08"'
    no_error = None

    def declare(self) -> None:
        self._natural_rate = self.device.ramp_rate
        self._ramp = (self.clock.now, self.device.set_point)
        degrees = Number(
            "", lambda: self._shown(self.device.minimum), lambda: self._shown(self.device.maximum)
        )
        self.setting(":UNIT:TEMPERATURE", Choice("C F"), "F", "unit")
        self.setting(":UNIT:TEMPERATURE:DISPLAY", Choice("C F"), "C")
        self.on(f"{_LOOP}:PVALUE?", lambda: f"{self._shown(self.device.measure()):.3f}")
        self.handle(f"{_LOOP}:SPOINT", lambda call: self._set_point(degrees.read(call.arguments[0])), 1)
        self.on(f"{_LOOP}:SPOINT?", lambda: f"{self._shown(self._active_set_point()):.3f}")
        self.on(f"{_LOOP}:ERROR?", lambda: "NONE")
        self._write_only("RACTION", Choice("OFF STARTUP SETPOINT BOTH"), "OFF")
        self._write_only("RSCALE", Choice({"MINUTES": 1, "HOURS": 60}), 1)
        self.setting(f"{_LOOP}:RRATE", Number("", 0.001, 99999, fixed(3)), 1.0, "rate")
        self.setting(":OUTPUT<1-8>:STATE", Boolean(("OFF", "ON")), False)

    def _write_only(self, node: str, choices: Choice, default: Any) -> None:
        def change(argument: str) -> None:
            self.panel[node] = choices.read(argument)
            self.apply()

        self.defaults[node] = default
        self.handle(f"{_LOOP}:{node}", lambda call: change(call.arguments[0]), 1)

    def reset(self) -> None:
        """The set point is kept in memory that outlasts the mains."""
        self.panel = dict(self.defaults)
        self.apply()

    def apply(self) -> None:
        self.push(ramp_rate=min(self._ramp_rate(), self._natural_rate))

    def _ramp_rate(self) -> float:
        if self.panel["RACTION"] not in ("SETPOINT", "BOTH"):
            return float("inf")
        return float(self.panel["rate"] / self.panel["RSCALE"] / (1.8 if self.panel["unit"] == "F" else 1))

    def _shown(self, celsius: float) -> float:
        return celsius * 1.8 + 32 if self.panel["unit"] == "F" else celsius

    def _set_point(self, shown: float) -> None:
        self._ramp = (self.clock.now, self._active_set_point())
        self.device.set_point = (shown - 32) / 1.8 if self.panel["unit"] == "F" else shown

    def _active_set_point(self) -> float:
        since, start = self._ramp
        reach = self._ramp_rate() * max(self.clock.now - since, 1e-9) / 60
        return float(min(max(self.device.set_point, start - reach), start + reach))

    def execute(self, command: Command) -> Reply | Awaited:
        try:
            if command.header[:1] not in (("*IDN",), ("SOURCE",), ("UNIT",)) and not (
                command.header and command.header[0].startswith("OUTPUT")
            ):
                raise ScpiError(command.error or -113)
            reply = super().execute(command)
        except ScpiError as error:
            return f"Inbound SCPI ERROR: {error.code}, {error.text}"
        if not command.query:
            self.clock.advance(WRITE_SECONDS)
        return reply
