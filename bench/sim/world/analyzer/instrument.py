"""The analyzer as a whole: it arms, triggers, sweeps, and only then shows what it saw."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bench.sim.world.analyzer.capture import capture, demodulate
from bench.sim.world.analyzer.controls import Controls
from bench.sim.world.analyzer.detectors import combine, detect
from bench.sim.world.analyzer.filters import lines_of, noise_passed, passed
from bench.sim.world.analyzer.frontend import FrontEnd
from bench.sim.world.analyzer.setup import OVERHEAD, Setup
from bench.sim.world.analyzer.swept import frequency_axis, sweep
from bench.sim.world.analyzer.zerospan import sync_edge, video_edge, video_filtered, zero_span
from bench.sim.world.figures import analyzer_figures
from bench.sim.world.maths import Complexes, Floats, db
from bench.sim.world.signals import Field, Segment

_MEMORY = 256  # past states of the input that are kept
_MOST_PASSES = 64  # sweeps of one average or hold that are worked out apart
_PATIENCE = 200  # events that `wait` lets pass in the hope of a trigger
_TRIGGER_JITTER = 5e-9


@dataclass
class _Acquisition:
    setup: Setup
    armed: float
    start: float | None = None
    """The time of its first point, once it has triggered."""

    @property
    def end(self) -> float:
        if self.start is None:
            return math.inf
        return max(self.start + self.setup.duration, self.start - self.setup.trigger_delay)


class Analyzer(Controls):
    """A spectrum analyzer. `initiate` arms it, and `wait` jumps the clock to the end of the sweep."""

    kind = "analyzer"

    def _build(self) -> None:
        self.figures = figures = analyzer_figures(self.model)
        self.vswr = self._accuracy("vswr", figures.vswr)
        self._timebase = figures.timebase
        extra = self._world.keys.bench.number("analyzer_noise_db", 0.0)
        self._front = FrontEnd(figures, self._world.chance, self.role, self._accuracy, extra)
        self._history: list[tuple[float, Field]] = [(-math.inf, Field())]

    def _preset(self) -> None:
        super()._preset()
        self._pending: _Acquisition | None = None
        self._since = self._world.clock.now
        self._shown = np.full(self.points, -200.0)
        self._samples: Complexes = np.zeros(0, complex)
        self._holding = False
        self.if_overload = False

    @property
    def input_rating(self) -> float:
        """The most that it survives, in dBm: 10 dB less with under 10 dB of attenuation."""
        return self._rating(self.figures.max_input) - (10 if self.actual_attenuation < 10 else 0)

    @property
    def overload(self) -> bool:
        """Whether the mixer is overdriven now."""
        return self._front.overloaded(self._history[-1][1], self.actual_attenuation, self.preamp)

    def observe(self, field: Field) -> None:
        """Note what is at the input from now on."""
        now = self._world.clock.now
        if self._pending and self._pending.start is None and self._pending.setup.trigger == "external":
            self._find_trigger(self._pending)  # the pulses may be about to stop
        if len(self._history) >= _MEMORY:
            self._finish()
            if self.continuous and self.trace_mode in ("max_hold", "min_hold"):
                self._free_run()
            if self._pending is None or len(self._history) >= 16 * _MEMORY:
                del self._history[: _MEMORY // 2]
        if self._history[-1][0] == now:
            self._history.pop()
        self._history.append((now, field))

    def _changing(self) -> None:
        self._finish()

    def _changed(self, name: str) -> None:
        if name != "continuous":
            self._holding = False
            if self._pending:
                self.initiate()
        self._since = self._world.clock.now
        if name in ("attenuation", "reference_level", "preamp", ""):
            self._world.network.check_ratings()

    def initiate(self) -> None:
        """Arm for a sweep, or in `iq` mode for a capture. Holds and averages start afresh."""
        self._finish()
        self._world.refresh()
        self._holding = False
        self._pending = _Acquisition(self._setup(), self._world.clock.now)
        self._find_trigger(self._pending)

    def abort(self) -> None:
        """Give up the sweep, and keep the old trace."""
        self._finish()
        self._pending = None

    @property
    def busy(self) -> bool:
        """Whether it is waiting for a trigger, or sweeping."""
        self._finish()
        return self._pending is not None

    @property
    def awaiting_trigger(self) -> bool:
        """Whether it is armed, and no trigger can come as the bench stands."""
        pending = self._pending if self.busy else None
        if pending is None or pending.start is not None:
            return False
        return min(self._next_trigger(pending), self._world.clock.due) == math.inf

    def wait(self) -> bool:
        """Jump to the end of the sweep. False if its trigger cannot come as the bench stands."""
        clock = self._world.clock
        for _ in range(_PATIENCE):
            self._finish()
            if self._pending is None:
                return True
            goal = min(self._pending.end, self._next_trigger(self._pending), clock.due)
            if goal == math.inf:
                break
            clock.advance_to(goal)
        return not self.busy

    def trace(self) -> Floats:
        """The last finished trace, in dBm."""
        self._finish()
        if self.continuous and self._pending is None and self.mode != "iq":
            self._free_run()
        if len(self._shown) != self.points:
            return self._shown[np.arange(self.points) * len(self._shown) // self.points]
        return self._shown

    def axis(self) -> Floats:
        """Each point's frequency; in zero span, its time from the sweep's start."""
        if self.span <= 0:
            return np.linspace(0, self.actual_sweep_time, self.points)
        return frequency_axis(self.center, self.span, self.points)

    def iq(self) -> Complexes:
        """The last finished capture. The squared magnitude is in mW."""
        self._finish()
        return self._samples

    def counter(self, frequency: float, gate: float = 0.1) -> float | None:
        """Count the strongest signal within one RBW of `frequency`, if it is clear of the noise."""
        self._world.clock.advance(gate)
        self._world.refresh()
        setup, tuned = self._setup(), np.array([frequency])
        field = self._front.convert(self._history[-1][1], setup)
        noise = sum(
            float(noise_passed(n, tuned, setup.rbw)[0]) for n in (self._front.floor(setup), *field.noises)
        )
        heard = [
            (float(passed(*lines_of(carrier), tuned, setup.rbw)[0][0]) * carrier.duty, carrier)
            for carrier in field.carriers
        ]
        power, carrier = max(heard, key=lambda pair: pair[0], default=(0.0, None))
        if carrier is None or power < 10 * noise:
            return None
        lines, powers = lines_of(carrier)
        near = np.abs(lines - frequency) <= setup.rbw
        if not near.any():
            return None
        counted = (
            carrier.frequency
            if powers[near].sum() > 0.9 * carrier.power
            else lines[near][powers[near].argmax()]
        )
        radians = math.sqrt(noise / power + 1e-5)
        return float(counted + self._noise.normal(0, radians / (2 * math.pi * gate)))

    def fm(self, bandwidth: float, duration: float) -> dict[str, float]:
        """Demodulate at the centre frequency for `duration`."""
        rate, start = 1.25 * bandwidth, self._world.clock.now
        setup = replace(self._setup(), iq=True, sample_rate=rate, rbw=bandwidth, time=duration)
        self._world.refresh()
        self._world.clock.advance(duration + OVERHEAD)
        return demodulate(capture(self._front, setup, self._segments(start), start, self._noise), rate)

    def state(self) -> dict[str, Any]:
        return {"attenuation": self.actual_attenuation, "preamp": self.preamp}

    def _segments(self, start: float, end: float = math.inf) -> list[Segment]:
        """The input between two times. The last segment has no end."""
        found: list[Segment] = []
        until = math.inf
        for since, field in reversed(self._history):
            if since < end:
                found.append(Segment(since, until if found else math.inf, field))
            if since <= start:
                break
            until = since
        found = found or [Segment(-math.inf, math.inf, self._history[0][1])]
        found[-1] = replace(found[-1], start=-math.inf)
        return found[::-1]

    def _next_trigger(self, pending: _Acquisition) -> float:
        """When it triggered, or will if nothing changes; infinity if it has or never will."""
        setup = pending.setup
        if pending.start is not None:
            return math.inf
        if setup.trigger == "external":
            source = self._world.sync_pulses()
            if source is None:
                return math.inf
            return sync_edge(source[1], setup.rising, max(pending.armed, source[0]))
        segments = self._segments(pending.armed)
        segments[0] = replace(segments[0], start=pending.armed)
        edge = video_edge(self._front, setup, segments)
        return math.inf if edge is None else edge

    def _find_trigger(self, pending: _Acquisition) -> None:
        if pending.setup.trigger == "immediate":
            pending.start = pending.armed
        elif (edge := self._next_trigger(pending)) <= self._world.clock.now:
            pending.start = edge + pending.setup.trigger_delay + float(self._noise.normal(0, _TRIGGER_JITTER))

    def _finish(self) -> None:
        """Show the pending acquisition, if the clock has passed its end."""
        pending = self._pending
        if pending is None:
            return
        if pending.start is None:
            self._find_trigger(pending)
        if pending.start is None or pending.end > self._world.clock.now:
            return
        self._pending = None
        self._since = pending.end
        if pending.setup.iq:
            segments = self._segments(pending.start, pending.end)
            self._samples = capture(self._front, pending.setup, segments, pending.start, self._noise)
            top = db(float(np.abs(self._samples).max()) ** 2)
            self.if_overload = self.figures.clips and top > pending.setup.reference_level + 9.99
        else:
            self._show(pending.setup, pending.start)

    def _free_run(self) -> None:
        """Show the sweeps that continuous mode has made since the last look."""
        setup, now = self._setup(), self._world.clock.now
        made = int((now - self._since) / (setup.time + OVERHEAD))
        if made < 1:
            return
        if setup.trigger != "immediate":
            last = _Acquisition(setup, max(self._since, now - 1.0 - setup.duration))
            self._find_trigger(last)
            if last.start is not None and last.end <= now:
                self._since = now
                self._show(setup, last.start)
            return
        holding = setup.trace_mode in ("max_hold", "min_hold")
        setup = replace(setup, count=made if holding else min(made, setup.count))
        self._since = now
        self._show(setup, now - setup.duration)
        self._holding = holding

    def _show(self, setup: Setup, start: float) -> None:
        if setup.trace_mode == "view":
            return
        timed = setup.span <= 0
        look = zero_span if timed else sweep
        segments = self._segments(start, start + setup.duration)
        pace = setup.time + OVERHEAD
        # One pass stands for them all, unless the input changed meanwhile.
        changes = [segment.start for segment in segments if segment.start > start]
        numbers = {0} | {int((time - start) / pace) + n for time in changes for n in (0, 1)}
        firsts = sorted(n for n in numbers if n < setup.count)[:_MOST_PASSES]
        if setup.trigger != "immediate":
            firsts = [0]
        rows = []
        for first, after in zip(firsts, [*firsts[1:], setup.count], strict=True):
            share = replace(setup, count=after - first)
            row = detect(look(self._front, share, segments, start + first * pace), share, self._noise)
            rows += [row] * (max(_MOST_PASSES * share.count // setup.count, 1) if len(firsts) > 1 else 1)
        levels = 10 * np.log10(combine(np.array(rows), setup))
        if timed:
            levels = video_filtered(levels, setup)
        tuned = setup.center if timed else frequency_axis(setup.center, setup.span, setup.points)
        levels = levels + self._front.error(levels, tuned, setup)
        ceiling = setup.reference_level + 10 if self.figures.clips else math.inf
        self.if_overload = bool(levels.max() > ceiling)
        levels = np.minimum(levels, ceiling)
        if self._holding:
            levels = (np.maximum if setup.trace_mode == "max_hold" else np.minimum)(levels, self._shown)
        self._shown = levels
