import csv
import json
import os
import subprocess
import sys
import textwrap
from dataclasses import dataclass
from pathlib import Path

import pytest

PLANS = Path(__file__).parents[2] / "testplans"


@dataclass
class Ran:
    status: int
    output: str
    folders: list

    @property
    def folder(self):
        (only,) = self.folders
        return only

    @property
    def rows(self):
        with (self.folder / "results.csv").open(encoding="utf-8-sig", newline="") as file:
            return list(csv.DictReader(file))

    @property
    def summary(self):
        return json.loads((self.folder / "summary.json").read_text(encoding="utf-8"))

    def journal(self, kind):
        entries = map(json.loads, (self.folder / "journal.jsonl").read_text(encoding="utf-8").splitlines())
        return [entry for entry in entries if entry["kind"] == kind]

    def verdicts(self, check):
        return [row["verdict"] for row in self.rows if row["check"] == check]


@dataclass
class User:
    """Someone at a shell in an empty folder."""

    folder: Path

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(textwrap.dedent(text), encoding="utf-8")

    def command(self, *arguments, plugins=()):
        loaded = [word for plugin in ("bench.plugin", *plugins) for word in ("-p", plugin)]
        return [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", *loaded, *map(str, arguments)]

    @property
    def environment(self):
        own = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
        return own | {"PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "COLUMNS": "160", "PYTHONUTF8": "1"}

    def pytest(self, *arguments, plugins=(), reports="none"):
        done = subprocess.run(
            self.command(*arguments, f"--bench-reports={reports}", plugins=plugins),
            cwd=self.folder,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            timeout=300,
        )
        return Ran(done.returncode, done.stdout, self.runs())

    def runs(self):
        return sorted(journal.parent for journal in self.folder.glob("results/*/journal.jsonl"))


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)
