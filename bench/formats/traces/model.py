"""What a file of traces says. Whatever it does not say is None, never a default."""

import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.levels import ABSOLUTE, to_dbm
from bench.formats.numbers import fold

Floats = NDArray[np.float64]

PLACEHOLDER_BELOW = -300.0
"""Analyzers fill what they have not measured with -893, -1000 or -2147."""
PLACEHOLDER_ABOVE = 1e30

_DETECTORS = (
    ("quasi|^qp", "quasi-peak"),
    ("neg|min", "negative"),
    ("rms", "rms"),
    ("aver|avg", "average"),
    ("samp", "sample"),
    ("norm|rosen", "normal"),
    ("peak|pos|max", "peak"),
)


@dataclass(frozen=True)
class Trace:
    """One trace, with its levels as the file has them."""

    name: str
    x: Floats
    level: Floats
    unit: str | None
    x_unit: str = "Hz"
    rbw_hz: float | None = None
    vbw_hz: float | None = None
    detector: str | None = None
    mode: str = ""
    """The file's words for the trace's mode and kind of averaging, folded."""
    ohms: float = 50.0
    offset_db: float = 0.0
    """A level offset or external gain that the analyzer has already applied."""
    altered: str = ""
    """Trace arithmetic or a correction that makes the levels other than those at the input."""

    @property
    def measured(self) -> NDArray[np.bool_]:
        """Which points are readings."""
        if not self.level.any():
            return np.zeros(len(self.level), dtype=bool)
        found = (self.level > PLACEHOLDER_BELOW) & (self.level < PLACEHOLDER_ABOVE)
        return found & (self.level != 0) if np.mean(self.level == 0) > 0.2 and self.is_spectrum else found

    @property
    def blank(self) -> bool:
        return not self.measured.any()

    @property
    def is_spectrum(self) -> bool:
        """Whether this is an absolute level against frequency, as far as the file says."""
        relative = self.unit is not None and not re.match(r"db[muvw]|[mu]?[vw]$", self.unit.lower())
        return self.x_unit == "Hz" and not relative and not re.fullmatch(r"S\d\d", self.name)

    def dbm(self, unit: str | None = None) -> Floats:
        """Levels in dBm, NaN where nothing was measured. ``unit`` stands in only for one the file lacks."""
        unit = self.unit or unit
        if unit is None or fold(unit) not in ABSOLUTE:
            raise InputError(f"the levels are in {unit or 'no stated unit'}, which cannot be turned into dBm")
        levels = to_dbm(np.where(self.measured, self.level, np.nan), fold(unit), self.ohms)
        return np.where(np.isfinite(levels), levels, np.nan)


@dataclass(frozen=True)
class TraceFile:
    """The traces of one file, and the instrument that it names."""

    format: str
    traces: list[Trace]
    maker: str
    model: str = ""
    serial: str = ""

    def pick(self, name: str | None = None) -> Trace:
        """A trace by its name or its number from 1; by default the first that is not blank."""
        for number, trace in enumerate(self.traces, 1):
            named = name is not None and fold(name) in (fold(trace.name), str(number))
            if named and trace.blank:
                raise InputError(f"trace {name} is blank: it holds placeholders, not readings")
            if named or (name is None and not trace.blank):
                return trace
        if name is None:
            raise InputError("every trace is blank: the file holds placeholders, not readings")
        raise InputError(f"there is no trace {name!r}, only {', '.join(t.name for t in self.traces[:12])}")


def detector_of(text: str) -> str | None:
    """The kind of detector that a maker's word stands for."""
    return next((kind for pattern, kind in _DETECTORS if re.search(pattern, fold(text))), None)
