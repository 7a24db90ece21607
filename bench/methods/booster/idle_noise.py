"""Uplink noise at the donor port while nobody transmits."""

import math
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from bench.analysis import noise
from bench.analysis.noise import Array, Power, mean_power, noisiest, without_floor
from bench.config.booster import Booster, Link
from bench.errors import Inconclusive, Refused
from bench.methods.booster import readings
from bench.methods.booster.gain import operating_point
from bench.methods.booster.references import noise_floors, remembered
from bench.station import Station
from bench.verdicts import Budget, Curve, Measurement
from instruments.analyzer.interface import Trace
from instruments.units import show

LOW_LOSS = "uplink_low_loss"
BANDWIDTH = 10e3
MOST_LOSS_DB = 10.0
_PLAIN_RISE_DB = 10.0  # this far above the floor, a more sensitive setting has nothing to add
_MOST_FOR_PREAMP_DBM = -30.0
_MOST_FOR_LOW_LOSS_DBM = 0.0
_CONTROL_DB = 5.0
_AVERAGING_DB = {"power": 0.0, "voltage": noise.VOLTAGE_AVERAGE_DB, "log": noise.LOG_AVERAGE_DB}


def idle_noise_from_trace(
    frequencies: Array,
    levels_dbm: Array,
    *,
    channel: float,
    noise_bandwidth: float,
    loss_db: float,
    budget: Budget,
    floor_dbm: Array | float | None = None,
    averaging: Literal["power", "voltage", "log"] = "power",
) -> Measurement:
    """The worst noise in 10 kHz at the donor port, from a swept trace of the idle uplink.

    `budget` holds the analyzer's and the path's terms. `floor_dbm` is what the analyzer shows without the
    booster at the same settings: a level, or one for each point. Without it, the trace's own quietest part
    stands in. Noise that does not rise 1 dB above the floor is given as an upper bound.
    The caller must show that the uplink works through the same connection, or add a `doubt`.
    """
    worst = noisiest(frequencies, levels_dbm, channel)
    least_rise = 1.0
    if floor_dbm is None:
        floor, least_rise = Power(float(np.percentile(levels_dbm, 10)), 0.0), _PLAIN_RISE_DB
    elif isinstance(floor_dbm, np.ndarray):
        floor = mean_power(floor_dbm[(frequencies >= worst.start) & (frequencies <= worst.stop)])
    else:
        floor = Power(floor_dbm, 0.0)
    rise = worst.power.dbm - floor.dbm
    risen = rise >= max(least_rise, 5 * math.hypot(worst.power.scatter_db, floor.scatter_db))
    power = without_floor(worst.power, floor) if risen else worst.power

    to_density = 10 * math.log10(BANDWIDTH / noise_bandwidth) + _AVERAGING_DB[averaging]
    bandwidth_db = 0.0 if worst.line and risen else to_density
    port_floor = floor.dbm + loss_db + to_density
    note = f"the bench's own floor is {port_floor:.1f} dBm in 10 kHz at the port"
    if floor_dbm is None:
        note = f"the floor was not measured; the trace's quietest part is {port_floor:.1f} dBm in 10 kHz"
    if risen and not worst.start <= channel <= worst.stop:
        note += (
            f"; worst {'line' if worst.line else 'noise'} at {show((worst.start + worst.stop) / 2, 'Hz', 6)}"
        )
    return Measurement(
        power.dbm + loss_db + bandwidth_db,
        "dBm",
        Budget("idle noise").include(budget).standard("scatter of the noise", power.scatter_db, "type A"),
        bound="" if risen else "<",
        raw={"analyzer_dbm": worst.power.dbm, "floor_dbm": floor.dbm, "rise_db": rise},
        corrections={
            "floor_db": power.dbm - worst.power.dbm,
            "path_loss_db": loss_db,
            "bandwidth_db": bandwidth_db,
        },
        curves=(
            Curve(
                "idle noise at the donor port", frequencies, levels_dbm + loss_db + to_density, "Hz", "dBm"
            ),
        ),
        note=note,
        method="RMS noise across the passband, input terminated, less the bench's floor",
    )


def _judge(station: Station, link: Link, path: str, trace: Trace, floor: Trace) -> Measurement:
    analyzer = station.spectrum_analyzer
    budget = Budget("analyzer and path")
    for term in ("level", "linearity", "attenuator", "rbw", *(["preamp"] if trace.input.preamp else [])):
        budget.rectangular(f"analyzer {term}", analyzer.accuracy[term])
    station.path(path).add_terms(budget, link.frequency)
    found = idle_noise_from_trace(
        trace.x,
        trace.y,
        channel=link.frequency,
        noise_bandwidth=analyzer.noise_bandwidth(trace.setup.rbw),
        loss_db=float(station.path(path).loss(link.frequency)),
        budget=budget,
        floor_dbm=floor.y,
    )
    return replace(found, settings={"noise_sweep": {"path": path, **readings.sweep_settings(trace)}})


def _total_dbm(*traces: Trace) -> float:
    """The power in the whole of some swept bands."""
    return 10 * math.log10(
        sum(10 ** (t.mean_power() / 10) * max(t.setup.span / t.setup.rbw, 1) for t in traces)
    )


def _let_squelch_close(station: Station, bda: Booster) -> None:
    station.clock.sleep(2 * bda.uplink.squelch_hang + 1)


