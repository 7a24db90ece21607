"""Propagation delay: when gaps in a carrier arrive through the booster, against the two leads joined."""

import math

import numpy as np

from bench.analysis.edges import gap_delays
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.gain import operating_point
from bench.methods.booster.readings import GapPattern, GapReadings
from bench.methods.booster.references import THROUGH, through_gaps
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

_LEAST_DEPTH_DB = 15.0
_EDGE_SIGMA = 0.265  # a Gaussian filter's edge, in units of 1 / RBW
_CHORD_ERROR = 0.0115  # the RMS miss of a chord across such an edge, in units of sample³ / sigma²
_US = 1e6


def _require_clean(found: GapReadings, pattern: GapPattern, where: str) -> None:
    for gaps in found.sweeps:
        if len(gaps.centres) < (2 if pattern.sweeps > 1 else 1) or gaps.depth_db < _LEAST_DEPTH_DB:
            raise Inconclusive(
                f"the carrier's gaps do not show clearly {where}: check the cables, the generator's pulse "
                "modulator and the analyzer's noise floor"
            )
        if np.abs(gaps.widths / pattern.gap - 1).max() > 0.25:
            raise Inconclusive(
                f"gaps of {pattern.gap * _US:.0f} µs are {np.median(gaps.widths) * _US:.0f} µs long "
                f"{where}, so their edges time a squelch or a filter: check squelch_hang and passbands in "
                "the DUT file"
            )


def measure_delay(station: Station, bda: Booster, link: Link) -> Measurement:
    """The booster's delay on a channel, in µs, less that of the bench's own cables."""
    if lack := readings.lacks_for_gaps(station):
        raise Inconclusive(lack)
    into, out = readings.paths(link.direction)
    source = readings.source_level(
        station, into, link.frequency, operating_point(station, bda, link).input_dbm
    )
    slow, fast = readings.gap_patterns(station, bda, link)
    slow_through, fast_through = through_gaps(station, bda, link)
    _require_clean(slow_through, slow, "through the joined leads")
    _require_clean(fast_through, fast, "through the joined leads")

    readings.connect(station, bda, into, out)
    slow_out, fast_out = (readings.read_gaps(station, link.frequency, source, each) for each in (slow, fast))
    _require_clean(slow_out, slow, "through the booster")
    _require_clean(fast_out, fast, "through the booster")

    # The fast pattern alone would take a delay of one period and 5 µs for 5 µs.
    rough = gap_delays(
        slow_through.sweeps[0].centres, slow_out.sweeps[0].centres, slow.period, 0.4 * slow.period
    )
    roughly = float(rough.mean()) if len(rough) else math.nan
    folded = roughly % fast.period if roughly > 0 else roughly
    # A zero-span time axis can be several percent out; the generator's period is good to parts in a million.
    scale = fast.period / float(np.mean([np.diff(gaps.centres).mean() for gaps in fast_through.sweeps]))
    sweeps = [
        gap_delays(scale * before.centres, scale * after.centres, fast.period, folded)
        for before, after in zip(fast_through.sweeps, fast_out.sweeps, strict=True)
    ]
    if not all(len(each) for each in sweeps):
        raise Inconclusive("the gaps with and without the booster cannot be matched: check the trigger cable")
    delays = np.array([each.mean() + roughly - folded for each in sweeps]) * _US
    if abs(delays.mean() / _US - roughly) > abs((scale - 1) * roughly) + 1.5 * float(
        np.diff(slow_out.trace.x[:2])[0]
    ):
        raise Inconclusive(
            "slow and fast gaps give different delays: either the trigger is unsteady, so check its cable, "
            f"or the delay is over {show(0.9 * slow.period, 's', 2)}"
        )
    cables = (station.path(into).delay + station.path(out).delay - station.path(THROUGH).delay) * _US

    count, sample = len(delays), float(np.diff(fast_out.trace.x[:2])[0]) * _US
    budget = Budget("delay between gaps")
    student = math.sqrt((count - 1) / (count - 3))  # few sweeps understate their own spread
    budget.standard("noise and trigger jitter", student * delays.std(ddof=1) / math.sqrt(count), "type A")
    chord = _CHORD_ERROR * sample**3 / (_EDGE_SIGMA * _US / fast_out.trace.setup.rbw) ** 2
    budget.standard("interpolation between samples", chord / math.sqrt(2 * len(sweeps[0])))
    budget.rectangular("delay of the pads", cables / 2)
    value = float(delays.mean()) - cables
    return Measurement(
        value,
        "us",
        budget,
        raw={"delay_us": float(delays.mean()), "rough_delay_us": roughly * _US, "generator_dbm": source},
        corrections={"cables_us": -cables, "time_scale": scale},
        settings={"gaps": {"gap": fast.gap, "period": fast.period}},
        curves=tuple(
            Curve(name, found.trace.x, found.trace.y - found.sweeps[-1].carrier_dbm, "s", "dB")
            for name, found in (
                ("gaps through the booster", fast_out),
                ("gaps through the leads", fast_through),
            )
        ),
        blind="the signal came sooner with the booster than without: look for leakage around it, and check "
        "the parts' delays in the bench file"
        if value < -budget.expanded - sample / 10
        else "",
        method=(
            "both -6 dB crossings of gaps in a carrier, triggered by the generator, against the through path"
        ),
    )
