"""Frequency error at the ends of the supply's range (47 CFR 2.1055(d))."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from bench.errors import InputError
from bench.methods.transmitter.carrier import direct_path
from bench.methods.transmitter.frequency import read_frequency_error
from bench.methods.transmitter.keying import Keyer
from bench.methods.transmitter.parameters import numbers
from bench.verdicts import Measurement

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

_SETTLE_S = 5.0


def supplies(tx: Transmitter, rule: Rule) -> list[str]:
    """The supply levels that a rule asks for, as ``85 %``. A hand-carried unit goes to its end voltage."""
    fractions = sorted(numbers(rule, "supply", ""))
    if any(not 0.3 <= fraction <= 1.15 for fraction in fractions):
        raise InputError(f"parameters.supply of {rule.check} holds fractions of nominal, from 0.3 to 1.15")
    if fractions and tx.battery_end_voltage and tx.supply_voltage:
        fractions[0] = tx.battery_end_voltage / tx.supply_voltage
    return [f"{100 * fraction:.4g} %" for fraction in fractions]


def supply_channel(station: Station, tx: Transmitter, volts: float) -> int | None:
    """The channel of the bench's supply that can feed the transmitter this voltage, if there is one."""
    channel = station.position(tx).supply_channel
    if channel is None or not station.has("dc_supply"):
        return None
    return channel if volts <= station.dc_supply.channels.get(channel, (0.0, 0.0))[0] else None


def measure_on_supply(station: Station, tx: Transmitter, supply: str) -> Measurement:
    """The frequency error in ppm at a supply such as ``85 %``: the bench's own, or set by the operator."""
    if tx.supply_voltage is None:
        return Measurement.unknown(
            "ppm", f'the DUT file of {tx.name} has no supply_voltage: add it, like "13.8 V"'
        )
    volts = round(tx.supply_voltage * float(supply.removesuffix("%")) / 100, 3)
    channel = supply_channel(station, tx, volts)
    station.connect(tx, direct_path(station, tx))  # first, since hands on cables turn the supply off
    if channel is not None:
        return _on_bench_supply(station, tx, channel, volts)
    station.control(
        tx, "supply", f"{volts:g} V", f"Set the supply of {tx.name} to {volts:g} V, at its terminals."
    )
    try:
        with Keyer(station, tx) as keyer:
            error = read_frequency_error(keyer)
    except Exception:
        _back_to_nominal(station, tx)
        raise
    _back_to_nominal(station, tx)
    return replace(error, note=f"the operator set the supply to {volts:g} V")


def _back_to_nominal(station: Station, tx: Transmitter) -> None:
    station.control(tx, "supply", False, f"Set the supply of {tx.name} back to {tx.supply_voltage:g} V.")


def _on_bench_supply(station: Station, tx: Transmitter, channel: int, volts: float) -> Measurement:
    supply = station.dc_supply
    supply.set_voltage(volts, channel)
    supply.set_current_limit(supply.channels[channel][1], channel)
    supply.on(channel)
    try:
        station.clock.sleep(_SETTLE_S)
        with Keyer(station, tx) as keyer:
            error = read_frequency_error(keyer)
            keyer.hold(0.3)
            read, amps = float(supply.voltage(channel).m), float(supply.current(channel).m)
    finally:
        supply.off(channel)
    blind = ""
    if abs(read - volts) > 0.01 * volts + supply.voltage_error(volts):
        blind = (
            f"the supply gave {read:.2f} V under load, not {volts:g} V: use one that can give more current"
        )
    elif amps <= 0.005 + 2 * supply.current_error(0):
        blind = f"{tx.name} drew nothing from channel {channel}, so another supply feeds it: check the leads"
    return replace(error, raw={**error.raw, "supply_v": read, "supply_a": amps}, blind=blind)
