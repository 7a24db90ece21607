"""What the transmitter puts out beside its carrier."""

from collections.abc import Callable

import pytest

from bench.config import Rule, Transmitter
from bench.methods.transmitter.spurious import measure_spurious
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.spurious")
def test_spurious(station: Station, transmitter: Transmitter, rule: Rule, record: Record) -> None:
    """Each spur and harmonic that is found, and a bound on all else."""
    for emission in measure_spurious(station, transmitter, rule):
        record("tx.spurious", emission)
