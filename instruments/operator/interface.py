"""What can be asked of an operator. Every request and its answer is reported for the record."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from instruments.errors import InstrumentError
from instruments.units import UnitError, magnitude, quantity, unit_text

if TYPE_CHECKING:
    from pint import Quantity

_ATTEMPTS = 5
_YES_OR_NO = {"y": True, "yes": True, "true": True, "n": False, "no": False, "false": False}


class NoOperator(InstrumentError):
    """Nobody can be asked, or the person asked could not do it."""

    def __str__(self) -> str:
        return f'{self.problem}; the request was "{" ".join(self.command.split())}"'


class Operator(ABC):
    """Someone who moves cables, works controls and reads displays."""

    address: str

    def __init__(self, on_event: Callable[..., None] | None = None) -> None:
        self._on_event = on_event
        #: Called with the action before each request. The station turns sources off in it.
        self.interlock: Callable[[str], None] | None = None

    @property
    def present(self) -> bool:
        """Whether there is anybody to ask."""
        return True

    def ask(self, action: str, text: str, **details: Any) -> str:
        """Make one request and wait for the answer. ``details`` say the same as ``text``, for a machine."""
        if self.interlock:
            self.interlock(action)
        answer = self._ask(action, text, details)
        self._report(action, text, answer)
        return answer

    def move(self, text: str, paths: Sequence[dict[str, Any]] | None = None, dut: str = "") -> None:
        """Have cables moved, with every source off. ``paths`` is then all that is connected by hand."""
        self.ask("connect", text, paths=list(paths or ()), dut=dut)

    def confirm(self, text: str, **details: Any) -> bool:
        """Ask a question whose answer is yes or no. An empty answer is neither."""
        question = text
        for _ in range(_ATTEMPTS):
            answer = self.ask("confirm", question, **details).lower()
            if answer in _YES_OR_NO:
                return _YES_OR_NO[answer]
            question = f"Type yes or no. {text}"
        raise self._failure(text, "the answer was neither yes nor no")

    def read(self, text: str, unit: str, **details: Any) -> Quantity[float]:
        """Have a reading typed in: a number in ``unit``, or a number with a unit of the same kind."""
        question = f"{text} (in {unit_text(unit)})"
        for _ in range(_ATTEMPTS):
            answer = self.ask("read", question, **details)
            try:
                return quantity(_number(answer, unit), unit)
            except UnitError as error:
                question = f"{error}. {text} (in {unit_text(unit)})"
        raise self._failure(text, f"the answer was not a reading in {unit_text(unit)}")

    def urge(self, action: str, text: str, **details: Any) -> bool:
        """Call for something at once, without waiting on a person. Returns whether it is known to be done."""
        done = self._urge(action, text, details)
        self._report(action, text, "done" if done else "not confirmed")
        return done

    def close(self) -> None:  # noqa: B027
        """Let the operator go."""

    def _report(self, action: str, text: str, answer: str) -> None:
        if self._on_event:
            self._on_event("operator", action=action, text=text, answer=answer)

    def _failure(self, text: str, problem: str) -> NoOperator:
        return NoOperator("operator", self.address, text, problem)

    @abstractmethod
    def _ask(self, action: str, text: str, details: dict[str, Any]) -> str:
        """Put the request and return the answer."""

    @abstractmethod
    def _urge(self, action: str, text: str, details: dict[str, Any]) -> bool:
        """Put the request without waiting on a person."""


def _number(answer: str, unit: str) -> float:
    bare = answer[-1:].isdigit() or answer.endswith(".")
    return magnitude(f"{answer} {unit}" if bare else answer, unit)
