import socket

import pytest


@pytest.fixture(autouse=True)
def no_catalogue_of_the_users(monkeypatch):
    monkeypatch.delenv("RADIOBENCH_CATALOGUE", raising=False)


@pytest.fixture
def url(catalogue_url, tmp_path):
    """A shared catalogue of each kind."""
    return catalogue_url or f"sqlite:///{tmp_path}/all.db"


@pytest.fixture
def dead_port():
    """A loopback port that this test holds and nothing listens on."""
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield held.getsockname()[1]
