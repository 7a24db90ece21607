"""Turns one test function into a case for each bench, DUT, channel and condition that the run requires."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import pytest

from bench.config import Booster, Dut, Link, Rule, Specification
from bench.errors import InputError
from bench.plugin.options import Target
from bench.session.values import as_condition

_KIND_OF_FIXTURE = {"transmitter": "transmitter", "bda": "booster", "link": "booster"}
_LATE = 1000  # the stage of checks that no specification knows: after the built-in ones


@dataclass(frozen=True, eq=False)
class Case:
    """One step of the plan."""

    target: Target
    test: str
    checks: tuple[str, ...] = ()
    dut: Dut | None = None
    link: Link | None = None
    each: Mapping[str, Any] = field(default_factory=dict)

    @property
    def condition(self) -> dict[str, Any]:
        """What sets it apart from the test's other cases for this DUT."""
        return (self.link._asdict() if self.link else {}) | dict(self.each)

    @property
    def label(self) -> str:
        """As ``bda1-uplink-151.175MHz``."""
        words = [*([self.dut.name] if self.dut else []), *as_condition(self.condition)[0].values()]
        return "-".join(word.replace(" ", "").replace("°", "").replace("µ", "u") for word in words)

    @property
    def spec(self) -> Specification:
        """The DUT's specification."""
        if self.dut is None:
            raise InputError(f"{self.test} has no DUT: add the transmitter or bda fixture to its arguments")
        return self.target.subjects.specs[self.dut.name]

    @property
    def rule(self) -> Rule:
        """The specification's rule for the first check."""
        spec = self.spec
        if self.dut is None or not self.checks:
            raise InputError(f'{self.test} has no check: mark it with @pytest.mark.check("ID")')
        texts, numbers = as_condition(self.condition)
        purpose = self.target.subjects.purpose
        return spec.rule(self.checks[0], self.dut, texts | numbers, purpose=purpose, lenient=True)

    @property
    def temperature(self) -> float | None:
        """The temperature at which it must soak first, in °C."""
        return as_condition(self.each)[1].get("temperature")

    @property
    def order(self) -> tuple[Any, ...]:
        """Ambient tests first, grouped to keep cable moves few; then one pass through the chamber."""
        subjects, temperature = self.target.subjects, self.temperature
        stages = [subjects.checks[check].stage for check in self.checks if check in subjects.checks]
        return (
            temperature is not None,
            temperature or 0.0,
            subjects.duts.index(self.dut) if self.dut else len(subjects.duts),
            min(stages, default=_LATE),
            self.condition.get("direction") == "downlink",
            next((number for number, check in enumerate(subjects.checks) if check in self.checks), _LATE),
        )


@dataclass(frozen=True)
class Declaration:
    """What a test's ``check`` markers and fixtures say about it."""

    test: str
    checks: tuple[str, ...]
    each: Mapping[str, Callable[[Any, Rule], Any]]
    directions: tuple[str, ...]
    fixtures: frozenset[str]
    #: For an opt-in test, whether its option was given.
    opted: bool | None = None

    @classmethod
    def of(cls, metafunc: pytest.Metafunc) -> Declaration:
        """Read a test function's markers. The test is named as it is from any working folder."""
        node = metafunc.definition
        test = "::".join([f"{node.path.parent.name}/{node.path.name}", *node.nodeid.split("::")[1:]])
        markers = list(node.iter_markers("check"))
        checks = tuple(dict.fromkeys(check for marker in markers for check in marker.args))
        options = {name: value for marker in markers for name, value in marker.kwargs.items()}
        if options.keys() - {"each", "directions", "only_with_option"} or not all(
            isinstance(check, str) for check in checks
        ):
            raise InputError(f'{test}: write @pytest.mark.check("ID", ..., each={{...}}, directions=[...])')
        directions = options.get("directions") or ("uplink", "downlink")
        if not set(directions) <= {"uplink", "downlink"}:
            raise InputError(f'{test}: directions is a list of "uplink" and "downlink", not {directions!r}')
        switch = options.get("only_with_option")
        opted = None if switch is None else metafunc.config.getoption(switch) is not None
        return cls(
            test,
            checks,
            options.get("each") or {},
            tuple(directions),
            frozenset(metafunc.fixturenames),
            opted,
        )

    def cases(self, target: Target) -> Iterator[Case]:
        """The cases on one bench. A known check runs only where the purpose and specification require it."""
        if self.opted is False:
            return
        subjects = target.subjects
        kinds = {kind for fixture, kind in _KIND_OF_FIXTURE.items() if fixture in self.fixtures}
        kinds = kinds or {subjects.checks[check].dut for check in self.checks if check in subjects.checks}
        if len(kinds) > 1:
            raise InputError(f"{self.test} is for a transmitter and a booster at once: write a test for each")
        if not kinds:
            yield from self._conditions(Case(target, self.test, self.checks))
        for dut in (dut for dut in subjects.duts if dut.kind in kinds):
            required = self.checks if self.opted else subjects.required[dut.name]
            checks = tuple(
                check for check in self.checks if check in required or check not in subjects.checks
            )
            if checks or not self.checks:
                for link in self._links(dut):
                    yield from self._conditions(Case(target, self.test, checks, dut, link))

    def _links(self, dut: Dut) -> list[Link | None]:
        if "link" in self.fixtures and isinstance(dut, Booster):
            return [link for link in dut.links if link.direction in self.directions]
        return [None]

    def _conditions(self, case: Case) -> Iterator[Case]:
        known = case.dut is not None and bool(case.checks) and case.spec.has_limit(case.checks[0])
        rule: Any = case.rule if known and self.each else None
        lists = [values(case.dut, rule) if callable(values) else values for values in self.each.values()]
        for values in product(*lists):
            yield replace(case, each=dict(zip(self.each, values, strict=True)))
