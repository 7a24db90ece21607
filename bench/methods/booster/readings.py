"""The readings that booster checks are made of, each taken alike with and without the booster."""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import NamedTuple

from bench.analysis.edges import Gaps, find_gaps
from bench.analysis.noise import Power, mean_power, without_floor
from bench.config.booster import DIRECTIONS, Booster, Direction, Link
from bench.errors import Inconclusive
from bench.station import Station
from instruments.analyzer.interface import Trace
from instruments.errors import InstrumentError, NoTrigger
from instruments.units import show

SETTLING = 0.1
"""Seconds for a squelch to open and an AGC to follow."""
VISIBLE_DB = 6.0
"""How far above the noise a carrier must be to be read."""
NOISE_RBW = 10e3

CARRIER_RBW = 30e3  # wide enough for two free-running timebases at 900 MHz
_BACK_OFF_DB = 15.0
_GAP_SWEEPS = 8


def paths(direction: str) -> tuple[str, str]:
    """The padded paths into and out of the booster."""
    return f"{direction}_in", f"{direction}_out"


def quietest_input(chain: Direction) -> float:
    """The lowest level, in dBm at the booster, at which it should amplify."""
    return -100.0 if chain.squelch is None else chain.squelch + 3


def usual_input(chain: Direction) -> float:
    """A level, in dBm at the booster, that should be clear of both squelch and AGC."""
    return max(chain.agc_threshold - _BACK_OFF_DB, quietest_input(chain))


def source_level(station: Station, path: str, frequency: float, input_dbm: float) -> float:
    """The generator's setting that gives `input_dbm` at the end of a path."""
    return round(input_dbm + float(station.path(path).loss(frequency)), 2)


def strongest_input(station: Station, bda: Booster, link: Link) -> float:
    """The highest level, in dBm at the booster, that the generator gives and the booster bears with ease."""
    loss = float(station.path(paths(link.direction)[0]).loss(link.frequency))
    reach = station.signal_generator.max_level(link.frequency) - 3 - loss
    return min(reach, bda.direction(link.direction).max_input - 15)


def connect(station: Station, bda: Booster, *names: str) -> None:
    """Make these paths, and set the analyzer's input so that it reads the booster's full output truly.

    The setting is the same for both directions and for the through path, so that its error cancels.
    """
    analyzer = station.spectrum_analyzer
    full_output = max(
        bda.direction(name).max_output
        - float(station.path(paths(name)[1]).loss(bda.direction(name).channels[0]))
        for name in DIRECTIONS
    )
    analyzer.set_input(max(analyzer.attenuation_for(full_output), 10.0))
    station.connect(bda, *names)


@contextmanager
def carrier(
    station: Station, frequency: float, level: float, pulse: tuple[float, float] | None = None
) -> Iterator[None]:
    """The generator on at `level` dBm, and off again however the block ends."""
    generator = station.signal_generator
    generator.configure(frequency, level, pulse=pulse)
    try:
        generator.on()
        station.clock.sleep(SETTLING)
        yield
    except BaseException:
        with suppress(InstrumentError):  # keep the first error; the station makes the bench safe
            generator.off()
        raise
    generator.off()


def sweep(station: Station) -> Trace:
    """A new trace whose levels the analyzer stands by."""
    return trusted(station.spectrum_analyzer.sweep())


def trusted(trace: Trace) -> Trace:
    """The trace, unless the analyzer disowns it."""
    if trace.overloaded:
        raise Inconclusive(
            "the analyzer is overloaded: check that the pads are those of the bench file, and max_output "
            "in the DUT file"
        )
    if trace.uncalibrated:
        raise Inconclusive("the analyzer marks its trace as uncalibrated: run its alignment, then test again")
    return trace


def sweep_settings(trace: Trace) -> dict[str, float | str]:
    """For the record: how a trace was taken, where the analyzer has been set otherwise since."""
    setup = trace.setup
    return {
        "center": setup.center,
        "span": setup.span,
        "rbw": setup.rbw,
        "detector": setup.detector,
        "sweep_time": setup.sweep_time,
        "attenuation": trace.input.attenuation,
        "preamp": trace.input.preamp,
    }


def read_power(station: Station, frequency: float, rbw: float = CARRIER_RBW) -> Power:
    """The mean power at the analyzer, around a frequency."""
    station.spectrum_analyzer.configure(
        center=frequency, span=0, rbw=rbw, sweep_time=0.05, detector="rms", points=101
    )
    return mean_power(sweep(station).y)


class Level(NamedTuple):
    """A carrier at the analyzer with the noise taken out, and the generator's setting that gave it."""

    source_dbm: float
    power: Power
    visible: bool
    """If not, `power` is the most that the carrier can be."""

    @property
    def transfer_db(self) -> float:
        """From the generator's setting to the analyzer's reading."""
        return self.power.dbm - self.source_dbm