def _look_through_pads(station: Station, bda: Booster) -> dict[tuple[float, float], Trace]:
    """Learn the gain and the idle output of every uplink channel, before any pad is taken away."""
    links = [link for link in bda.links if link.direction == "uplink"]
    for link in links:
        operating_point(station, bda, link)
    readings.connect(station, bda, *readings.paths("uplink"))
    _let_squelch_close(station, bda)
    return {band: readings.read_noise(station, band, sensitive=False) for band in bda.uplink.passbands}


class _Control(NamedTuple):
    """By how many dB a known signal read low on the low-loss path; and why that voids the check, if so."""

    shortfall: float
    doubt: str = ""


def _control(station: Station, bda: Booster, link: Link, gain: float) -> _Control:
    """Send a signal just above the squelch down the low-loss path."""
    analyzer, level = station.spectrum_analyzer, readings.quietest_input(bda.uplink)
    expected = min(level + gain, bda.uplink.max_output) - float(station.path(LOW_LOSS).loss(link.frequency))
    usual = analyzer.state.attenuation
    analyzer.set_input(max(analyzer.attenuation_for(expected + 3), usual))
    source = readings.source_level(station, "uplink_in", link.frequency, level)
    seen = readings.read_carrier(station, link.frequency, source)
    _let_squelch_close(station, bda)
    analyzer.set_input(usual)
    shortfall = expected - seen.power.dbm
    if seen.visible and abs(shortfall) <= _CONTROL_DB:
        return _Control(shortfall)
    return _Control(
        shortfall,
        f"a {level:.0f} dBm signal, which should open the squelch and read {expected:.0f} dBm, read "
        f"{'' if seen.visible else 'under '}{seen.power.dbm:.0f} dBm, so silence proves nothing: check the "
        "cables on both ports, and squelch in the DUT file",
    )


def lacks_low_loss(station: Station, frequency: float) -> str:
    """Why the path from the donor port will not do, with the remedy; or nothing."""
    loss = float(station.path(LOW_LOSS).loss(frequency))
    if loss <= MOST_LOSS_DB:
        return ""
    return f"the path {LOW_LOSS} loses {loss:.1f} dB, which hides weak noise: use at most {MOST_LOSS_DB:g} dB"


def measure_idle_noise(station: Station, bda: Booster, link: Link, limit: float | None = None) -> Measurement:
    """The idle uplink's noise in 10 kHz at the donor port, across the passband of a channel.

    `limit`, in dBm, serves only to say when the bench's floor or excess loss is too high to decide.
    """
    loss = float(station.path(LOW_LOSS).loss(link.frequency))
    if lack := lacks_low_loss(station, link.frequency):
        raise Inconclusive(lack)
    band = bda.uplink.passband(link.frequency)
    floors = noise_floors(station, bda, link)
    padded = remembered(station, (bda.name, "padded look"), lambda: _look_through_pads(station, bda))
    first = _judge(station, link, "uplink_out", padded[band], floors.usual)
    pad = first.corrections["path_loss_db"] - loss
    if first.raw["rise_db"] > _PLAIN_RISE_DB and _total_dbm(padded[band]) + pad > _MOST_FOR_LOW_LOSS_DBM:
        return first

    gain = operating_point(station, bda, link).gain
    try:
        readings.connect(station, bda, "uplink_in", LOW_LOSS)
        before = _control(station, bda, link, gain)
    except Refused:
        return replace(
            first,
            doubt=f"with {gain:.0f} dB of gain, a signal that opens the squelch is too strong for the "
            "analyzer without its pad, so the noise was read only through that: "
            "lower the gain or the squelch",
        )
    doubt = before.doubt
    traces = {each: readings.read_noise(station, each, sensitive=False) for each in bda.uplink.passbands}
    found = _judge(station, link, LOW_LOSS, traces[band], floors.usual)
    total = _total_dbm(*traces.values())
    if found.raw["rise_db"] < _PLAIN_RISE_DB and total < _MOST_FOR_PREAMP_DBM:
        station.trust_level(bda, "donor", total + loss + 3)
        try:
            trace = readings.read_noise(station, band, sensitive=True)
        finally:  # it holds only while the squelch is shut
            station.trust_level(bda, "donor", bda.uplink.max_output + 3)
        found = _judge(station, link, LOW_LOSS, trace, floors.sensitive)
        if not floors.hears:
            doubt = doubt or (
                "the analyzer misread a weak carrier with its preamplifier on: have the analyzer checked"
            )
    after = _control(station, bda, link, gain)
    doubt = doubt or after.doubt
    assert found.value is not None
    # The control is a second opinion of the level, with the generator in place of the analyzer and path.
    shortfall = max(before.shortfall, after.shortfall)
    at_worst = found.value + shortfall + station.signal_generator.accuracy["level"]
    if not doubt and limit is not None and found.value + found.uncertainty <= limit < at_worst:
        doubt = (
            f"a known signal read {shortfall:.1f} dB low through the same connection, and the noise may "
            "have done so too: check the cable on the donor port, or run radiobench calibrate"
        )
    if found.bound and limit is not None and found.value + found.uncertainty > limit:
        doubt = (
            f"the bench's own floor, {found.value:.1f} dBm at the port, "
            f"is too high for a limit of {limit:g} dBm: "
            "use a quieter analyzer, a preamplifier, or less path loss"
        )
    return replace(found, doubt=doubt, raw={**found.raw, "control_shortfall_db": shortfall})
