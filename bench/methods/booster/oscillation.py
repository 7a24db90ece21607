"""How long the booster oscillates when its output finds a way back to its input."""

import math
import random
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from bench.analysis.edges import Burst, find_burst
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.gain import operating_point
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.analyzer.interface import Trace
from instruments.attenuator.interface import Attenuator
from instruments.units import show

LOOP = "loop"
MARGINS_DB = (20.0, 10.0, -5.0)
"""The loop's loss less the gain, step by step. Closer than 10 dB, ripple would look like a change in gain."""
WINDOWS = (2.5, 40.0)
"""How long each step is watched, in limits: at first, and again if the burst outlasts that."""
_LEAST_EXCESS_DB = 3.0
_CHANGE_DB = 6.0  # from the seed's level: up is a burst, down is a cut in gain
_SEED_BACK_OFF_DB = 20.0
_BEYOND = 0.1  # of the frequency: how far outside the declared passbands an oscillation is looked for
_METHOD = "loop closed in steps through an attenuator; the burst timed in zero span; recovery shown"


def loop_paths(direction: str) -> tuple[str, str, str]:
    """The loop, and the paths that seed and watch it."""
    return LOOP, f"{direction}_seed", f"{direction}_tap"


def loop_attenuator(station: Station) -> str:
    """The role of the step attenuator in the loop, or nothing."""
    parts = station.bench.parts
    return next((role for name in station.bench.paths[LOOP].through if (role := parts[name].attenuator)), "")


NO_ATTENUATOR = 'the path loop has no step attenuator: add a part to it with attenuator = "step_attenuator"'


@dataclass(frozen=True)
class _Watch:
    """One step of the loop, as the analyzer saw it."""

    margin_db: float
    trace: Trace
    burst: Burst

    @property
    def whole(self) -> bool:
        """Whether any burst both began and ended in sight."""
        return self.burst.began and self.burst.ended


@dataclass
class _Loop:
    """The booster in its loop, with the seed on. Levels are at the analyzer."""

    station: Station
    bda: Booster
    link: Link
    attenuator: Attenuator
    gain: float
    fixed_loss: float
    seed_dbm: float = 0.0
    needed_reset: bool = False

    @property
    def rbw(self) -> float:
        return self.station.spectrum_analyzer.rbw_at_most(1e6)

    def set_margin(self, margin_db: float) -> float:
        wanted = min(max(self.gain + margin_db - self.fixed_loss, 0), self.attenuator.max_attenuation)
        return self.attenuator.set_attenuation(wanted) + self.fixed_loss - self.gain

    @contextmanager
    def closed(self) -> Iterator[None]:
        try:
            yield
        finally:
            self.attenuator.set_attenuation(self.attenuator.max_attenuation)

    def watch(self, frequency: float, margin_db: float, seconds: float) -> _Watch:
        """Take one step while a zero-span sweep runs."""
        analyzer = self.station.spectrum_analyzer
        setup = analyzer.configure(
            center=frequency, span=0, rbw=self.rbw, sweep_time=seconds, detector="sample", points=1001
        )
        analyzer.arm()
        # Dither, drawn from a reading, so that the step keeps no fixed place between two samples.
        dither = random.Random(self.seed_dbm + margin_db).random() / (setup.points - 1)
        self.station.clock.sleep(seconds * (0.05 + dither))
        margin = self.set_margin(margin_db)
        trace = readings.trusted(analyzer.collect())
        return _Watch(margin, trace, find_burst(trace.x, trace.y, self.seed_dbm + _CHANGE_DB))

    def step_down(self, seconds: float) -> _Watch:
        """Step the loop's loss down until there is a burst, or the last step."""
        for margin in MARGINS_DB:
            seen = self.watch(self.link.frequency, margin, seconds)
            if seen.burst.count:
                break
        return seen

    def find_oscillation(self) -> float | None:
        """The frequency of anything well above the seed, in one quick sweep around all the passbands.

        A filter that the DUT file leaves out can oscillate too, and its AGC then looks like a cut in gain.
        """
        edges = [edge for band in self.bda.direction(self.link.direction).passbands for edge in band]
        self.station.spectrum_analyzer.configure(
            start=(1 - _BEYOND) * min(edges), stop=(1 + _BEYOND) * max(edges), rbw=self.rbw, points=1001
        )
        frequency, level = readings.sweep(self.station).peak()
        return frequency if level > self.seed_dbm + _CHANGE_DB else None

    def look_on(self, frequency: float, seen: _Watch, limit: float) -> tuple[bool, float | None]:
        """With the loop still closed after a step: whether a burst comes back, and where else it oscillates.

        A restart is the booster's right only once its hold-off is over.
        """
        if not seen.burst.ended:
            return False, None
        elsewhere = self.find_oscillation()
        holdoff = math.inf if self.bda.oscillation_holdoff is None else self.bda.oscillation_holdoff
        quiet = min(WINDOWS[1] * limit, 0.9 * holdoff) - WINDOWS[0] * limit
        if seen.burst.count != 1 or quiet < limit:
            return seen.burst.count > 1, elsewhere
        return self.watch(frequency, seen.margin_db, quiet).burst.count > 0, elsewhere

    def gain_change(self) -> float:
        return readings.read_power(self.station, self.link.frequency).dbm - self.seed_dbm

    def recover(self) -> bool:
        """With the loop open, wait out the hold-off, or else reset the booster. Says if the gain is back."""
        self.station.clock.sleep(readings.SETTLING)
        holdoff = self.bda.oscillation_holdoff
        if abs(self.gain_change()) < _CHANGE_DB / 2:
            return True
        if holdoff is not None:
            self.station.progress(f"waiting {show(holdoff, 's', 3)} for the booster to restart")
            self.station.clock.sleep(1.1 * holdoff + 1)
            if abs(self.gain_change()) < _CHANGE_DB / 2:
                return True
        self.needed_reset = True
        self.station.control(self.bda, "reset", True)
        self.station.clock.sleep(1)
        return abs(self.gain_change()) < _CHANGE_DB / 2