def read_level(station: Station, frequency: float, source_dbm: float, noise: Power) -> Level:
    """Retune the generator, which must be on, and read its carrier. `noise` was read with it off."""
    generator = station.signal_generator
    if (generator.state.frequency, generator.state.level) != (frequency, source_dbm):
        generator.configure(frequency, source_dbm)
        station.clock.sleep(SETTLING)
    total = read_power(station, frequency)
    if total.dbm < noise.dbm + VISIBLE_DB:
        return Level(source_dbm, total, visible=False)
    return Level(source_dbm, without_floor(total, noise), visible=True)


def read_carrier(station: Station, frequency: float, source_dbm: float) -> Level:
    """Read the noise, and then a carrier in it."""
    noise = read_power(station, frequency)
    with carrier(station, frequency, source_dbm):
        return read_level(station, frequency, source_dbm, noise)


def read_noise(station: Station, band: tuple[float, float], *, sensitive: bool) -> Trace:
    """RMS noise across a band. The `sensitive` setting bears only a weak input, and is undone afterwards."""
    analyzer = station.spectrum_analyzer
    usual = analyzer.state.attenuation
    seconds = max(2.0, analyzer.expected_sweep_time(band[1] - band[0], NOISE_RBW))
    analyzer.configure(
        start=band[0], stop=band[1], rbw=NOISE_RBW, detector="rms", sweep_time=seconds, points=601
    )
    if not sensitive:
        return sweep(station)
    with sensitive_input(station, usual):
        return sweep(station)


@contextmanager
def sensitive_input(station: Station, afterwards: float) -> Iterator[None]:
    """No attenuation, and the preamplifier if there is one; then `afterwards` dB and no preamplifier."""
    analyzer = station.spectrum_analyzer
    analyzer.set_input(0, preamp="preamp" in analyzer.capabilities)
    try:
        yield
    finally:
        analyzer.set_input(afterwards)


@dataclass(frozen=True)
class GapPattern:
    """A carrier with a gap at the end of each period, and the zero-span sweep that shows it."""

    period: float
    gap: float
    sweep_time: float
    rbw: float
    sweeps: int


def gap_patterns(station: Station, bda: Booster, link: Link) -> tuple[GapPattern, GapPattern]:
    """A slow pattern that tells which gap is which, and a fast one that times them."""
    analyzer, chain = station.spectrum_analyzer, bda.direction(link.direction)
    low, high = chain.passband(link.frequency)
    gap = math.ceil(max(10 / (high - low), 50e-6, analyzer.sweep_time_range[0] / 14) * 1e6) / 1e6
    period = round(3.07 * gap, 7)  # not a whole number of samples, so that interpolation errors differ
    sweep_time = 14 * gap
    # An edge must span a few samples to be interpolated, and this filter's is 0.265 / RBW wide.
    rbw = analyzer.rbw_at_most(0.15 * (min(analyzer.points_range[1], 1001) - 1) / sweep_time)
    slow = GapPattern(100 * gap, 8 * gap, 220 * gap, rbw, 1)
    if chain.squelch is not None and slow.gap > chain.squelch_hang / 2:
        raise Inconclusive(
            f"gaps of {show(slow.gap, 's', 2)} would close a squelch that hangs for "
            f"{show(chain.squelch_hang, 's', 2)}: lengthen the hang, and correct squelch_hang in the DUT file"
        )
    return slow, GapPattern(period, gap, sweep_time, rbw, _GAP_SWEEPS)


class GapReadings(NamedTuple):
    """The gaps of each sweep, and the last trace."""

    sweeps: list[Gaps]
    trace: Trace


def read_gaps(station: Station, frequency: float, source_dbm: float, pattern: GapPattern) -> GapReadings:
    """Time a pattern's gaps from the generator's pulse output, which no booster can delay."""
    with carrier(station, frequency, source_dbm, pulse=(pattern.period, pattern.period - pattern.gap)):
        station.spectrum_analyzer.configure(
            center=frequency,
            span=0,
            rbw=pattern.rbw,
            sweep_time=pattern.sweep_time,
            detector="sample",
            points=1001,
            trigger="external",
        )
        try:
            traces = [sweep(station) for _ in range(pattern.sweeps)]
        except NoTrigger:
            raise Inconclusive(
                "the analyzer got no trigger: "
                "connect the generator's pulse output to its external trigger input"
            ) from None
    return GapReadings([find_gaps(trace.x, trace.y) for trace in traces], traces[-1])


def lacks_for_gaps(station: Station) -> str:
    """What keeps this bench from timing gaps, with the remedy; or nothing."""
    if not {"pulse", "pulse_output"} <= station.signal_generator.capabilities:
        return "the generator has no pulse modulator with a pulse output: use one that has"
    if "external_trigger" not in station.spectrum_analyzer.capabilities:
        return "the analyzer has no external trigger: use one that has"
    if not station.bench.wiring.trigger:
        return (
            "the bench has no trigger cable: connect the generator's pulse output to the analyzer's external "
            "trigger input, and set trigger = true under [wiring] in the bench file"
        )
    return ""
