"""Instruments on a small bench, spoken to in this process or through a plain socket."""

import copy
import socket
from functools import cache
from pathlib import Path

from bench.config import load_bench, load_dut
from bench.sim.dialects import models
from bench.sim.world import World

DIRECT = Path(__file__).with_name("direct.toml")


@cache
def _dumps():
    return [each.model_dump(mode="json", by_alias=True) for each in (load_bench(DIRECT), load_dut("bda1"))]


class Panel:
    """One instrument: ``panel("FREQ?")`` is its reply, or None."""

    def __init__(self, instrument, clock):
        self.instrument, self.device, self._clock = instrument, instrument.device, clock

    def raw(self, message):
        self._clock.advance(0.001)
        try:
            next(self.instrument.exchange(message))
        except StopIteration as done:
            return done.value
        raise TimeoutError(message)

    def __call__(self, *messages):
        reply = [self.raw(message) for message in messages][-1]
        return reply.decode("latin-1").removesuffix("\n").removesuffix("\r") if reply else None

    def number(self, *messages):
        return float(self(*messages))

    def error(self, *messages):
        return int(self(*messages, ":SYST:ERR?").split(",")[0])


class Desk:
    """The bench of direct.toml, with other models where they are named by role."""

    def __init__(self, settings=None, lacks=(), **chosen):
        bench, dut = copy.deepcopy(_dumps())
        for role, model in chosen.items():
            bench["instruments"][role]["model"] = model
        self.world = World({"bench": bench, "duts": [dut], "seed": 1, "settings": settings or {}})
        self.clock, self._entries, self._lacks = self.world.clock, bench["instruments"], frozenset(lacks)

    def __getattr__(self, role):
        built = models.build(role, self._entries[role], self.world.devices[role], self.clock, self._lacks)
        setattr(self, role, Panel(built, self.clock))
        return getattr(self, role)

    def carrier(self, frequency=151.175e6, level=-20.0):
        """Turn the generator on behind its dialect's back. The analyzer sees 10 dB less."""
        generator = self.world.devices["signal_generator"]
        generator.frequency, generator.level, generator.output = frequency, level, True
        return generator


def unblock(reply):
    """The data of a definite-length block."""
    digits = int(reply[1:2])
    data = reply[2 + digits : -1]
    assert (reply[:1], len(data), reply[-1:]) == (b"#", int(reply[2 : 2 + digits]), b"\n")
    return data


class Wire:
    """A bare TCP client."""

    def __init__(self, address, timeout=10.0):
        _, host, port, _ = address.split("::")
        assert host == "127.0.0.1"
        self.socket = socket.create_connection((host, int(port)), timeout)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.reader = self.socket.makefile("rb")

    def send(self, *messages):
        self.socket.sendall("".join(f"{message}\n" for message in messages).encode())

    def line(self):
        """The next line; empty once the other end has closed."""
        try:
            return self.reader.readline()
        except ConnectionError:
            return b""

    def __call__(self, *messages):
        try:
            self.send(*messages)
        except ConnectionError:
            return ""
        return self.line().decode("latin-1").strip()

    def close(self):
        self.reader.close()
        self.socket.close()

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.close()
