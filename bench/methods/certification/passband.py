"""The width of each passband, and the class that the widest gives the booster."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from bench.config.booster import DIRECTIONS, Booster, Direction, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.bands import Band, band_name, squelch_off
from bench.methods.booster.references import remembered
from bench.methods.certification.drive import MODELLED, drive_level, driven, rests_on_bench
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.units import show

DOWN_DB = 20.0
CLASS_A_WIDTH = 75e3
#: Where the response is first read, on each side of the centre, in widths of the declared passband.
OFFSETS = (0.125, 0.25, 0.375, 0.5, 0.55, 0.6, 0.675, 0.75, 1.0, 1.5, 2.0, 2.5)
_RESOLUTION = 1 / 500  # of the declared width
_BACK_OFF_DB = 3.0


class _Response:
    """Gain against frequency, read point by point while the generator is on."""

    def __init__(self, station: Station, link: Link, input_dbm: float) -> None:
        self._station, self._link, self._input = station, link, input_dbm
        self._noise = readings.read_power(station, link.frequency)
        self.gains: dict[float, float] = {}
        #: Where the gain is only an upper bound.
        self.hidden: set[float] = set()

    def read(self, frequency: float) -> float:
        into, out = readings.paths(self._link.direction)
        source = readings.source_level(self._station, into, frequency, self._input)
        seen = readings.read_level(self._station, frequency, source, self._noise)
        self.gains[frequency] = seen.power.dbm + float(self._station.path(out).loss(frequency)) - self._input
        if not seen.visible:
            self.hidden.add(frequency)
        return self.gains[frequency]


class _Edge(NamedTuple):
    """An edge in Hz, the step that holds it (none: not found), and the skirt's slope in Hz per dB."""

    frequency: float
    step: float = 0.0
    slope: float = 0.0


def _gaps(chain: Direction) -> list[float]:
    """The middle of each gap between the declared passbands."""
    return [round((below[1] + above[0]) / 2) for below, above in pairwise(sorted(chain.passbands))]


def _edge(response: _Response, outwards: list[float], own: Band, level: float, resolution: float) -> _Edge:
    """Where the gain falls under `level` for good. A hole ends no passband; a neighbour may join it."""
    gains = response.gains
    index = max(
        (i for i, each in enumerate(outwards) if own[0] <= each <= own[1] and gains[each] > level), default=0
    )
    while index + 1 < len(outwards) and gains[outwards[index + 1]] > level:
        index += 1
    if index + 1 == len(outwards):
        return _Edge(outwards[index])
    inside, outside = outwards[index], outwards[index + 1]
    while abs(outside - inside) > resolution:
        middle = round((inside + outside) / 2)
        inside, outside = (middle, outside) if response.read(middle) > level else (inside, middle)
    slope = (outside - inside) / (gains[inside] - gains[outside])
    return _Edge(inside + slope * (gains[inside] - level), abs(outside - inside), abs(slope))


