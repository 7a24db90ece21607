"""What the transmitter puts out beside its carrier."""

from collections.abc import Callable

import pytest

from bench.config import Rule, Transmitter
from bench.methods.transmitter.masks import measure_mask, measure_occupied_bandwidth
from bench.methods.transmitter.spurious import measure_spurious
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.spurious")
def test_spurious(station: Station, transmitter: Transmitter, rule: Rule, record: Record) -> None:
    """Each spur and harmonic that is found, and a bound on all else."""
    for emission in measure_spurious(station, transmitter, rule):
        record("tx.spurious", emission)


@pytest.mark.check("tx.occupied_bandwidth")
def test_occupied_bandwidth(station: Station, transmitter: Transmitter, rule: Rule, record: Record) -> None:
    """The width that holds 99 % of the modulated carrier's power."""
    record("tx.occupied_bandwidth", measure_occupied_bandwidth(station, transmitter, rule))


@pytest.mark.check("tx.mask")
def test_mask(station: Station, transmitter: Transmitter, rule: Rule, record: Record) -> None:
    """The least margin between the modulated spectrum and its emission mask."""
    record("tx.mask", measure_mask(station, transmitter, rule))
