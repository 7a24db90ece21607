"""The loss of a cable, pad or filter against frequency, from tables and Touchstone files."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats.numbers import FREQUENCY_UNITS
from bench.formats.table import read_tables, words
from bench.formats.text import decode, read_bytes
from bench.formats.touchstone import is_touchstone, parse_touchstone
from bench.formats.traces import parse_traces

Floats = NDArray[np.float64]

RIPPLE_DB = 0.5
"""How far a measured passive part may seem to have gain at a few points."""

_LOSS = {"loss", "attenuation", "atten", "att", "il"}
_GAIN = {"s21", "s12", "gain", "transmission"}
_OTHER = {"return", "uncertainty", "phase", "deg", "mismatch"}


def read_loss(paths: Iterable[str | os.PathLike[str]]) -> tuple[Floats, Floats]:
    """Frequencies in Hz and the loss in dB of files in cascade, over the range that all of them cover.

    Losses add; the mismatch between the parts is left to the uncertainty budget. Interpolate the result
    linearly, and never outside it.
    """
    parts = [(path, *_read_one(Path(path))) for path in paths]
    if not parts:
        raise InputError("no loss file is named; an empty list does not mean 0 dB")
    low = max(frequency[0] for _, frequency, _ in parts)
    high = min(frequency[-1] for _, frequency, _ in parts)
    if low > high:
        ranges = "; ".join(f"{path} covers {_range(frequency)}" for path, frequency, _ in parts)
        raise InputError(f"the loss files have no frequency in common: {ranges}")
    grid = np.unique(np.concatenate([frequency for _, frequency, _ in parts]))
    grid = grid[(grid >= low) & (grid <= high)]
    return grid, np.sum([np.interp(grid, frequency, loss) for _, frequency, loss in parts], axis=0)


def check_covers(frequency_hz: Floats, at_hz: float, source: object) -> None:
    """Refuse a frequency that lies outside a file's range."""
    if not frequency_hz[0] <= at_hz <= frequency_hz[-1]:
        raise InputError(
            f"{source}: it covers {_range(frequency_hz)}, so it says nothing about {at_hz / 1e6:.10g} MHz; "
            "values are never extrapolated"
        )


def _range(frequency: Floats) -> str:
    return f"{frequency[0] / 1e6:.10g} to {frequency[-1] / 1e6:.10g} MHz"


def _read_one(path: Path) -> tuple[Floats, Floats]:
    data = read_bytes(path)
    text = "" if data.startswith(b"PK") else decode(data, path)
    if is_touchstone(text):
        network = parse_touchstone(text, path)
        return _passive(network.frequency_hz, network.loss_db(), path, "is it an amplifier?")
    if saved := parse_traces(text, path):
        for trace in saved.traces:
            if (trace.name, trace.unit, trace.x_unit) == ("S21", "dB", "Hz") and trace.measured.all():
                return _passive(trace.x, -trace.level, path, "is it an amplifier?")
        raise InputError(f"{path}: this {saved.format} file has no trace of S21 in dB, so it gives no loss")
    return read_loss_table(path)


def _field(heading: str) -> str | None:
    found = set(words(heading))
    if found & _OTHER:
        return None
    if found & _LOSS:
        return "loss"
    if found & _GAIN:
        return "gain"
    if found & {"frequency", "frequencies", "freq", "f"} or (found and found <= set(FREQUENCY_UNITS)):
        return "frequency"
    return "loss" if found == {"db"} else None


def read_loss_table(
    path: Path, columns: Mapping[str, str] | None = None, encoding: str | None = None
) -> tuple[Floats, Floats]:
    """A table with a frequency column and a column of loss (positive) or of S21 (negative), in dB."""
    tables = read_tables(
        path,
        _field,
        lambda names: "frequency" in names and len(names) > 1,
        "a frequency and a loss, such as 'Frequency (MHz),Loss (dB)'",
        columns=columns,
        encoding=encoding,
    )
    if len(tables) > 1:
        raise InputError(f"{path}: {len(tables)} sheets hold loss tables; keep one to a file")
    table = tables[0]
    name = "loss" if "loss" in table.places else "gain"
    if {"ft", "m", "100ft", "100m", "per", "linear", "lin"} & set(words(table.heading(name))):
        raise InputError(f"{path}: column {table.heading(name)!r} must be the whole part's loss in dB")
    frequency = np.round(table.scaled("frequency", FREQUENCY_UNITS), 4)
    loss = table.scaled(name, {"db": 1.0 if name == "loss" else -1.0}, "db")
    for index in np.flatnonzero(~(frequency >= 0) & ~np.isnan(loss)):
        raise table.error(index, "frequency", "is not a frequency")
    rows = np.flatnonzero(~np.isnan(loss))  # a blank was not measured
    if not len(rows):
        raise InputError(f"{path}: the loss table has no values; an empty table does not mean 0 dB")
    rows = rows[np.argsort(frequency[rows], kind="stable")]
    repeated = np.diff(frequency[rows]) == 0
    for at in np.flatnonzero(repeated & (np.diff(loss[rows]) != 0)):
        raise table.error(
            rows[at + 1], "frequency", f"is also in row {table.numbers[int(rows[at])]}, with another loss"
        )
    rows = rows[np.append(True, ~repeated)]
    advice = "a loss is positive; negative values belong under the heading 'S21 (dB)'"
    return _passive(frequency[rows], loss[rows], path, advice)


def _passive(frequency: Floats, loss: Floats, path: Path, advice: str) -> tuple[Floats, Floats]:
    worst = int(np.argmin(loss))
    if loss[worst] < -RIPPLE_DB or np.median(loss) < -RIPPLE_DB / 10:
        raise InputError(
            f"{path}: it shows a gain of {-loss[worst]:.2f} dB at {frequency[worst] / 1e6:.10g} MHz, "
            f"which no cable, pad or filter has; {advice}"
        )
    return frequency, loss
