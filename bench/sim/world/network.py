"""Which ports are joined now, what flows between them, and what that harms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, NamedTuple

from bench.sim.world.analyzer.instrument import Analyzer
from bench.sim.world.booster import Booster
from bench.sim.world.dut import Dut
from bench.sim.world.generator import Generator
from bench.sim.world.maths import db
from bench.sim.world.parts import Part, Route
from bench.sim.world.signals import Field
from bench.sim.world.switching import Attenuator
from bench.sim.world.transmitter import Transmitter

if TYPE_CHECKING:
    from bench.sim.world.world import World

_DUT_PORTS = {"tx": "transmitter", "donor": "booster", "server": "booster"}
_ANTENNAS = {"donor_antenna": "server_antenna", "server_antenna": "donor_antenna"}


class Port(NamedTuple):
    """An instrument's role or a bench's other end; or a DUT's port, with the DUT."""

    name: str
    dut: Dut | None = None


class Link(NamedTuple):
    """One direction of a path that is connected."""

    source: Port
    sink: Port
    route: Route


class Network:
    """The bench file's paths, and the operator's."""

    def __init__(self, world: World, bench: Mapping[str, Any]) -> None:
        self._world = world
        self._entries = bench.get("parts") or {}
        self._wired = [p for p in (bench.get("paths") or {}).values() if p.get("switches") or p.get("fixed")]
        self._open = world.keys.bench.text("open_port")
        self._parts: dict[str, Part] = {}
        self._routes: dict[tuple[Port, tuple[str, ...], Port], Route] = {}
        self._by_hand: list[Mapping[str, Any]] = []
        self._in_hand: Dut | None = None
        self._emitted: dict[Port, Field] = {}
        self.links: list[Link] = []
        self._rewire()

    @contextmanager
    def moving(self, what: str) -> Iterator[None]:
        """Round any change of connections. A contact that makes or breaks transmitter power is burnt."""
        before = self._hot()
        yield
        self._rewire()
        for name in sorted({str(link.source.dut) for link in before ^ self._hot()}):
            self._world.harm(f"{what} while {name} was transmitting")

    def _hot(self) -> set[Link]:
        return {
            link for link in self.links if isinstance(tx := link.source.dut, Transmitter) and tx.radiating
        }

    def connect_by_hand(self, paths: Sequence[Mapping[str, Any]], dut: Dut | None) -> None:
        """Replace all the hand-made connections."""
        ends = [*_DUT_PORTS, *_ANTENNAS, "termination", *self._world.devices]
        for path in paths:
            for name in (path.get("from"), path.get("to")):
                if name not in ends:
                    raise ValueError(f"the bench has no port {name!r}")
            for name in path.get("through") or ():
                if name not in self._entries:
                    raise ValueError(f"the bench has no part {name!r}")
        with self.moving("a cable was moved"):
            self._by_hand, self._in_hand = list(paths), dut

    def _rewire(self) -> None:
        made = [(path, False) for path in self._wired if self._world.switched(path.get("switches") or {})]
        self.links = []
        for path, by_hand in (*made, *((path, True) for path in self._by_hand)):
            names = {path["from"], path["to"]}
            cut = {"loop": names == {"donor", "server"}, "antenna": "donor_antenna" in names}
            if cut.get(self._open, self._open in names):
                continue
            through = tuple(path.get("through") or ())
            for a in self._ports(path["from"], by_hand):
                for b in self._ports(path["to"], by_hand):
                    self.links += [self._link(a, through, b), self._link(b, through[::-1], a)]

    def _ports(self, name: str, by_hand: bool) -> list[Port]:
        if name not in _DUT_PORTS:
            return [Port(name)]
        if by_hand and self._in_hand and self._in_hand.kind == _DUT_PORTS[name]:
            return [Port(name, self._in_hand)]
        duts = self._world.duts.values()
        return [Port(name, dut) for dut in duts if dut.kind == _DUT_PORTS[name] and dut.selected]

    def _link(self, source: Port, through: tuple[str, ...], sink: Port) -> Link:
        key = (source, through, sink)
        if key not in self._routes:
            ends = [(port.name, self._vswr(port)) for port in (source, sink)]
            self._routes[key] = Route(ends, [self._part(name) for name in through], self._world.chance)
        return Link(source, sink, self._routes[key])

    def _vswr(self, port: Port) -> float:
        owner = port.dut or self._world.devices.get(port.name)
        return owner.vswr if owner else 1.0

    def _part(self, name: str) -> Part:
        if name not in self._parts:
            entry = self._entries[name]
            step = self._world.devices.get(entry.get("attenuator") or "")
            self._parts[name] = Part(
                name, entry, self._world.chance, step if isinstance(step, Attenuator) else None
            )
        return self._parts[name]

    def forget(self) -> None:
        """The sources have changed."""
        self._emitted.clear()

    def _emits(self, port: Port) -> Field:
        if port not in self._emitted:
            self._emitted[port] = Field()  # what comes back round to its own source ends there
            if port.dut:
                self._emitted[port] = port.dut.emitted(port.name)
            elif port.name in _ANTENNAS:
                boosters = [d for d in (self._in_hand, *self._world.duts.values()) if isinstance(d, Booster)]
                if boosters:
                    self._emitted[port] = boosters[0].across_building(self.arriving(_ANTENNAS[port.name]))
            elif device := self._world.devices.get(port.name):
                self._emitted[port] = device.emitted()
        return self._emitted[port]

    def arriving(self, name: str, dut: Dut | None = None) -> Field:
        """What reaches a port; at a DUT's, all but the DUT's own output."""
        sink = Port(name, dut)
        links = [link for link in self.links if link.sink == sink and not (dut and link.source.dut is dut)]
        return Field.sum(link.route.carry(field) for link in links if (field := self._emits(link.source)))

    def feedback(self, dut: Dut, output: str) -> list[Route]:
        """The routes from one of a DUT's ports back to its other."""
        return [
            link.route
            for link in self.links
            if link.source == Port(output, dut) and link.sink.dut is dut and link.sink.name != output
        ]

    def check_ratings(self) -> None:
        """Log whatever is getting more power than it can take."""
        into_parts: dict[Part, float] = defaultdict(float)
        into_ports: dict[Port, float] = defaultdict(float)
        for link in self.links:
            field = self._emits(link.source)
            if field.carriers:
                *along, last = link.route.powers(field).tolist()
                into_ports[link.sink] += last
                shares: dict[Part, float] = dict(zip(link.route.parts, along, strict=True))
                for part, power in shares.items():
                    into_parts[part] = max(into_parts[part], power)  # paths that share a pad share its power
        for part, power in into_parts.items():
            self._check(f"the part {part.name}", power, part.max_input)
        for port, power in into_ports.items():
            device = self._world.devices.get(port.name)
            if port.dut:
                self._check(f"the {port.name} port of {port.dut}", power, port.dut.rating(port.name))
            elif isinstance(device, Analyzer):
                self._check(port.name, power, device.input_rating)
            elif device and self._check(port.name, power, device.max_input) and isinstance(device, Generator):
                device.tripped = True
                self.forget()

    def _check(self, what: str, power: float, rating: float) -> bool:
        if db(power) <= rating:
            return False
        self._world.harm(f"{what} got {db(power):+.1f} dBm, and is rated {rating:+.1f} dBm", once=what)
        return True
