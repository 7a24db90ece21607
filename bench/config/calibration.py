"""The file of losses that ``radiobench calibrate`` measured, and when they replace the bench file's."""

from __future__ import annotations

import json
import os
from bisect import bisect_left
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field, ValidationError, field_validator

from bench.config.fields import Model
from bench.config.reading import DATA
from bench.errors import InputError
from bench.formats.text import read_text

if TYPE_CHECKING:
    from bench.config.bench import Bench, Part

FORMAT = 1
#: Two figures disagree when they differ by this many times their combined expanded uncertainty: 3 sigma.
_DISAGREEMENT = 1.5

Table = tuple[tuple[float, float], ...]


class MeasuredLoss(Model):
    """One measurement of one part, in Hz and dB. The uncertainty is expanded, and holds for every row."""

    part: str
    measured: date
    simulated: bool
    table: Table = Field(min_length=2)
    uncertainty: float = Field(gt=0)
    #: The bench file's table at the time. If that has changed since, the part has been exchanged.
    stated: Table
    budget: dict[str, float] = Field(default_factory=dict)
    instruments: list[dict[str, Any]] = Field(default_factory=list)

    @field_validator("table")
    @classmethod
    def _rising(cls, table: Table) -> Table:
        if any(a[0] >= b[0] for a, b in pairwise(table)):
            raise ValueError("the rows must be in rising order of frequency")
        return table

    def deviation(self, part: Part) -> float:
        """The largest difference from the bench file's loss, in dB, with its sign."""
        return max((loss - _interpolate(part.table, hertz) for hertz, loss in self.table), key=abs)

    def reason_to_use(self, part: Part) -> str:
        """Why runs take this in place of the bench file's figure; empty if that is still the better one."""
        if abs(self.deviation(part)) > _DISAGREEMENT * (self.uncertainty**2 + part.uncertainty**2) ** 0.5:
            return "the bench file's figure is wrong"
        if part.due_date is None:
            return "the bench file's figure has no date"
        if part.due_date < date.today():
            return "the bench file's figure has expired"
        return "it is less uncertain" if self.uncertainty < part.uncertainty else ""


class Calibration(Model):
    """Every measurement made for one bench, oldest first."""

    format: int = FORMAT
    measurements: tuple[MeasuredLoss, ...] = ()


def calibration_file(bench: Bench) -> Path:
    """Beside the bench file; for a built-in bench, under ``benches`` in the working folder."""
    own = bench.file is not None and not bench.file.is_relative_to(DATA)
    file = bench.file if bench.file and own else Path("benches", f"{bench.name}.toml")
    return file.with_name(f"{file.stem}.calibration.json")


def read_calibration(file: Path) -> Calibration:
    """The file's measurements; none if there is no file."""
    if not file.exists():
        return Calibration()
    remedy = "Restore the file, or move it away and run `radiobench calibrate` again"
    try:
        data = json.loads(read_text(file))
        if isinstance(data, dict) and data.get("format") != FORMAT:
            raise InputError(
                f"{file}: format: this release reads format {FORMAT}, not {data.get('format')!r}. {remedy}"
            )
        return Calibration.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{file}: {'.'.join(map(str, first['loc']))}: {first['msg']}. {remedy}") from None
    except ValueError as error:
        raise InputError(f"{file}: not valid JSON: {error}. {remedy}") from None


def store(file: Path, measurements: list[MeasuredLoss]) -> None:
    """Add measurements to the file, which is replaced whole or not at all."""
    whole = Calibration(measurements=(*read_calibration(file).measurements, *measurements))
    file.parent.mkdir(parents=True, exist_ok=True)
    draft = file.with_name(f".{file.name}.{os.getpid()}")
    try:
        draft.write_text(whole.model_dump_json(indent=1) + "\n", encoding="utf-8")
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def with_calibration(bench: Bench) -> Bench:
    """The bench with the latest measurement of each part, where there is reason to use it."""
    file = calibration_file(bench)
    stored = read_calibration(file).measurements
    usable = [each for each in stored if bench.simulated or not each.simulated]
    notes = [f"{file} holds simulated measurements, which a real bench does not use"] * (
        len(usable) < len(stored)
    )
    parts = dict(bench.parts)
    for name, latest in {each.part: each for each in usable if each.part in parts}.items():
        if latest.stated != parts[name].table:
            notes.append(
                f"parts.{name} has changed since it was measured on {latest.measured}; calibrate it again"
            )
        elif latest.reason_to_use(parts[name]):
            measured = {
                "table": latest.table,
                "uncertainty": latest.uncertainty,
                "calibrated": latest.measured,
            }
            parts[name] = parts[name].model_copy(update=measured | {"due": None, "measured": True})
    return bench.model_copy(update={"parts": parts, "notes": tuple(notes)})


def _interpolate(table: Table, hertz: float) -> float:
    index = min(max(bisect_left(table, (hertz,)), 1), len(table) - 1)
    (low, below), (high, above) = table[index - 1], table[index]
    return below + (above - below) * (hertz - low) / (high - low)
