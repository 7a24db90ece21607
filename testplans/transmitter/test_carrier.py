"""The carrier: its power, and its frequency over temperature, over supply voltage and while keying."""

from collections.abc import Callable

import pytest

from bench.config import Rule, Specification, Transmitter
from bench.methods.transmitter.frequency import measure_frequency_error, temperatures
from bench.methods.transmitter.power import measure_power
from bench.methods.transmitter.supply import measure_on_supply, supplies
from bench.methods.transmitter.transient import measure_transients
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.power")
def test_power(station: Station, transmitter: Transmitter, record: Record) -> None:
    """Unmodulated power at the antenna port."""
    record("tx.power", measure_power(station, transmitter))


@pytest.mark.check("tx.frequency_error", each={"temperature": temperatures})
def test_frequency(station: Station, transmitter: Transmitter, temperature: float, record: Record) -> None:
    """Frequency error after a soak at each temperature."""
    record(
        "tx.frequency_error",
        measure_frequency_error(station, transmitter, temperature),
        temperature=temperature,
    )


@pytest.mark.check("tx.frequency_error", each={"supply": supplies})
def test_frequency_on_supply(station: Station, transmitter: Transmitter, supply: str, record: Record) -> None:
    """Frequency error at each end of the supply's range, where the specification gives one."""
    record("tx.frequency_error", measure_on_supply(station, transmitter, supply), supply=supply)


@pytest.mark.check("tx.transient")
def test_transients(station: Station, transmitter: Transmitter, spec: Specification, record: Record) -> None:
    """The largest frequency error just after key-on, just before key-off, and in between."""

    def rule_in(interval: str) -> Rule:
        return spec.rule("tx.transient", transmitter, {"interval": interval})

    stability = spec.rule("tx.frequency_error", transmitter, lenient=True).high
    for error in measure_transients(station, transmitter, rule_in, stability):
        record("tx.transient", error)
