"""The field types of the files. In a file a quantity is text with a unit; in a model it is a plain float."""

import math
import re
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    SerializationInfo,
    ValidationInfo,
)
from pydantic_core import CoreSchema, core_schema

from instruments.units import UnitError, magnitude, show, unit_text

#: The version of the bench, DUT and specification formats that this release writes.
FORMAT = 1


class Model(BaseModel):
    """Immutable, and an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, populate_by_name=True, allow_inf_nan=False, defer_build=True
    )


def from_file(info: ValidationInfo) -> bool:
    """Whether a user's file is being read, rather than a model's own dump."""
    return bool(info.context and "file" in info.context)


class In:
    """Marks a float as a quantity held in ``unit``: ``Annotated[float, In("Hz")]``."""

    def __init__(self, unit: str) -> None:
        self.unit = unit

    def read(self, value: Any, info: ValidationInfo) -> float:
        """The number in this unit. A bare number in a file is refused: 462.75 could be Hz or MHz."""
        if not isinstance(value, str) and from_file(info):
            example = value if isinstance(value, int | float) and not isinstance(value, bool) else 1
            raise UnitError(f'give a number and its unit, in quotes, like "{example} {unit_text(self.unit)}"')
        number = magnitude(value, self.unit)
        if not math.isfinite(number):
            raise UnitError(f"{value!r} is not a finite number")
        return number

    def _write(self, value: float, info: SerializationInfo) -> float | str:
        return show(value, self.unit, 14) if info.context and info.context.get("text") else value

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> CoreSchema:
        writer = core_schema.plain_serializer_function_ser_schema(self._write, info_arg=True)
        return core_schema.with_info_before_validator_function(
            self.read, handler(source), serialization=writer
        )


Hertz = Annotated[float, Field(gt=0), In("Hz")]
Seconds = Annotated[float, Field(ge=0), In("s")]
Dbm = Annotated[float, In("dBm")]
Decibels = Annotated[float, In("dB")]
Dbd = Annotated[float, In("dBd")]
Ppm = Annotated[float, Field(ge=0), In("ppm")]
Volts = Annotated[float, Field(gt=0), In("V")]
Amps = Annotated[float, Field(gt=0), In("A")]
Watts = Annotated[float, Field(gt=0), In("W")]
AmpHours = Annotated[float, Field(gt=0), In("Ah")]
Celsius = Annotated[float, In("degC")]
Feet = Annotated[float, Field(gt=0), In("ft")]
Vswr = Annotated[float, Field(ge=1)]


def ascending(pair: tuple[float, float]) -> tuple[float, float]:
    """Refuse a range that runs backwards."""
    if pair[0] >= pair[1]:
        raise ValueError("give the lower end first, then the higher")
    return pair


Band = Annotated[tuple[Hertz, Hertz], AfterValidator(ascending)]
TemperatureRange = Annotated[tuple[Celsius, Celsius], AfterValidator(ascending)]


def _relative_date(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, int | float):
        raise ValueError("give a date, like 2026-03-01")
    found = re.fullmatch(r"(\d{1,5}) days ago", value) if isinstance(value, str) else None
    if not found:
        return value
    if from_file(info) and not (info.context or {}).get("simulated"):
        raise ValueError(
            "only a simulated bench may have a relative date; give the certificate's, like 2026-03-01"
        )
    return date.today() - timedelta(days=int(found[1]))


def _not_in_future(day: date, info: ValidationInfo) -> date:
    if from_file(info) and day > date.today():
        raise ValueError(f"{day} is in the future; give the date on which it was done")
    return day


PastDate = Annotated[date, BeforeValidator(_relative_date), AfterValidator(_not_in_future)]


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    if not from_file(info):
        return path
    folders: list[Path] = (info.context or {})["folders"]
    for folder in folders:
        if (folder / path).is_file():
            return (folder / path).resolve()
    raise ValueError(f"there is no file {folders[0] / path}")


#: A file that exists, named relative to the file that names it.
NamedFile = Annotated[Path, AfterValidator(_beside_file)]
Text = Annotated[str, Field(min_length=1)]
