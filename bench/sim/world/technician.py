"""The simulated operator, who does as asked and takes a person's time over it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from bench.sim.world.booster import Booster
from bench.sim.world.climate import AMBIENT
from bench.sim.world.dut import Dut
from bench.sim.world.load import Load
from bench.sim.world.transmitter import Transmitter

if TYPE_CHECKING:
    from bench.sim.world.world import World

Request = Mapping[str, Any]
_REPLY_TIME = 1.0


class Operator:
    """Each action takes effect after the time that it takes, and a second before the answer."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._actions: dict[str, tuple[float, Callable[[Request], object]]] = {
            "connect": (45.0, self._connect),
            "mount": (180.0, self._mount),
            "control": (2.0, self._control),
            "chamber": (20.0, self._chamber),
            "battery": (120.0, self._battery),
            "read": (8.0, self._read),
            "confirm": (4.0, lambda request: None),
        }

    def ask(self, request: Request) -> object:
        """Carry out `request["action"]`. The answer is a reading, or else `True`."""
        action = request.get("action")
        if not isinstance(action, str) or action not in self._actions:
            raise ValueError(f"the operator cannot {action!r}; the actions are {', '.join(self._actions)}")
        seconds, act = self._actions[action]
        self._world.clock.advance(seconds)
        try:
            answer = act(request)
        except (KeyError, TypeError, AttributeError) as error:
            raise ValueError(f"the request to {action} is incomplete or malformed: {error}") from error
        self._world.changed()
        self._world.clock.advance(_REPLY_TIME)
        return True if answer is None else answer

    def _dut(self, request: Request) -> Dut:
        if request.get("dut") not in self._world.duts:
            raise ValueError(f"there is no DUT {request.get('dut')!r} on the bench")
        return self._world.duts[request["dut"]]

    def _connect(self, request: Request) -> None:
        self._world.network.connect_by_hand(
            request["paths"], self._dut(request) if request.get("dut") else None
        )

    def _mount(self, request: Request) -> None:
        """`position` counts the bench file's positions from 0."""
        dut, positions = self._dut(request), self._world.positions
        index = request.get("position")
        if index is None:
            index = next(n for n, position in enumerate(positions) if position["kind"] == dut.kind)
        if index not in range(len(positions)) or positions[index]["kind"] != dut.kind:
            raise ValueError(f"the bench has no position {index!r} for a {dut.kind}")
        with self._world.network.moving("a DUT was changed"):
            for other in self._world.duts.values():
                if other.position is positions[index]:
                    other.position = None
            dut.position = positions[index]

    def _control(self, request: Request) -> None:
        dut, name, state = self._dut(request), request["name"], request["state"]
        if name == "supply" and isinstance(dut, Transmitter):  # like "11.73 V", or false for its own supply
            dut.hand_supply = float(str(state).removesuffix("V")) if state else None
        else:
            dut.operate(name, bool(state))

    def _chamber(self, request: Request) -> None:
        """Set a chamber that has no remote control, with every transmitter in it, and wait for its air."""
        world, target = self._world, float(request["temperature"])
        for dut in world.duts.values():
            if isinstance(dut, Transmitter):
                dut.in_hand_chamber = True
        minutes = abs(target - world.climate.air) / 3 + 3
        world.climate.aim(target + world.chance.within("hand-set chamber", 0.5))
        if target != AMBIENT:
            world.clock.advance(60 * minutes)

    def _battery(self, request: Request) -> None:
        dut, loads = self._dut(request), self._world.all(Load)
        if not isinstance(dut, Booster) or dut.battery is None:
            raise ValueError(f"{dut} has no battery")
        if request["to"] not in ("load", "charger"):
            raise ValueError(f"a battery goes to the load or the charger, not to {request['to']!r}")
        if request["to"] == "load" and not loads:
            raise ValueError("the bench has no load")
        for load in loads:
            if load.battery and (load.battery is dut.battery or request["to"] == "load"):
                load.battery.move(None)
                load.battery = None
        if request["to"] == "load":
            dut.battery.recharge()
            dut.battery.move(loads[0])
            loads[0].battery = dut.battery

    def _read(self, request: Request) -> object:
        what = str(request["what"])
        if what == "temperature":
            return round(self._world.climate.air, 1)
        dut = self._dut(request)
        if what.startswith("alarm:") and isinstance(dut, Booster):
            return dut.alarm(what.removeprefix("alarm:"))
        raise ValueError(f"the operator finds no {what!r} to read on {dut}")
