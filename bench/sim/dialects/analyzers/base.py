"""What every swept analyzer has: a frequency axis, coupled settings, a sweep, a trace and markers."""

import math
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from bench.sim.dialects.analyzers import screen
from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.instrument import Call, Instrument
from bench.sim.scpi.values import BOOLEAN, Choice, Number, block, number, string

Levels = NDArray[np.float64]

SWEEPING, AWAITING_TRIGGER = 8, 32
PEAK_EXCURSION_DB = 6.0
SLOPE = Choice({"POSitive": "positive", "NEGative": "negative"})
BYTE_ORDER = Choice({"NORMal": ">", "SWAPped": "<"})
_DB_ABOVE_DBM = {"DBM": 0.0, "DBMV": 46.9897, "DBUV": 106.9897}


def ladder(mantissas: Sequence[float], low: float, high: float) -> list[float]:
    """The values from `low` to `high` that repeat `mantissas` in every decade."""
    values = (float(f"{mantissa}e{decade}") for decade in range(-3, 8) for mantissa in mantissas)
    return [value for value in values if low <= value <= high]


def nearest(steps: Sequence[float]) -> Callable[[float], float]:
    """Rounds to the closest of `steps`, by ratio."""
    return lambda value: min(steps, key=lambda step: max(step / value, value / step))


def upward(steps: Sequence[float]) -> Callable[[float], float]:
    """Rounds up to one of `steps`."""
    return lambda value: next((step for step in steps if step >= value), steps[-1])


def downward(steps: Sequence[float]) -> Callable[[float], float]:
    """Rounds down to one of `steps`."""
    return lambda value: next((step for step in reversed(steps) if step <= value), steps[0])


