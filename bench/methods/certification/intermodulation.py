"""The products of two equal tones, less any that the generators and the analyzer make themselves."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import numpy as np

from bench.analysis.peaks import line_frequency, mean_dbm
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive
from bench.methods.booster import readings
from bench.methods.booster.references import remembered
from bench.methods.certification.drive import MODELLED, OVER, drive_level, output_budget, voltage_sum
from bench.methods.spectrum import Line, prefers_fft, read_line
from bench.station import Station
from bench.verdicts import Curve, Measurement
from instruments.analyzer.interface import Trace
from instruments.errors import InstrumentError
from instruments.units import show

ROLES = ("signal_generator", "second_generator")
RBW = 300.0
SPAN = 8
"""In tone spacings, which takes in the seventh-order products."""
_HALF_DB = 10 * math.log10(2)
_APART_DB = 10.0  # a product this far above the bench's own is the booster's
_CONTROL_DB = 3.0
_SCATTER = 0.15  # two standard deviations of the difference of two noise readings, as a share of either


def tone_paths(way: str) -> tuple[str, str]:
    """From each generator through the combiner, for `uplink`, `downlink` or `through`."""
    return f"{way}_tone_1", f"{way}_tone_2"


def tones(bda: Booster, link: Link) -> tuple[float, float]:
    """One channel apart around the channel, as far as its passband has room."""
    low, high = bda.direction(link.direction).passband(link.frequency)
    spacing = min(bda.channel_width or 12.5e3, (high - low) / 2)
    centre = min(max(link.frequency, low + spacing), high - spacing)
    return centre - spacing / 2, centre + spacing / 2


@dataclass(frozen=True)
class _Spectrum:
    """Two tones and their strongest product, at the analyzer."""

    trace: Trace
    tones: tuple[Line, Line]
    product: Line

    @property
    def tone_dbm(self) -> float:
        return mean_dbm(np.array([tone.dbm for tone in self.tones]))


@contextmanager
def _two_tones(station: Station, frequencies: Sequence[float], levels: Sequence[float]) -> Iterator[None]:
    generators = (station.signal_generator, station.second_generator)
    for role, generator, frequency, level in zip(ROLES, generators, frequencies, levels, strict=True):
        if level > generator.max_level(frequency):
            raise Inconclusive(
                f"the {role} would have to give {level:.0f} dBm: use less loss before the booster, or a "
                "stronger generator"
            )
        generator.configure(frequency, level)
    try:
        for generator in generators:
            generator.on()
        station.clock.sleep(readings.SETTLING)
        yield
    except BaseException:
        for generator in generators:
            with suppress(InstrumentError):  # keep the first error; the station makes the bench safe
                generator.off()
        raise
    for generator in generators:
        generator.off()


def _read(station: Station, frequencies: tuple[float, float]) -> _Spectrum:
    """Find the tones in a sweep, for no two timebases agree, and read them and the products in zero span."""
    analyzer, spacing = station.spectrum_analyzer, frequencies[1] - frequencies[0]
    span, rbw = SPAN * spacing, analyzer.rbw_at_most(min(RBW, spacing / 20))
    centre, fft = sum(frequencies) / 2, prefers_fft(analyzer, span, rbw)
    points = math.ceil(3 * span / rbw) | 1
    analyzer.configure(
        center=centre, span=span, rbw=rbw, points=points, detector="rms", fft=fft, averages=4 if fft else 1
    )
    trace = readings.sweep(station)
    first = line_frequency(trace.x, trace.y)
    rest = np.abs(trace.x - first) > spacing / 4
    low, high = sorted([first, line_frequency(trace.x, np.where(rest, trace.y, -np.inf))])
    clear = (trace.x < low - spacing / 2) | (trace.x > high + spacing / 2)
    places = [2 * low - high, 2 * high - low]
    strongest = line_frequency(trace.x, np.where(clear, trace.y, -np.inf))
    if min(abs(strongest - place) for place in places) > rbw / 5:
        places.append(strongest)

    def product(place: float) -> Line:
        beside = read_line(analyzer, place + math.copysign(4 * rbw, place - centre), rbw)
        return read_line(analyzer, place, rbw, beside.reading)

    carriers = read_line(analyzer, low, rbw), read_line(analyzer, high, rbw)
    return _Spectrum(trace, carriers, max(map(product, places), key=lambda line: line.dbm))


def _connect(station: Station, bda: Booster, link: Link, *paths: str) -> None:
    """Make the paths, with the attenuation at which the analyzer's own products sink into its noise."""
    analyzer = station.spectrum_analyzer
    loss = station.path(readings.paths(link.direction)[1]).loss(link.frequency)
    tone = drive_level(station, bda, link, OVER).output_dbm - _HALF_DB - loss
    product = 3 * tone - 2 * analyzer.third_order_intercept  # unattenuated; it falls 2 dB for each dB
    balance = (product - analyzer.noise_floor(link.frequency, RBW) + _APART_DB) / 3
    readings.connect(station, bda, *paths)
    analyzer.set_input(max(analyzer.state.attenuation, analyzer.attenuation_at_least(balance - 2)))


def _sources(station: Station, bda: Booster, link: Link, composite: float, trim: float) -> list[float]:
    pairs = zip(tone_paths(link.direction), tones(bda, link), (0.0, trim), strict=True)
    return [readings.source_level(station, path, tone, composite - _HALF_DB + by) for path, tone, by in pairs]


