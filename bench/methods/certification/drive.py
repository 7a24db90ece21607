"""Driving a booster to its AGC threshold, from which every emission's test level is taken."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import NamedTuple

from bench.config.booster import Booster, Link
from bench.errors import Inconclusive, InputError
from bench.methods.booster import readings
from bench.methods.booster.gain import OperatingPoint, operating_point
from bench.methods.booster.references import THROUGH, remembered
from bench.methods.spectrum import Line, add_level_terms
from bench.station import Station
from bench.verdicts import Budget, Measurement
from instruments.units import show

MODELLED = "modelled on KDB 935210 D05"
UNDER, OVER = "under threshold", "over threshold"
DRIVES = {UNDER: -0.5, OVER: 3.0}
"""The input of each test level, in dB from the AGC threshold."""
OVERDRIVES_DB = (3.0, 6.0, 10.0)

_COARSE_DB = 4.0
_HELD_DB = 0.5  # a step that loses this much has met the AGC
_CLEARANCE_DB = 3.0  # under the ratings of the output path
_LOW_GAIN_DB = 2.0
_CONTROL_DB = 2.0


class Step(NamedTuple):
    """One input level and the output that it gave, in dBm at the booster's ports."""

    input_dbm: float
    output_dbm: float
    line: Line


@dataclass(frozen=True)
class Climb:
    """Output against input on one channel, from the linear region to beyond the AGC threshold."""

    point: OperatingPoint
    steps: list[Step]
    threshold: float | None
    stopped: str
    """Why the input could not be raised far enough, with the remedy; or nothing."""
    doubt: str
    """Why emissions measured at this gain cannot pass; or nothing."""

    def output_at(self, input_dbm: float) -> float:
        """The output to expect of an input."""
        first = self.steps[0]
        linear = first.output_dbm + input_dbm - first.input_dbm
        return min(linear, max(step.output_dbm for step in self.steps))


def _most_output(station: Station, link: Link) -> float:
    """The highest output in dBm that the padded path bears, and the analyzer reads truly."""
    path, analyzer = station.path(readings.paths(link.direction)[1]), station.spectrum_analyzer
    most = analyzer.max_mixer_level + analyzer.state.attenuation + float(path.loss(link.frequency))
    before = 0.0
    for name in path.through if path.start == link.output_port else reversed(path.through):
        if (rating := path.parts[name].max_input) is not None:
            most = min(most, rating + before)
        before += path.least_loss(name, link.frequency, link.frequency) or 0.0
    return most - _CLEARANCE_DB


class _Ladder:
    """Raises the input only as far as the bench could bear a booster with no AGC at all."""

    def __init__(self, station: Station, bda: Booster, link: Link) -> None:
        self._station, self._link = station, link
        self._into, self._out = readings.paths(link.direction)
        self._noise = readings.read_power(station, link.frequency)
        self._most_input = readings.strongest_input(station, bda, link)
        self._most_output = _most_output(station, link)
        self.steps: dict[float, Step] = {}
        self.stopped = ""

    def read(self, level: float) -> Step:
        station, frequency = self._station, self._link.frequency
        if level not in self.steps:
            source = readings.source_level(station, self._into, frequency, level)
            seen = readings.read_level(station, frequency, source, self._noise)
            if not seen.visible:
                raise Inconclusive(_lost(self._link, "nothing above the noise"))
            attenuation = station.spectrum_analyzer.state.attenuation
            line = Line(frequency, seen.power.dbm, readings.CARRIER_RBW, attenuation, u=seen.power.scatter_db)
            self.steps[level] = Step(level, line.dbm + float(station.path(self._out).loss(frequency)), line)
        return self.steps[level]

    def rise(self, last: Step, by: float) -> Step | None:
        """The step `by` dB higher, or None if it is out of reach."""
        if last.input_dbm + by > self._most_input:
            self.stopped = (
                f"the input can be raised only to {self._most_input:.0f} dBm: use less loss before the "
                "booster or a stronger generator, and check max_input in the DUT file"
            )
        elif last.output_dbm + by > self._most_output:
            self.stopped = (
                f"the output reached {last.output_dbm:.1f} dBm, and more could overload the bench: check the "
                "booster's AGC, and max_output in the DUT file"
            )
        else:
            self.stopped = ""
            return self.read(round(last.input_dbm + by, 2))
        return None

    def while_linear(self, last: Step, by: float) -> tuple[Step, Step | None]:
        """The last step that the output followed, and the first that it did not."""
        while (step := self.rise(last, by)) and step.output_dbm - last.output_dbm > by - _HELD_DB:
            last = step
        return last, step


