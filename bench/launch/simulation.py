"""A simulated bench, seen from the process that uses it."""

from __future__ import annotations

import json
import socket
import sys
import threading
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

from bench.errors import BenchError, InputError
from bench.launch.process import SimulatorProcess

if TYPE_CHECKING:
    from bench.config import Bench, Dut

_HOST = "127.0.0.1"
_CONTROL = "control port"
_PATIENCE = 60.0


def needs_simulator(bench: Bench) -> bool:
    """Whether `bench` has instruments for a `Simulation` to serve. One that is served already has none."""
    return bench.simulated and any(not instrument.address for instrument in bench.instruments.values())


def parse_settings(pairs: Iterable[str]) -> dict[str, str]:
    """Simulator keys as they are given on a command line, each ``KEY=VALUE``."""
    settings = {}
    for pair in pairs:
        key, _, value = (part.strip() for part in pair.partition("="))
        if not key or not value:
            raise InputError(f"a simulator setting is KEY=VALUE, like tx.power_dbm=47, not {pair!r}")
        settings[key] = value
    return settings


class Simulation:
    """Serves, in a process of its own, each instrument of `bench` that has no address.

    Entering it waits until the bench listens. To overlap its start with other work, call `start` first, or
    pass a `process` that was started earlier still.

    `for_others` suits a bench that other processes use. Its time also follows the PC's clock while nobody is
    connected to the bench's, and it does not outlive this process, which has nothing to make safe.

    `reset`, `truth`, `state`, `damage`, `fault`, `mend`, `links` and `time` are for tests and benchmarks.
    """

    def __init__(
        self,
        bench: Bench,
        duts: Sequence[Dut],
        seed: int = 1,
        settings: Mapping[str, object] | None = None,
        *,
        process: SimulatorProcess | None = None,
        for_others: bool = False,
    ) -> None:
        self._given, self._duts, self._for_others = bench, list(duts), for_others
        self._seed, self._settings = seed, dict(settings or {})
        self._process = process
        self._described = False
        self._served: Bench | None = None
        self._control: socket.socket | None = None
        self._lock = threading.Lock()

    def start(self) -> Self:
        """Set the simulator going, without waiting for it."""
        if not self._described:
            self._process = self._process or SimulatorProcess()
            self._process.describe(self._description(self._seed, self._settings, self._duts))
            self._described = True
        return self

    @property
    def bench(self) -> Bench:
        """The bench with its addresses, clock and operator filled in. It waits until they listen."""
        if self._served is None:
            try:
                self._served = self._await_ports()
            except BaseException:
                self.close()
                raise
        return self._served

    @property
    def running(self) -> bool:
        """Whether the simulator's process is alive."""
        return self._process is not None and self._process.running

    def close(self) -> None:
        """End the simulator."""
        if self._process is None:
            return
        if self._control is not None:
            self._control.close()
            self._control = None
        sys.stderr.write(self._process.close())

    def __enter__(self) -> Self:
        _ = self.bench
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def reset(
        self, seed: int = 1, settings: Mapping[str, object] | None = None, duts: Sequence[Dut] | None = None
    ) -> None:
        """Put a new world behind the same ports, with no link faults but those in `settings`."""
        settings, duts = dict(settings or {}), list(self._duts if duts is None else duts)
        ports = self._ask("reset", description=self._description(seed, settings, duts))
        self._seed, self._settings, self._duts = seed, settings, duts
        self._served = self._with_addresses(ports)

    def truth(self) -> Any:
        """The DUTs' true values."""
        return self._ask("truth")

    def state(self) -> Any:
        """Which outputs are on, what is keyed, and the chamber's set point."""
        return self._ask("state")

    def damage(self) -> list[str]:
        """What has been harmed, and any failure of the simulator's own."""
        return list(self._ask("damage"))

    def time(self) -> float:
        """Bench time, in seconds."""
        return float(self._ask("time"))

    def fault(self, role: str, kind: str, **options: object) -> None:
        """Plan a fault on the link to `role`, counting messages from now.

        `kind` is late, missing, empty, garbled, digit, cut, short, lost, drop, outage, dead or power_cycle.
        The options are `after`, `match`, `count`, `seconds`, `bench_seconds` and `silent`.
        """
        self._ask("fault", role=role, kind=kind, options=options)

    def mend(self, role: str | None = None) -> None:
        """End the faults of one link, or of all."""
        self._ask("mend", role=role)

    def links(self) -> dict[str, dict[str, Any]]:
        """For each role, the number of `messages` since the last reset, and the `faults` that they met."""
        return dict(self._ask("links"))

    def _models(self, settings: Mapping[str, object]) -> Bench:
        """The bench with the models of keys such as ``spectrum_analyzer.model``."""
        instruments = {
            role: entry.model_copy(update={"model": str(settings.get(f"{role}.model") or entry.model)})
            if f"{role}.model" in settings
            else entry
            for role, entry in self._given.instruments.items()
        }
        return self._given.model_copy(update={"instruments": instruments})

    def _description(self, seed: int, settings: Mapping[str, object], duts: Sequence[Dut]) -> dict[str, Any]:
        ours = {f"{role}.model" for role in self._given.instruments}
        return {
            "bench": self._models(settings).model_dump(mode="json", by_alias=True),
            "duts": [dut.model_dump(mode="json", by_alias=True) for dut in duts],
            "seed": seed,
            "settings": {
                key: str(value).lower() if isinstance(value, bool) else str(value)
                for key, value in settings.items()
                if key not in ours
            },
        } | ({"wall_clock": True, "linger": 0} if self._for_others else {})

    def _await_ports(self) -> Bench:
        self.start()
        assert self._process
        announcement = self._process.announcement()
        if announcement is None:
            raise BenchError(f"the simulator did not start:\n{self._process.close(patience=5)}")
        if "error" in announcement:
            raise InputError(announcement["error"])
        self._control = socket.create_connection((_HOST, announcement["ports"][_CONTROL]), _PATIENCE)
        self._control.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._with_addresses(announcement["ports"])

    def _with_addresses(self, ports: Mapping[str, int]) -> Bench:
        def placed(name: str, entry: Any) -> Any:
            if entry.address:
                return entry
            update: dict[str, Any] = {"address": f"TCPIP::{_HOST}::{ports[name]}::SOCKET"}
            if not (getattr(entry, "serial", None) or "SIM").startswith("SIM"):
                update["serial"] = None  # A stand-in never reports the serial number of a real instrument.
            return entry.model_copy(update=update)

        bench = self._models(self._settings)
        instruments = {role: placed(role, entry) for role, entry in bench.instruments.items()}
        remotes = {name: placed(name, getattr(bench, name)) for name in ("clock", "operator")}
        return bench.model_copy(update={"instruments": instruments, **remotes})

    def _ask(self, action: str, **arguments: object) -> Any:
        _ = self.bench
        reply = b""
        with self._lock:
            try:
                if self._control is None:
                    raise ConnectionError("it has been closed")
                self._control.sendall(json.dumps({"do": action, **arguments}).encode("ascii") + b"\n")
                while not reply.endswith(b"\n"):
                    if not (data := self._control.recv(1 << 16)):
                        raise ConnectionError("it hung up")
                    reply += data
            except OSError as error:
                self.close()
                raise BenchError(f"the simulator did not answer {action!r}: {error}") from None
        answer = json.loads(reply)
        if "error" in answer:
            raise InputError(answer["error"])
        return answer["result"]
