"""How long the battery carries the booster's full load."""

import math
from dataclasses import replace

import numpy as np

from bench.analysis.discharge import PLATEAU_FRACTION, Array, Discharge, analyse_discharge
from bench.config.booster import Battery, Booster
from bench.methods.battery.load import PLAUSIBLE, Discharging, least_current, on_load
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement

PEUKERT = 1.15
"""The fraction of runtime lost for each fraction of extra power; 1.05 to 1.25 for sealed lead-acid."""
_LEAD_OHMS = 0.01  # at most, between the battery and where the load reads its voltage
SAME_POWER = 0.05
_LONGEST_UNSEEN = 3600.0
_INTERVALS = (60.0, 600.0)  # seconds between samples: about 150 of them in a test, within these
_LONGEST_TEST_H = 200.0
_MOST_POINTS = 2000
_FLOAT = 1.1  # of the nominal voltage: no lead-acid battery stays above this under load
_MOST_CAPACITY = 1.5  # of the label's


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


def charger_doubt(found: Discharge, battery: Battery) -> str:
    """Why the current may have come from a charger that was left connected, with the remedy; or nothing.

    A level voltage alone proves nothing early on: a lead-acid battery dips and recovers when first loaded.
    """
    drawn = found.amp_hours / battery.capacity
    fall = (found.first_voltage - found.last_voltage) / battery.voltage
    if drawn > _MOST_CAPACITY:
        sign = f"{found.amp_hours:.0f} Ah came from a battery labelled {battery.capacity:g} Ah"
    elif (drawn > 0.1 and fall < 0.1 * PLATEAU_FRACTION * drawn) or (
        found.last_voltage > _FLOAT * battery.voltage and fall < 0.005
    ):
        sign = f"the voltage stayed at {found.last_voltage:.1f} V while {found.amp_hours:.3g} Ah were drawn"
    else:
        return ""
    return (
        f"{sign}, so a charger may have been feeding the load: disconnect it and start again, "
        "or correct [battery] in the DUT file"
    )


def _doubt(found: Discharge, battery: Battery) -> str:
    if found.longest_interval > _LONGEST_UNSEEN:
        return (
            f"for {found.longest_interval / 3600:.1f} h there is no reading to show that current flowed: "
            "log at least once an hour"
        )
    if found.rests > 0.05 * found.seconds:
        return f"the battery rested for {found.rests / 3600:.2f} h, and so recovered: discharge it in one go"
    return charger_doubt(found, battery)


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
    same_power = abs(excess) <= SAME_POWER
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
        doubt=_doubt(found, battery),
        method=f"discharge at {battery.load:g} W from full charge, towards {battery.end_voltage:g} V",
    )
    if same_power:
        return result
    why = f"it was discharged at {watts:.1f} W, not the full load of {battery.load:g} W"
    if excess > 0:
        return replace(result, bound=">", note=why)
    remedy = f"{why}: repeat it at full load"
    return replace(result, bound="<", doubt=remedy) if ended else replace(result, blind=remedy)


def _reading_errors(discharge: Discharging) -> tuple[float, float]:
    """The half-widths of the load's voltage and current readings, as the battery's own."""
    battery, load = discharge.battery, discharge.station.dc_load
    amps = battery.load / battery.voltage
    return math.hypot(load.voltage_error(battery.voltage), _LEAD_OHMS * amps), load.current_error(amps)


def runtime_of(discharge: Discharging) -> Measurement:
    """The runtime that a discharge on the bench's load has shown."""
    volts_error, amps_error = _reading_errors(discharge)
    result = runtime_from_log(
        *discharge.columns,
        discharge.battery,
        volts_error=volts_error,
        amps_error=amps_error,
        cut_off=discharge.cut_off,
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


def measure_runtime(station: Station, bda: Booster, required: float | None = None) -> Measurement:
    """Discharge the battery to its end voltage, or until `required` hours are shown with room for error."""
    with on_load(station, bda) as discharge:
        fraction = _power_budget(1, discharge.battery, *_reading_errors(discharge)).expanded
        spare = min(1.1 * fraction + 0.001, 0.5)
        hours = _LONGEST_TEST_H if required is None else required / (1 - spare)
        discharge.run(3600 * hours, float(np.clip(3600 * hours / 150, *_INTERVALS)))
    return runtime_of(discharge)
