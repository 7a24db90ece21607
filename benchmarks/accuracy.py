"""Do the verdicts hold? The nine checks of the qa run, on DUTs whose true values lie around the limit.

Each trial has a new seed, and so new hidden bench errors. It runs the plan's own test function through the
real drivers and methods, and only then asks the simulator for the truth.
"""

import argparse
import math
import multiprocessing
import os
import random
import statistics
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from bench.config import Link, built_in_checks
from bench.verdicts import Limit, Measurement, judge
from instruments.units import unit_text
from testplans.battery.test_runtime import test_runtime
from testplans.bda.test_delay import test_delay
from testplans.bda.test_gain import test_gain
from testplans.bda.test_idle_noise import test_idle_noise
from testplans.bda.test_oscillation import test_oscillation
from testplans.transmitter.test_carrier import test_frequency, test_power
from testplans.transmitter.test_emissions import test_spurious
from testplans.transmitter.test_modulation import test_deviation
from tests.rig import Rig, Simulators

COVERAGE, PADDING, TRIALS, SHORT = 0.91, 3.0, 300, 25
CARRIER_MHZ = 462.75
#: The health at which the battery of bda1 lasts about 24 h.
HEALTH_AT_LIMIT = 0.65

Record = Callable[..., None]


@dataclass
class Draw:
    """The chance in one trial."""

    chance: random.Random
    direction: str
    temperature: int

    def near(self, limits: tuple[float, ...], close: float, wide: float) -> float:
        """Two thirds of the values lie within ``close`` (about 3 U) of a limit, the rest within ``wide``."""
        spread = close if self.chance.random() < 2 / 3 else wide
        return self.chance.choice(limits) + self.chance.uniform(-spread, spread)

    def link(self, rig: Rig) -> Link:
        return next(link for link in rig.dut().links if link.direction == self.direction)


class Study(NamedTuple):
    """How one check's true value is set, measured and found out."""

    settings: Callable[[Draw], dict[str, float]]
    run: Callable[[Rig, Draw, Record], None]
    truth: Callable[[Any, Draw], float] = lambda truth, draw: truth


def _frequency(draw: Draw) -> dict[str, float]:
    slope = draw.chance.uniform(-0.02, 0.02)
    at_25 = draw.near((-1, 1), 0.04, 0.5) - slope * (draw.temperature - 25)
    return {"tx.frequency_error_ppm": at_25, "tx.drift_ppm_per_c": slope}


def _soaked_frequency(rig: Rig, draw: Draw, record: Record) -> None:
    rig.station.soak(draw.temperature, rig.duts)
    test_frequency(rig.station, rig.dut(), draw.temperature, record)


def _spur(draw: Draw) -> dict[str, float]:
    level, place = draw.near((-85,), 3, 6), draw.chance.random()
    if place < 0.25:
        return {"tx.harmonic_dbc": level}
    if place < 0.5:
        offset = draw.chance.choice((-1, 1)) * 10 ** draw.chance.uniform(math.log10(0.055), 1.5)
        return {"tx.spur_dbc": level, "tx.spur_mhz": CARRIER_MHZ + offset}
    return {"tx.spur_dbc": level, "tx.spur_mhz": draw.chance.uniform(0.01, 10 * CARRIER_MHZ)}


def _of_direction(truth: Any, draw: Draw) -> float:
    truth = truth[draw.direction]
    return float(next(iter(truth.values())) if isinstance(truth, dict) else truth)


STUDIES = {
    "tx.frequency_error": Study(_frequency, _soaked_frequency),
    "tx.deviation": Study(
        lambda draw: {"tx.deviation_khz": draw.near((5,), 0.1, 0.5)},
        lambda rig, draw, record: test_deviation(rig.station, rig.dut(), record),
    ),
    "tx.spurious": Study(
        _spur,
        lambda rig, draw, record: test_spurious(rig.station, rig.dut(), rig.rule("tx.spurious"), record),
    ),
    "tx.power": Study(
        lambda draw: {"tx.power_dbm": draw.near((49, 51), 0.6, 1.5)},
        lambda rig, draw, record: test_power(rig.station, rig.dut(), record),
    ),
    "bda.gain": Study(
        lambda draw: {f"bda.{draw.direction}_gain_db": draw.near((78, 82), 0.7, 3)},
        lambda rig, draw, record: test_gain(rig.station, rig.dut(), draw.link(rig), record),
        _of_direction,
    ),
    "bda.idle_noise": Study(
        lambda draw: {"bda.idle_noise_dbm": draw.near((-100,), 3, 10)},
        lambda rig, draw, record: test_idle_noise(
            rig.station, rig.dut(), draw.link(rig), rig.rule("bda.idle_noise"), record
        ),
        _of_direction,
    ),
    "bda.oscillation": Study(
        lambda draw: {"bda.oscillation_s": draw.near((1,), 0.008, 0.5)},
        lambda rig, draw, record: test_oscillation(
            rig.station, rig.dut(), draw.direction, rig.rule("bda.oscillation"), record
        ),
        _of_direction,
    ),
    "bda.delay": Study(
        lambda draw: {"bda.delay_us": draw.near((14,), 0.2, 3)},
        lambda rig, draw, record: test_delay(rig.station, rig.dut(), draw.link(rig), record),
        _of_direction,
    ),
    "battery.runtime": Study(
        lambda draw: {"battery.health": draw.near((HEALTH_AT_LIMIT,), 0.025, 0.1)},
        lambda rig, draw, record: test_runtime(rig.station, rig.dut(), rig.rule("battery.runtime"), record),
    ),
}


