"""The one physical world that all the simulated instruments are part of."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, TypeVar

from bench.sim.world.analyzer.instrument import Analyzer
from bench.sim.world.booster import Booster
from bench.sim.world.chance import Chance
from bench.sim.world.climate import Chamber, Climate
from bench.sim.world.clock import Clock
from bench.sim.world.device import Device
from bench.sim.world.dut import Dut
from bench.sim.world.generator import Generator
from bench.sim.world.keys import Keys
from bench.sim.world.load import Load
from bench.sim.world.meter import PowerMeter
from bench.sim.world.network import Network
from bench.sim.world.signals import Pulse
from bench.sim.world.supply import Supply
from bench.sim.world.switching import Attenuator, Switch
from bench.sim.world.technician import Operator
from bench.sim.world.transmitter import Transmitter

_DEVICES = {c.kind: c for c in (Analyzer, Generator, PowerMeter, Supply, Load, Chamber, Switch, Attenuator)}
_DUTS: dict[str, type[Dut]] = {c.kind: c for c in (Transmitter, Booster)}
_CONTACT = 2.0  # siemens, of a closed contact and its leads
_D = TypeVar("_D", bound=Device)


class World:
    """A bench, its DUTs and its clock. It is not thread-safe.

    `description` has the `bench` and the `duts` as plain data in SI units and dBm, and may have a
    `seed` and the `settings` of simulator keys.
    """

    def __init__(self, description: Mapping[str, Any]) -> None:
        bench, duts = description["bench"], description.get("duts") or []
        self.keys = Keys(description.get("settings") or {}, {dut["name"]: dut["kind"] for dut in duts})
        self.chance = Chance(int(description.get("seed") or 0))
        self.clock = Clock(self.changed)
        self.climate = Climate(self.clock)
        self._damage: dict[str, str] = {}

        self._wiring = bench.get("wiring") or {}
        reference = bench.get("reference") or {}
        self._locked = () if self.keys.bench.text("reference") == "internal" else reference.get("locks", ())
        self.reference_error = self.chance.within("reference", reference.get("accuracy", 0.0))
        """In ppm."""
        self._sync: tuple[float, Pulse] | None = None

        self.devices: dict[str, Device] = {
            role: _DEVICES[entry["kind"]](self, role, entry) for role, entry in bench["instruments"].items()
        }
        self.duts = {entry["name"]: _DUTS[entry["kind"]](self, entry) for entry in duts}
        self.positions: list[Mapping[str, Any]] = [dict(p) for p in bench.get("positions") or ()]
        for kind in _DUTS:
            if not any(position["kind"] == kind for position in self.positions):
                self.positions.append({"kind": kind})
            places = [position for position in self.positions if position["kind"] == kind]
            for dut, place in zip((d for d in self.duts.values() if d.kind == kind), places, strict=False):
                dut.position = place
        self.network = Network(self, bench)
        self.operator = Operator(self)
        self.changed()

    @property
    def damage(self) -> list[str]:
        """All the harm done so far."""
        self._catch_up()
        return list(self._damage.values())

    def truth(self) -> dict[str, Any]:
        """For each DUT by name, the true value of each check."""
        return {name: dut.truth() for name, dut in self.duts.items()}

    def state(self) -> dict[str, Any]:
        """What is `on` (roles) and `keyed` (DUTs), the chamber's set point, and each thing's own state."""
        devices = {role: device.state() for role, device in self.devices.items()}
        duts = {name: dut.state() for name, dut in self.duts.items()}
        return {
            "time": self.clock.now,
            "on": [role for role, s in devices.items() if any(map(s.get, ("output", "lf_output", "input")))],
            "keyed": [name for name, state in duts.items() if state.get("key")],
            "set_point": next((chamber.set_point for chamber in self.all(Chamber)), None),
            "devices": devices,
            "duts": duts,
        }

    def all(self, kind: type[_D]) -> list[_D]:
        """The instruments of one class."""
        return [device for device in self.devices.values() if isinstance(device, kind)]

    def changed(self) -> None:
        """Work out what follows from a change: DUTs react, ratings are checked, and analyzers see it."""
        due = math.inf
        for dut in sorted(self.duts.values(), key=lambda dut: dut.kind != "transmitter"):
            self.network.forget()
            due = min(due, dut.update())
        self.clock.due = due
        self.network.forget()
        self.network.check_ratings()
        for analyzer in self.all(Analyzer):
            analyzer.observe(self.network.arriving(analyzer.role))
        source = self.devices.get("signal_generator")
        wired = isinstance(source, Generator) and source.pulse_output and self._wiring.get("trigger")
        pulses = source.pulses if wired and isinstance(source, Generator) else None
        if pulses != (self._sync and self._sync[1]):
            self._sync = (self.clock.now, pulses) if pulses else None

    def refresh(self) -> None:
        """Take in what drifts between changes, before a measurement."""
        if any(isinstance(d, Transmitter) and d.keyed for d in self.duts.values()) or self._on_battery():
            self.changed()

    def _on_battery(self) -> bool:
        return any(isinstance(dut, Booster) and not dut.control("ac_power") for dut in self.duts.values())

    def _catch_up(self) -> None:
        for load in self.all(Load):
            if load.battery:
                load.battery.catch_up()

    def harm(self, what: str, once: str = "") -> None:
        """Log damage. Of the entries with the same `once`, the first stands for all."""
        self._damage.setdefault(once or str(len(self._damage)), f"at {self.clock.now:.3f} s, {what}")

    def switched(self, conditions: Mapping[str, int]) -> bool:
        """Whether every section, named like `selector.A`, is in the position given."""
        for name, position in conditions.items():
            role, _, section = name.rpartition(".")
            switch = self.devices.get(role)
            if not isinstance(switch, Switch) or switch.positions.get(section) != position:
                return False
        return True

    def reference_reaches(self, role: str) -> bool:
        """Whether the 10 MHz cable is in."""
        return role in self._locked

    def sync_pulses(self) -> tuple[float, Pulse] | None:
        """The pulses at the analyzer's trigger input, and since when they have run."""
        return self._sync

    @property
    def audio(self) -> tuple[float, float] | None:
        """The frequency and peak voltage at the transmitters' audio inputs."""
        source = self.devices.get(self._wiring.get("audio") or "signal_generator")
        return source.audio if isinstance(source, Generator) else None

    def supplied(self, channel: int | None) -> float | None:
        """The voltage of a channel of the bench supply, if it is on."""
        for supply in self.all(Supply)[:1]:
            if channel in supply.channels and supply.channels[channel].output:
                return supply.channels[channel].terminals()[0]
        return None

    def conductance(self, channel: int) -> float:
        """Of the DUTs across a channel of the bench supply, in siemens."""
        total = 0.0
        for dut in self.duts.values():
            if isinstance(dut, Transmitter) and dut.supply_channel == channel:
                total += 1 / dut.resistance
            elif isinstance(dut, Booster) and dut.contact_closed(channel):
                total += _CONTACT
        return total
