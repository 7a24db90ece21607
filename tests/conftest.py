"""Fixtures for the product's own tests."""

from contextlib import ExitStack

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def simulators():
    from tests.rig import Simulators

    with Simulators() as pool:
        yield pool


@pytest.fixture
def rig(simulators):
    """``rig("lab1", seed=1, duts=["tx1"], settings={...})``: a station on a fresh simulated world.

    A second call closes the first. Nothing may have been damaged when a rig closes.
    """
    with ExitStack() as stack:

        def open_rig(*args, **options):
            stack.close()
            return stack.enter_context(simulators.rig(*args, **options))

        yield open_rig
