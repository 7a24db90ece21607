"""What the modulator does with audio or data."""

from collections.abc import Callable

import pytest

from bench.config import Transmitter
from bench.methods.transmitter.deviation import measure_deviation
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.deviation")
def test_deviation(station: Station, transmitter: Transmitter, record: Record) -> None:
    """Peak deviation with the limiter driven hard, or with a data transmitter's test pattern."""
    for peak in measure_deviation(station, transmitter):
        record("tx.deviation", peak)
