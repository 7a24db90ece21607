"""Fixtures for the product's own tests."""

import os
import secrets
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


@pytest.fixture(params=["sqlite", "postgresql"])
def catalogue_url(request):
    """None for the catalogue in the results folder, then the URL of an empty PostgreSQL database."""
    if request.param == "sqlite":
        yield None
        return
    if not (server := os.environ.get("RADIOBENCH_TEST_POSTGRES")):
        pytest.skip("RADIOBENCH_TEST_POSTGRES names no server")
    import sqlalchemy as sa

    url, name = sa.make_url(server).set(drivername="postgresql+psycopg"), f"test_{secrets.token_hex(6)}"
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        connection.exec_driver_sql(f"CREATE DATABASE {name}")
        yield url.set(database=name).render_as_string(hide_password=False)
        connection.exec_driver_sql(f"DROP DATABASE {name} WITH (FORCE)")
