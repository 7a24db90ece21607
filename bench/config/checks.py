"""The checks that exist: each one's unit, the DUTs it applies to, and the purposes that run it."""

from functools import cache
from typing import Annotated, Literal, get_args

from pydantic import AfterValidator

from bench.config.fields import Model
from bench.config.reading import DATA, read_toml
from instruments.units import symbol

Purpose = Literal["qa", "acceptance", "annual", "certification"]
PURPOSES: tuple[Purpose, ...] = get_args(Purpose)


class Check(Model):
    """One check. Checks run in order of ``stage``; within a stage, one direction after the other."""

    title: str
    unit: Annotated[str, AfterValidator(symbol)]
    dut: Literal["transmitter", "booster"]
    purposes: tuple[Purpose, ...] = PURPOSES
    stage: int = 50
    #: What a limit's ``when`` may name, besides DUT fields and the usual conditions.
    conditions: tuple[str, ...] = ()
    only_with: str | None = None  # a DUT field without which the check does not apply


@cache
def built_in_checks() -> dict[str, Check]:
    """Every built-in check, by id."""
    files = sorted((DATA / "checks").glob("*.toml"))
    return {check: Check.model_validate(entry) for file in files for check, entry in read_toml(file).items()}
