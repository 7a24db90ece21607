"""The specification file: limits with their clauses, and the rule that each gives a DUT."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import Field

from bench.config.checks import Check, Purpose, built_in_checks
from bench.config.duts import Dut
from bench.config.fields import FORMAT, Model, Text
from bench.config.limit_keys import check_names, check_parameters
from bench.config.matching import describe, misfits, wanted_text
from bench.config.mistakes import nearest
from bench.config.reading import DATA, locate, merge, read_layers, validate
from bench.errors import InputError
from instruments.units import UnitError, base_unit, kind_of, magnitude

_SURVEY = "survey.coverage"  # its limits are the [survey] table


class LimitEntry(Model):
    """One ``[[limits]]`` table. With neither ``low`` nor ``high``, the value is only recorded."""

    check: Text
    clause: Text
    document: str = ""
    low: str | float | None = None
    high: str | float | None = None
    relative_to: str | None = None
    policy: bool = False
    when: dict[str, Any] = Field(default_factory=dict)
    purposes: tuple[Purpose, ...] | None = None
    exempt: str = ""  # why the check does not apply to what ``when`` matches
    parameters: dict[str, Any] = Field(default_factory=dict)


class Clause(Model):
    """A clause of the document, and the checks that cover it, if any."""

    id: Text
    title: Text
    checks: tuple[str, ...] = ()
    operator: bool = False  # the operator is asked, rather than the bench measuring
    note: str = ""


@dataclass(frozen=True)
class Rule:
    """What a specification asks of one DUT for one check. Limits are in the check's unit."""

    check: str
    unit: str
    clause: str
    low: float | None = None
    high: float | None = None
    policy: bool = False
    parameters: Mapping[str, Any] = field(default_factory=dict)
    exempt: str = ""


class Specification(Model):
    """A whole specification. Of its limits for a check, the first that matches is the one that holds."""

    format: int = FORMAT
    name: Text
    title: str = ""
    label: str = ""  # goes before each clause number: "Londonderry 4.8"
    checks: dict[str, Check] = Field(default_factory=dict)
    limits: tuple[LimitEntry, ...] = ()
    clauses: tuple[Clause, ...] = ()
    survey: dict[str, Any] | None = None

    @cached_property
    def all_checks(self) -> dict[str, Check]:
        """The built-in checks, and this file's own."""
        return built_in_checks() | self.checks

    @cached_property
    def kinds(self) -> set[str]:
        """The kinds of DUT that it has limits for."""
        return {self.all_checks[entry.check].dut for entry in self.limits}

    def _entries(self, check: str, purpose: Purpose | None) -> list[LimitEntry]:
        return [
            entry
            for entry in self.limits
            if entry.check == check
            and (purpose is None or entry.purposes is None or purpose in entry.purposes)
        ]

    def required(self, dut: Dut, purpose: Purpose) -> list[str]:
        """The checks that this purpose runs on the DUT. Raises InputError if no limit of one covers it."""
        found = []
        for check in dict.fromkeys(entry.check for entry in self.limits):
            about, entries = self.all_checks[check], self._entries(check, purpose)
            asked = any(entry.purposes is not None or purpose in about.purposes for entry in entries)
            if (
                asked
                and about.dut == dut.kind
                and (not about.only_with or dut.facts({}).get(about.only_with))
            ):
                found += [] if self.rule(check, dut, purpose=purpose, lenient=True).exempt else [check]
        if self.survey and dut.facts({}).get("survey") and purpose in self.all_checks[_SURVEY].purposes:
            found.append(_SURVEY)
        return found

    def certifies(self, dut: Dut) -> bool:
        """Whether it has limits for this kind of DUT that are there for certification alone."""
        return any(
            about.dut == dut.kind and (entry.purposes or about.purposes) == ("certification",)
            for entry in self.limits
            for about in [self.all_checks[entry.check]]
        )

    def has_limit(self, check: str) -> bool:
        """Whether it says anything of this check."""
        return bool(self._entries(check, None))

    def rule(
        self,
        check: str,
        dut: Dut,
        condition: Mapping[str, Any] | None = None,
        *,
        purpose: Purpose | None = None,
        lenient: bool = False,
    ) -> Rule:
        """The rule for a DUT under a condition of plain numbers and words.

        If ``lenient``, conditions that are not given match anything, and limits relative to one stay open.
        """
        entries = self._entries(check, purpose) or self._entries(check, None)
        if not entries:
            raise InputError(f"the specification {self.name} has no limit for {check}")
        facts = dut.facts(condition or {}) | dict(condition or {})
        for entry in entries:
            if not misfits(entry.when, facts, lenient=lenient):
                return self._resolve(entry, facts, lenient)

        def distance(entry: LimitEntry) -> tuple[bool, int]:
            wrong = misfits(entry.when, facts, lenient=lenient)
            return next(iter(entry.when)) in wrong, len(wrong)  # files give the coarsest key first

        closest = min(entries, key=distance)
        causes = [
            f"its {key} is {describe(facts.get(key), closest.when[key])} "
            f"(the nearest limit is for {wanted_text(closest.when[key])})"
            for key in misfits(closest.when, facts, lenient=lenient)
        ]
        raise InputError(
            f"no limit of {self.name} for {check} covers {dut.name}: {' and '.join(causes)}. "
            "Correct the DUT file, or extend the specification with a limit for it"
        )

    def _resolve(self, entry: LimitEntry, facts: Mapping[str, Any], lenient: bool) -> Rule:
        unit = self.all_checks[entry.check].unit
        low, high = _bounds(entry, unit)
        if entry.relative_to:
            base = facts.get(entry.relative_to)
            if isinstance(base, int | float):
                base = magnitude(f"{float(base)!r} {base_unit(unit)}", unit)
                low, high = (None if end is None else round(base + end, 9) for end in (low, high))
            elif lenient:
                low = high = None
            else:
                raise InputError(
                    f"{self.name}: the limit for {entry.check} is relative to {entry.relative_to}, "
                    "which neither the DUT file nor the recorded condition gives"
                )
        clause = f"{entry.document} {entry.clause}".strip()
        return Rule(entry.check, unit, clause, low, high, entry.policy, entry.parameters, entry.exempt)


