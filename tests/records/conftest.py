import os
import secrets
import socket

import pytest


@pytest.fixture(autouse=True)
def no_catalogue_of_the_users(monkeypatch):
    monkeypatch.delenv("RADIOBENCH_CATALOGUE", raising=False)


@pytest.fixture
def postgres():
    """The URL of an empty schema on the server that RADIOBENCH_TEST_POSTGRES names."""
    server = os.environ.get("RADIOBENCH_TEST_POSTGRES")
    if not server:
        pytest.skip("RADIOBENCH_TEST_POSTGRES names no server")
    import psycopg

    schema = f"test_{secrets.token_hex(6)}"
    with psycopg.connect(server.replace("+psycopg", ""), autocommit=True) as connection:
        connection.execute(f"CREATE SCHEMA {schema}")
        yield f"{server}{'&' if '?' in server else '?'}options=-csearch_path%3D{schema}"
        connection.execute(f"DROP SCHEMA {schema} CASCADE")


@pytest.fixture(params=["sqlite", "postgres"])
def url(request, tmp_path):
    """A shared catalogue of each kind."""
    return (
        request.getfixturevalue("postgres") if request.param == "postgres" else f"sqlite:///{tmp_path}/all.db"
    )


@pytest.fixture
def dead_port():
    """A loopback port that this test holds and nothing listens on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
