"""An analyzer's settings, and the couplings of those that are left on auto."""

from __future__ import annotations

import math

from bench.sim.world.analyzer.frontend import PREAMP_GAIN
from bench.sim.world.analyzer.setup import Setup
from bench.sim.world.analyzer.swept import FFT_WIDTH
from bench.sim.world.device import Synthesized
from bench.sim.world.figures import AnalyzerFigures

_SHORTEST = 1e-3


class Controls(Synthesized):
    """Frequencies in Hz, levels in dBm and times in seconds. `None` is auto."""

    settings = frozenset(
        {"mode", "center", "span", "points", "rbw", "vbw", "attenuation", "preamp", "reference_level"}
        | {"sweep_time", "sweep_type", "detector", "trace_mode", "average_type", "count", "continuous"}
        | {"trigger", "trigger_level", "trigger_slope", "trigger_delay", "reference"}
        | {"sample_rate", "capture_time"}
    )
    figures: AnalyzerFigures

    def _preset(self) -> None:
        self.mode = "spectrum"
        """`spectrum` or `iq`."""
        self.center = self.figures.max_frequency / 2
        self.span = self.figures.max_frequency
        self.points = self.figures.points
        self.rbw: float | None = None
        self.vbw: float | None = None
        self.attenuation: float | None = None
        self.preamp = False
        self.reference_level = 0.0
        self.sweep_time: float | None = None
        self.sweep_type = "auto"
        """`auto`, `swept` or `fft`."""
        self.detector = "peak"
        """`peak`, `negative`, `sample`, `normal`, or one that averages: `rms`, `voltage`, `log`."""
        self.trace_mode = "write"
        """`write`, `average`, `max_hold`, `min_hold` or `view`."""
        self.average_type = "log"
        """`log`, `power` or `voltage`."""
        self.count = 1
        self.continuous = True
        self.trigger = "immediate"
        """`immediate`, `video` or `external`."""
        self.trigger_level = -25.0
        self.trigger_slope = "positive"
        self.trigger_delay = 0.0
        self.reference = "internal" if self.maker == "rs" else "auto"
        self.sample_rate = 1e6
        self.capture_time = 1e-3

    @property
    def start(self) -> float:
        """The lowest frequency. Setting it keeps the highest, if it can."""
        return self.center - self.span / 2

    @start.setter
    def start(self, value: float) -> None:
        self._cover(value, self.stop if self.stop > value else value + 100)

    @property
    def stop(self) -> float:
        """The highest frequency. Setting it keeps the lowest, if it can."""
        return self.center + self.span / 2

    @stop.setter
    def stop(self, value: float) -> None:
        self._cover(self.start if self.start < value else value - 100, value)

    def _cover(self, start: float, stop: float) -> None:
        self.center, self.span = (start + stop) / 2, stop - start

    @property
    def actual_rbw(self) -> float:
        """The resolution bandwidth in use."""
        if self.rbw is not None:
            return self.rbw
        low, high = self.figures.rbw_range
        if self.span <= 0:
            return high
        decade, half = divmod(round(2 * math.log10(self.span / 106)), 2)
        return max(low, min(high, math.pow(10, decade) * (3 if half else 1)))

    @property
    def actual_vbw(self) -> float:
        """The video bandwidth in use."""
        return self.actual_rbw if self.vbw is None else self.vbw

    @property
    def actual_attenuation(self) -> float:
        """The input attenuation in use."""
        if self.attenuation is not None:
            return self.attenuation
        wanted = 2 * math.ceil((self.reference_level + 10 + PREAMP_GAIN * self.preamp) / 2)
        return float(max(10, min(self.figures.max_attenuation, wanted)))

    def _needed(self) -> tuple[bool, float]:
        """Whether the sweep is an FFT, and the least time that it needs."""
        rbw = self.actual_rbw
        narrower = rbw if self.detector in ("rms", "voltage", "log") else min(rbw, self.actual_vbw)
        swept = 2 * self.span / (rbw * narrower)
        fft = 4 / narrower * max(self.span / FFT_WIDTH, 1)
        possible = self.span > 0 and rbw <= self.figures.fft_up_to
        if possible and (self.sweep_type == "fft" or (self.sweep_type == "auto" and fft < swept)):
            return True, fft
        return False, swept

    @property
    def actual_sweep_time(self) -> float:
        """The time of one sweep, without the pause between sweeps. An FFT cannot be hurried."""
        fft, needed = self._needed()
        if self.sweep_time is None:
            return max(needed, _SHORTEST)
        return max(self.sweep_time, needed if fft else 1e-6)

    @property
    def uncalibrated(self) -> bool:
        """Whether the sweep is too fast for its filters."""
        return self.mode != "iq" and self.actual_sweep_time < 0.999 * self._needed()[1]

    @property
    def duration(self) -> float:
        """How long one start takes once triggered, with all its sweeps."""
        return self._setup().duration

    def _setup(self) -> Setup:
        iq = self.mode == "iq"
        fft, needed = self._needed()
        time = self.capture_time if iq else self.actual_sweep_time
        timed = iq or self.span <= 0
        return Setup(
            iq=iq,
            center=self.center,
            span=0.0 if iq else self.span,
            points=max(int(self.points), 1),
            rbw=0.8 * self.sample_rate if iq else self.actual_rbw,
            vbw=self.actual_vbw,
            attenuation=self.actual_attenuation,
            preamp=self.preamp,
            reference_level=self.reference_level,
            detector=self.detector,
            trace_mode=self.trace_mode,
            average_type=self.average_type,
            count=1 if iq or self.trace_mode in ("write", "view") else max(int(self.count), 1),
            fft=fft,
            time=time,
            haste=max(needed / time, 1.0),
            sample_rate=self.sample_rate,
            trigger=self.trigger if timed or self.trigger == "external" else "immediate",
            trigger_level=self.trigger_level,
            rising=self.trigger_slope == "positive",
            trigger_delay=self.trigger_delay if timed else max(self.trigger_delay, 0.0),
            clock_rate=self._clock_rate,
        )
