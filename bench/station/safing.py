"""Making a bench safe, in order, and without waiting for an instrument that does not answer.

The run, its guardian and ``radiobench safe`` all use this. It imports nothing heavy, for the guardian's sake.
"""

from __future__ import annotations

import threading
import time
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

#: How long one stage may hold up the next. Its instruments go on being tried meanwhile.
_HEAD_START_S = 1.0
_LONGEST_S = 20.0
_UNKEYED = "transmitters unkeyed"
_DONE = {
    "generator": "output off",
    "load": "input off",
    "supply": "outputs off",
    "attenuator": "at its highest attenuation",
    "analyzer": "input protected",
    "power_meter": "answers",
    "chamber": "set to ambient",
    "switch": "parked",
}
#: Kinds that can do harm while their state is unknown.
HAZARDS = ("generator", "load", "supply", "attenuator", "chamber", "switch")


def is_replay(address: str | None) -> bool:
    """Whether a wire log stands in for the instrument at this address."""
    return (address or "").strip().lower().startswith("replay:")


@dataclass
class SafePlan:
    """All that it takes to make one bench safe, as plain data that another process can be given."""

    #: By role: kind, address, driver, model, serial and timeout.
    instruments: dict[str, dict[str, Any]]
    #: By switch role, the sections that can key a transmitter.
    key_relays: dict[str, list[str]] = field(default_factory=dict)
    #: Serial ports whose control lines key a transmitter.
    key_ports: list[str] = field(default_factory=list)
    operator: str | None = None

    def addresses(self) -> list[str]:
        """All that a run must have to itself."""
        addresses = [entry["address"] for entry in self.instruments.values()]
        return [address for address in addresses if not is_replay(address)] + self.key_ports

    def roles(self, *kinds: str) -> list[str]:
        """The roles of the instruments of these kinds."""
        return [role for role, entry in self.instruments.items() if entry["kind"] in kinds]


class Outcome(NamedTuple):
    """What became of one instrument or transmitter. ``error`` is None if it was read back as safe."""

    name: str
    done: str
    error: Exception | None
    hazard: bool = True

    def __str__(self) -> str:
        if self.error is None:
            return f"{self.name}: {self.done}"
        problem = str(self.error) if str(self.error).startswith(self.name) else f"{self.name}: {self.error}"
        return f"A TRANSMITTER MAY STILL BE KEYED: {problem}" if self.done == _UNKEYED else problem


class _Task(threading.Thread):
    def __init__(self, name: str, done: str, action: Callable[[], object], hazard: bool = True) -> None:
        super().__init__(name=f"make {name} safe", daemon=True)
        self._action = action
        self.outcome = Outcome(name, done, TimeoutError("no answer"), hazard)
        self.start()

    def run(self) -> None:
        try:
            self._action()
        except Exception as error:
            self.outcome = self.outcome._replace(error=error)
        else:
            self.outcome = self.outcome._replace(error=None)


def _wait(tasks: Iterable[_Task], seconds: float) -> None:
    deadline = time.monotonic() + seconds
    for task in tasks:
        task.join(max(deadline - time.monotonic(), 0.0))


@dataclass
class Safer:
    """Carries out a plan. ``driver`` gives a role's driver, opening it if need be, and may raise."""

    plan: SafePlan
    driver: Callable[[str], Any]
    release_port: Callable[[str], None]

    def unkey(self, by_hand: dict[str, Callable[[], None]] | None = None) -> list[Outcome]:
        """Unkey every transmitter, and nothing more."""
        tasks = self._unkey(self.plan.instruments, by_hand or {})
        _wait(tasks, _LONGEST_S)
        return [task.outcome for task in tasks]

    def make_safe(
        self, only: Collection[str] | None = None, by_hand: dict[str, Callable[[], None]] | None = None
    ) -> list[Outcome]:
        """Unkey; then sources and loads off; then the chamber to ambient and the switches parked.

        With ``only``, just those roles and ports are dealt with, and the chamber and the paths stay.
        """
        chosen = [*self.plan.instruments, *self.plan.key_ports] if only is None else only
        keys = self._unkey(chosen, by_hand or {}, ports=only)
        _wait(keys, _HEAD_START_S)
        kinds = ("generator", "load", "supply", "attenuator", "analyzer", "power_meter")
        sources = {role: self._task(role) for role in self.plan.roles(*kinds) if role in chosen}
        _wait(sources.values(), _HEAD_START_S)
        last = []
        if only is None:
            power = keys + [sources[role] for role in self.plan.roles("generator")]
            last = [self._task(role) for role in self.plan.roles("chamber")]
            last += [
                _Task(role, "parked", partial(self._park, role, power)) for role in self.plan.roles("switch")
            ]
        tasks = [*keys, *sources.values(), *last]
        _wait(tasks, _LONGEST_S)
        return [task.outcome for task in tasks]

    def _unkey(
        self,
        roles: Collection[str],
        by_hand: dict[str, Callable[[], None]],
        ports: Collection[str] | None = None,
    ) -> list[_Task]:
        actions: dict[str, Callable[[], None]] = {
            role: partial(self._secure, role, sections=sections)
            for role, sections in self.plan.key_relays.items()
            if role in roles
        }
        actions |= {
            p: partial(self.release_port, p) for p in self.plan.key_ports if ports is None or p in ports
        }
        return [_Task(name, _UNKEYED, action) for name, action in (actions | by_hand).items()]

    def _task(self, role: str) -> _Task:
        kind = self.plan.instruments[role]["kind"]
        return _Task(role, _DONE[kind], partial(self._secure, role), kind in HAZARDS)

    def _secure(self, role: str, **arguments: Any) -> None:
        self.driver(role).make_safe(**arguments)

    def _park(self, role: str, power: list[_Task]) -> None:
        self.driver(role)
        _wait(power, _LONGEST_S)
        if unsure := [task.outcome.name for task in power if task.outcome.error]:
            raise LeftAlone(
                f"left as it is, because it may carry power: {', '.join(unsure)} could not be made safe"
            )
        self._secure(role)


class LeftAlone(Exception):
    """A switch was not moved, because something else failed."""