def _bounds(entry: LimitEntry, unit: str) -> tuple[float | None, float | None]:
    """The entry's own numbers; offsets from a level are in dB."""
    if entry.relative_to and unit.startswith("dB") and kind_of(unit) != kind_of("dB/100ft"):
        unit = "dB"
    if unit and any(isinstance(end, float) for end in (entry.low, entry.high)):
        raise UnitError(f'give a number and its unit, in quotes, like "1 {unit}"')
    low, high = (None if end is None else magnitude(end, unit) for end in (entry.low, entry.high))
    return low, high


def _check_entry(entry: LimitEntry, checks: Mapping[str, Check], where: str) -> None:
    if entry.check not in checks:
        raise InputError(
            f"{where}.check: there is no check {entry.check!r}{nearest(entry.check, checks)}. "
            f'Declare one of your own in a [checks."{entry.check}"] table'
        )
    about = checks[entry.check]
    try:
        low, high = _bounds(entry, about.unit)
    except UnitError as error:
        raise InputError(f"{where}: low or high of {entry.check}: {error}") from None
    if low is not None and high is not None and low > high:
        raise InputError(f"{where}: low ({entry.low}) is above high ({entry.high}); swap them")
    check_names(entry.when, entry.relative_to, about, where)


def _over(entry: LimitEntry, older: LimitEntry) -> LimitEntry:
    """A changed limit keeps the parameters, and the other end, of the one that it replaces."""
    update: dict[str, Any] = {
        "parameters": older.parameters | entry.parameters,
        "when": older.when | entry.when,
    }
    if older.relative_to == entry.relative_to or (entry.low is None and entry.high is None):
        update |= {end: getattr(older, end) for end in ("low", "high") if getattr(entry, end) is None}
        update["relative_to"] = older.relative_to
    if entry.purposes is None:
        update["purposes"] = older.purposes
    return entry.model_copy(update=update)


def _changed(entry: LimitEntry, older: list[LimitEntry]) -> list[LimitEntry]:
    """The entry laid over each older limit that it could shadow, so that it drops nothing unnamed."""
    shadowed = [
        each
        for each in older
        if each.check == entry.check
        and not each.exempt
        and all(each.when.get(key, wanted) == wanted for key, wanted in entry.when.items())
        and not (entry.purposes and each.purposes and set(entry.purposes).isdisjoint(each.purposes))
    ]
    changed = [_over(entry, each) for each in shadowed]
    covered = any(each.when == entry.when and each.purposes == entry.purposes for each in changed)
    return changed if covered else [*changed, entry]


def load_spec(name: str | Path) -> Specification:
    """The specification in a file, in ``specs/NAME.toml``, or built in, with those that it extends."""
    layers = read_layers(locate(name, "specs"), "specs")
    limits: list[LimitEntry] = []
    clauses: dict[str, Clause] = {}
    checks: dict[str, Check] = {}
    for layer in reversed(layers):
        own = validate(Specification, {"name": layer.file.stem} | layer.data, [layer])
        checks |= own.checks
        entries = []
        for number, entry in enumerate(own.limits, 1):
            where = f"{layer.file}: limits[{number}]"
            if entry.check in built_in_checks() and not layer.file.is_relative_to(DATA):
                check_parameters(entry.parameters, entry.check, where)
            entry = entry.model_copy(update={"document": entry.document or own.label or own.name})
            for changed in _changed(entry, limits):
                _check_entry(changed, built_in_checks() | checks, where)
                entries.append(changed)
        limits = entries + limits
        for clause in own.clauses:  # two parts of one document may each cover a clause
            earlier = clauses[clause.id].checks if clause.id in clauses else ()
            clauses[clause.id] = clause.model_copy(
                update={"checks": tuple(dict.fromkeys(earlier + clause.checks))}
            )
    merged = merge(layers)
    return Specification.model_validate(
        merged | {"limits": limits, "clauses": list(clauses.values()), "checks": checks}
    )
