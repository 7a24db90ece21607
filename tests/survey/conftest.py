import json

import pytest
from typer.testing import CliRunner

from bench.cli.app import build


@pytest.fixture
def radiobench(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder. Returns its exit status and its JSON or text."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        result = CliRunner().invoke(build(), list(map(str, arguments)), catch_exceptions=False)
        return result.exit_code, json.loads(result.stdout) if "--json" in arguments else result.stdout

    return run
