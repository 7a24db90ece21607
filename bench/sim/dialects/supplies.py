"""DC supplies: Keysight E36300 and Rigol DP800."""

from collections.abc import Callable
from typing import Any, ClassVar

from bench.sim.dialects.makers import Rigol
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Call, Instrument
from bench.sim.scpi.values import (
    BOOLEAN,
    Boolean,
    Choice,
    Count,
    Kind,
    Number,
    channel_list,
    fixed,
    scientific,
)

_LEVEL = "[:LEVel][:IMMediate][:AMPLitude]"
_ON_OFF = Boolean(("OFF", "ON"))


class _Supply(Instrument):
    """Each channel's settings are in `panel` as, for example, ``voltage1``."""

    real: ClassVar[Callable[[float], str]]

    def declare_channels(self, current: float) -> None:
        for n, channel in self.device.channels.items():
            self.defaults |= {f"voltage{n}": 0.0, f"current{n}": min(current, channel.max_current)}
            self.defaults |= {f"ovp{n}": 1.1 * channel.max_voltage, f"ocp{n}": 1.1 * channel.max_current}
            flags = ("output", "ovp_on", "ocp_on", "ovp_tripped", "ocp_tripped")
            self.defaults |= {f"{flag}{n}": False for flag in flags}
        self.setting(":INSTrument:NSELect", Count("", 1, len(self.device.channels)), 1, "selected")
        for action in ("REMote", "LOCal"):
            self.on(f":SYSTem:{action}")

    def kind(self, name: str, n: int) -> Kind:
        """How the setting `name` of channel `n` is read and written."""
        channel, write = self.device.channels[n], type(self).real
        if name in ("voltage", "ovp"):
            return Number("V", 0, channel.max_voltage * (1.1 if name == "ovp" else 1), write)
        if name in ("current", "ocp"):
            return Number("A", 0, channel.max_current * (1.1 if name == "ocp" else 1), write)
        return BOOLEAN

    def known(self, channels: list[int]) -> list[int]:
        if any(n not in self.device.channels for n in channels):
            raise ScpiError(-222)
        return channels

    def put(self, name: str, channels: list[int], argument: str) -> None:
        self.panel |= {f"{name}{n}": self.kind(name, n).read(argument) for n in channels}
        self.apply()

    def get(self, name: str, channels: list[int], arguments: tuple[str, ...]) -> str:
        kinds = {n: self.kind(name, n) for n in channels}
        if arguments and arguments[0].upper()[:3] not in ("MIN", "MAX", "DEF"):
            raise ScpiError(-108)
        return ",".join(
            kind.write(kind.read(arguments[0]) if arguments else self.panel[f"{name}{n}"])
            for n, kind in kinds.items()
        )

    def apply(self) -> None:
        panel = self.panel
        for n, channel in self.device.channels.items():
            if panel[f"output{n}"] and panel[f"ovp_on{n}"] and panel[f"voltage{n}"] > panel[f"ovp{n}"]:
                panel[f"ovp_tripped{n}"] = True
            if panel[f"ovp_tripped{n}"] or panel[f"ocp_tripped{n}"]:
                panel[f"output{n}"] = False
            order = (
                ("voltage", "current", "output") if panel[f"output{n}"] else ("output", "voltage", "current")
            )
            for name in order:
                if getattr(channel, name) != panel[f"{name}{n}"]:
                    setattr(channel, name, panel[f"{name}{n}"])
            if channel.output and panel[f"ocp_on{n}"] and self.over_current(n):
                panel[f"ocp_tripped{n}"], panel[f"output{n}"], channel.output = True, False, False

    def over_current(self, n: int) -> bool:
        return bool(self.device.channels[n].regulation == "CC")

    def measured(self, what: str, n: int) -> float:
        self.apply()
        channel = self.device.channels[n]
        if what == "power":
            return float(channel.measure_voltage() * channel.measure_current())
        return float(getattr(channel, f"measure_{what}")())