def _timed(seen: _Watch, tap_loss: float) -> Measurement:
    burst = seen.burst
    spread = burst.resolution * math.sqrt(max(burst.count, 1))
    return Measurement(
        burst.duration,
        "s",
        Budget("burst in zero span").triangular("the samples at both ends", spread),
        bound="" if seen.whole else ">",
        raw={"loop_margin_db": seen.margin_db, "bursts": burst.count, "analyzer_peak_dbm": burst.peak_dbm},
        corrections={"path_loss_db": tap_loss},
        settings={"burst_sweep": readings.sweep_settings(seen.trace)},
        curves=(Curve("output as the loop closes", seen.trace.x, seen.trace.y + tap_loss, "s", "dBm"),),
        note=f"{burst.count} bursts, added together" if burst.count > 1 else "",
        method=_METHOD,
    )


def _provoke(loop: _Loop, limit: float, tap_loss: float) -> Measurement:
    """Close the loop, again if need be, until the burst is timed or shown to be absent."""
    station, frequency = loop.station, loop.link.frequency
    with loop.closed():
        seen = loop.step_down(WINDOWS[0] * limit)
        restarts, elsewhere = loop.look_on(frequency, seen, limit)
    cut = seen.burst.final_dbm < loop.seed_dbm - _CHANGE_DB
    unseen_for = 2 * seen.burst.resolution

    # It may have oscillated off the channel, or the other direction may have shut it down at an early step.
    if not seen.burst.count and loop.recover():
        with loop.closed():
            start = station.clock.now()
            loop.set_margin(MARGINS_DB[-1])
            found = loop.find_oscillation()
            unseen_for = station.clock.now() - start
            if found is None:  # it may be slow to build up
                station.clock.sleep(limit / 4)
                found = loop.find_oscillation() or elsewhere
                unseen_for = max(unseen_for, limit / 4)
        if found is not None and loop.recover():
            frequency = found
            with loop.closed():
                seen = loop.watch(frequency, MARGINS_DB[-1], WINDOWS[0] * limit)
                restarts, elsewhere = loop.look_on(frequency, seen, limit)
        if found is not None and not seen.burst.count:
            why = (
                f"it oscillated near {show(found, 'Hz', 5)}, but not there again to be timed: "
                "repeat the check"
            )
            return Measurement.unknown("s", why)

    if (restarts or not seen.whole) and loop.recover():
        with loop.closed():
            longer = loop.watch(frequency, seen.margin_db, WINDOWS[1] * limit)
        if longer.burst.duration >= seen.burst.duration - longer.burst.resolution:
            restarts, seen = restarts and longer.burst.count < 2, longer

    result = _timed(seen, tap_loss)
    if restarts:
        result = replace(
            result,
            bound=">",
            doubt="it oscillated again, but not when that was to be timed: repeat the check",
        )
    if elsewhere is not None:
        return replace(result, fault=f"it went on oscillating near {show(elsewhere, 'Hz', 5)}")
    if seen.burst.count:
        return result
    if cut:
        return replace(
            result, value=unseen_for, bound="<", note="it cut its gain before any burst could be seen"
        )
    return Measurement.unknown(
        "s",
        f"with the loop's loss {-seen.margin_db:.0f} dB under the gain there was no burst and no cut in "
        "gain, so the loop is probably open: check its cables, pads and step attenuator",
        curves=result.curves,
    )


