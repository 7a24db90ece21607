"""What the modulator does with audio or data."""

from collections.abc import Callable

import pytest

from bench.config import Rule, Specification, Transmitter
from bench.methods.transmitter.audio import measure_audio_response, measure_limiting
from bench.methods.transmitter.deviation import measure_deviation
from bench.station import Station

Record = Callable[..., None]


@pytest.mark.check("tx.deviation")
def test_deviation(station: Station, transmitter: Transmitter, record: Record) -> None:
    """Peak deviation with the limiter driven hard, or with a data transmitter's test pattern."""
    for peak in measure_deviation(station, transmitter):
        record("tx.deviation", peak)


@pytest.mark.check("tx.audio_response")
def test_audio_response(
    station: Station, transmitter: Transmitter, spec: Specification, record: Record
) -> None:
    """Deviation against audio frequency, from 100 Hz to 5 kHz."""

    def rule_at(tone: float) -> Rule:
        return spec.rule("tx.audio_response", transmitter, {"tone": tone})

    for response in measure_audio_response(station, transmitter, rule_at):
        record("tx.audio_response", response)


@pytest.mark.check("tx.modulation_limiting")
def test_limiting(station: Station, transmitter: Transmitter, record: Record) -> None:
    """Deviation against audio level, for each tone."""
    for peak in measure_limiting(station, transmitter):
        record("tx.modulation_limiting", peak)