def _measure(station: Station, bda: Booster, direction: str, band: Band) -> Measurement:
    chain, centre, width = bda.direction(direction), round(sum(band) / 2), band[1] - band[0]
    channels = [each for each in chain.channels if band[0] <= each <= band[1]]
    if not channels:
        raise Inconclusive(
            f"no channel is listed in the passband {band_name(band)}, so no check is made there: add one to "
            f"{direction}.channels in the DUT file"
        )
    link = bda.first_link(direction)._replace(frequency=min(channels, key=lambda each: abs(each - centre)))
    drive = drive_level(station, bda, link, -_BACK_OFF_DB)
    gaps = _gaps(chain)
    own = (
        max((gap for gap in gaps if gap < centre), default=0.0),
        min((gap for gap in gaps if gap > centre), default=math.inf),
    )
    grid = {
        centre,
        link.frequency,
        *(centre + round(side * by * width) for by in OFFSETS for side in (-1, 1)),
    }
    grid |= {centre - CLASS_A_WIDTH, centre + CLASS_A_WIDTH}  # far enough to tell the class of any
    grid |= {gap for gap in gaps if min(grid) < gap < max(grid)}
    frequencies = sorted(each for each in grid if each > 0)

    readings.connect(station, bda, *readings.paths(direction))
    response = _Response(station, link, drive.input_dbm)
    with driven(station, bda, link, drive):
        for frequency in frequencies:
            response.read(frequency)
        peak = max(
            (each for each in frequencies if band[0] <= each <= band[1]), key=response.gains.__getitem__
        )
        level, at = response.gains[peak] - DOWN_DB, frequencies.index(peak)
        lower, upper = (
            _edge(response, outwards, own, level, max(_RESOLUTION * width, 4.0))
            for outwards in (frequencies[at::-1], frequencies[at:])
        )

    budget = Budget("width between the edges")
    linearity = math.sqrt(2) * station.spectrum_analyzer.accuracy["linearity"]
    budget.rectangular("analyzer linearity, on the skirts", linearity * (lower.slope + upper.slope) / 1e3)
    budget.triangular("interpolation between steps", math.hypot(lower.step, upper.step) / 2e3)
    x, y = np.array(sorted(response.gains.items())).T
    noisy = any(response.gains[each] > level for each in response.hidden)
    return Measurement(
        (upper.frequency - lower.frequency) / 1e3,
        "kHz",
        budget,
        bound="" if lower.step and upper.step else ">",
        raw={
            "lower_edge_hz": lower.frequency,
            "upper_edge_hz": upper.frequency,
            "peak_hz": peak,
            "peak_gain_db": response.gains[peak],
            "input_dbm": drive.input_dbm,
        },
        curves=(
            Curve("Gain", x, y, "Hz", "dB"),
            Curve(f"{DOWN_DB:g} dB under the peak", x[[0, -1]], np.full(2, level), "Hz", "dB"),
        ),
        blind=f"noise hides the skirts {DOWN_DB:g} dB down: use a quieter analyzer, or less loss" * noisy,
        note=f"from {show(lower.frequency, 'Hz', 7)} to {show(upper.frequency, 'Hz', 7)}",
        method=f"{MODELLED} 4.3: the {DOWN_DB:g} dB bandwidth, with a carrier {_BACK_OFF_DB:g} dB under the "
        "AGC threshold stepped over ±250 % of the declared passband, squelch off",
        condition={"direction": direction, "band": band_name(band)},
    )


def measure_passbands(station: Station, bda: Booster, direction: str) -> list[Measurement]:
    """The width in kHz of each declared passband, 20 dB under its peak."""

    def one(band: Band) -> Measurement:
        try:
            return _measure(station, bda, direction, band)
        except Inconclusive as why:
            condition = {"direction": direction, "band": band_name(band)}
            return Measurement.unknown("kHz", str(why), condition=condition)

    def every() -> list[Measurement]:
        with squelch_off(station, bda, direction):  # a squelch that shuts on the skirts would narrow them
            return [one(band) for band in bda.direction(direction).passbands]

    rests_on_bench(station, direction)
    return remembered(station, (bda.name, direction, "passbands"), every)


def _class_line(width: Measurement, class_a: bool) -> Curve:
    """The level of the edges. Class A stays under it outside 75 kHz, and Class B above it within."""
    edges, centre = width.curves[1], (width.raw["lower_edge_hz"] + width.raw["upper_edge_hz"]) / 2
    x = np.array([edges.x[0], centre - CLASS_A_WIDTH / 2, centre, centre + CLASS_A_WIDTH / 2, edges.x[-1]])
    level = np.full(len(x), edges.y[0])
    if class_a:
        return replace(edges, x=x, y=level, limit=np.where(x == centre, np.nan, level))
    return replace(edges, x=x, y=level, lower_limit=np.where(np.isin(x, edges.x), np.nan, level))


def measure_class(station: Station, bda: Booster) -> Measurement:
    """The widest passband of either direction, in kHz. Over 75 kHz, the booster is Class B."""
    widths = [each for direction in DIRECTIONS for each in measure_passbands(station, bda, direction)]
    unknown = next((each.blind for each in widths if each.blind), "")
    widest = max(
        (each for each in widths if not each.blind), key=lambda each: each.value or 0.0, default=None
    )
    if widest is None or widest.value is None:
        return Measurement.unknown("kHz", unknown)
    found = "B" if widest.value * 1e3 > CLASS_A_WIDTH else "A"
    return replace(
        widest,
        bound=">" if unknown else widest.bound,
        curves=(widest.curves[0], _class_line(widest, bda.booster_class == "A")),
        doubt=unknown,
        note=f"labelled Class {bda.booster_class}; this width is that of Class {found}",
    )
