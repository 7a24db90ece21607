"""The ``[survey]`` table of a specification: how a coverage survey is judged."""

import difflib
from collections.abc import Mapping
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from bench.errors import InputError
from bench.formats.levels import to_dbm
from bench.formats.numbers import parse_number

Reading = Literal["downlink", "uplink", "daq"]


class _Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class GridRule(_Table):
    """What a grid must look like, and which failures it may have."""

    min_cells: int = Field(ge=1, le=100_000)
    max_cell_ft2: float | None = Field(None, gt=0)
    max_side_ft: float | None = Field(None, gt=0)
    max_failures: int = Field(ge=0)
    max_percent: float | None = Field(None, ge=0, le=100)
    max_group: int | None = Field(None, ge=1)
    """The most failed cells that may touch one another; 1 means that none may be adjacent."""


class SurveyRule(_Table):
    """Thresholds are text with a unit, as the document writes them: ``"-95 dBm"`` or ``"3 uV"``."""

    clause: str = ""
    downlink: str | None = None
    uplink: str | None = None
    daq: float | None = Field(None, ge=1, le=5)
    optional: tuple[Reading, ...] = ()
    """Readings that are judged where they are given, and may be left out."""
    grid: GridRule
    finer_grid: GridRule | None = None
    retest_up_to: int | None = Field(None, ge=0)
    """With more failures than this the first grid is a fail, and the finer grid is not allowed."""
    corners_touch: bool = False
    max_sector_ft2: float | None = Field(None, gt=0)
    """Where given, each sector is judged by itself."""
    critical_points: bool = False
    critical_clause: str = ""
    calibration_clause: str = ""

    @field_validator("downlink", "uplink")
    @classmethod
    def _is_a_level(cls, text: str | None) -> str | None:
        if text is not None:
            try:
                level = to_dbm(*parse_number(text, None))
            except ValueError:
                level = 0.0
            if not -200 < level < 0:
                raise ValueError(f"{text!r} is not a signal level such as '-95 dBm' or '3 uV'")
        return text

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.required:
            raise ValueError("give a threshold for downlink, uplink or daq that is not optional")
        if self.finer_grid and self.finer_grid.min_cells <= self.grid.min_cells:
            raise ValueError("finer_grid must have more cells than grid")
        return self

    @property
    def thresholds(self) -> dict[Reading, float]:
        """The least passing value of each reading that is judged; levels in dBm."""
        levels: dict[Reading, str | None] = {"downlink": self.downlink, "uplink": self.uplink}
        found = {name: to_dbm(*parse_number(text)) for name, text in levels.items() if text}
        if self.daq is not None:
            found["daq"] = self.daq
        return found

    @property
    def required(self) -> tuple[Reading, ...]:
        """The readings that every point must have."""
        return tuple(name for name in self.thresholds if name not in self.optional)


def survey_rule(table: Mapping[str, Any] | None, specification: str) -> SurveyRule:
    """Validate the ``[survey]`` table of the named specification."""
    if not table:
        raise InputError(
            f"specification {specification} has no [survey] rule; londonderry, seattle and clark-county do"
        )
    try:
        return SurveyRule.model_validate(table)
    except ValidationError as error:
        first = min(error.errors(), key=lambda found: found["type"] != "extra_forbidden")
        keys = [str(key) for key in first["loc"]]
        problem = first["msg"].removeprefix("Value error, ")
        if first["type"] == "extra_forbidden":
            known = SurveyRule.model_fields if len(keys) == 1 else GridRule.model_fields
            problem = f"unknown key; the nearest is {difflib.get_close_matches(keys[-1], known, 1, 0)[0]}"
        raise InputError(f"specification {specification}: {'.'.join(['survey', *keys])}: {problem}") from None
