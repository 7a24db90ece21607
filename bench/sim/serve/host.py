"""Puts a world behind its ports."""

import sys
import time
import traceback
from collections.abc import Mapping
from typing import Any

from bench.sim.dialects import models
from bench.sim.serve.endpoint import Endpoint
from bench.sim.serve.faults import KEY_PREFIX, Fault, Link, check_role, planned_faults
from bench.sim.serve.ports import ClockPort, ControlPort, OperatorPort
from bench.sim.serve.server import Server
from bench.sim.world import World

MESSAGE_SECONDS = 0.001
"""The bench time that one message to an instrument takes."""
CLOCK, OPERATOR, CONTROL = "clock", "operator", "control port"


class Host:
    """One simulated bench. A ValueError, worded for users, refuses a description."""

    world: World

    def __init__(self, description: Mapping[str, Any]) -> None:
        self.server = Server(self, self._crashed)
        try:
            self.reset(description)
        except ValueError:
            self.server.close()
            raise
        actions: dict[str, Any] = {
            "reset": self.reset,
            "fault": self.fault,
            "mend": self.mend,
            "links": self.links,
            "damage": lambda: list(self.world.damage),
            "truth": lambda: self.world.truth(),
            "state": lambda: self.world.state(),
            "time": self.now,
        }
        self.server.listen(CONTROL, ControlPort(actions))

    def addresses(self) -> dict[str, int]:
        """The number of each port."""
        return {name: port.number for name, port in self.server.ports.items()}

    def reset(self, description: Mapping[str, Any]) -> dict[str, int]:
        """Put a new world behind the same ports. If it is refused, the old one stays."""
        settings, entries = dict(description.get("settings") or {}), description["bench"]["instruments"]
        lacks = {role: str(settings.pop(f"{role}.lacks", "")).upper().split(",") for role in entries}
        served = [role for role, entry in entries.items() if not entry.get("address")]
        faults = planned_faults(settings, [*served, CLOCK, OPERATOR])
        settings = {key: value for key, value in settings.items() if not key.startswith(KEY_PREFIX)}
        world = World({**description, "settings": settings})
        endpoints: dict[str, Endpoint] = {CLOCK: ClockPort(world), OPERATOR: OperatorPort(world)}
        for role in served:
            missing = frozenset(filter(None, map(str.strip, lacks[role])))
            endpoints[role] = models.build(role, entries[role], world.devices[role], world.clock, missing)
        self.world, self._linked = world, list(endpoints)
        self._follows_wall_clock = bool(description.get("wall_clock"))
        self._last_message: float | None = None
        for name, endpoint in endpoints.items():
            port = self.server.listen(name, endpoint)
            port.link, port.messages = Link(f"{description.get('seed')} {name}"), 0
            self.server.abandon(port)
        for role, fault in faults:
            self.server.ports[role].link.planned.append(fault)
        return self.addresses()

    def fault(self, role: str, kind: str, options: Mapping[str, Any]) -> None:
        """Plan a fault on the link to one instrument."""
        check_role(role, self._linked)
        self.server.ports[role].link.planned.append(Fault.build(kind, options))

    def mend(self, role: str | None) -> None:
        """End the faults of one link, or of all."""
        for name in self._linked if role is None else [role]:
            check_role(name, self._linked)
            self.server.ports[name].link.mend()

    def links(self) -> dict[str, Any]:
        """For each link, how many messages it has carried and which faults they met."""
        ports = {name: self.server.ports[name] for name in self._linked}
        return {name: {"messages": port.messages, "faults": port.link.met} for name, port in ports.items()}

    def now(self) -> float:
        """Bench time."""
        return float(self.world.clock.now)

    def message_arrives(self) -> None:
        """Charge for a message, and for the pause before it if the client keeps the PC's time."""
        pause = 0.0
        if self._follows_wall_clock:
            wall = time.monotonic()
            if self._last_message is not None and not self.server.ports[CLOCK].clients:
                pause = wall - self._last_message
            self._last_message = wall
        self.world.clock.advance(max(pause, MESSAGE_SECONDS))

    def _crashed(self, message: str) -> None:
        report = f"the simulator itself failed on {message[:200]!r}:\n{traceback.format_exc()}"
        print(report, file=sys.stderr, flush=True)
        self.world.harm(report)
