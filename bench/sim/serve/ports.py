"""The ports that are not instruments: the bench's clock, its operator, and control for tests."""

import json
from collections.abc import Callable, Mapping
from typing import Any

from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.values import number
from bench.sim.serve.endpoint import Endpoint
from bench.sim.world import World

LONGEST_WAIT = 366 * 86400.0


def _line(text: str) -> bytes:
    return text.encode("ascii", "backslashreplace") + b"\n"


class ClockPort(Endpoint):
    """``TIME?`` gives bench time in seconds. ``WAIT? <seconds>`` lets time pass, and gives the new time."""

    on_the_bench = False

    def __init__(self, world: World) -> None:
        self._clock = world.clock

    def answer(self, message: str) -> bytes:
        header, _, argument = message.strip().upper().partition(" ")
        if header == "*IDN?":
            return b"radiobench,Clock,SIM0000001,1\n"
        if header == "WAIT?":
            try:
                seconds = number(argument.strip(), "S")
            except ScpiError:
                seconds = -1
            if not 0 <= seconds <= LONGEST_WAIT:
                return _line(f"ERROR: cannot wait for {argument!r} seconds")
            self._clock.advance(seconds)
        elif header != "TIME?":
            return _line(f"ERROR: the clock knows TIME? and WAIT?, not {header!r}") if header else b""
        return _line(repr(float(self._clock.now)))


class OperatorPort(Endpoint):
    """``ASK? {request}`` gives ``{"answer": ...}``, or ``{"error": ...}`` if the request makes no sense."""

    on_the_bench = False

    def __init__(self, world: World) -> None:
        self._operator = world.operator

    def answer(self, message: str) -> bytes:
        header, _, argument = message.encode("latin-1").decode("utf-8", "replace").strip().partition(" ")
        if header.upper() == "*IDN?":
            return b"radiobench,Operator,SIM0000002,1\n"
        try:
            request = json.loads(argument) if header.upper() == "ASK?" else None
            if not isinstance(request, dict):
                raise ValueError("the operator takes ASK? and a JSON object")
            return _line(json.dumps({"answer": self._operator.ask(request)}))
        except ValueError as error:
            return _line(json.dumps({"error": str(error)}))


class ControlPort(Endpoint):
    """``{"do": NAME, ...arguments}`` gives ``{"result": ...}`` or ``{"error": ...}``."""

    on_the_bench = False

    def __init__(self, actions: Mapping[str, Callable[..., Any]]) -> None:
        self._actions = actions

    def answer(self, message: str) -> bytes:
        try:
            request = json.loads(message)
            if not isinstance(request, dict) or request.get("do") not in self._actions:
                raise ValueError(f'a request is {{"do": NAME}}, with one of {", ".join(self._actions)}')
            return _line(json.dumps({"result": self._actions[request.pop("do")](**request)}, default=float))
        except ValueError as error:
            return _line(json.dumps({"error": str(error)}))
