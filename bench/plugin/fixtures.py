"""The fixtures of a plan. Every pytest run loads this file, so it imports nothing of the bench."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from bench.config import Battery, Booster, Link, Purpose, Rule, Specification, Transmitter
    from bench.plugin.cases import Case
    from bench.plugin.step import Step
    from bench.session import Recorder
    from bench.station import Station
    from bench.verdicts.baseline import Baseline

#: The parameter that says which bench, DUT and channel a test is for. Every fixture here depends on it.
CASE = "radiobench_case"
STEP = pytest.StashKey["Step"]()


@pytest.fixture
def radiobench_case() -> None:
    """Internal: replaced by a parameter when a bench is named."""
    raise pytest.UsageError(
        "name a bench with --bench, and take radiobench's fixtures as arguments, not by getfixturevalue"
    )


@pytest.fixture
def radiobench_step(request: pytest.FixtureRequest, radiobench_case: Case) -> Step:
    """Internal: this test's step of the run."""
    return request.node.stash[STEP]  # type: ignore[no-any-return]


@pytest.fixture
def record(radiobench_step: Step) -> Callable[..., None]:
    """``record(check, value, *, low=None, high=None, **condition)`` judges and journals a value.

    A bad verdict fails the test when it ends, so every point is still measured.
    """
    return radiobench_step.record


@pytest.fixture
def recorder(radiobench_step: Step) -> Recorder:
    """Internal: the run's recorder, for checks that add files and report sections."""
    return radiobench_step.run.recorder


@pytest.fixture
def station(radiobench_step: Step) -> Station:
    """The bench: its instruments, paths, DUT controls, clock and interlocks."""
    return radiobench_step.run.station


@pytest.fixture
def operator(station: Station) -> Any:
    """The person at the bench."""
    return station.operator


@pytest.fixture
def transmitter(radiobench_case: Case) -> Transmitter:
    """The transmitter under test. The test runs once for each."""
    return radiobench_case.dut  # type: ignore[return-value]


@pytest.fixture
def bda(radiobench_case: Case) -> Booster:
    """The booster under test. The test runs once for each."""
    return radiobench_case.dut  # type: ignore[return-value]


@pytest.fixture
def battery(bda: Booster) -> Battery:
    """The booster's battery."""
    from bench.errors import Inconclusive

    if bda.battery is None:
        raise Inconclusive(f"the DUT file of {bda.name} describes no battery: add a [battery] table")
    return bda.battery


@pytest.fixture
def link(radiobench_case: Case) -> Link | None:
    """A booster's channel, with ``direction`` and ``frequency``. The test runs once for each."""
    return radiobench_case.link


@pytest.fixture
def spec(radiobench_case: Case) -> Specification:
    """The DUT's specification."""
    return radiobench_case.spec


@pytest.fixture
def rule(radiobench_case: Case) -> Rule:
    """What the specification asks of this DUT for the test's first check."""
    return radiobench_case.rule


@pytest.fixture
def purpose(radiobench_case: Case) -> Purpose:
    """The run's purpose."""
    return radiobench_case.target.subjects.purpose


@pytest.fixture
def baseline(radiobench_step: Step, bda: Booster) -> Baseline | None:
    """The booster's gains at acceptance, if the catalogue has them."""
    return radiobench_step.run.baseline(bda)


def _role(role: str) -> Any:
    def instrument(station: Station) -> Any:
        return getattr(station, role)

    instrument.__doc__ = f"The bench's {role.replace('_', ' ')}, under the station's interlocks."
    return pytest.fixture(name=role)(instrument)


spectrum_analyzer = _role("spectrum_analyzer")
signal_generator = _role("signal_generator")
power_meter = _role("power_meter")
dc_load = _role("dc_load")
dc_supply = _role("dc_supply")
chamber = _role("chamber")
audio_source = _role("audio_source")
