"""Several benches under pytest-xdist: each bench's tests go to one worker, in order."""

from __future__ import annotations

import threading
from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pytest

from bench.errors import BenchError
from bench.plugin.benchrun import Outcome, conclude
from bench.plugin.console import Console
from bench.plugin.options import Options
from bench.plugin.runner import Runner
from bench.records import read_run
from bench.records.folder import JOURNAL
from bench.station.signals import interrupt, stop_on_signals

_OUTPUT = "radiobench"


class BenchScheduling:
    """An xdist scheduler. The tests of a worker that dies are never given to another."""

    def __init__(self, labels: Sequence[str], workers: int) -> None:
        self._labels = labels
        self._workers = workers
        self._collections: dict[Any, Sequence[str]] = {}
        self._pending: dict[Any, list[int]] = {}
        self._dealt = False

    @property
    def nodes(self) -> list[Any]:
        return list(self._pending)

    @property
    def collection_is_completed(self) -> bool:
        return len(self._collections) >= self._workers

    @property
    def has_pending(self) -> bool:
        return any(self._pending.values())

    @property
    def tests_finished(self) -> bool:
        return self._dealt  # each worker's queue is whole, and ends with its shutdown

    def add_node(self, node: Any) -> None:
        self._pending[node] = []

    def add_node_collection(self, node: Any, collection: Sequence[str], *_: Any) -> None:
        self._collections[node] = list(collection)

    def mark_test_complete(self, node: Any, item_index: int, duration: float = 0) -> None:
        self._pending[node].remove(item_index)

    def remove_node(self, node: Any) -> str | None:
        left = self._pending.pop(node)
        return self._collections[node][left[0]] if left else None

    def schedule(self) -> None:
        if self._dealt:
            return
        self._dealt = True
        nodes = sorted(self._pending, key=lambda node: (len(node.gateway.id), node.gateway.id))
        for number, node in enumerate(nodes):
            for index, test in enumerate(self._collections[node]):
                bench = next((n for n, label in enumerate(self._labels) if f"[{label}:" in test), 0)
                if bench % len(nodes) == number:
                    self._pending[node].append(index)
            if self._pending[node]:
                node.send_runtest_some(self._pending[node])


class Controller:
    """In the process that the user started: deals out the benches and gathers their outcomes."""

    def __init__(self, options: Options, console: Console) -> None:
        self._options = options
        self._console = console
        self._outcomes: dict[str, Outcome] = {}
        self._folders: dict[str, str] = {}
        self._died = self._stopped = False
        self._earlier = set(options.results.glob(f"*/{JOURNAL}"))
        self._workers = ""

    @pytest.hookimpl(tryfirst=True, optionalhook=True)
    def pytest_xdist_make_scheduler(self, config: pytest.Config) -> BenchScheduling:
        nodes = config.pluginmanager.getplugin("dsession").nodemanager
        self._workers = nodes.testrunuid
        return BenchScheduling([target.label for target in self._options.targets], len(nodes.specs))

    @pytest.hookimpl(wrapper=True)
    def pytest_runtestloop(self) -> Generator[None, Any, Any]:
        with stop_on_signals():
            return (yield)

    def pytest_keyboard_interrupt(self) -> None:
        self._stopped = True

    def pytest_runtest_logreport(self, report: Any) -> None:
        if hasattr(report, "bench_folder"):
            self._folders[report.bench_name] = report.bench_folder

    @pytest.hookimpl(optionalhook=True)
    def pytest_testnodedown(self, node: Any, error: object) -> None:
        self._died |= error is not None
        for fields in getattr(node, "workeroutput", {}).get(_OUTPUT, ()):
            self._outcomes[fields["bench"]] = Outcome(**fields)

    def outcomes(self) -> list[Outcome]:
        """One for each bench. The run of a dead worker is summed up from its journal, if that is here."""
        names = [target.bench.name for target in self._options.targets]
        for name in names:
            if (self._died or self._stopped) and name not in self._outcomes:
                self._outcomes[name] = self._orphan(name)
        return [self._outcomes[name] for name in names if name in self._outcomes]

    def _orphan(self, name: str) -> Outcome:
        folder = self._folders.get(name) or self._find(name)
        fate = "Its worker was stopped" if self._stopped else "Its worker died"
        if folder and Path(folder).is_dir():
            return conclude(name, Path(folder), self._options, self._console, [f"{fate}."])
        where = f"on that machine, run: radiobench report {folder}" if folder else "no check of it began"
        return Outcome(name, False, lines=[(f"{fate}; {where}", "error")])

    def _find(self, name: str) -> str:
        """The folder of a run whose worker ended before it had reported a test."""
        for journal in set(self._options.results.glob(f"*/{JOURNAL}")) - self._earlier:
            with suppress(BenchError, OSError, KeyError):
                header = read_run(journal.parent).header
                if (header["asked"]["workers"], header["bench"]["name"]) == (self._workers, name):
                    return str(journal.parent)
        return ""


class Worker:
    """In a worker: sends the outcomes of its benches home, and stops when home has gone."""

    def __init__(self, runner: Runner) -> None:
        self._runner = runner
        self._ending = threading.Event()

    def pytest_sessionstart(self, session: pytest.Session) -> None:
        for plugin in session.config.pluginmanager.get_plugins():
            if type(plugin).__name__ == "WorkerInteractor":
                threading.Thread(target=self._watch, args=(plugin,), daemon=True).start()

    def _watch(self, interactor: Any) -> None:
        """Left to execnet, a worker would go on measuring for 5 s after its controller had gone."""
        with suppress(Exception):
            interactor.channel.waitclose()
        while not self._ending.wait(0.05):
            interrupt("the pytest process that started this worker has ended")

    @pytest.hookimpl(wrapper=True, trylast=True)
    def pytest_sessionfinish(self, session: pytest.Session) -> Generator[None, Any, Any]:
        self._ending.set()
        try:
            return (yield)
        finally:
            session.config.workeroutput[_OUTPUT] = [asdict(each) for each in self._runner.outcomes]  # type: ignore[attr-defined]
