"""What transmitters and boosters have in common: a place on the bench, and controls."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

from bench.sim.world.signals import Field

if TYPE_CHECKING:
    from bench.sim.world.world import World


class Dut:
    """A device under test. Its file says what it should do; its keys and the seed, what it does."""

    kind: ClassVar[str]
    controls: ClassVar[Mapping[str, bool]]
    """Each control, as the operator finds it."""

    def __init__(self, world: World, entry: Mapping[str, Any]) -> None:
        self._world = world
        self._entry = entry
        self.name = str(entry["name"])
        self.vswr = float(entry.get("vswr") or 1.0)
        self.keys = world.keys.of(self.name)
        self.position: Mapping[str, Any] | None = None
        self._by_hand = dict(self.controls)

    def __str__(self) -> str:
        return self.name

    @property
    def selected(self) -> bool:
        """Whether the switched paths lead to it."""
        return self.position is not None and self._world.switched(self.position.get("switches") or {})

    def operate(self, name: str, state: bool) -> None:
        """Work a control by hand."""
        if name not in self.controls:
            raise ValueError(f"{self.name} has no control {name!r}; it has {', '.join(self.controls)}")
        self._by_hand[name] = state

    def control(self, name: str) -> bool:
        """Whether a control is on: by its relay, if one is wired to it, or by hand."""
        wiring = (self._entry.get("controls") or {}).get(name) or {}
        relays = (self.position or {}).get("relays") or {}
        if wiring.get("by") == "relay" and (relay := relays.get(wiring.get("name"))):
            return self._world.switched({relay: 1}) or (self._by_hand[name] and not self.controls[name])
        return self._by_hand[name]

    def healthy(self, name: str, low: float, high: float) -> float:
        """A key's value; if it is not set, one that a good unit might have."""
        return self.keys.number(name, self._world.chance.between(f"{self.name} {name}", low, high))

    def update(self) -> float:
        """React to the bench as it now is, and return when it will next change by itself."""
        return math.inf

    def emitted(self, port: str) -> Field:
        """What comes out of a port."""
        raise NotImplementedError

    def rating(self, port: str) -> float:
        """The most that a port survives, in dBm."""
        raise NotImplementedError

    def truth(self) -> dict[str, Any]:
        """The true value of each check, in the check's unit."""
        raise NotImplementedError

    def state(self) -> dict[str, Any]:
        """Its controls."""
        return {name: self.control(name) for name in self.controls}