class Analyzer(Instrument):
    """The base of the analyzers' dialects. Trace 1 is the one that sweeps."""

    narrowest_span: ClassVar[float] = 10.0
    clamps: ClassVar[bool] = False
    """A value out of range is taken to the limit without an error."""
    real: ClassVar[Callable[[float], str]]
    hertz: ClassVar[Callable[[float], str]]

    def number(self, unit: str, low: Any, high: Any, **more: Any) -> Number:
        """A numeric setting in this family's reply format."""
        write = type(self).hertz if unit == "HZ" else type(self).real
        return Number(unit, low, high, write, clamp=self.clamps, **more)

    def declare(self) -> None:
        super().declare()
        top = self.top = float(self.device.figures.max_frequency)
        self.defaults |= {"center": top / 2, "span": top, "format": "ASC", "order": "<", "offset": 0.0}
        self.files: dict[str, bytes] = {}
        self.status.operation.source = self._operation
        for node, low, high, get, put in (
            ("CENTer", 0.0, top, lambda: self.panel["center"], self._set_center),
            ("SPAN", 0.0, top, lambda: self.panel["span"], self._set_span),
            ("STARt", 0.0, top - self.narrowest_span, lambda: self._edge(-1), self._set_start),
            ("STOP", self.narrowest_span, top, lambda: self._edge(+1), self._set_stop),
        ):
            self.control(f"[:SENSe]:FREQuency:{node}", self.number("HZ", low, high), get, put)
        self.on("[:SENSe]:FREQuency:SPAN:FULL", lambda: self.change(center=top / 2, span=top))
        self.setting(":INITiate<1>:CONTinuous", BOOLEAN, True, "continuous")
        self.on(":INITiate<1>[:IMMediate]", self.initiate)
        self.on(":ABORt", self.abort)
        self.on(":SYSTem:PRESet", self.preset)
        self.setting(":UNIT<1>:POWer", Choice("DBM DBMV DBUV V W"), "DBM", "unit")

    def coupled(self, pattern: str, kind: Number, name: str, auto: str = "") -> None:
        """Declare a setting that follows others until it is given a value, and its ``:AUTO``."""
        self.defaults[name] = None

        def actual() -> Any:
            return getattr(self.device, f"actual_{name}")

        self.control(pattern, kind, actual, lambda value: self.set_by_hand(name, value))
        self.control(
            auto or f"{pattern}:AUTO",
            BOOLEAN,
            lambda: self.panel[name] is None,
            lambda on: self.panel.update({name: None if on else actual()}),
        )

    def set_by_hand(self, name: str, value: float) -> None:
        """Uncouple a setting."""
        self.panel[name] = value

    def change(self, **settings: Any) -> None:
        """Change settings as a command would."""
        self.panel.update(settings)
        self.apply()

    def physical(self) -> dict[str, Any]:
        """The device's attributes for the settings as they stand."""
        same = ("center", "span", "rbw", "vbw", "attenuation", "sweep_time", "preamp", "continuous")
        level = self.panel["reference_level"] - self.panel["offset"]
        return {name: self.panel[name] for name in same} | {"reference_level": level}

    def apply(self) -> None:
        self.push(**self.physical())

    # The frequency axis

    def _edge(self, side: int) -> float:
        return float(self.panel["center"] + side * self.panel["span"] / 2)

    def _set_center(self, center: float) -> None:
        room = max(2 * min(center, self.top - center), self.narrowest_span)
        self.panel.update(center=center, span=min(self.panel["span"], room))

    def _set_span(self, span: float) -> None:
        span = max(span, self.narrowest_span) if span else 0.0
        self.panel.update(span=span, center=min(max(self.panel["center"], span / 2), self.top - span / 2))

    def _set_start(self, start: float) -> None:
        stop = max(self._edge(+1), start + self.narrowest_span)
        self.panel.update(center=(start + stop) / 2, span=stop - start)

    def _set_stop(self, stop: float) -> None:
        start = min(self._edge(-1), stop - self.narrowest_span)
        self.panel.update(center=(start + stop) / 2, span=stop - start)

    # Sweeping

    def initiate(self) -> None:
        """Start a sweep, or all those of an average."""
        self.status.operation.condition()
        self.device.initiate()
        self.status.operation.condition()

    def abort(self) -> None:
        """Give up the sweep."""
        self.device.abort()

    def busy(self) -> bool:
        return not self.panel["continuous"] and bool(self.device.busy)

    def wait(self) -> bool:
        if not self.busy():
            return True
        ended = bool(self.device.wait())
        self.status.questionable.condition()  # What went wrong in this sweep stays in the event registers.
        return ended

    def _operation(self) -> int:
        if self.busy() and self.device.awaiting_trigger:
            return SWEEPING | AWAITING_TRIGGER
        return SWEEPING if self.panel["continuous"] or self.busy() else 0

    # Data

    def levels(self) -> Levels:
        """The trace in dBm, with the reference offset."""
        trace: Levels = self.device.trace()
        return trace + self.panel["offset"] if self.panel["offset"] else trace

    def in_unit(self, dbm: Levels) -> Levels:
        """Levels in the unit of the screen."""
        unit = self.panel["unit"]
        if unit in _DB_ABOVE_DBM:
            return dbm if unit == "DBM" else dbm + _DB_ABOVE_DBM[unit]
        watts: Levels = 10 ** (dbm / 10 - 3)
        return watts if unit == "W" else np.sqrt(50 * watts)

    def trace(self, name: str, names: str, traces: int, blank: float) -> Levels:
        """The trace that an argument such as ``TRACE1`` names. All but the first are blank."""
        which = Choice({names.format(n): n for n in range(1, traces + 1)}).read(name)
        return self.in_unit(self.levels()) if which == 1 else np.full(self.device.points, blank)

    def declare_format(self, pattern: str, replies: dict[str, str]) -> None:
        """Declare the data format: ``ASC``, ``REAL32`` or another of the keys of `replies`."""

        def choose(call: Call) -> None:
            name = Choice("ASCii REAL INTeger").read(call.arguments[0])
            if name != "ASC":
                name += f"{number(call.arguments[1]):g}" if len(call.arguments) > 1 else "32"
            if name not in replies:
                raise ScpiError(-224)
            self.panel["format"] = name

        self.handle(pattern, choose, 1, 2)
        self.on(pattern + "?", lambda: replies[self.panel["format"]])

    def binary(self, values: Levels) -> bytes:
        """`values` in the chosen width and byte order."""
        code = {"REAL32": "f4", "REAL64": "f8", "INT32": "i4"}[self.panel["format"]]
        if code == "i4":
            values = np.clip(np.round(values * 1000), -(2**31), 2**31 - 1)
        return values.astype(self.panel["order"] + code).tobytes()

    def data(self, values: Levels, field: str) -> str | bytes:
        """`values` as a plain list, each written as `field`, or as a block."""
        return listed(values, field) if self.panel["format"] == "ASC" else block(self.binary(values))

    def picture(self) -> NDArray[np.uint8]:
        """The screen."""
        return screen.draw(self.levels(), self.panel["reference_level"])

    def stored_file(self, call: Call) -> bytes:
        """``MMEMory:DATA?``."""
        name = string(call.arguments[0])
        if name not in self.files:
            raise ScpiError(-256)
        return block(self.files[name])

    # Markers

    def declare_markers(self, root: str, peak: str) -> None:
        """Declare the markers under `root`. Each sits at a fraction of the screen's width."""
        self.handle(f"{root}[:STATe]", self._switch_marker, 1)
        self.handle(f"{root}[:STATe]?", lambda call: BOOLEAN.write(f"marker{call.suffix}" in self.panel))
        self.handle(f"{root}:{peak}", lambda call: self._place(call, int(np.argmax(self.levels()))))
        self.handle(f"{root}:MAXimum:NEXT", self._next_peak)
        self.handle(f"{root}:X", self._move_marker, 1)
        self.handle(f"{root}:X?", self._marker_x)
        self.handle(f"{root}:Y?", self._marker_y)
        self.on(f"{root}:AOFF", self.markers_off)

    def markers_off(self) -> None:
        """Turn every marker off."""
        self.panel = {name: value for name, value in self.panel.items() if not name.startswith("marker")}

    def no_result(self) -> str:
        """The reply from a marker or counter that is off."""
        return type(self).real(math.nan)

    def counted(self, marker: int, gate: float, resolution: float) -> float | None:
        """The counter's reading at a marker, or the marker's own frequency if no signal is near it."""
        if f"marker{marker}" not in self.panel:
            return None
        at = self._edge(-1) + self.panel["span"] * self.panel[f"marker{marker}"]
        if self.panel["span"]:
            at = float(self._at_marker(marker, self.device.axis()))
        reading = self.device.counter(at, gate)
        return float(round((at if reading is None else reading) / resolution) * resolution)

    def _at_marker(self, marker: int, values: Levels) -> float:
        return float(values[round(self.panel[f"marker{marker}"] * (len(values) - 1))])

    def _place(self, call: Call, index: int, points: int = 0) -> None:
        self.panel[f"marker{call.suffix}"] = index / max((points or len(self.device.trace())) - 1, 1)

    def _switch_marker(self, call: Call) -> None:
        if BOOLEAN.read(call.arguments[0]):
            self.panel.setdefault(f"marker{call.suffix}", 0.5)
        else:
            self.panel.pop(f"marker{call.suffix}", None)

    def _move_marker(self, call: Call) -> None:
        at, axis = number(call.arguments[0], "HZ" if self.panel["span"] else "S"), self.device.axis()
        self._place(call, int(np.argmin(np.abs(axis - at))), len(axis))

    def _next_peak(self, call: Call) -> None:
        levels = self.levels()
        ceiling = self._at_marker(call.suffix, levels) if f"marker{call.suffix}" in self.panel else math.inf
        inner = levels[1:-1]
        peaks = 1 + np.flatnonzero((inner > levels[:-2]) & (inner >= levels[2:]) & (inner < ceiling))
        for index in peaks[np.argsort(-levels[peaks])]:
            if _falls_away(levels[index:]) and _falls_away(levels[index::-1]):
                return self._place(call, int(index), len(levels))
        raise ScpiError(-200, "no peak found")

    def _marker_x(self, call: Call) -> str:
        if f"marker{call.suffix}" not in self.panel:
            return self.no_result()
        write = type(self).hertz if self.panel["span"] else type(self).real
        return write(self._at_marker(call.suffix, self.device.axis()))

    def _marker_y(self, call: Call) -> str:
        if f"marker{call.suffix}" not in self.panel:
            return self.no_result()
        return type(self).real(self._at_marker(call.suffix, self.in_unit(self.levels())))


def listed(values: Levels, field: str, separator: str = ",") -> str:
    """`values` as text."""
    return separator.join([field] * len(values)) % tuple(values.tolist())


def _falls_away(levels: Levels) -> bool:
    """Whether `levels` drops by the peak excursion before it rises above its first point."""
    beyond = np.flatnonzero((levels > levels[0]) | (levels <= levels[0] - PEAK_EXCURSION_DB))
    return bool(len(beyond) and levels[beyond[0]] < levels[0])