class E36300(_Supply):
    """A command acts on the channels of its last argument, ``(@1,2)``, or else on the selected one."""

    identity = "Keysight Technologies,{model},{serial},2.1.0-1.0.4-1.12"
    integer = "{:+d}"
    real = scientific(8, "+")

    def declare(self) -> None:
        self.declare_channels(current=5.0)
        self.defaults |= {f"ovp_on{n}": True for n in self.device.channels}
        names = Choice({f"CH{n}": n for n in self.device.channels} | {"P6V": 1, "P25V": 2, "N25V": 3})
        self.setting(":INSTrument[:SELect]", names, 1, "selected")
        for pattern, name in (
            (f"[:SOURce]:VOLTage{_LEVEL}", "voltage"),
            (f"[:SOURce]:CURRent{_LEVEL}", "current"),
            ("[:SOURce]:VOLTage:PROTection[:LEVel][:AMPLitude]", "ovp"),
            ("[:SOURce]:CURRent:PROTection:STATe", "ocp_on"),
            (":OUTPut[:STATe]", "output"),
        ):
            self._declare_setting(pattern, name)
        for node, what, trip in (
            ("VOLTage", "voltage", "ovp_tripped"),
            ("CURRent", "current", "ocp_tripped"),
        ):
            self._declare_readings(node, what, trip)
        self.handle(
            ":OUTPut:PROTection:CLEar", lambda c: self._clear_trips(c, "ovp_tripped", "ocp_tripped"), 0, 1
        )
        for n in self.device.channels:
            self._declare_regulation(n)

    def _channels(self, call: Call, values: int) -> tuple[list[int], tuple[str, ...]]:
        arguments, channels = call.arguments, [self.panel["selected"]]
        if arguments and arguments[-1].startswith("("):
            arguments, channels = arguments[:-1], channel_list(arguments[-1])
        if len(arguments) > values:
            raise ScpiError(-108)
        return self.known(channels), arguments

    def _declare_setting(self, pattern: str, name: str) -> None:
        def change(call: Call) -> None:
            channels, arguments = self._channels(call, 1)
            if not arguments:
                raise ScpiError(-109)
            self.put(name, channels, arguments[0])

        self.handle(pattern, change, 1, 2)
        self.handle(pattern + "?", lambda call: self.get(name, *self._channels(call, 1)), 0, 2)

    def _declare_readings(self, node: str, what: str, trip: str) -> None:
        def measure(call: Call) -> str:
            return ",".join(E36300.real(self.measured(what, n)) for n in self._channels(call, 0)[0])

        self.handle(f":MEASure[:SCALar]:{node}[:DC]?", measure, 0, 1)
        self.handle(
            f"[:SOURce]:{node}:PROTection:TRIPped?", lambda c: self.get(trip, *self._channels(c, 0)), 0, 1
        )
        self.handle(f"[:SOURce]:{node}:PROTection:CLEar", lambda call: self._clear_trips(call, trip), 0, 1)

    def _clear_trips(self, call: Call, *trips: str) -> None:
        for trip in trips:
            self.put(trip, self._channels(call, 0)[0], "OFF")

    def _declare_regulation(self, n: int) -> None:
        self.on(
            f":STATus:QUEStionable:INSTrument:ISUMmary<{n}>:CONDition?",
            lambda: {"CC": "+1", "CV": "+2"}.get(self.device.channels[n].regulation, "+0"),
        )


class Dp800(Rigol, _Supply):
    """A channel is a suffix of ``SOURce`` or a first argument such as ``CH1``. Switches read ON or OFF."""

    identity = "RIGOL TECHNOLOGIES,{model},{serial},00.01.14"
    options = ("DP8-ACCURACY", "DP8-ANALYZER", "DP8-MONITOR", "DP8-LAN", "DP8-RS232", "DP8-TRIGGER")
    real = fixed(3)

    def declare(self) -> None:
        self.declare_channels(current=3.0)
        self._names = Choice({f"CH{n}": n for n in self.device.channels})
        self.setting(":INSTrument[:SELect]", self._names, 1, "selected")
        for node, name, guard in (("VOLTage", "voltage", "ovp"), ("CURRent", "current", "ocp")):
            self._declare_source(f"{node}{_LEVEL}", name)
            self._declare_source(f"{node}:PROTection[:LEVel]", guard)
            self._declare_source(f"{node}:PROTection:STATe", f"{guard}_on")
            self._declare_guard(guard)
        self._declare_output(":OUTPut[:STATe]", "output")
        self._ask(":MEASure[:VOLTage][:DC]?", lambda n: f"{self.measured('voltage', n):.4f}")
        self._ask(":MEASure:CURRent[:DC]?", lambda n: f"{self.measured('current', n):.4f}")
        self._ask(":MEASure:POWEr[:DC]?", lambda n: f"{self.measured('power', n):.3f}")
        self._ask(":OUTPut:MODE|CVCC?", lambda n: self.device.channels[n].regulation.replace("OFF", "UR"))
        self.handle(":APPLy", self._apply_both, 1, 3)

    def kind(self, name: str, n: int) -> Kind:
        kind = super().kind(name, n)
        return _ON_OFF if kind is BOOLEAN else kind

    def over_current(self, n: int) -> bool:
        return bool(self.device.channels[n].measure_current() > self.panel[f"ocp{n}"])

    def _channel(self, arguments: tuple[str, ...]) -> int:
        return int(self._names.read(arguments[0]) if arguments else self.panel["selected"])

    def _ask(self, pattern: str, answer: Callable[[int], Any]) -> None:
        self.handle(pattern, lambda call: answer(self._channel(call.arguments)), 0, 1)

    def _declare_source(self, pattern: str, name: str) -> None:
        def declare(root: str, channels: Callable[[Call], list[int]]) -> None:
            self.handle(f"{root}:{pattern}", lambda c: self.put(name, channels(c), c.arguments[0]), 1)
            self.handle(f"{root}:{pattern}?", lambda c: self.get(name, channels(c), c.arguments), 0, 1)

        declare("[:SOURce]", lambda call: [self.panel["selected"]])
        declare(":SOURce<1-3>", lambda call: self.known([call.suffix]))

    def _declare_output(self, pattern: str, name: str) -> None:
        self.handle(
            pattern, lambda c: self.put(name, [self._channel(c.arguments[:-1])], c.arguments[-1]), 1, 2
        )
        self._ask(pattern + "?", lambda n: self.get(name, [n], ()))

    def _declare_guard(self, guard: str) -> None:
        root = f":OUTPut:{guard.upper()}"
        self._declare_output(f"{root}[:STATe]", f"{guard}_on")
        self._declare_output(f"{root}:VALue", guard)
        self._ask(f"{root}:QUES|ALAR?", lambda n: "YES" if self.panel[f"{guard}_tripped{n}"] else "NO")
        self._ask(f"{root}:CLEAR", lambda n: self.put(f"{guard}_tripped", [n], "OFF"))

    def _apply_both(self, call: Call) -> None:
        n = self.panel["selected"] = self._channel(call.arguments)
        for name, argument in zip(("voltage", "current"), call.arguments[1:], strict=False):
            self.put(name, [n], argument)
