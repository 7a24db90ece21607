"""What every spectrum analyzer does.

Capabilities: ``iq``, ``fft``, ``counter``, ``preamp``, ``points`` (their number can be set), ``overload``
(it is reported), ``lock`` (the reference can be queried), ``external_trigger``, ``video_trigger``,
``falling_video_trigger`` and ``trigger_delay``. Accuracy: ``level``, ``linearity``, ``attenuator``, ``rbw``
and ``preamp`` in dB, ``timebase`` in ppm, and ``vswr``.
"""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, get_args

from instruments.analyzer.acquisition import Acquisition
from instruments.analyzer.results import (
    IQ,
    AnalyzerState,
    Detector,
    IQSetup,
    Slope,
    Source,
    SweepSetup,
    Trace,
    Trigger,
)
from instruments.driver import operation
from instruments.errors import NoTrigger
from instruments.units import Value, magnitude, quantity

if TYPE_CHECKING:
    from instruments.units import Quantity

__all__ = ["IQ", "Analyzer", "AnalyzerState", "IQSetup", "SweepSetup", "Trace", "Trigger"]


class Analyzer(Acquisition):
    """A spectrum analyzer: ``set_input``, then ``configure`` and ``sweep``, or their I/Q twins."""

    kind = "analyzer"

    @operation
    def set_input(
        self, attenuation: Value, preamp: bool = False, reference_level: Value | None = None
    ) -> AnalyzerState:
        """Set the input stage, which stays until it is set again. Attenuation rounds up to a step.

        The reference level is by default the highest that the attenuation allows.
        """
        wanted = self._within("attenuation", attenuation, "dB", (0.0, self.attenuation_steps[-1]))
        if preamp:
            self.require("preamp")
        intended = AnalyzerState(self.attenuation_at_least(wanted), bool(preamp))
        level = None
        if reference_level is not None:
            level = self._within("reference level", reference_level, "dBm", self.reference_level_range)
        self._guard(intended)
        self._input, self._reference_level = intended, level
        try:
            self._apply_input()
        except BaseException:
            self._input = self._reference_level = None  # or a later sweep would apply it with no interlock
            raise
        return intended

    @operation
    def configure(
        self,
        *,
        center: Value | None = None,
        span: Value | None = None,
        start: Value | None = None,
        stop: Value | None = None,
        rbw: Value | None = None,
        vbw: Value | None = None,
        points: int | None = None,
        detector: Detector = "peak",
        sweep_time: Value | None = None,
        averages: int = 1,
        max_hold: bool = False,
        fft: bool = False,
        trigger: Source = "immediate",
        trigger_level: Value | None = None,
        trigger_slope: Slope = "rising",
        trigger_delay: Value = 0.0,
    ) -> SweepSetup:
        """Describe a whole sweep: nothing but the input stage is left over from the last one.

        Give ``center`` and ``span``, or ``start`` and ``stop``. A span of 0 is zero span, which needs ``rbw``
        and ``sweep_time``. The RBW rounds down to a step (default: a hundredth of the span), and the VBW is
        by default wide enough to do nothing. ``points`` and ``fft`` are wishes, granted as far as the model
        can. ``averages`` sweeps are averaged as power or, with ``max_hold``, held at their maximum.
        Returns what the analyzer really took.
        """
        middle, width = self._window(center, span, start, stop)
        if not width and (rbw is None or sweep_time is None):
            raise self._unsupported("zero span needs both rbw and sweep_time")
        resolution = self.rbw_at_most(width / 100 if rbw is None else self._positive("RBW", rbw, "Hz"))
        video = 3 * resolution if vbw is None else self._positive("VBW", vbw, "Hz")
        fewest, most = self.points_range
        wanted = SweepSetup(
            center=middle,
            span=width,
            rbw=resolution,
            vbw=next((step for step in self.vbw_steps if step >= video), self.vbw_steps[-1]),
            points=min(max(int(points or self.default_points), fewest), most),
            detector=self._one_of("detector", detector, get_args(Detector)),
            sweep_time=0.0 if sweep_time is None else self._positive("sweep time", sweep_time, "s"),
            averages=int(self._within("number of averages", averages, "", (1, self.max_averages))),
            max_hold=max_hold,
            fft=bool(fft and width and sweep_time is None and "fft" in self.capabilities),
            trigger=self._trigger(trigger, trigger_level, trigger_slope, trigger_delay),
        )
        self._plan(wanted)
        return self._sweep_setup()

    @operation
    def sweep(self, timeout: Value = 5.0) -> Trace:
        """Take a new trace. ``timeout`` is how long to wait for a trigger before raising NoTrigger."""
        setup = self._sweep_setup()
        self._acquire(magnitude(timeout, "s"))
        return self._trace(setup)

    @operation
    def configure_iq(
        self,
        *,
        center: Value,
        sample_rate: Value,
        duration: Value,
        trigger: Source = "immediate",
        trigger_level: Value | None = None,
        trigger_slope: Slope = "rising",
        trigger_delay: Value = 0.0,
    ) -> IQSetup:
        """Describe a whole I/Q capture. It is flat over 0.8 of the sample rate."""
        self.require("iq")
        rate = self._within("sample rate", sample_rate, "Hz", (100.0, self.max_sample_rate))
        self._plan(
            IQSetup(
                self._within("frequency", center, "Hz", self.frequency_range),
                rate,
                self._within("capture length", duration, "s", (2 / rate, self.max_samples / rate)),
                self._trigger(trigger, trigger_level, trigger_slope, trigger_delay),
            )
        )
        return self._iq_setup()

    @operation
    def capture_iq(self, timeout: Value = 5.0) -> IQ:
        """Take a new I/Q capture. ``timeout`` is as for :meth:`sweep`."""
        setup = self._iq_setup()
        self._acquire(magnitude(timeout, "s"))
        return self._capture(setup)

    @operation
    def arm(self) -> None:
        """Start the configured sweep or capture and return at once, so that its event can be caused."""
        self._start(arming=True)
        self._armed_at = self._now()

    @operation
    def collect(self, timeout: Value = 5.0) -> Trace:
        """Wait for the armed sweep and read it. ``timeout`` is as for :meth:`sweep`."""
        setup = self._sweep_setup()
        self._finish_armed(magnitude(timeout, "s"))
        trace = self._trace(setup)
        self._armed_at = None
        return trace

    @operation
    def collect_iq(self, timeout: Value = 5.0) -> IQ:
        """Wait for the armed I/Q capture and read it."""
        setup = self._iq_setup()
        self._finish_armed(magnitude(timeout, "s"))
        capture = self._capture(setup)
        self._armed_at = None
        return capture

    @operation
    def count(self, resolution: Value = 0.1) -> Quantity:
        """Count the frequency of the strongest signal in the configured sweep.

        A counter counts noise too, so look at a trace first. The step is ``resolution`` or the model's
        ``counter_resolution``, whichever is coarser.
        """
        self.require("counter")
        setup = self._sweep_setup()
        step = max(self._positive("resolution", resolution, "Hz"), self.counter_resolution)
        return quantity(self._count(setup, step), "Hz")

    @operation
    def reference_locked(self) -> bool | None:
        """Take the external reference if there is one, and say if it is locked. None: cannot tell."""
        return self._locked()

    @property
    def state(self) -> AnalyzerState:
        """The input stage."""
        preamp = "preamp" in self.capabilities and bool(self._known("preamp"))
        return AnalyzerState(float(self._known("attenuation")), preamp)

    def _window(
        self, center: Value | None, span: Value | None, start: Value | None, stop: Value | None
    ) -> tuple[float, float]:
        if center is not None and span is not None and start is None and stop is None:
            middle, width = magnitude(center, "Hz"), magnitude(span, "Hz")
        elif start is not None and stop is not None and center is None and span is None:
            low, high = magnitude(start, "Hz"), magnitude(stop, "Hz")
            middle, width = (low + high) / 2, high - low
        else:
            raise self._unsupported("give either center and span, or start and stop")
        for edge in (middle - width / 2, middle + width / 2):
            self._within("frequency", round(edge, 3), "Hz", self.frequency_range)
        if width:
            self._within("span", width, "Hz", (self.min_span, self.frequency_range[1]))
        return middle, width

    def _trigger(self, source: Source, level: Value | None, slope: Slope, delay: Value) -> Trigger:
        self._one_of("trigger", source, get_args(Source))
        self._one_of("trigger slope", slope, get_args(Slope))
        if source == "immediate":
            return Trigger()
        self.require(f"{source}_trigger")
        seconds = magnitude(delay, "s")
        if seconds:
            self.require("trigger_delay")
        if source == "external":
            return Trigger(source, None, slope, seconds)
        if slope == "falling":
            self.require("falling_video_trigger")
        if level is None:
            raise self._unsupported("a video trigger needs trigger_level")
        return Trigger(source, magnitude(level, "dBm"), slope, seconds)

    def _checks(self) -> Iterator[Callable[[], object]]:
        def sweep(detector: Detector, averages: int = 1, max_hold: bool = False, fft: bool = False) -> None:
            self.configure(
                center=100e6, span=1e6, detector=detector, averages=averages, max_hold=max_hold, fft=fft
            )
            self.sweep()

        if "preamp" in self.capabilities:
            yield partial(self.set_input, self.attenuation_steps[-1], preamp=True)
        yield partial(self.set_input, self.safe_attenuation)
        yield self.reference_locked
        yield partial(sweep, "rms", 2, fft=True)
        yield partial(sweep, "sample", 2, max_hold=True)
        yield partial(sweep, "negative")
        yield partial(sweep, "peak")
        if "counter" in self.capabilities:
            yield self._check_counter
        for iq in (False, True) if "iq" in self.capabilities else (False,):
            for source in get_args(Source):
                if source == "immediate" or f"{source}_trigger" in self.capabilities:
                    yield partial(self._check_trigger, source, iq)
        yield partial(sweep, "peak")

    def _check_trigger(self, source: Source, iq: bool) -> None:
        falling = source == "external" or "falling_video_trigger" in self.capabilities
        trigger: dict[str, Any] = {
            "trigger": source,
            "trigger_level": self._highest_level() - 10,
            "trigger_slope": "falling" if falling else "rising",
            "trigger_delay": -1e-4 if "trigger_delay" in self.capabilities else 0.0,
        }
        if iq:
            self.configure_iq(center=100e6, sample_rate=1e5, duration=0.01, **trigger)
        else:
            self.configure(center=100e6, span=0, rbw=1e5, sweep_time=0.01, **trigger)
        self.arm()
        with contextlib.suppress(NoTrigger):
            (self.collect_iq if iq else self.collect)(timeout=0.0)
