"""Starting, awaiting and reading an analyzer's acquisitions, whatever its family."""

import contextlib
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.analyzer.controls import Controls
from instruments.analyzer.results import IQ, IQSetup, SweepSetup, Trace
from instruments.errors import NoReading, NoTrigger, StateLost
from instruments.link import replies

#: A longer acquisition is polled, so that a dead link shows within the usual time-out.
_LONGEST_BLOCKING_WAIT = 1.0
#: Blank traces hold such values as -893, -1000 or 9.91e37.
_REAL_LEVELS = (-400.0, 100.0)


class Acquisition(Controls):
    """The measuring behind the analyzer's interface."""

    trace_query: ClassVar[str] = ":TRAC:DATA? TRACE1"
    #: The command that ends a pending acquisition, if the family has one.
    abort_command: ClassVar[str] = ""

    def _start(self, arming: bool = False) -> None:
        trigger = self._setup().trigger
        self._cancel()
        self._apply_input()
        self._apply_trigger(trigger)
        self._running = True
        self._initiate(arming)

    def _initiate(self, arming: bool) -> None:
        self._act(":INIT:IMM")

    def _restart_trace(self) -> None:
        """Empty an average or a max hold, on a family where a new sweep may only add to it."""
        if (mode := self._confirmed.get("trace_mode", "write")) != "write":
            self._set("trace_mode", "write")
            self._set("trace_mode", mode)

    def _acquire(self, timeout: float) -> None:
        self._start()
        self._finish(0.0, timeout)

    def _finish_armed(self, timeout: float) -> None:
        if self._armed_at is None:
            problem = "nothing is armed: arm() was not called, or the analyzer was reset or made safe since"
            raise StateLost(self.role, self.address, "", problem)
        self._finish(self._now() - self._armed_at, timeout)

    def _finish(self, elapsed: float, timeout: float) -> None:
        setup = self._setup()
        triggered = setup.trigger.source != "immediate"
        if triggered or setup.duration > _LONGEST_BLOCKING_WAIT or self._may_finish_early():
            left = max(setup.duration - elapsed, 0.0)
            if left:
                self._sleep(left)
            patience = timeout + setup.trigger.delay if triggered else setup.duration + self._link.timeout
            if not self._poll(patience, setup.duration):
                self._cancel()
                if triggered:
                    problem = f"no {setup.trigger.source} trigger came within {timeout:g} s; check its signal"
                    raise NoTrigger(self.role, self.address, ":INIT:IMM", problem)
                raise NoReading(
                    self.role, self.address, ":INIT:IMM", "the sweep did not end in twice its time"
                )
        self._wait_for_completion(2 * min(setup.duration, _LONGEST_BLOCKING_WAIT))
        self._running = False

    def _poll(self, patience: float, duration: float) -> bool:
        waited, pause = 0.0, max(0.002, duration / 100)
        while not self._finished():
            if waited >= patience:
                return self._finished()  # so that no single reply decides it
            self._sleep(pause)
            waited += pause
            pause = max(pause, min(2 * pause, max(0.25, waited / 10)))
        return True

    def _finished(self) -> bool:
        # A garbled "yes" does no harm, since *OPC? follows.
        return bool(self._ask("*OPC;*ESR?", replies.integer) & 1)

    def _may_finish_early(self) -> bool:
        """Whether the family's word that a sweep has ended needs the sweep time to back it."""
        return False

    def _cancel(self) -> None:
        self._armed_at = None
        if self._running:
            if self.abort_command:
                self._act(self.abort_command)
            else:
                self._set("trigger", "immediate")
                self._wait_for_completion(2 * self._taken.duration if self._taken else 0.0)
            self._link.write("*CLS")  # a finished *OPC must not vouch for the next acquisition
            self._running = False

    # Reading.

    def _trace(self, setup: SweepSetup) -> Trace:
        levels = self._levels()
        if len(levels) != setup.points and ("points" in self.capabilities or len(levels) < 2):
            raise self._link.reject(
                self.trace_query, f"the trace has {len(levels)} points, not {setup.points}"
            )
        if not (_REAL_LEVELS[0] < levels.min() and levels.max() < _REAL_LEVELS[1] and levels.any()):
            raise NoReading(
                self.role, self.address, self.trace_query, "the trace is blank or holds no levels"
            )
        setup = replace(setup, points=len(levels))
        overloaded, uncalibrated = self._condition()
        return Trace(self._axis(setup), levels, setup, self._stage(), overloaded, uncalibrated)

    def _levels(self) -> NDArray[np.float64]:
        return self._floats(self.trace_query)

    def _floats(self, query: str) -> NDArray[np.float64]:
        """A block of little-endian 32-bit floats."""
        block = self._held_block(query)
        if len(block) % 4:
            raise self._link.reject(query, f"a block of {len(block)} bytes is not a list of 32-bit numbers")
        return np.frombuffer(block, "<f4").astype(np.float64)

    def _axis(self, setup: SweepSetup) -> NDArray[np.float64]:
        if setup.span:
            return np.linspace(setup.center - setup.span / 2, setup.center + setup.span / 2, setup.points)
        return np.linspace(setup.trigger.delay, setup.trigger.delay + setup.sweep_time, setup.points)

    def _capture(self, setup: IQSetup) -> IQ:
        samples = self._samples(setup)
        return IQ(
            samples, setup.sample_rate, setup.center, setup.trigger.delay, self._stage(), self._condition()[0]
        )

    def _pairs(self, query: str, setup: IQSetup) -> NDArray[np.complex128]:
        """Interleaved I and Q in volts."""
        values = self._floats(query)
        expected = setup.duration * setup.sample_rate
        if len(values) % 2 or abs(len(values) / 2 - expected) > 2 + 0.01 * expected:
            raise self._link.reject(query, f"the capture has {len(values) / 2:g} samples, not {expected:.0f}")
        if not (np.abs(values).max() < 1e3 and values.any()):
            raise NoReading(self.role, self.address, query, "the capture is blank")
        return values.view(np.complex128)

    def _count(self, setup: SweepSetup, resolution: float) -> float:
        self._set("marker", True)
        self._acquire(5.0)
        self._act(self.peak_command)
        self._set("counter", True)
        try:
            gate = self._apply_counter(resolution)
            self._start()
            self._sleep(gate)
            self._finish(gate, 5.0)
            hertz = self._measure(self.count_query, resolution, extra_time=gate)
        finally:
            if self._link.ready:
                self._cancel()
                self._set("counter", False)
        if abs(hertz - setup.center) > setup.span / 2 + 2 * setup.rbw:
            problem = "the count is outside the sweep, so no signal was counted; check the signal's level"
            raise NoReading(self.role, self.address, self.count_query, problem)
        return hertz

    def _check_counter(self) -> None:
        with contextlib.suppress(NoReading):
            self._run(lambda: self._count(self._sweep_setup(), 10.0), prepared=True)

    # What a family fills in.

    #: Moves marker 1 to the highest point, and reads its counter.
    peak_command: ClassVar[str] = ":CALC:MARK1:MAX"
    count_query: ClassVar[str] = ""

    def _apply_counter(self, resolution: float) -> float:
        """Set the counter's resolution, and return the seconds that a count takes."""
        return 0.1

    def _condition(self) -> tuple[bool | None, bool]:
        """Whether the last acquisition was overloaded, and whether it was uncalibrated."""
        return None, False

    def _locked(self) -> bool | None:
        return None

    def _samples(self, setup: IQSetup) -> NDArray[np.complex128]:
        """The finished capture, in square roots of milliwatts."""
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")