class Trial(NamedTuple):
    """``inside`` is how far the truth lies inside the limits; it is negative beyond them."""

    seed: int
    error: float
    uncertainty: float
    bound: str
    inside: float
    guarded: str
    plain: str

    @property
    def covered(self) -> bool:
        """Whether the truth is within value ± U, or on the right side of a bound."""
        reach = {"": abs(self.error), "<": -self.error, ">": self.error}[self.bound]
        return reach <= self.uncertainty

    @property
    def wrong(self) -> bool:
        """A pass with the truth more than U beyond the limit, or a fail with it more than U inside."""
        return (self.guarded == "pass" and self.inside < -self.uncertainty) or (
            self.guarded == "fail" and self.inside > self.uncertainty
        )


def trial(simulators: Simulators, check: str, seed: int) -> Trial:
    chance, study = random.Random(f"{check} {seed}"), STUDIES[check]
    direction = "uplink" if check == "bda.idle_noise" else chance.choice(("uplink", "downlink"))
    draw = Draw(chance, direction, chance.choice((13, 20, 30, 35)))
    dut = "tx1" if check.startswith("tx.") else "bda1"
    made: list[Measurement] = []
    with simulators.rig("lab1", seed, [dut], study.settings(draw)) as rig:
        study.run(rig, draw, lambda _, measurement, **condition: made.append(measurement))
        truth = study.truth(rig.sim.truth()[dut][check], draw)
        condition = {} if dut == "tx1" else {"direction": direction}
        rule = rig.rule(check, **condition | dict(made[0].condition))
        verdicts = {rig.verdict(check, each, **condition).value for each in made}
    found = made[0].to(rule.unit)  # a plan records its worst value first
    low, high = -math.inf if rule.low is None else rule.low, math.inf if rule.high is None else rule.high
    return Trial(
        seed,
        math.nan if found.value is None else found.value - truth,
        found.uncertainty,
        found.bound,
        min(truth - low, high - truth),
        next(verdict for verdict in ("fail", "inconclusive", "pass") if verdict in verdicts),
        judge(found, Limit(rule.low, rule.high), "simple").verdict.value,
    )


def _study(job: tuple[str, range]) -> list[Trial]:
    with Simulators() as simulators:
        return [trial(simulators, job[0], seed) for seed in job[1]]


def _least_coverage(count: int) -> float:
    """95 % less sampling error: the figure for the full study, scaled to this many trials."""
    return 0.95 - (0.95 - COVERAGE) * math.sqrt(TRIALS / min(count, TRIALS))


def report(check: str, trials: list[Trial], unit: str) -> bool:
    """Print a check's row, and say whether it meets the targets."""
    values = [each for each in trials if not each.bound and not math.isnan(each.error)]
    coverage = statistics.fmean(each.covered for each in trials)
    rms = math.sqrt(statistics.fmean(each.error**2 for each in values))
    mean_u = statistics.fmean(each.uncertainty for each in values)
    bad = [each for each in trials if each.inside < 0]
    wrong = [each.seed for each in trials if each.wrong]
    padding = PADDING * (1 if len(trials) >= TRIALS else 1 + 2 / math.sqrt(2 * len(values)))
    met = coverage >= _least_coverage(len(trials)) and mean_u <= padding * rms and not wrong
    cells = [
        f"`{check}`",
        f"{mean_u:.2g} {'dB' if unit.startswith('dB') else unit_text(unit)}",
        f"{coverage:.1%}",
        f"{mean_u / rms:.2f}",
        f"{len(wrong)}",
        f"{sum(each.guarded == 'pass' for each in bad)} of {len(bad)}",
        f"{sum(each.plain == 'pass' for each in bad)} of {len(bad)}",
        "met" if met else f"MISSED {wrong or ''}",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return met


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=list(STUDIES), help="default: all nine")
    parser.add_argument("--trials", type=int, default=TRIALS, help="DUTs for each check")
    parser.add_argument("--short", dest="trials", action="store_const", const=SHORT, help=f"{SHORT} trials")
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--jobs", type=int, default=min(os.cpu_count() or 1, 9))
    given = parser.parse_args()
    seeds = range(given.first_seed, given.first_seed + given.trials)
    print(f"{given.trials} simulated DUTs for each check, on lab1\n")
    print(
        "| Check | Mean U | Coverage | U / RMS error | Wrong by over U "
        "| False passes | With a plain limit | Targets |"
    )
    print("|---" * 8 + "|", flush=True)
    with multiprocessing.get_context("spawn").Pool(given.jobs) as pool:
        results = zip(
            given.checks, pool.imap(_study, [(check, seeds) for check in given.checks]), strict=True
        )
        met = [report(check, trials, built_in_checks()[check].unit) for check, trials in results]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
