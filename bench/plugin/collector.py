"""The hooks that make the plan: which tests run, for which DUTs, in what order."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any

import pytest

from bench.errors import BenchError
from bench.plugin.cases import Case, Declaration
from bench.plugin.fixtures import CASE
from bench.plugin.options import Options, Target
from bench.session.values import as_condition
from instruments.units import UnitError

_NOT_REQUIRED = object()
_STEP_ID = pytest.StashKey[str]()


def case_of(item: pytest.Item | None) -> Case | None:
    """The test's case, or None for a test that does not use the bench."""
    case = _parameter(item)
    return case if isinstance(case, Case) else None


def step_id(item: pytest.Item) -> str:
    """The test's name in the journal: the same from any folder, with or without other benches."""
    return item.stash[_STEP_ID]


def _parameter(item: pytest.Item | None) -> object:
    callspec = getattr(item, "callspec", None)
    return callspec.params.get(CASE) if callspec else None


class Collector:
    """Parametrizes, drops and sorts the tests, and remembers what was left out."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.not_required = 0
        self._cases: list[Case] = []
        self._items: list[pytest.Item] = []
        self._selected: set[pytest.Item] = set()
        self._mistakes: list[str] = []

    @pytest.hookimpl(tryfirst=True)
    def pytest_generate_tests(self, metafunc: pytest.Metafunc) -> None:
        if CASE not in metafunc.fixturenames:
            if metafunc.definition.get_closest_marker("check") is None:
                return
            metafunc.fixturenames.append(CASE)
        try:
            declared = Declaration.of(metafunc)
            cases = [case for target in self.options.targets for case in declared.cases(target)]
            names = [name for name in declared.each if name in metafunc.fixturenames]
        except (BenchError, UnitError) as error:
            self._mistakes.append(str(error))
            cases, names = [], []
        self._cases += cases
        values = [
            pytest.param(case, *(case.each[name] for name in names), id=self._id(case) or pytest.HIDDEN_PARAM)
            for case in cases
        ]
        metafunc.parametrize([CASE, *names], values or [[_NOT_REQUIRED, *(None for _ in names)]])

    @pytest.hookimpl(wrapper=True)
    def pytest_pycollect_makeitem(self) -> Generator[None, Any, Any]:
        made = yield
        if isinstance(made, list) and any(_parameter(item) is _NOT_REQUIRED for item in made):
            self.not_required += 1
            return []
        return made

    def _id(self, case: Case) -> str:
        return f"{case.target.label}:{case.label}" if len(self.options.targets) > 1 else case.label

    @pytest.hookimpl(wrapper=True)
    def pytest_collection_modifyitems(
        self, config: pytest.Config, items: list[pytest.Item]
    ) -> Generator[None, None, None]:
        if self._mistakes:
            items.clear()
            raise pytest.UsageError(*dict.fromkeys(self._mistakes))
        items.sort(key=self._order)
        self._items = [item for item in items if case_of(item)]
        self._name_steps()
        yield
        self._selected = set(items)
        if self.options.resume:
            done = {step.id for step in self.options.resume.steps.values() if step.done}
            finished = [item for item in items if case_of(item) and step_id(item) in done]
            items[:] = [item for item in items if item not in finished]
            config.hook.pytest_deselected(items=finished)

    def _order(self, item: pytest.Item) -> tuple[Any, ...]:
        case = case_of(item)
        return (self.options.targets.index(case.target), *case.order) if case else (-1,)

    def _name_steps(self) -> None:
        taken: set[tuple[Target, str]] = set()
        for item in self._items:
            case = case_of(item)
            assert case is not None
            parameters = item.name.partition("[")[2][:-1].removeprefix(f"{case.target.label}:").lstrip("-")
            name = f"{case.test}[{parameters}]" if parameters else case.test
            while (case.target, name) in taken:  # two folders with the same names in them
                name += "'"
            taken.add((case.target, name))
            item.stash[_STEP_ID] = name

    def plan(self, target: Target) -> list[dict[str, Any]]:
        """The steps of one bench for the journal, with those that were not selected."""
        steps = [(step_id(item), case_of(item), item in self._selected) for item in self._items]
        collected = {case for _, case, _ in steps}
        # A node id on the command line picks one case, and pytest never shows the others.
        steps += [
            (f"{case.test}[{case.label}]", case, False) for case in self._cases if case not in collected
        ]
        return [
            {
                "id": name,
                "dut": case.dut.name if case.dut else "",
                "checks": case.checks,
                "condition": as_condition(case.condition)[0],
                "selected": selected,
            }
            for name, case, selected in steps
            if case is not None and case.target is target
        ]
