"""An operator behind an address, who takes ``ASK? {json}`` and replies ``{"answer": ...}``."""

import json
from collections.abc import Callable
from typing import Any

from instruments.errors import InstrumentError
from instruments.link.connection import Link
from instruments.link.wire import WireLog
from instruments.operator.interface import Operator

#: Long enough for a person to walk to the bench and back.
_PATIENCE_S = 3600.0
_URGENT_S = 1.0


class RemoteOperator(Operator):
    """A request is never repeated, because doing a thing twice may not be harmless."""

    def __init__(
        self, address: str, on_event: Callable[..., None] | None = None, wire: WireLog | None = None
    ) -> None:
        super().__init__(on_event)
        self.address = address
        self._wire = wire
        self._link = Link("operator", address, wire=wire)

    def close(self) -> None:
        """Close the connection."""
        self._link.close()

    def _ask(self, action: str, text: str, details: dict[str, Any]) -> str:
        return self._exchange(self._link, {"action": action, "text": text, **details}, _PATIENCE_S)

    def _urge(self, action: str, text: str, details: dict[str, Any]) -> bool:
        link = Link("operator", self.address, timeout=_URGENT_S, wire=self._wire)  # the other may be waiting
        try:
            self._exchange(link, {"action": action, "text": text, **details}, _URGENT_S)
        except InstrumentError:
            return False
        finally:
            link.close()
        return True

    def _exchange(self, link: Link, request: dict[str, Any], timeout: float) -> str:
        reply = link.query(f"ASK? {json.dumps(request)}", timeout=timeout)
        try:
            fields = json.loads(reply)
            problem = fields.get("error")
            answer = None if problem else fields["answer"]
        except (ValueError, KeyError, AttributeError):
            raise self._failure(request["text"], f"the reply {reply[:80]!r} holds no answer") from None
        if problem:
            raise self._failure(request["text"], str(problem))
        if isinstance(answer, bool):
            return "yes" if answer else "no"
        return str(answer).strip()
