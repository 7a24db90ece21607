"""A signal booster: two amplifiers, their power, the alarms, and the building between its antennas."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from bench.sim.world.amplifier import Amplifier
from bench.sim.world.battery import Battery
from bench.sim.world.dut import Dut
from bench.sim.world.keys import ALARMS
from bench.sim.world.maths import Floats, ratio
from bench.sim.world.signals import Field

if TYPE_CHECKING:
    from bench.sim.world.world import World

_PORTS = {"uplink": ("server", "donor"), "downlink": ("donor", "server")}  # in, out


class Booster(Dut):
    """The uplink goes in at `server` and out at `donor`; the downlink the other way."""

    kind = "booster"
    controls: ClassVar[Mapping[str, bool]] = {
        "squelch": True,
        "reset": False,
        "ac_power": True,
        "charger": True,
        "antenna": True,
        "amplifier_fault": False,
        "low_battery": False,
    }

    def __init__(self, world: World, entry: Mapping[str, Any]) -> None:
        super().__init__(world, entry)
        holdoff = entry.get("oscillation_holdoff")
        self.amplifiers = {name: Amplifier(self, name, entry[name], holdoff) for name in _PORTS}
        self.battery = Battery(world, self, entry["battery"]) if entry.get("battery") else None
        highest = max(entry[name]["gain"] for name in _PORTS)
        self._isolation = self.healthy("isolation_db", highest + 27, highest + 31)
        self._resetting = False

    def operate(self, name: str, state: bool) -> None:
        super().operate(name, state and name != "reset")
        if name == "reset" and state:  # a push button
            self._reset()

    def _reset(self) -> None:
        for amplifier in self.amplifiers.values():
            amplifier.reset()

    @property
    def _supply(self) -> float:
        """The gain that its power allows, as a ratio."""
        if self.control("ac_power"):
            return 1.0
        if self.battery and self.battery.can_carry and self.keys.flag("changeover"):
            return ratio(self.keys.number("battery_gain_db", 0.0))
        return 0.0

    def update(self) -> float:
        if self.battery:
            self.battery.serve(mains=self.control("ac_power"), charger=self.control("charger"))
        pressed, supply = self.control("reset"), self._supply
        if (pressed and not self._resetting) or supply == 0:
            self._reset()
        self._resetting = pressed
        if self.control("amplifier_fault"):
            supply = 0.0
        network, now = self._world.network, self._world.clock.now
        squelch, due = self.control("squelch"), math.inf
        for name, (into, out_of) in _PORTS.items():
            field, loop = network.arriving(into, self), network.feedback(self, out_of)
            due = min(due, self.amplifiers[name].update(now, field, loop, supply, squelch))
        return due

    def emitted(self, port: str) -> Field:
        return self.amplifiers["uplink" if port == "donor" else "downlink"].output()

    def rating(self, port: str) -> float:
        return self.amplifiers["uplink" if port == "server" else "downlink"].max_input

    def alarm(self, name: str) -> bool:
        """Whether an alarm is raised."""
        if name not in ALARMS:
            raise ValueError(f"{self} has no alarm {name!r}; it has {', '.join(ALARMS)}")
        if name in (self.keys.text("stuck_alarm"), self.keys.text("dead_alarm")):
            return name == self.keys.text("stuck_alarm")
        battery = self.battery
        return {
            "antenna": not self.control("antenna"),
            "amplifier": self.control("amplifier_fault"),
            "ac_loss": not self.control("ac_power"),
            "charger": not self.control("charger"),
            "low_battery": self.control("low_battery") or bool(battery and battery.low),
            "oscillation": any(amplifier.shut for amplifier in self.amplifiers.values()),
        }[name]

    def contact_closed(self, channel: int) -> bool:
        """Whether one of its alarm contacts is switched across this channel of the supply, and closed."""
        position = self.position or {}
        if position.get("contact_channel") != channel:
            return False
        when_raised = self._entry.get("alarm_contacts") == "closed"
        return any(
            self._world.switched({relay: 1}) and name in ALARMS and self.alarm(name) == when_raised
            for name, relay in (position.get("contacts") or {}).items()
        )

    def _coupling(self, frequency: Floats) -> Floats:
        worst = self.amplifiers["downlink"].channels[-1]
        better = -3 * np.expm1(-(((frequency - worst) / 3e6) ** 2))
        return np.asarray(10 ** (-(self._isolation + better) / 10))

    def across_building(self, field: Field) -> Field:
        """What one antenna system picks up of a field fed into the other."""
        gains = self._coupling(np.array([carrier.frequency for carrier in field.carriers])).tolist()
        carriers = tuple(carrier.scaled(gain) for carrier, gain in zip(field.carriers, gains, strict=True))
        return Field(carriers, tuple(noise.shaped(self._coupling) for noise in field.noises))

    def truth(self) -> dict[str, Any]:
        chains = {name: amplifier.truth() for name, amplifier in self.amplifiers.items()}
        found: dict[str, Any] = {
            key: {name: chains[name][key] for name in chains} for key in chains["uplink"]
        }
        found["isolation_db"] = self._isolation
        return found | (self.battery.truth() if self.battery else {})

    def state(self) -> dict[str, Any]:
        return super().state() | {
            "oscillating": [name for name, amplifier in self.amplifiers.items() if amplifier.oscillating],
            "shut_down": [name for name, amplifier in self.amplifiers.items() if amplifier.shut],
            "battery": self.battery and self.battery.state(),
        }
