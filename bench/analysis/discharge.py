"""Battery discharge curves: how long one lasted, and how long one would."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

PLATEAU_FRACTION = 0.1
"""A lead-acid cell of 2 V falls about 0.2 V, nearly in a straight line, before its voltage collapses."""


@dataclass(frozen=True)
class Discharge:
    """What a discharge delivered down to the end voltage. Only time under load counts."""

    seconds: float
    watt_hours: float
    amp_hours: float
    first_voltage: float
    last_voltage: float
    """The end voltage if it was reached, else the last reading under load."""
    slope: float
    """Volts a second over the last interval under load."""
    ending: Literal["reached", "stopped", "running"]
    """The end voltage was seen; or the current stopped above it; or the log ends under load."""
    last_interval: float
    """Seconds between the samples on either side of the end."""
    rests: float
    """Seconds without current between the first and last samples under load."""
    longest_interval: float
    """The longest counted time between two samples."""


def analyse_discharge(
    times: Array, volts: Array, amps: Array, end_voltage: float, least_current: float
) -> Discharge | None:
    """Sum a log up to the first time that it falls to `end_voltage` under load.

    Discharge current is positive, and under `least_current` the battery is at rest. An interval
    counts only if current flows at both its ends. None if current never flows.
    """
    loaded = amps >= least_current
    if not loaded.any():
        return None
    first = int(loaded.argmax())
    spent = np.flatnonzero(loaded & (volts <= end_voltage))
    last = int(spent[0]) if len(spent) else int(np.flatnonzero(loaded)[-1])
    t, v, i = (column[first : last + 1].copy() for column in (times, volts, amps))
    on = loaded[first : last + 1]
    steps = np.diff(t)
    counted = on[:-1] & on[1:]
    timed = np.flatnonzero(counted & (steps > 0))
    slope = float(np.diff(v)[timed[-1]] / steps[timed[-1]]) if len(timed) else 0.0

    ending: Literal["reached", "stopped", "running"] = "running"
    interval = 0.0
    if len(spent):
        ending = "reached"
        if len(steps) and counted[-1]:
            interval = float(steps[-1])
            steps[-1] *= (v[-2] - end_voltage) / (v[-2] - v[-1])
            v[-1] = end_voltage
    elif last + 1 < len(times):
        ending, interval = "stopped", float(times[last + 1] - times[last])

    under_load = steps * counted
    watts = v * i
    return Discharge(
        seconds=float(under_load.sum()),
        watt_hours=float(under_load @ (watts[:-1] + watts[1:])) / 7200,
        amp_hours=float(under_load @ (i[:-1] + i[1:])) / 7200,
        first_voltage=float(volts[first]),
        last_voltage=float(v[-1]),
        slope=slope,
        ending=ending,
        last_interval=interval,
        rests=float(steps[~counted].sum()),
        longest_interval=float(under_load.max(initial=0.0)),
    )


def peukert_runtime(capacity_ah: float, rated_hours: float, amps: float, exponent: float) -> float:
    """Hours at a current, for a battery that gives `capacity_ah` when emptied in `rated_hours`."""
    return float(rated_hours * (capacity_ah / (amps * rated_hours)) ** exponent)


@dataclass(frozen=True)
class Projection:
    """An estimate of the whole runtime from the start of a discharge."""

    seconds: float
    """From the start of the discharge; infinite while the voltage is not falling."""
    slope: float
    """Volts a second."""
    slope_error: float
    """The slope's standard uncertainty."""


def project_runtime(
    times: Array, volts: Array, end_voltage: float, nominal_voltage: float, window: float = 1800.0
) -> Projection:
    """Project a discharge from its slope over the last `window` seconds.

    A straight line to the end voltage promises about twice what a lead-acid battery gives, for it
    ignores the final collapse. So the line is followed only to the foot of the plateau, if that
    comes first.
    """
    recent = times >= min(times[-1] - window, times[-min(3, len(times))])
    t, v = times[recent] - times[0], volts[recent]
    spread = float(np.sum((t - t.mean()) ** 2))
    if len(t) < 3 or spread == 0:
        raise ValueError("a projection needs three samples at different times")
    slope = float(np.sum((t - t.mean()) * v)) / spread
    line = v.mean() + slope * (t - t.mean())
    error = float(np.sqrt(np.sum((v - line) ** 2) / (len(t) - 2) / spread))
    if slope >= 0:
        return Projection(float("inf"), slope, error)
    to_end = t[-1] + (line[-1] - end_voltage) / -slope
    plateau = max(PLATEAU_FRACTION * nominal_voltage / -slope, t[-1])
    return Projection(float(min(to_end, plateau)), slope, error)
