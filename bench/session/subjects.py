"""The DUTs of a run, each with its specification, and what the run's purpose requires of them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata
from typing import Any

from bench.config import Check, Dut, Purpose, Specification, built_in_checks, load_dut, load_spec
from bench.errors import InputError

_CERTIFICATION = "fcc-part90"


@dataclass(frozen=True)
class Subjects:
    """``specs`` holds each DUT's specification under the DUT's name."""

    duts: Sequence[Dut]
    specs: Mapping[str, Specification]
    purpose: Purpose = "qa"

    @classmethod
    def load(cls, duts: Iterable[str], specs: Iterable[str] = (), purpose: Purpose = "qa") -> Subjects:
        """From names or files. Each of ``specs`` replaces the specification of the DUTs of its kind."""
        loaded = [load_dut(name) for name in duts]
        overrides = [load_spec(name) for name in specs]
        load_once = cache(load_spec)
        chosen: dict[str, Specification] = {}
        for dut in loaded:
            if dut.name in chosen:
                raise InputError(f"two DUTs are named {dut.name!r}: give each file its own name")
            named = next((each for each in reversed(overrides) if dut.kind in each.kinds), None)
            spec = named or load_once(dut.spec)
            if purpose == "certification" and not spec.certifies(dut):
                if named:
                    raise InputError(
                        f"{spec.name} has no certification rules for a {dut.kind}: use {_CERTIFICATION}, "
                        "a file that extends it, or another purpose"
                    )
                spec = load_once(_CERTIFICATION)
            chosen[dut.name] = spec
            if dut.kind not in spec.kinds:
                raise InputError(
                    f"{dut.name}: spec: {spec.name} has no limits for a {dut.kind}; name one that has"
                )
        for spec in overrides:
            if not any(spec is each for each in chosen.values()):
                raise InputError(
                    f"the specification {spec.name} applies to none of this run's DUTs "
                    f"({', '.join(chosen) or 'there are none'}): it has limits for "
                    f"{' and '.join(f'a {kind}' for kind in sorted(spec.kinds)) or 'nothing'}"
                )
        return cls(loaded, chosen, purpose)

    @cached_property
    def required(self) -> dict[str, list[str]]:
        """The checks that each DUT needs. Raises InputError where no limit covers a DUT."""
        return {dut.name: self.specs[dut.name].required(dut, self.purpose) for dut in self.duts}

    @cached_property
    def checks(self) -> dict[str, Check]:
        """The built-in checks, and those that the specifications declare."""
        return built_in_checks() | {
            check: about for spec in self.specs.values() for check, about in spec.checks.items()
        }

    def only(self, names: Iterable[str]) -> Subjects:
        """The same, with only these DUTs."""
        kept = set(names)
        duts = [dut for dut in self.duts if dut.name in kept]
        return Subjects(duts, {dut.name: self.specs[dut.name] for dut in duts}, self.purpose)

    def header(self) -> dict[str, Any]:
        """Their part of a journal's first entry."""
        return {
            "software": f"radiobench {_version()}",
            "purpose": self.purpose,
            "duts": [dut.model_dump(mode="json") for dut in self.duts],
            "specs": {name: spec.model_dump(mode="json") for name, spec in self.specs.items()},
            "checks": {
                check: {"title": about.title, "unit": about.unit, "dut": about.dut}
                for check, about in self.checks.items()
            },
        }


def _version() -> str:
    try:
        return metadata.version("radiobench")
    except metadata.PackageNotFoundError:
        return "(not installed)"
