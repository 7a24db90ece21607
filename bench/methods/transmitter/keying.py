"""Keeping a transmitter on the air through a measurement, within its longest keyed time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from types import TracebackType
from typing import TYPE_CHECKING, Self

from bench.errors import Inconclusive

if TYPE_CHECKING:
    from bench.config.transmitter import Transmitter
    from bench.station import Station

#: For the synthesizer and the power amplifier to settle after keying.
ATTACK_S = 0.25
#: For the limiter to settle on a new tone.
_LIMITER_S = 0.1
#: Further over its rating than this, a measured power with its margin exceeds what the station assumes.
_STRONG_DB = 2.0


def longest_acquisition(tx: Transmitter) -> float:
    """The longest sweep to plan, in seconds. The rest of a keyed period is for transfers and the witness."""
    return min(0.5 * tx.max_keyed - ATTACK_S, 30.0)


class Keyer:
    """Keys as seldom as it can, since on some benches a person does it. Leaves everything off at the end."""

    def __init__(self, station: Station, tx: Transmitter) -> None:
        self.station = station
        self.tx = tx
        self.longest = longest_acquisition(tx)
        #: Called before each unkeying, to show that the carrier lasted.
        self.witness: Callable[[], None] | None = None
        self._keyed = ExitStack()
        self._until = -math.inf
        self._tone: tuple[float, float] | None = None
        self._pattern = False

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, traceback: TracebackType | None
    ) -> None:
        if kind is not None:
            self.witness = None
        try:
            self.release()
        except Inconclusive:
            self._silence()
            raise
        # After anything worse the station makes the bench safe, and must not wait for an operator.
        if kind is None or issubclass(kind, Inconclusive):
            self._silence()

    def _silence(self) -> None:
        self.tone(None)
        self.pattern(False)

    def heard(self, dbm: float) -> None:
        """Tell the power budget of a transmitter that is stronger than it allows for, and key it afresh."""
        if dbm > self.tx.rated_power + _STRONG_DB:
            self.station.trust_level(self.tx, "tx", dbm)
            self.release()

    def use(self, path: str, attenuation: float | None = None) -> None:
        """Unkey and change to another path, with the analyzer's attenuation to suit it."""
        self.release()
        analyzer = None if attenuation is None else self.station.spectrum_analyzer
        if analyzer and attenuation is not None:
            analyzer.set_input(max(attenuation, analyzer.state.attenuation))
        self.station.connect(self.tx, path)
        if analyzer and attenuation is not None:
            analyzer.set_input(attenuation)
        if self._tone:  # connecting turns every source off
            self.station.audio_source.on()

    def hold(self, seconds: float = 0.0) -> None:
        """See that the transmitter is keyed, and may stay so for this long."""
        clock = self.station.clock
        if clock.now() + seconds <= self._until:
            return
        self.release()
        self._keyed.enter_context(self.station.keyed(self.tx))
        self._until = clock.now() + 0.75 * self.tx.max_keyed
        clock.sleep(ATTACK_S)

    def release(self) -> None:
        """Unkey."""
        keyed, self._until = self._until > -math.inf, -math.inf
        with self._keyed:
            if keyed and self.witness:
                self.witness()

    def tone(self, frequency: float | None, volts: float = 0.0) -> float:
        """Put a tone on the audio input, or take it off. Returns the peak volts that the source gives."""
        if frequency is None:
            if self._tone:
                self.station.audio_source.off()
            self._tone = None
            return 0.0
        if self.station.clock.now() + 2 * _LIMITER_S > self._until:
            self.release()
        source = self.station.audio_source
        source.configure(frequency, volts)
        if not self._tone:
            source.on()
        self._tone = (frequency, volts)
        self.station.clock.sleep(_LIMITER_S)
        return source.level

    def pattern(self, on: bool) -> None:
        """Start or stop a data transmitter's own test pattern."""
        if on != self._pattern:
            self.station.control(self.tx, "pattern", on)
            self._pattern = on

    @contextmanager
    def unmodulated(self) -> Iterator[None]:
        """Take the tone or the pattern off for the length of a block."""
        tone, pattern = self._tone, self._pattern
        self._silence()
        yield
        if tone:
            self.tone(*tone)
        self.pattern(pattern)