def _climb(station: Station, bda: Booster, link: Link) -> Climb:
    point = operating_point(station, bda, link)
    readings.connect(station, bda, *readings.paths(link.direction))
    ladder, threshold = _Ladder(station, bda, link), None
    source = readings.source_level(
        station, readings.paths(link.direction)[0], link.frequency, point.input_dbm
    )
    with readings.carrier(station, link.frequency, source):
        first = ladder.read(point.input_dbm)
        linear, _ = ladder.while_linear(first, _COARSE_DB)
        linear, held = ladder.while_linear(linear, 1.0)
        if held:
            threshold = first.input_dbm + held.output_dbm - first.output_dbm
            threshold = min(max(threshold, linear.input_dbm - 1), held.input_dbm)
            while held and held.input_dbm < threshold + OVERDRIVES_DB[-1] - 0.01:
                level = next(threshold + by for by in OVERDRIVES_DB if threshold + by > held.input_dbm + 0.01)
                held = ladder.rise(held, level - held.input_dbm) or ladder.rise(held, 1.0)
        again = ladder.steps.pop(first.input_dbm).output_dbm - ladder.read(first.input_dbm).output_dbm
    if abs(again) > 1:
        raise Inconclusive(_lost(link, f"{-again:+.1f} dB against its first reading"))
    steps = sorted(ladder.steps.values(), key=lambda step: step.input_dbm)
    enough = threshold is not None and steps[-1].input_dbm >= threshold + DRIVES[OVER] - 0.01
    declared, doubt = bda.direction(link.direction).gain, ""
    if point.gain < declared - _LOW_GAIN_DB:
        doubt = (
            f"the {link.direction} gain is {point.gain:.1f} dB, not the declared {declared:g} dB, so "
            "emissions may read low: set the booster to its full gain, and check the cables and pads"
        )
    return Climb(point, steps, threshold, "" if enough else ladder.stopped, doubt)


def rests_on_bench(station: Station, direction: str) -> None:
    """Have this step name the instruments and paths behind an earlier reading, and heed their calibration."""
    for role in ("spectrum_analyzer", "signal_generator"):
        station.instrument(role)
    for name in (THROUGH, *readings.paths(direction)):
        station.path(name)


def climb(station: Station, bda: Booster, link: Link) -> Climb:
    """The channel's output against its input, as measured in the last hour or else now."""
    rests_on_bench(station, link.direction)
    return remembered(station, (bda.name, link, "climb"), lambda: _climb(station, bda, link))


class Drive(NamedTuple):
    """A test level: dBm into the booster, and what should come out."""

    input_dbm: float
    output_dbm: float
    doubt: str


def drive_level(station: Station, bda: Booster, link: Link, drive: str | float = UNDER) -> Drive:
    """One of `DRIVES`, or a level in dB from the AGC threshold."""
    if isinstance(drive, str) and drive not in DRIVES:
        raise InputError(f"there is no drive {drive!r}; give one of: {', '.join(DRIVES)}")
    found = climb(station, bda, link)
    if found.threshold is None or found.stopped:
        raise Inconclusive(f"this check is made around the AGC threshold, but {found.stopped}")
    level = found.threshold + (DRIVES[drive] if isinstance(drive, str) else drive)
    return Drive(level, found.output_at(level), found.doubt)


def _lost(link: Link, seen: str) -> str:
    return (
        f"the {link.direction} carrier at {show(link.frequency, 'Hz')} now reads {seen}: check the cables on "
        "both ports, and that the booster is on"
    )


@contextmanager
def driven(station: Station, bda: Booster, link: Link, drive: Drive) -> Iterator[None]:
    """A carrier through the booster, shown to come out before and after. A dead booster is clean too."""
    into, out = readings.paths(link.direction)
    source = readings.source_level(station, into, link.frequency, drive.input_dbm)
    loss = float(station.path(out).loss(link.frequency))

    def control() -> None:
        station.signal_generator.configure(link.frequency, source)
        output = readings.read_power(station, link.frequency).dbm + loss
        if abs(output - drive.output_dbm) > _CONTROL_DB:
            raise Inconclusive(_lost(link, f"{output:.0f} dBm, not {drive.output_dbm:.0f} dBm"))

    readings.connect(station, bda, into, out)
    with readings.carrier(station, link.frequency, source):
        control()
        yield
        control()


def output_budget(station: Station, bda: Booster, name: str, path: str, line: Line) -> Budget:
    """The budget of a level at the booster's port: the analyzer's terms and the path's."""
    budget = add_level_terms(Budget(name), station.spectrum_analyzer, line)
    return station.path(path).add_terms(budget, line.frequency, bda)


def as_erp(level: Measurement, bda: Booster, direction: str) -> Measurement:
    """A level at the port as effective radiated power, with the DUT file's feeder and antenna."""
    chain = bda.direction(direction)
    offset = chain.antenna_gain - chain.feeder_loss
    system = f"with the declared {chain.antenna_gain:g} dBd antenna and {chain.feeder_loss:g} dB of feeder"
    unknown = f"the ERP depends on the antenna: give {direction}.antenna_gain in the DUT file"
    return replace(
        level,
        value=None if level.value is None else level.value + offset,
        corrections={
            **level.corrections,
            "antenna_gain_dbd": chain.antenna_gain,
            "feeder_loss_db": -chain.feeder_loss,
        },
        curves=tuple(replace(each, name=f"{each.name}, as ERP", y=each.y + offset) for each in level.curves),
        note="; ".join(filter(None, [level.note, system])),
        doubt=level.doubt or ("" if "antenna_gain" in chain.model_fields_set else unknown),
    )


def voltage_sum(one_dbm: float, other_dbm: float) -> float:
    """The most that two signals at one frequency can add up to."""
    return 20 * math.log10(10 ** (one_dbm / 20) + 10 ** (other_dbm / 20))
