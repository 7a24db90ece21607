"""The operator at this PC's terminal."""

import contextlib
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

from instruments.operator.interface import Operator

_QUESTIONS = {"confirm": "[yes/no] ", "read": "Reading: "}
_REFUSALS = ("n", "no", "skip", "cannot")


class TerminalOperator(Operator):
    """Prompts on standard output. ``suspend_capture`` gives the terminal back while pytest has it."""

    address = "the terminal"

    def __init__(
        self,
        on_event: Callable[..., None] | None = None,
        suspend_capture: Callable[[], AbstractContextManager[object]] | None = None,
    ) -> None:
        super().__init__(on_event)
        self._suspend = suspend_capture or contextlib.nullcontext

    @property
    def present(self) -> bool:
        """Whether standard input is a terminal."""
        with self._suspend():
            return _has_terminal()

    def _ask(self, action: str, text: str, details: dict[str, Any]) -> str:
        prompt = _QUESTIONS.get(action, "Press Enter when that is done, or type 'skip' if it cannot be: ")
        with self._suspend():
            if not _has_terminal():
                raise self._failure(text, "there is no terminal to ask at; run this from one")
            _discard_typed_ahead()
            _say(f"\n\n>>> {text}\n{prompt}")
            line = sys.stdin.readline()
        if not line:
            raise self._failure(text, "the terminal was closed")
        answer = line.strip()
        if action in _QUESTIONS:
            return answer
        if answer.lower() in _REFUSALS:
            self._report(action, text, answer)
            raise self._failure(text, "the operator could not do this")
        return answer or "done"

    def _urge(self, action: str, text: str, details: dict[str, Any]) -> bool:
        with contextlib.suppress(OSError, ValueError), self._suspend():
            _say(f"\a\n\n>>> {text}\n")
        return False


def _has_terminal() -> bool:
    try:
        if sys.stdin is None or not sys.stdin.isatty():
            return False
        if sys.platform == "win32":  # where NUL claims to be a terminal too
            import ctypes
            import msvcrt

            handle = ctypes.c_void_p(msvcrt.get_osfhandle(sys.stdin.fileno()))
            return bool(ctypes.windll.kernel32.GetConsoleMode(handle, ctypes.byref(ctypes.c_ulong())))
        return True
    except (OSError, ValueError):
        return False


def _say(text: str) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    sys.stdout.write(text.encode(encoding, "replace").decode(encoding))
    sys.stdout.flush()


def _discard_typed_ahead() -> None:
    """An Enter pressed twice must not confirm a cable move that nobody has read."""
    if sys.platform == "win32":
        import msvcrt

        while msvcrt.kbhit():
            msvcrt.getwch()
    else:
        import termios

        with contextlib.suppress(termios.error, OSError, ValueError):
            termios.tcflush(sys.stdin, termios.TCIFLUSH)
