"""The conducted measurements of 47 CFR 90.219."""

from collections.abc import Callable

import pytest

from bench.config import Booster, Link, Rule, Specification
from bench.methods.certification.drive import DRIVES, as_erp
from bench.methods.certification.intermodulation import measure_intermodulation
from bench.methods.certification.noise import measure_noise
from bench.methods.certification.passband import measure_class, measure_passbands
from bench.methods.certification.plots import under
from bench.methods.certification.power import measure_agc_threshold, measure_output_power
from bench.methods.certification.spectra import measure_repeated_signal
from bench.methods.certification.spurious import measure_spurious
from bench.station import Station

Record = Callable[..., None]
DIRECTIONS = {"direction": ["uplink", "downlink"]}
LEVELS = {"drive": list(DRIVES)}


@pytest.mark.check("bda.agc_threshold")
def test_agc_threshold(station: Station, bda: Booster, link: Link, record: Record) -> None:
    """The input level at which the output stops following."""
    record("bda.agc_threshold", measure_agc_threshold(station, bda, link))


@pytest.mark.check("bda.output_power")
def test_output_power(station: Station, bda: Booster, link: Link, rule: Rule, record: Record) -> None:
    """One channel alone radiates at most 5 W."""
    record("bda.output_power", under(measure_output_power(station, bda, link), rule))


@pytest.mark.check("bda.passband", each=DIRECTIONS)
def test_passband(station: Station, bda: Booster, direction: str, record: Record) -> None:
    """The width of each passband."""
    for width in measure_passbands(station, bda, direction):
        record("bda.passband", width)


@pytest.mark.check("bda.class")
def test_class(station: Station, bda: Booster, record: Record) -> None:
    """The class on the label is that of the widest passband."""
    record("bda.class", measure_class(station, bda))


@pytest.mark.check("bda.spurious")
def test_spurious(station: Station, bda: Booster, link: Link, rule: Rule, record: Record) -> None:
    """Nothing but the carrier comes out, up to the tenth harmonic."""
    record("bda.spurious", under(measure_spurious(station, bda, link, rule.high), rule))


@pytest.mark.check("bda.mask", "bda.bandwidth_change", "bda.frequency_shift", each=LEVELS)
def test_repeated_signal(
    station: Station, bda: Booster, link: Link, drive: str, rule: Rule, record: Record
) -> None:
    """What comes out is what went in: inside its mask, as wide, and on the same channel."""
    repeated = measure_repeated_signal(station, bda, link, drive, rule)
    record("bda.mask", repeated.mask)
    record("bda.bandwidth_change", repeated.bandwidth_change)
    record("bda.frequency_shift", repeated.frequency_shift)


@pytest.mark.check("bda.noise_figure", "bda.noise_in_band", "bda.noise_out_of_band", each=DIRECTIONS)
def test_noise(station: Station, bda: Booster, direction: str, spec: Specification, record: Record) -> None:
    """The booster's own noise, with its squelch off."""
    noise = measure_noise(station, bda, direction)
    for check, values in (
        ("bda.noise_figure", noise.figures),
        ("bda.noise_in_band", noise.in_band),
        ("bda.noise_out_of_band", [noise.out_of_band]),
    ):
        for value in values if spec.has_limit(check) else ():
            record(check, under(value, spec.rule(check, bda, {"direction": direction}, lenient=True)))


@pytest.mark.check("bda.intermodulation", "bda.intermodulation_erp", each=LEVELS)
def test_intermodulation(
    station: Station, bda: Booster, link: Link, drive: str, rule: Rule, spec: Specification, record: Record
) -> None:
    """The products of two tones, at the port and as radiated."""
    product = measure_intermodulation(station, bda, link, drive, rule.high)
    for check, value in (
        ("bda.intermodulation", product),
        ("bda.intermodulation_erp", as_erp(product, bda, link.direction)),
    ):
        if spec.has_limit(check):
            record(check, under(value, spec.rule(check, bda, link._asdict(), lenient=True)))
