"""Saved traces, with what the user states about how they were taken."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.levels import ABSOLUTE
from bench.formats.loss import read_loss
from bench.formats.numbers import fold
from bench.formats.traces import Trace, read_traces
from bench.verdicts import Budget, Measurement

Floats = NDArray[np.float64]

DETECTORS = ("peak", "rms", "sample", "average", "normal")
HANDHELD_ACCURACY_DB = 1.5
"""Assumed unless the user states better: that of the least accurate analyzer that has a driver."""
LINEARITY_DB = 0.3
MISMATCH_VSWR = 1.5, 1.2
_SAME_DB = 1.0


@dataclass(frozen=True)
class Statements:
    """What a file cannot show, as the user states it. None is "not stated". All of it goes in the record."""

    trace: str | None = None
    unit: str | None = None
    rbw_hz: float | None = None
    detector: str | None = None
    loss_db: float | None = None
    loss_files: Sequence[Path] = ()
    loss_uncertainty_db: float = 0.5
    accuracy_db: float = HANDHELD_ACCURACY_DB
    calibrated: dt.date | None = None
    measured: dt.date | None = None
    carrier_dbm: float | None = None
    channels_hz: Sequence[float] = ()
    control: Sequence[Path] = ()
    floor: Sequence[Path] = ()
    through: Sequence[Path] = ()
    input_dbm: float | None = None
    step_db: float | None = None
    swept: bool = False
    centre_hz: float | None = None
    in_limiting: bool = False
    current_a: float | None = None
    logger_accuracy: float = 1.0
    """In percent."""
    columns: dict[str, str] = field(default_factory=dict)
    encoding: str | None = None
    time_unit: str = ""
    date_order: str = ""


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A trace in dBm at the analyzer. ``blind`` says why nothing can be read from it."""

    path: Path
    hz: Floats
    dbm: Floats
    rbw: float | None
    detector: str | None
    trace: Trace
    blind: str = ""
    doubt: str = ""

    @property
    def step(self) -> float:
        """The widest spacing of its points."""
        return float(np.diff(self.hz).max())

    def covers(self, low: float, high: float | None = None) -> bool:
        """Whether it spans a frequency or a band."""
        return bool(self.hz[0] <= low + 1 and (high or low) - 1 <= self.hz[-1])

    def between(self, low: float, high: float) -> "Spectrum":
        """The part within a band."""
        inside = (self.hz >= low) & (self.hz <= high)
        return replace(self, hz=self.hz[inside], dbm=self.dbm[inside])

    def carrier(self, frequency: float) -> float | None:
        """The level of a carrier at a frequency; None unless one stands 10 dB over the noise."""
        reach = max(self.step, (self.rbw or 0) / 2, 3e3)
        near = self.between(frequency - reach, frequency + reach).dbm
        if not self.covers(frequency) or not len(near):
            return None
        typical, high = np.percentile(self.dbm, (30, 50))
        return float(near.max()) if near.max() > min(typical + 15, high + 12) else None


