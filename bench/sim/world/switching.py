"""RF switches, relays and the step attenuator."""

from __future__ import annotations

import re
from typing import Any

from bench.sim.world.device import Device

_RELAY_TIME = 0.025


class Switch(Device):
    """A box of sections named A, B, ... Each is parked at 0; a four-throw section is then open."""

    kind = "switch"

    def _build(self) -> None:
        found = re.search(r"(\d+)SP(D|\d)T", self.model.upper())
        count, throws = found.groups() if found else ("8", "D")
        self.throws = 2 if throws == "D" else int(throws)
        self.positions = dict.fromkeys("ABCDEFGH"[: int(count)], 0)

    def set(self, section: str, position: int) -> None:
        """Move one section."""
        if section not in self.positions or not 0 <= position <= (1 if self.throws == 2 else self.throws):
            raise ValueError(f"{self.role} ({self.model}) has no position {section}={position}")
        if self.positions[section] == position:
            return
        with self._world.network.moving(f"{self.role}.{section} was switched"):
            self.positions[section] = position
        self._world.changed()
        self._world.clock.advance(_RELAY_TIME)

    def state(self) -> dict[str, Any]:
        return dict(self.positions)


class Attenuator(Device):
    """A solid-state step attenuator. It starts at its maximum; its insertion loss is its part's."""

    kind = "attenuator"
    settings = frozenset({"attenuation"})

    def _build(self) -> None:
        found = re.search(r"-(\d+)H?$", self.model.upper())
        self.maximum = float(found.group(1)) if found else 90.0
        self.step = 0.25
        self.max_input = self._rating(20.0)

    def _preset(self) -> None:
        self.attenuation = self.maximum

    @property
    def loss(self) -> float:
        """The true attenuation, in dB."""
        return self.attenuation + self._hidden(f"{self.attenuation:.2f}", self._accuracy("level", 0.3))

    def state(self) -> dict[str, Any]:
        return {"attenuation": self.attenuation}
