"""The carrier: its power, and its frequency over temperature."""

from collections.abc import Callable

import pytest

from bench.config import Transmitter
from bench.methods.transmitter.frequency import measure_frequency_error, temperatures
from bench.methods.transmitter.power import measure_power
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.power")
def test_power(station: Station, transmitter: Transmitter, record: Record) -> None:
    """Unmodulated power at the antenna port."""
    record("tx.power", measure_power(station, transmitter))


@pytest.mark.check("tx.frequency_error", each={"temperature": temperatures})
def test_frequency(station: Station, transmitter: Transmitter, temperature: float, record: Record) -> None:
    """Frequency error after a soak at each temperature."""
    record("tx.frequency_error", measure_frequency_error(station, transmitter), temperature=temperature)
