"""A plot's axis: its range, its round ticks, and the unit that keeps their labels short."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.reports.wording import symbol

_MULTIPLES = {
    "Hz": ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (0, "Hz")),
    "s": ((7200, "h"), (600, "min"), (1, "s"), (1e-3, "ms"), (0, "µs")),
}
_FACTORS = {"GHz": 1e9, "MHz": 1e6, "kHz": 1e3, "h": 3600, "min": 60, "ms": 1e-3, "µs": 1e-6}
_LARGEST = 1e30  # beyond any measurement, and safe to subtract


@dataclass(frozen=True)
class Axis:
    """Maps values from ``low`` to ``high`` onto the drawing's ``start`` to ``end``."""

    low: float
    high: float
    start: float
    end: float
    ticks: list[tuple[float, str]]
    unit: str
    logarithmic: bool = False

    def place(self, values: Any) -> Any:
        """Where values lie in the drawing. Those off the scale lie at its ends."""
        held = np.clip(np.asarray(values, dtype=float), self.low, self.high)
        scale = np.log10 if self.logarithmic else np.asarray
        share = (scale(held) - scale(self.low)) / (scale(self.high) - scale(self.low))
        return self.start + share * (self.end - self.start)


def make_axis(
    values: Any, unit: str, start: float, end: float, *, pad: float, most: int, log: bool = False
) -> Axis:
    """An axis for ``values``, with ``pad`` of their range free at each end, and at most about ``most`` ticks.

    With ``log``, frequencies that span a decade and crowd towards its low end get a logarithmic scale.
    """
    finite = np.asarray(values, dtype=float)
    finite = np.clip(finite[np.isfinite(finite)], -_LARGEST, _LARGEST)
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 1.0)
    if log and unit == "Hz" and low > 0 and high / low >= 10 and np.median(finite) < 0.35 * high:
        spare = (high / low) ** pad
        return _logarithmic(low / spare, high * spare, start, end)
    flat = high - low <= max(abs(high) * 1e-11, 1e-18)
    spare = (abs(high) * 0.05 or 1.0) if flat else (high - low) * pad
    low, high = low - spare, high + spare
    if unit in _MULTIPLES:
        unit = next(name for least, name in _MULTIPLES[unit] if max(abs(low), abs(high)) >= least)
        factor = _FACTORS.get(unit, 1.0)
    else:
        factor = 1.0
    rough = (high - low) / factor / most
    decade = 10.0 ** math.floor(math.log10(rough))
    step = next(decade * size for size in (1, 2, 5, 10) if decade * size >= rough)
    step = max(step, 1.0) if unit in ("year", "number") else step
    places = max(0, -math.floor(math.log10(step) + 1e-9))
    counts = range(math.ceil(low / factor / step - 1e-9), math.floor(high / factor / step + 1e-9) + 1)
    style = f".{places}f" if 1e-7 < step < 1e7 else ".4g"
    return Axis(
        low, high, start, end, [(n * step * factor, f"{n * step:{style}}") for n in counts], symbol(unit)
    )


def _logarithmic(low: float, high: float, start: float, end: float) -> Axis:
    steps = (1,) if high / low > 2000 else (1, 2, 5)
    decades = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    ticks = []
    for tick in (step * 10.0**decade for decade in decades for step in steps):
        if low <= tick <= high:
            unit = next(name for least, name in _MULTIPLES["Hz"] if tick >= least)
            ticks.append((tick, f"{tick / _FACTORS.get(unit, 1.0):g} {unit}"))
    return Axis(low, high, start, end, ticks, "", logarithmic=True)