def _bench_alone(station: Station, bda: Booster, link: Link) -> _Spectrum:
    """The tones through the joined leads, as strong at the generators and the analyzer as they will be."""
    drive, frequencies = drive_level(station, bda, link, OVER), tones(bda, link)
    sources = _sources(station, bda, link, drive.input_dbm, 0.0)
    wanted = (
        drive.output_dbm - _HALF_DB - station.path(readings.paths(link.direction)[1]).loss(link.frequency)
    )
    loss = station.path(tone_paths("through")[0]).loss(link.frequency)
    reach = min(
        each.max_level(link.frequency) for each in (station.signal_generator, station.second_generator)
    )
    boost = max(0.0, min(wanted + loss - sources[0], reach - 3 - max(sources)))
    _connect(station, bda, link, *tone_paths("through"))
    with _two_tones(station, frequencies, [source + boost for source in sources]):
        seen = _read(station, frequencies)
    _require_tones(seen, frequencies, sources[0] + boost - loss, 2 * _CONTROL_DB, "the joined leads")
    return seen


def _at_most(line: Line) -> float:
    """A line's level or, if it is lost in the noise, the most that the reading leaves room for."""
    if line.visible:
        return line.dbm
    reading, noise = 10 ** (line.reading / 10), 10 ** (line.noise / 10)
    return 10 * math.log10(max(reading - noise, 0.0) + _SCATTER * noise)


def _require_tones(seen: _Spectrum, wanted: Sequence[float], dbm: float, leeway: float, what: str) -> None:
    """One tone alone makes no products."""
    for role, tone, frequency in zip(ROLES, seen.tones, wanted, strict=True):
        if abs(tone.dbm - dbm) > leeway or abs(tone.frequency - frequency) > (wanted[1] - wanted[0]) / 2:
            raise Inconclusive(
                f"two equal tones did not come through {what} ({seen.tones[0].dbm:.0f} and "
                f"{seen.tones[1].dbm:.0f} dBm at the analyzer, not {dbm:.0f} dBm): check the {role}, the "
                "combiner and their cables"
            )


def measure_intermodulation(
    station: Station, bda: Booster, link: Link, drive: str, limit: float | None = None
) -> Measurement:
    """The strongest product in dBm at the port, with two tones that together are at one of `DRIVES`.

    `limit`, in dBm at the port, serves only to say when the bench's own products are too strong to decide.
    """
    station.instrument(ROLES[1])
    out, frequencies = readings.paths(link.direction)[1], tones(bda, link)
    loss, level = float(station.path(out).loss(link.frequency)), drive_level(station, bda, link, drive)
    alone = remembered(station, (bda.name, link, "two tones"), lambda: _bench_alone(station, bda, link))
    _connect(station, bda, link, *tone_paths(link.direction), out)
    trim = alone.tones[0].dbm - alone.tones[1].dbm
    with _two_tones(station, frequencies, _sources(station, bda, link, level.input_dbm, trim)):
        seen = _read(station, frequencies)
    _require_tones(seen, frequencies, level.output_dbm - _HALF_DB - loss, _CONTROL_DB, "the booster")

    # The bench's products keep their ratio to the tones, but grow 3 dB per dB where the tones are stronger.
    louder = seen.tone_dbm - alone.tone_dbm
    own, product = _at_most(alone.product) + max(louder, 3 * louder), seen.product
    budget = output_budget(station, bda, "intermodulation product", out, product)
    apart = product.visible and product.dbm - own >= _APART_DB
    if apart:
        ripple = voltage_sum(product.dbm, own) - product.dbm
        (budget.u_shaped if alone.product.visible else budget.rectangular)("the bench's own product", ripple)
    value, hidden = (product.dbm if apart else voltage_sum(product.dbm, own)) + loss, ""
    if not apart and limit is not None and value + budget.expanded > limit:
        hidden = (
            f"the bench's own products and noise reach {value:.0f} dBm: use a pad on each generator before "
            "the combiner, and an analyzer with more dynamic range"
        )
    offset = show(product.frequency - link.frequency, "Hz", 3)
    return Measurement(
        value,
        "dBm",
        budget,
        bound="" if apart else "<",
        raw={
            "analyzer_dbm": product.reading,
            "noise_dbm": product.noise,
            "product_hz": product.frequency,
            "tone_dbm": seen.tone_dbm + loss,
            "bench_product_dbm": own + loss,
            "input_dbm": level.input_dbm,
        },
        corrections={"path_loss_db": loss},
        curves=(_outside_tones(seen, link, loss),),
        doubt=level.doubt or hidden,
        note=f"{'worst at' if apart else 'too weak to tell from the bench at'} {offset} from the channel, "
        f"with {seen.tone_dbm + loss:.1f} dBm in each tone; the bench alone makes "
        f"{'' if alone.product.visible else 'under '}{own + loss:.0f} dBm",
        method=f"{MODELLED} 4.7.2: two tones {show(frequencies[1] - frequencies[0], 'Hz')} apart, RMS "
        "detector, and the same tones without the booster",
    )


def _outside_tones(seen: _Spectrum, link: Link, loss: float) -> Curve:
    """The trace at the port. Its limit is blank around the tones, to which no limit applies."""
    low, high = (tone.frequency for tone in seen.tones)
    trace, guard = seen.trace, (high - low) / 2
    applies = np.where((trace.x < low - guard) | (trace.x > high + guard), 0.0, np.nan)
    return Curve(
        "Two tones and their products", trace.x - link.frequency, trace.y + loss, "Hz", "dBm", applies
    )