def measure_oscillation(station: Station, bda: Booster, link: Link, limit: float = 1.0) -> Measurement:
    """Seconds for which one direction oscillates before the booster stops it. `limit` sets the time scale."""
    chain, names = bda.direction(link.direction), loop_paths(link.direction)
    tap_loss = float(station.path(names[2]).loss(link.frequency))
    path = station.path(LOOP)
    if not (role := loop_attenuator(station)):
        raise Inconclusive(NO_ATTENUATOR)
    attenuator = station.instrument(role)
    assert isinstance(attenuator, Attenuator)
    gain = operating_point(station, bda, link).gain
    setting = attenuator.set_attenuation(attenuator.max_attenuation)
    loop = _Loop(station, bda, link, attenuator, gain, float(path.loss(link.frequency)) - setting)
    if not loop.fixed_loss + _LEAST_EXCESS_DB <= gain <= loop.fixed_loss + setting - MARGINS_DB[0]:
        raise Inconclusive(
            f"the loop's loss runs from {loop.fixed_loss:.0f} to {loop.fixed_loss + setting:.0f} dB, which "
            f"does not span a gain of {gain:.0f} dB with room on both sides: change the loop's pads"
        )
    seed = max(chain.max_output - _SEED_BACK_OFF_DB - gain, readings.quietest_input(chain))
    if chain.max_output - seed - gain < _CHANGE_DB + 3:
        raise Inconclusive(
            "a seed that opens the squelch drives the booster so near full output that a burst "
            "would not show: "
            "lower the squelch or the gain"
        )

    readings.connect(station, bda, *names)
    source = readings.source_level(station, names[1], link.frequency, seed)
    loop.seed_dbm = seed + gain - tap_loss
    station.spectrum_analyzer.configure(
        center=link.frequency, span=0, rbw=loop.rbw, sweep_time=0.05, detector="rms"
    )
    noise = readings.sweep(station).mean_power()
    with readings.carrier(station, link.frequency, source):
        if noise > loop.seed_dbm - 2 * _CHANGE_DB:
            raise Inconclusive(
                f"noise of {noise:.0f} dBm at the analyzer would hide a seed of {loop.seed_dbm:.0f} dBm: "
                "check the analyzer's noise floor, or use a tap with less loss"
            )
        change = loop.gain_change()
        if change < -_CHANGE_DB and loop.recover():  # the other direction's test may have tripped this one
            change, loop.needed_reset = loop.gain_change(), False
        if abs(change) > _CHANGE_DB:
            raise Inconclusive(
                f"with the loop open the seed reads {change:+.0f} dB from its expected level: check the "
                "cables and samplers on both ports, and that the booster is not shut down"
            )
        loop.seed_dbm += change
        result = _provoke(loop, limit, tap_loss)
        recovered = loop.recover()
    if not recovered:
        fault = "its gain did not come back once the loop was open, even after a reset"
        return replace(result, fault=result.fault or fault)
    if loop.needed_reset:
        return replace(result, note="; ".join(filter(None, [result.note, "it recovered only after a reset"])))
    return result
