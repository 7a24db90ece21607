"""Turns every request to stop into one ``KeyboardInterrupt``, and keeps it out of the clean-up."""

from __future__ import annotations

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType

_SIGNALS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "SIGHUP",
    "SIGQUIT": "SIGQUIT",
}
_CONSOLE_EVENTS = {2: "the console was closed", 5: "the user logged off", 6: "Windows is shutting down"}
#: Windows ends a process five seconds after its console closes.
_CONSOLE_GRACE_S = 4.5


class Stopped(KeyboardInterrupt):
    """The run was told to stop; the message says by what."""


class Stop:
    """Whether the run has been told to stop. ``cause`` is empty until it has."""

    def __init__(self) -> None:
        self.cause = ""
        self.finished = threading.Event()
        self.handles_signals = _in_main_thread()
        self._raised = False

    def request(self, cause: str) -> None:
        """Note a request to stop, from any thread. The first cause stands."""
        self.cause = self.cause or cause

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        self.request(_SIGNALS[signal.Signals(number).name])
        self._raise_once()

    def _raise_once(self) -> None:
        if self.cause and not self._raised and not _shields:
            self._raised = True
            raise Stopped(self.cause)


_active: list[Stop] = []
_shields: list[None] = []


def stop_cause() -> str:
    """What told this process to stop; empty if nothing has."""
    return next((stop.cause for stop in list(_active) if stop.cause), "")


def stopped(cause: str) -> Stopped:
    """For a run that has itself seen that it must stop: no signal then breaks into its clean-up."""
    for stop in _active if _in_main_thread() else ():
        stop.request(cause)
        stop._raised = True
    return Stopped(cause)


def interrupt(cause: str) -> None:
    """From another thread, stop the run as a signal does, so that even a wait or a prompt ends.

    It does nothing outside ``stop_on_signals`` or in a shielded block, so call it until the run ends.
    """
    for stop in list(_active):
        if stop.handles_signals and not (stop.cause or _shields or stop.finished.is_set()):
            stop.request(cause)
            if sys.platform == "win32":
                signal.raise_signal(signal.SIGINT)
            else:
                signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def stop_on_signals() -> Iterator[Stop]:
    """Within the block, the first signal raises :class:`Stopped` and later ones are ignored.

    So the clean-up that the first one starts, which belongs inside the block, runs to its end. A signal that
    the process was started to ignore (``nohup``) stays ignored.
    """
    if _active:
        yield _active[-1]
        return
    stop = Stop()
    previous = {}
    if _in_main_thread():
        for number in (getattr(signal, name) for name in _SIGNALS if hasattr(signal, name)):
            if number == signal.SIGINT or signal.getsignal(number) is not signal.SIG_IGN:
                previous[number] = signal.signal(number, stop._on_signal)
    _active.append(stop)
    forget_console = _watch_console(stop)
    try:
        yield stop
    finally:
        _active.remove(stop)
        stop.finished.set()
        forget_console()
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)


@contextmanager
def shielded() -> Iterator[None]:
    """Hold a request to stop back until the block has ended."""
    if not _in_main_thread():
        yield
        return
    _shields.append(None)
    try:
        with stop_on_signals() as stop:
            yield
    finally:
        _shields.pop()
    stop._raise_once()


def on_console_event(stop: Stop, event: int) -> bool:
    """Stop for a Windows console event, and wait, because the process ends when this returns."""
    if event not in _CONSOLE_EVENTS:
        return False
    stop.request(_CONSOLE_EVENTS[event])
    signal.raise_signal(signal.SIGINT)
    stop.finished.wait(_CONSOLE_GRACE_S)
    return True


def _watch_console(stop: Stop) -> Callable[[], object]:
    if sys.platform == "win32":
        import ctypes

        routine = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(lambda e: on_console_event(stop, e))
        install = ctypes.windll.kernel32.SetConsoleCtrlHandler
        install(routine, True)
        return lambda: install(routine, False)
    return lambda: None