class Evidence:
    """Reads the files of one import, and remembers them and their instruments for the record."""

    def __init__(self, stated: Statements) -> None:
        if stated.unit is not None and fold(stated.unit) not in ABSOLUTE:
            raise InputError(f"--unit {stated.unit}: give dBm, dBuV, dBmV, V or W")
        if stated.detector not in (None, *DETECTORS):
            raise InputError(f"--detector {stated.detector}: give one of {', '.join(DETECTORS)}")
        self.stated = stated
        self.files: list[Path] = list(stated.loss_files)
        self.instruments: dict[tuple[str, str, str], str] = {}
        self.settings: dict[str, dict[str, object]] = {}
        self.table = read_loss(stated.loss_files) if stated.loss_files else None

    @property
    def loss_known(self) -> bool:
        return self.table is not None or self.stated.loss_db is not None

    def loss(self, frequency: Floats | float) -> Floats:
        """The stated loss; NaN outside its table."""
        tabled = np.interp(frequency, *self.table, left=np.nan, right=np.nan) if self.table else 0.0
        return np.asarray(tabled + (self.stated.loss_db or 0.0) + np.zeros_like(frequency))

    def path_budget(self) -> Budget:
        """The stated loss's uncertainty, and mismatch at both ends of the path."""
        budget = Budget("saved trace and stated path").normal("stated loss", self.stated.loss_uncertainty_db)
        return budget.mismatch("mismatch at the DUT", *MISMATCH_VSWR).mismatch(
            "mismatch at the analyzer", *MISMATCH_VSWR
        )

    def level_budget(self) -> Budget:
        """The terms of one absolute level at the DUT's port."""
        return self.path_budget().rectangular("analyzer level", self.stated.accuracy_db)

    def spectrum(self, path: Path) -> Spectrum:
        """A file's trace. An option fills in what the file lacks, and may not contradict it."""
        found, stated = read_traces(path), self.stated
        try:
            trace = found.pick(stated.trace)
            if not trace.is_spectrum:
                raise InputError(
                    f"{trace.name} is no spectrum: it is {trace.unit or 'level'} against {trace.x_unit}"
                )
            for option, said, saved in (
                ("--unit", stated.unit and fold(stated.unit), trace.unit and fold(trace.unit)),
                ("--rbw", stated.rbw_hz, trace.rbw_hz),
                ("--detector", stated.detector, trace.detector),
            ):
                if said and saved and said != saved:
                    raise InputError(
                        f"the file says {saved} where {option} says {said}; leave the option out"
                    )
            levels = trace.dbm(stated.unit or "dBm")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        known = np.flatnonzero(~np.isnan(levels))
        if len(known) < 3 or trace.x[known[0]] == trace.x[known[-1]]:
            raise InputError(f"{path}: the trace has fewer than three readings")
        blind = doubt = ""
        if not (trace.unit or stated.unit):
            blind = f"{path.name} does not say the unit of its levels: give --unit"
        elif trace.altered:
            blind = f"{path.name} was saved with {trace.altered} on: save the plain trace"
        elif np.abs(levels[known]).max() > 250:
            raise InputError(f"{path}: it holds levels that no analyzer reads; is the unit right?")
        elif len(known) <= known[-1] - known[0]:
            doubt = f"{path.name} has points that were not measured: save a finished sweep"
        elif trace.detector in ("negative", "quasi-peak") or "min" in trace.mode:
            doubt = f"{path.name} was saved with a detector or a hold that reads low: use peak or RMS"
        elif stated.trace is None and (other := _showing_more(trace, found.traces)):
            doubt = f"{other.name} of {path.name} shows more than {trace.name}: choose one with --trace"
        rbw, detector = trace.rbw_hz or stated.rbw_hz, trace.detector or stated.detector
        self.files.append(path)
        self.instruments[found.maker, found.model, found.serial] = "spectrum_analyzer"
        self.settings[path.name] = {
            "trace": trace.name,
            "unit": trace.unit or stated.unit,
            "rbw": rbw,
            "detector": detector,
        }
        if trace.offset_db:
            self.settings[path.name]["offset_already_applied_db"] = trace.offset_db
        return Spectrum(path, trace.x[known], levels[known], rbw, detector, trace, blind, doubt)


def _showing_more(chosen: Trace, traces: Sequence[Trace]) -> Trace | None:
    """Another trace of the file, such as a max hold or a later frame, that the chosen one does not bound."""
    ceiling = chosen.dbm("dBm") + _SAME_DB
    for other in traces:
        if other is not chosen and other.is_spectrum and not other.blank and not other.altered:
            alike = other.unit == chosen.unit and np.array_equal(other.x, chosen.x)
            if not alike or (other.dbm("dBm") > ceiling).any():
                return other
    return None


def doubting(measurement: Measurement, *doubts: str) -> Measurement:
    """The measurement with more reasons why it cannot pass."""
    return replace(measurement, doubt="; ".join(dict.fromkeys(filter(None, (measurement.doubt, *doubts)))))
