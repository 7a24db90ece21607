"""What the terminal shows while a run goes on."""

from __future__ import annotations

import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress

import pytest

from bench.reports.wording import printable

_MARKUP = {
    "pass": {"green": True},
    "fail": {"red": True, "bold": True},
    "error": {"red": True},
    "inconclusive": {"yellow": True},
    "incomplete": {"yellow": True},
    "not_run": {"yellow": True},
}
_REDRAW_S = 0.1
_LOG_EVERY_S = 60.0


class Console:
    """Writes past pytest's capture. A terminal that has gone away never stops a run."""

    def __init__(self, config: pytest.Config) -> None:
        self._config = config
        self._drawn = 0
        self._last = 0.0
        self._quarter = -1

    @property
    def _reporter(self) -> pytest.TerminalReporter | None:
        return self._config.pluginmanager.get_plugin("terminalreporter")

    @property
    def width(self) -> int:
        """Of the terminal, in characters."""
        return self._config.get_terminal_writer().fullwidth if self._reporter else 100

    def uncaptured(self) -> AbstractContextManager[object]:
        """While this lasts, output reaches the terminal."""
        capture = self._config.pluginmanager.get_plugin("capturemanager")
        return capture.global_and_fixture_disabled() if capture else nullcontext()

    @contextmanager
    def interactive(self) -> Iterator[None]:
        """While this lasts, the keyboard can be read as well."""
        capture = self._config.pluginmanager.get_plugin("capturemanager")
        with self.uncaptured():
            self.erase()
            if capture is None:
                yield
                return
            capture.suspend_global_capture(in_=True)
            try:
                yield
            finally:
                capture.resume_global_capture()
                capture.suspend_global_capture()

    def say(self, lines: Iterable[tuple[str, str]]) -> None:
        """Print lines, each coloured by a verdict."""
        if reporter := self._reporter:
            with suppress(OSError), self.uncaptured():
                self.erase()
                if self._config.get_terminal_writer().width_of_current_line:
                    reporter.ensure_newline() if reporter.currentfspath else reporter.line("")
                for text, tone in lines:
                    reporter.line(printable(text), **_MARKUP.get(tone, {}))
                reporter.flush()

    def alert(self, text: str) -> None:
        """Print a line at once. Only the main thread may suspend pytest's capture."""
        if threading.current_thread() is threading.main_thread():
            self.say([(text, "fail")])

    def progress(self, text: str, done: float | None = None, total: float | None = None) -> None:
        """On a terminal, one line that is redrawn. In a log, a line each quarter or each minute."""
        reporter, now = self._reporter, time.monotonic()
        if reporter is None or self._config.option.verbose < 0:
            return
        fraction = min(done / total, 1.0) if done is not None and total else None
        line = f"{'...' if fraction is None else f'{fraction:.0%}':>12} {text}"
        if reporter.isatty() and not self._config.option.verbose:
            if now - self._last >= _REDRAW_S:
                self._last = now
                with suppress(OSError), self.uncaptured():
                    self.erase()
                    line = printable(line)[: self.width - 1]
                    self._drawn = len(line)
                    reporter.write(line, flush=True, light=True)
            return
        quarter = 0 if fraction is None else int(fraction * 4)
        if (quarter > self._quarter and quarter < 4) or now - self._last >= _LOG_EVERY_S:
            self._last, self._quarter = now, max(quarter, self._quarter)
            self.say([(line, "")])

    def erase(self) -> None:
        """Remove the progress line."""
        if self._drawn and (reporter := self._reporter):
            with suppress(OSError):
                reporter.write(f"\r{' ' * self._drawn}\r", flush=True)
            self._config.get_terminal_writer()._current_line = ""
            self._drawn = 0

    def next_step(self) -> None:
        """Progress starts again from nothing."""
        self._quarter = -1
