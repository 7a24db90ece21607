"""The cost of the drivers' checks, against bare pyvisa-py on the same socket server.

The server is a process of its own that answers from memory, so that the figures are the clients'. The driver
writes its wire log throughout.
"""

import multiprocessing
import socket
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pyvisa

from instruments import open_instrument
from instruments.link.wire import WireLog

POINTS = 100_001
ROUNDS = 15


def _answer(connection: socket.socket, replies: dict[bytes, bytes]) -> None:
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    with connection, connection.makefile("rb") as lines:
        for line in lines:
            header, _, value = line.strip().rpartition(b";")[2].partition(b" ")
            if header.endswith(b"?"):
                connection.sendall(replies.get(header, b"0\n"))
            else:
                replies[header + b"?"] = value + b"\n"


def _serve(ports: "multiprocessing.Queue[int]") -> None:
    noise = (10 * np.log10(np.random.default_rng(1).exponential(1e-9, POINTS))).astype("<f4").tobytes()
    replies = {
        b"*IDN?": b"Keysight Technologies,N9020B,BENCHMARK,A.1\n",
        b"*OPC?": b"1\n",
        b":SYST:ERR?": b'+0,"No error"\n',
        b":TRAC:DATA?": b"#6%d%b\n" % (len(noise), noise),
    }
    with socket.create_server(("127.0.0.1", 0)) as listener:
        ports.put(listener.getsockname()[1])
        while True:
            threading.Thread(target=_answer, args=(listener.accept()[0], replies), daemon=True).start()


def _compare(name: str, ours: Callable[[], object], theirs: Callable[[], object], target: float) -> bool:
    """Take turns, so that both meet the same load on the machine."""
    times: tuple[list[float], list[float]] = ([], [])
    for _ in range(ROUNDS):
        for work, taken in zip((ours, theirs), times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    mine, other = map(statistics.median, times)
    met = mine <= target * other
    print(
        f"{name}: {mine * 1e3:.1f} ms against {other * 1e3:.1f} ms, {mine / other:.2f} x "
        f"(target {target:g} x, {'met' if met else 'MISSED'})"
    )
    return met


def _measure(address: str, wire: WireLog) -> bool:
    bare: Any = pyvisa.ResourceManager("@py").open_resource(
        address, read_termination="\n", write_termination="\n"
    )
    bare.visalib.sessions[bare.session].interface.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    supply = open_instrument("supply", "supply", address, driver=_supply(), wire=wire)
    volts = [1 + step / 100 for step in range(200)]

    def set_with_driver() -> None:
        for value in volts:
            supply.set_voltage(value)

    def set_bare() -> None:
        for value in volts:
            bare.write(f":SOUR1:VOLT {value}")
            bare.query(":SYST:ERR?")
            bare.query(":SOUR1:VOLT?")

    settings = _compare("200 settings, error-checked and read back", set_with_driver, set_bare, 2.0)

    analyzer = open_instrument("analyzer", "analyzer", address, wire=wire)
    analyzer.configure(center=1e9, span=1e6, points=POINTS)

    def read_bare() -> Any:
        return bare.query_binary_values(":TRAC:DATA? TRACE1", datatype="f", container=np.array)

    def sweep() -> Any:
        wire.received("analyzer", b"", block=True)  # so that the log stores each trace, as it would new ones
        return analyzer.sweep().y

    if not np.array_equal(sweep(), read_bare()):
        raise SystemExit("the two clients read different traces")
    return _compare("A 100,001-point trace, swept and read twice", sweep, read_bare, 0.5) and settings


def _supply() -> Any:
    """The server has one identity, so the supply's driver is told to accept it."""
    from instruments.supply.rigol import RigolDP800

    return type("AnySupply", (RigolDP800,), {"makers": "", "models": ""})


def main() -> int:
    """Print each ratio against its target. Returns 1 if one is missed."""
    ports: multiprocessing.Queue[int] = multiprocessing.Queue()
    server = multiprocessing.Process(target=_serve, args=(ports,), daemon=True)
    server.start()
    try:
        with tempfile.TemporaryDirectory() as folder, WireLog(Path(folder, "wire.log")) as wire:
            return 0 if _measure(f"TCPIP::127.0.0.1::{ports.get(timeout=60)}::SOCKET", wire) else 1
    finally:
        server.terminate()


if __name__ == "__main__":
    raise SystemExit(main())
