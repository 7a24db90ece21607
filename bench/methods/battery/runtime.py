"""How long the battery carries the booster's full load."""

import math
from dataclasses import replace

import numpy as np

from bench.analysis.discharge import Array, Discharge, analyse_discharge
from bench.config.booster import Battery, Booster
from bench.methods.battery.load import PLAUSIBLE, least_current, on_load
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement

PEUKERT = 1.15
"""The fraction of runtime lost for each fraction of extra power; 1.05 to 1.25 for sealed lead-acid."""
_LEAD_OHMS = 0.01  # at most, between the battery and where the load reads its voltage
_SAME_POWER = 0.05
_LONGEST_UNSEEN = 3600.0
_INTERVALS = (60.0, 600.0)  # seconds between samples: about 150 of them in a test, within these
_LONGEST_TEST_H = 200.0
_MOST_POINTS = 2000


def voltage_curve(times: Array, volts: Array, battery: Battery) -> Curve:
    """The discharge, against the end voltage."""
    keep = np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).astype(int))
    hours, end = (times[keep] - times[0]) / 3600, np.full(len(keep), battery.end_voltage)
    return Curve("battery voltage", hours, volts[keep], "h", "V", lower_limit=end)


def _power_budget(hours: float, battery: Battery, volts_error: float, amps_error: float) -> Budget:
    amps = battery.load / battery.voltage
    budget = Budget("runtime at full load")
    budget.rectangular("current reading", hours * PEUKERT * amps_error / amps)
    return budget.rectangular("voltage reading", hours * PEUKERT * volts_error / battery.voltage)


def _doubt(found: Discharge) -> str:
    if found.longest_interval > _LONGEST_UNSEEN:
        return (
            f"for {found.longest_interval / 3600:.1f} h there is no reading to show that current "
            "flowed: log at "
            "least once an hour"
        )
    if found.rests > 0.05 * found.seconds:
        return f"the battery rested for {found.rests / 3600:.2f} h, and so recovered: discharge it in one go"
    return ""


def runtime_from_log(
    times: Array,
    volts: Array,
    amps: Array,
    battery: Battery,
    *,
    volts_error: float,
    amps_error: float,
    cut_off: bool = False,
) -> Measurement:
    """Hours at full-load power down to the end voltage, from seconds, volts and amperes (discharge positive).

    The errors are the readings' half-widths in V and A. `cut_off` says that where the current stops, the
    battery had reached the end voltage. A log that stops short of it, or was made at another power, gives
    a bound.
    """
    curves = (voltage_curve(times, volts, battery),)
    found = analyse_discharge(times, volts, amps, battery.end_voltage, least_current(battery))
    if found is None and cut_off:
        fault = f"the battery fell under {battery.end_voltage:g} V as soon as it was loaded"
        return Measurement(0.0, "h", fault=fault, curves=curves)
    if found is None:
        return Measurement.unknown("h", "no current flowed: check the leads and the load", curves=curves)
    start = float(volts[: int((amps >= least_current(battery)).argmax()) + 1].max())
    if not PLAUSIBLE[0] * 1.2 <= start / battery.voltage <= PLAUSIBLE[1]:
        why = (
            f"the discharge starts at {start:.1f} V, so it is not of a {battery.voltage:g} V battery: "
            "check the DUT file"
        )
        return Measurement.unknown("h", why, curves=curves)

    watts = 3600 * found.watt_hours / found.seconds if found.seconds else battery.load
    excess = watts / battery.load - 1
    same_power = abs(excess) <= _SAME_POWER
    hours = found.watt_hours / battery.load if same_power else found.seconds / 3600
    budget = _power_budget(hours, battery, volts_error, amps_error)
    if same_power:
        budget.rectangular("power off its set point", hours * (PEUKERT - 1) * excess)
    interval = found.last_interval / 3600
    ended = found.ending == "reached" or (found.ending == "stopped" and cut_off)
    if found.ending == "reached" and found.slope < 0:
        budget.rectangular("end voltage", volts_error / -found.slope / 3600)
        budget.rectangular("curvature between the last samples", interval / 8)
    elif ended:
        hours += interval / 2
        budget.rectangular("cut-off between two samples", interval / 2)

    result = Measurement(
        hours,
        "h",
        budget,
        bound="" if ended else ">",
        raw={
            "loaded_h": found.seconds / 3600,
            "watt_hours": found.watt_hours,
            "amp_hours": found.amp_hours,
            "mean_power_w": watts,
            "first_v": found.first_voltage,
            "last_v": found.last_voltage,
        },
        corrections={"to_full_load_h": hours - found.seconds / 3600},
        curves=curves,
        doubt=_doubt(found),
        method=f"discharge at {battery.load:g} W from full charge, towards {battery.end_voltage:g} V",
    )
    if same_power:
        return result
    why = f"it was discharged at {watts:.1f} W, not the full load of {battery.load:g} W"
    if excess > 0:
        return replace(result, bound=">", note=why)
    remedy = f"{why}: repeat it at full load"
    return replace(result, bound="<", doubt=remedy) if ended else replace(result, blind=remedy)


def measure_runtime(station: Station, bda: Booster, required: float | None = None) -> Measurement:
    """Discharge the battery to its end voltage, or until `required` hours are shown with room for error."""
    with on_load(station, bda) as discharge:
        battery, load = discharge.battery, station.dc_load
        volts_error = math.hypot(
            load.voltage_error(battery.voltage), _LEAD_OHMS * battery.load / battery.voltage
        )
        amps_error = load.current_error(battery.load / battery.voltage)
        spare = min(1.1 * _power_budget(1, battery, volts_error, amps_error).expanded + 0.001, 0.5)
        hours = _LONGEST_TEST_H if required is None else required / (1 - spare)
        discharge.run(3600 * hours, float(np.clip(3600 * hours / 150, *_INTERVALS)))
    result = runtime_from_log(
        *discharge.columns, battery, volts_error=volts_error, amps_error=amps_error, cut_off=discharge.cut_off
    )
    if discharge.unproven and discharge.flowing and result.value is not None:
        half = discharge.unproven / 7200
        result.budget.rectangular("end during an outage", half)
        result = replace(result, value=result.value - half)
    if not discharge.flowing and not discharge.cut_off:
        why = (
            "the current stopped above the end voltage: check the leads and the load, recharge, "
            "and start again"
        )
        result = replace(result, doubt=why)
    return replace(result, note="; ".join(filter(None, [result.note, discharge.gap_note])))
