"""Setting up, starting, awaiting and reading an analyzer's acquisitions, whatever its family."""

import contextlib
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from instruments.analyzer.figures import Figures
from instruments.analyzer.results import IQ, AnalyzerState, IQSetup, SweepSetup, Trace, Trigger
from instruments.commands import Plain
from instruments.driver import Driver
from instruments.errors import NoReading, NoTrigger, StateLost
from instruments.link import replies

#: A longer acquisition is polled, so that a dead link shows within the usual time-out.
_LONGEST_BLOCKING_WAIT = 1.0
#: Blank traces hold such values as -893, -1000 or 9.91e37.
_REAL_LEVELS = (-400.0, 100.0)


class Acquisition(Driver[AnalyzerState], Figures):
    """The steps behind the analyzer's interface.

    A family's table names these settings: ``attenuation``, ``preamp``, ``reference_level``, ``center``,
    ``span``, ``rbw``, ``vbw``, ``detector``, ``sweep_time``, ``auto_time``, ``trace_mode``, ``averages`` and
    ``trigger``; and, where it has them, ``points`` and ``sweep_type``.
    """

    resets = True
    #: The attenuation in dB after making safe, and until the input is set.
    safe_attenuation = 30.0
    #: The highest reference level is the attenuation plus this, in dBm.
    headroom: ClassVar[float] = -10.0
    trace_query: ClassVar[str] = ":TRAC:DATA? TRACE1"
    #: The command that ends a pending acquisition, if the family has one.
    abort_command: ClassVar[str] = ""
    #: Settings to make in each mode, after it has been selected.
    sweep_preset: Mapping[str, Plain] = {}

    _input: AnalyzerState | None = None
    _reference_level: float | None = None
    _wanted: SweepSetup | IQSetup | None = None
    _taken: SweepSetup | IQSetup | None = None
    _in_iq = False
    _running = False
    _armed_at: float | None = None

    # Setting up.

    def _prepare(self) -> None:
        self._in_iq = self._running = False
        self._taken = self._armed_at = None
        super()._prepare()
        self._set_all(self.sweep_preset)
        self._apply_input()

    @property
    def settings(self) -> dict[str, Plain]:
        """What has been set, in plain units, for the record."""
        settings = {name: value for name, value in super().settings.items() if name not in self.sweep_preset}
        if isinstance(self._taken, SweepSetup):
            settings["sweep_time"] = self._taken.sweep_time
        return settings

    def _stage(self) -> AnalyzerState:
        return self._input or AnalyzerState(self.safe_attenuation, False)

    def _highest_level(self) -> float:
        stage = self._stage()
        low, high = self.reference_level_range
        return min(max(stage.attenuation + self.headroom - stage.preamp * self.preamp_gain, low), high)

    def _apply_input(self) -> None:
        stage = self._stage()
        has_preamp = "preamp" in self.capabilities
        # In this order no step is more sensitive than both the old and the new setting.
        changed = has_preamp and not stage.preamp and self._set("preamp", False)
        changed |= self._set("attenuation", stage.attenuation)
        changed |= stage.preamp and self._set("preamp", True)
        if changed:
            self._confirmed.pop("reference_level", None)
        self._apply_reference_level()

    def _apply_reference_level(self) -> None:
        level = self._highest_level() if self._reference_level is None else self._reference_level
        self._set("reference_level", level)

    def _plan(self, wanted: SweepSetup | IQSetup) -> None:
        self._cancel()
        if wanted == self._wanted and self._taken is not None:
            return
        self._wanted, self._taken = wanted, None
        iq = isinstance(wanted, IQSetup)
        if iq != self._in_iq or ("iq" in self.capabilities and "mode" not in self._confirmed):
            self._change_mode(iq)
        self._apply_input()
        self._taken = self._apply_iq(wanted) if isinstance(wanted, IQSetup) else self._apply_sweep(wanted)

    def _change_mode(self, iq: bool) -> None:
        if "mode" in self._confirmed:
            # Each mode has its own input stage, which comes back with it whatever is then at the input.
            if "preamp" in self.capabilities:
                self._set("preamp", False)
            self._set("attenuation", max(self._stage().attenuation, self.safe_attenuation))
        self._confirmed.clear()
        self._select_mode(iq)
        self._in_iq = iq

    def _enter(self, mode: str, command: str) -> None:
        """Select a mode, which may take seconds to load."""
        self._command(command, extra_time=20.0)
        if self._refresh("mode") != mode:
            raise self._refused(command, f"the analyzer is in mode {self._confirmed.pop('mode')!r} instead")

    def _apply_sweep(self, wanted: SweepSetup) -> SweepSetup:
        if "sweep_type" in self.commands:
            self._set("sweep_type", "fft" if wanted.fft else "swept")
        if wanted.trigger.source != self._confirmed.get("trigger"):
            self._set("trigger", "immediate")  # a trigger can forbid the next span or detector
        self._apply_window(wanted.center, wanted.span)
        if "points" in self.capabilities:
            self._set("points", wanted.points)
        self._set_all({"rbw": wanted.rbw, "vbw": wanted.vbw, "detector": wanted.detector})
        self._apply_averaging(wanted)
        self._confirmed.pop("sweep_time", None)  # the instrument moves it with the other settings
        if wanted.sweep_time:
            self._confirmed.pop("auto_time", None)
            self._set(
                "sweep_time", min(max(wanted.sweep_time, self.sweep_time_range[0]), self.sweep_time_range[1])
            )
            seconds = float(self._confirmed["sweep_time"])
        else:
            self._set("auto_time", True)
            seconds = self._held(self.commands["sweep_time"].query, replies.number)
        self._apply_trigger(wanted.trigger)
        taken = self._confirmed
        return replace(
            wanted,
            center=float(taken["center"]),
            span=float(taken["span"]),
            rbw=float(taken["rbw"]),
            vbw=float(taken["vbw"]),
            points=int(taken.get("points", wanted.points)),
            fft=taken.get("sweep_type") == "fft",
            sweep_time=seconds,
            trigger=self._taken_trigger(wanted.trigger),
        )

    def _apply_window(self, center: float, span: float) -> None:
        # The narrower span goes with the move, so that neither edge ever leaves the instrument's range.
        if span < float(self._known("span")):
            if self._set("span", span) and "center" in self._confirmed:
                self._verify("center")
            self._set("center", center)
        else:
            self._set_all({"center": center, "span": span})

    def _apply_averaging(self, wanted: SweepSetup) -> None:
        several = wanted.averages > 1
        self._set("trace_mode", ("max_hold" if wanted.max_hold else "average") if several else "write")
        self._set("averages", wanted.averages)

    def _sweep_setup(self) -> SweepSetup:
        if not isinstance(self._wanted, SweepSetup):
            raise self._unsupported("no sweep is set up; call configure() first")
        if self._taken is None:
            self._plan(self._wanted)
        assert isinstance(self._taken, SweepSetup)
        return self._taken

    def _iq_setup(self) -> IQSetup:
        if not isinstance(self._wanted, IQSetup):
            raise self._unsupported("no capture is set up; call configure_iq() first")
        if self._taken is None:
            self._plan(self._wanted)
        assert isinstance(self._taken, IQSetup)
        return self._taken

    def _setup(self) -> SweepSetup | IQSetup:
        return self._iq_setup() if isinstance(self._wanted, IQSetup) else self._sweep_setup()

    # Acquiring.

    def _start(self) -> None:
        trigger = self._setup().trigger
        self._cancel()
        self._apply_input()
        self._apply_trigger(trigger)
        self._running = True
        self._initiate()

    def _initiate(self) -> None:
        self._command(":INIT:IMM")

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
        self._watch()
        waited, pause = 0.0, max(0.002, duration / 100)
        while not self._finished():
            if waited >= patience:
                return False
            self._sleep(pause)
            waited += pause
            pause = max(pause, min(2 * pause, max(0.25, waited / 10)))
        return True

    def _watch(self) -> None:
        self._link.write("*OPC")

    def _finished(self) -> bool:
        # A garbled "yes" does no harm, since *OPC? follows.
        return bool(self._ask("*ESR?", replies.integer) & 1)

    def _may_finish_early(self) -> bool:
        """Whether the family's word that a sweep has ended needs the sweep time to back it."""
        return False

    def _cancel(self) -> None:
        self._armed_at = None
        if self._running:
            if self.abort_command:
                self._command(self.abort_command)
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
        self._command(self.peak_command)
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

    # Safety and recovery.

    def _make_safe(self) -> None:
        self._input = self._reference_level = self._armed_at = None
        self._confirmed.pop("reference_level", None)
        if "preamp" in self.capabilities:
            self._force("preamp", False)
        self._force("attenuation", self.safe_attenuation)

    def _recover(self, settings: dict[str, Plain]) -> None:
        # The sweep or capture is set up again when it is next needed.
        self._apply_input()

    # What a family fills in.

    #: Moves marker 1 to the highest point, and reads its counter.
    peak_command: ClassVar[str] = ":CALC:MARK1:MAX"
    count_query: ClassVar[str] = ""

    @abstractmethod
    def _apply_trigger(self, trigger: Trigger) -> None:
        """Set the trigger's source, level, slope and delay."""

    def _taken_trigger(self, trigger: Trigger) -> Trigger:
        """The trigger with the delay that the instrument took."""
        return trigger

    def _apply_counter(self, resolution: float) -> float:
        """Set the counter's resolution, and return the seconds that a count takes."""
        return 0.1

    def _condition(self) -> tuple[bool | None, bool]:
        """Whether the last acquisition was overloaded, and whether it was uncalibrated."""
        return None, False

    def _locked(self) -> bool | None:
        return None

    def _select_mode(self, iq: bool) -> None:
        """Enter the I/Q or the spectrum mode, and make its preset. The setting is named ``mode``."""
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")

    def _apply_iq(self, wanted: IQSetup) -> IQSetup:
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")

    def _samples(self, setup: IQSetup) -> NDArray[np.complex128]:
        """The finished capture, in square roots of milliwatts."""
        raise self._unsupported(f"this {self.identity.model} has no I/Q capture")
