"""Carrier frequency error, and the temperatures at which it is measured."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from bench.analysis.fm import carrier_offset
from bench.errors import InputError
from bench.methods.spectrum import prefers_fft, sweep_seconds
from bench.methods.transmitter.carrier import Carrier, find_carrier
from bench.methods.transmitter.keying import Keyer
from bench.methods.transmitter.parameters import numbers
from bench.methods.transmitter.spur_lines import read
from bench.verdicts import Budget, Measurement

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

_LARGEST_STEP_C = 10.0
_ROOM_C = 25.0
#: How near the operator is asked to hold a temperature.
_BY_HAND_C = 1.0
_READINGS = 3


def temperatures(tx: Transmitter, rule: Rule) -> list[float]:
    """Both ends of the range in °C, and steps of at most 10 °C between them.

    The steps fall on multiples of 10 °C, so that DUTs with different ranges share the chamber's stops.
    """
    if tx.temperature_range and (
        rule.parameters.get("prefer_dut_range") or "temperature_range" not in rule.parameters
    ):
        low, high = tx.temperature_range
    else:
        low, high = numbers(rule, "temperature_range", "degC", 2)
    if low > high:
        raise InputError(f"the temperature_range of {rule.check} runs backwards: give the lower end first")
    steps = range(math.floor(low / _LARGEST_STEP_C) + 1, math.ceil(high / _LARGEST_STEP_C))
    return sorted({low, high, *(step * _LARGEST_STEP_C for step in steps)})


def measure_frequency_error(
    station: Station, tx: Transmitter, temperature: float | None = None
) -> Measurement:
    """The unmodulated carrier's error in ppm. ``temperature`` is the one at which the DUT has been soaked."""
    with Keyer(station, tx) as keyer:
        error = read_frequency_error(keyer)
    if temperature is not None and error.value is not None:
        _add_chamber(error.budget, station, tx, temperature, error.value)
    return error


def read_frequency_error(keyer: Keyer) -> Measurement:
    """By the counter, from I/Q, or from a narrow sweep. The transmitter stays keyed."""
    station, tx = keyer.station, keyer.tx
    carrier = find_carrier(keyer, anywhere=True)
    capabilities = station.spectrum_analyzer.capabilities
    reader = _counted if "counter" in capabilities else _demodulated if "iq" in capabilities else _swept
    how, readings, in_hertz = reader(keyer, carrier)
    frequency = math.fsum(readings) / len(readings)
    in_hertz.type_a("repeatability", readings)
    budget = Budget("frequency against the 10 MHz reference").include(in_hertz, 1e6 / tx.frequency)
    doubt = add_reference(budget, station)
    if max(abs(reading - carrier.frequency) for reading in readings) > carrier.line.rbw / 2:
        doubt = "the frequency read is not the carrier's, or that moved: check the key control, and repeat"
    return Measurement(
        (frequency / tx.frequency - 1) * 1e6,
        "ppm",
        budget,
        raw={"frequency_hz": readings, "assigned_hz": tx.frequency, "analyzer_dbm": carrier.line.reading},
        doubt=doubt,
        method=f"modelled on TIA-603 2.2.2: unmodulated, {how}",
    )


def add_reference(budget: Budget, station: Station, per_ppm: float = 1.0) -> str:
    """Add the timebase's term. Returns why a frequency cannot pass on this bench, or nothing."""
    reference = station.reference()
    name = "10 MHz reference" if reference.locked else "analyzer's own timebase"
    budget.rectangular(name, reference.accuracy * per_ppm)
    return reference.doubt


def _add_chamber(budget: Budget, station: Station, tx: Transmitter, temperature: float, ppm: float) -> None:
    """The chamber's error, times the DUT's slope between this temperature and the nearest one visited."""
    visited = station.memo.setdefault(("tx.frequency_error", tx.name), {})
    others = [each for each in visited if abs(each - temperature) >= 1]
    if others:
        nearest = min(others, key=lambda each: abs(each - temperature))
        slope = (ppm - visited[nearest]) / (temperature - nearest)
    else:  # any share of the error may have come with the change from room temperature
        slope = ppm / max(abs(temperature - _ROOM_C), _LARGEST_STEP_C) / math.sqrt(3)
    visited[temperature] = ppm
    automatic = station.has("chamber") and station.position(tx).chamber
    error = station.chamber.accuracy["temperature"] if automatic else _BY_HAND_C
    budget.rectangular("chamber temperature", slope * error)


def _counted(keyer: Keyer, carrier: Carrier) -> tuple[str, list[float], Budget]:
    analyzer = keyer.station.spectrum_analyzer
    step = max(0.1, analyzer.counter_resolution)
    fft = prefers_fft(analyzer, 100e3, 10e3)
    analyzer.configure(center=carrier.frequency, span=100e3, rbw=10e3, points=101, fft=fft)
    readings = []
    for _ in range(_READINGS):
        keyer.hold(0.6)
        readings.append(float(analyzer.count(step).m))
    return "by the analyzer's counter", readings, Budget("").rectangular("counter resolution", step / 2)


def _demodulated(keyer: Keyer, carrier: Carrier) -> tuple[str, list[float], Budget]:
    analyzer = keyer.station.spectrum_analyzer
    analyzer.configure_iq(center=round(carrier.frequency), sample_rate=25e3, duration=0.2)
    readings = []
    for _ in range(_READINGS):
        keyer.hold(0.3)
        capture = analyzer.capture_iq()
        readings.append(capture.center + carrier_offset(capture.samples, capture.sample_rate).hz)
    return "from I/Q samples", readings, Budget("")


def _swept(keyer: Keyer, carrier: Carrier) -> tuple[str, list[float], Budget]:
    """A marker reads the nearest point, so the centre of the line is found between points."""
    analyzer = keyer.station.spectrum_analyzer
    rbw = next(
        step
        for step in analyzer.rbw_steps
        if step >= 100 and sweep_seconds(analyzer, 20 * step, step) < keyer.longest
    )
    near = carrier.frequency - 10 * rbw, carrier.frequency + 10 * rbw
    readings = [read(keyer, carrier.frequency, rbw, *near).frequency for _ in range(_READINGS)]
    return (
        "from the centre of the line in a narrow sweep",
        readings,
        Budget("").rectangular("frequency axis", rbw / 10),
    )
