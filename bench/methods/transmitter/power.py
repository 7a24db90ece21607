"""Carrier power."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bench.methods.spectrum import add_level_terms
from bench.methods.transmitter.carrier import find_carrier, no_carrier, paths_to
from bench.methods.transmitter.keying import Keyer
from bench.verdicts import Budget, Measurement
from instruments.errors import Overloaded, UnderRange

if TYPE_CHECKING:
    from bench.config.transmitter import Transmitter
    from bench.station import Station

_METHOD = "modelled on TIA-603 2.2.1: unmodulated, into 50 Ω through a calibrated attenuator, read by {}"
_READINGS = 4


def meter_path(station: Station, tx: Transmitter) -> str | None:
    """The path to the power meter, if the bench has one that suits this transmitter."""
    if not station.has("power_meter"):
        return None
    low, high = station.power_meter.frequency_range
    return next(iter(paths_to(station, tx, "power_meter")), None) if low <= tx.frequency <= high else None


def measure_power(station: Station, tx: Transmitter) -> Measurement:
    """The unmodulated carrier's power in dBm: by the power meter or, without one, by the analyzer."""
    name = meter_path(station, tx)
    return _by_meter(station, tx, name) if name else _by_analyzer(station, tx)


def _by_meter(station: Station, tx: Transmitter, name: str) -> Measurement:
    meter, path = station.power_meter, station.path(name)
    loss = float(path.loss(tx.frequency))
    with Keyer(station, tx) as keyer:
        keyer.use(name)
        meter.zero()
        readings = []
        try:
            for _ in range(_READINGS):
                keyer.hold(0.4)
                readings.append(float(meter.read(tx.frequency).m))
            keyer.heard(max(readings) + loss)
        except UnderRange:
            return Measurement.unknown("dBm", no_carrier(tx, name, None))
        except Overloaded:
            keyer.heard(meter.level_range[1] + loss)
            return Measurement.unknown("dBm", f"the power sensor is overloaded: add attenuation to {name}")
    reading = sum(readings) / len(readings)
    if reading + loss < tx.rated_power - 40:
        return Measurement.unknown("dBm", no_carrier(tx, name, reading + loss))
    budget = Budget("carrier power by power meter").rectangular("power meter", meter.accuracy["level"])
    path.add_terms(budget, tx.frequency)
    budget.type_a("repeatability", readings)
    low, high = meter.level_range
    outside = f"the sensor read {reading:.1f} dBm, outside its {low:g} to {high:g}: change the pad in {name}"
    return Measurement(
        reading + loss,
        "dBm",
        budget,
        raw={"meter_dbm": readings},
        corrections={"path_loss_db": loss},
        doubt="" if low <= reading <= high else outside,
        note=_watts(reading + loss),
        method=_METHOD.format("a power meter"),
    )


def _by_analyzer(station: Station, tx: Transmitter) -> Measurement:
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
    budget = add_level_terms(Budget("carrier power by analyzer"), station.spectrum_analyzer, carrier.line)
    station.path(carrier.path).add_terms(budget, tx.frequency)
    return Measurement(
        carrier.dbm,
        "dBm",
        budget,
        raw={"analyzer_dbm": carrier.line.reading},
        corrections={"path_loss_db": carrier.loss},
        note=f"{_watts(carrier.dbm)}; a power meter would give a smaller uncertainty",
        method=_METHOD.format("the analyzer"),
    )


def _watts(dbm: float) -> str:
    return f"{10 ** (dbm / 10 - 3):.4g} W"
