"""The annual test: an hour under load, and more while the battery looks weak."""

import math
from dataclasses import replace
from typing import NamedTuple

from bench.analysis.discharge import Projection, analyse_discharge, project_runtime
from bench.config import Battery, Booster, Rule
from bench.errors import InputError
from bench.methods.battery.load import Discharging, least_current, on_load
from bench.methods.battery.runtime import SAME_POWER, charger_doubt, runtime_of, voltage_curve
from bench.station import Station
from bench.verdicts import Budget, Measurement
from instruments.units import magnitude

_LONGEST_INTERVAL = 120.0
_MODEL_ERROR = 0.3  # of a projected runtime: cells differ in how far their plateau falls


class LoadTest(NamedTuple):
    """The voltage at the end, which is judged, and the runtime that it suggests, which is not."""

    voltage: Measurement
    projected_runtime: Measurement


def load_test_hours(rule: Rule) -> tuple[float, float]:
    """A rule's `duration` of each period under load, and the `runtime` that the battery must promise."""
    duration = magnitude(rule.parameters.get("duration", "1 h"), "h")
    if duration < 0.1 or "runtime" not in rule.parameters:
        raise InputError(
            f"{rule.clause}: {rule.check} needs parameters like "
            'duration = "1 h" (at least 0.1 h) and runtime = "24 h"'
        )
    return duration, magnitude(rule.parameters["runtime"], "h")


def _project(discharge: Discharging, battery: Battery) -> Projection:
    times, volts, _ = discharge.columns
    return project_runtime(times, volts, battery.end_voltage, battery.voltage)


def _estimate(projection: Projection, loaded: float) -> Measurement:
    method = "an estimate: the last half hour's slope, followed to the foot of the plateau"
    raw = {"slope_v_per_h": 3600 * projection.slope}
    if not math.isfinite(projection.seconds):
        return Measurement(loaded, "h", bound=">", raw=raw, note="the voltage was not falling", method=method)
    hours = max(projection.seconds / 3600, loaded)
    budget = Budget("projected runtime").rectangular("shape of the curve", _MODEL_ERROR * (hours - loaded))
    budget.standard("slope", hours * projection.slope_error / projection.slope, "type A")
    return Measurement(hours, "h", budget, raw=raw, note="an estimate, not a capacity test", method=method)


def _doubt(discharge: Discharging) -> str:
    """Why a voltage that held up may not be the battery's under full load; or nothing."""
    battery = discharge.battery
    found = analyse_discharge(*discharge.columns, battery.end_voltage, least_current(battery))
    assert found is not None
    watts = 3600 * found.watt_hours / found.seconds
    if watts < (1 - SAME_POWER) * battery.load:
        return (
            f"the load drew {watts:.1f} W, not the full load of {battery.load:g} W: "
            "check its current range and its limits"
        )
    return charger_doubt(found, battery)


def measure_load_test(station: Station, bda: Booster, duration: float, required: float) -> LoadTest:
    """Load the battery for `duration` hours, and again while it looks unable to last `required` hours."""
    with on_load(station, bda) as discharge:
        battery, hours = discharge.battery, duration
        discharge.run(3600 * hours, _LONGEST_INTERVAL)
        while (
            not discharge.ended
            and hours < required
            and _project(discharge, battery).seconds < 3600 * required
        ):
            hours = min(hours + duration, required)
            discharge.run(3600 * hours, _LONGEST_INTERVAL)

    times, volts, amps = discharge.columns
    loaded, flowing = discharge.delivered / 3600, discharge.flowing
    last = float(volts[-1])
    notes = [f"extended to {loaded:.1f} h, as the battery looked weak"] if hours > duration else []
    voltage = Measurement(
        last,
        "V",
        Budget("voltage under load").rectangular("voltage reading", station.dc_load.voltage_error(last)),
        raw={"loaded_h": loaded, "first_v": float(volts[0]), "last_v": last, "last_a": float(amps[-1])},
        curves=(voltage_curve(times, volts, battery),),
        note="; ".join(filter(None, [*notes, discharge.gap_note])),
        method=(
            f"{battery.load:g} W for {duration:g} h, extended while projected to last under {required:g} h"
        ),
    )
    if not discharge.ended:
        voltage = replace(voltage, doubt=_doubt(discharge))
        return LoadTest(voltage, _estimate(_project(discharge, battery), loaded))
    if not flowing and not discharge.cut_off:
        why = (
            f"the current stopped after {loaded:.2f} h: check the leads and the load, recharge, "
            "and start again"
        )
        return LoadTest(replace(voltage, blind=why), Measurement.unknown("h", why))
    if not flowing:  # the reading is of a battery at rest
        voltage = replace(voltage, value=battery.end_voltage, bound="<")
    fault = (
        f"it reached the end voltage after {loaded:.1f} h of the {required:g} h required: replace the battery"
    )
    reached = replace(runtime_of(discharge), fault="")
    return LoadTest(replace(voltage, fault=fault), reached)
