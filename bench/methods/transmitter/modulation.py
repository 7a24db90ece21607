"""Driving a transmitter's modulator, and reading its deviation from I/Q or from the sidebands."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bench.analysis import fm
from bench.analysis.sidebands import fit_index, rms_deviation
from bench.errors import Inconclusive
from bench.methods.spectrum import prefers_fft, sweep_seconds
from bench.methods.transmitter.carrier import DROPPED_OUT, Carrier
from bench.verdicts import Budget
from instruments.units import show

if TYPE_CHECKING:
    from bench.config.transmitter import Transmitter
    from bench.methods.transmitter.keying import Keyer
    from bench.station import Station
    from instruments.analyzer.results import IQ, Trace

TEST_TONE_HZ = 1e3
#: Standard test modulation, as a fraction of the rated deviation.
STANDARD = 0.6
SAMPLE_RATE = 250e3
NO_ANSWER = "the tone gives no deviation: the modulator is dead, or the audio lead is off"
#: The error, as a fraction, that ripple in a receiver's IF gives demodulated FM, where none is stated.
DEMODULATION_ERROR = 0.005
#: How far the audio level may stray from the DUT file's before the modulator is taken to be at fault.
_MOST_CORRECTION = 4.0
#: More ripple than this on the envelope, and the demodulator is near its threshold.
_MOST_RIPPLE = 0.2


class Drive(NamedTuple):
    """A test signal in words, and why it may not be what the rule asks for."""

    signal: str
    doubt: str = ""


def most_volts(station: Station, tx: Transmitter) -> float:
    """The highest audio level that the source gives and the transmitter takes."""
    return min(station.audio_source.level_range[1], tx.max_audio or math.inf)


def drive(keyer: Keyer, tone: float, volts: float) -> float:
    """Put on a tone as near to this level as the source and the transmitter allow. Returns the level."""
    least, most = keyer.station.audio_source.level_range[0], most_volts(keyer.station, keyer.tx)
    return keyer.tone(tone, min(max(volts, least), most))


def short_of(station: Station, tx: Transmitter, wanted: float) -> str:
    """Why a level in volts cannot be had, or nothing."""
    most = most_volts(station, tx)
    if wanted <= most * 1.06:
        return ""
    return (
        f"the test needs {wanted:.3g} V peak of audio, and the source or the DUT's max_audio allows "
        f"{most:.3g} V: use a stronger audio source, or a more sensitive input"
    )


def capture(keyer: Keyer, carrier: Carrier, seconds: float = 0.04) -> IQ:
    """I/Q samples of the keyed transmitter. Raises Inconclusive if they cannot be demodulated."""
    analyzer = keyer.station.spectrum_analyzer
    analyzer.configure_iq(center=round(carrier.frequency), sample_rate=SAMPLE_RATE, duration=seconds)
    keyer.hold(seconds + 0.1)
    taken = analyzer.capture_iq()
    if taken.mean_power() < carrier.line.dbm - 3:
        raise Inconclusive(DROPPED_OUT)
    if taken.overloaded or fm.envelope_ripple(taken.samples) > _MOST_RIPPLE:
        raise Inconclusive(
            "the I/Q capture is overloaded or too noisy to demodulate: look at the spectrum for a strong "
            f"spur beside the carrier, have the analyzer checked, or change the attenuation in {carrier.path}"
        )
    return taken


def rest_offset(keyer: Keyer, carrier: Carrier) -> float:
    """Where the unmodulated carrier lies in a capture, in Hz. Peaks are measured from here."""
    if "iq" not in keyer.station.spectrum_analyzer.capabilities:
        return 0.0
    taken = capture(keyer, carrier)
    return fm.carrier_offset(taken.samples, taken.sample_rate).hz


def tone_peaks(keyer: Keyer, carrier: Carrier, tone: float, rest: float | None = None) -> fm.Deviation:
    """The deviation that the tone now on the audio input gives, from I/Q."""
    taken = capture(keyer, carrier, max(0.04, 6 / tone))
    return fm.tone_deviation(taken.samples, taken.sample_rate, tone, rest)


def peak_budget(found: fm.Deviation, error: float = DEMODULATION_ERROR) -> tuple[float, Budget]:
    """The peak deviation and its budget, in kHz. Modulation beside the tone adds to the peak."""
    budget = Budget("peak deviation from I/Q")
    counts = found.stray > 0.01 * found.peak
    peak = found.peak + found.stray * counts
    budget.rectangular("IF flatness of the receiver", error * peak / 1e3)
    budget.standard("noise", found.u / 1e3)
    budget.rectangular("residual FM", found.stray * (0.3 if counts else 1.0) / 1e3)
    return peak / 1e3, budget


def demodulation_error(station: Station) -> float:
    """The analyzer's error in demodulated FM, as a fraction."""
    return station.spectrum_analyzer.accuracy.get("demodulation", DEMODULATION_ERROR)


def spectrum(keyer: Keyer, carrier: Carrier, span: float, rbw: float) -> Trace:
    """The mean power around the carrier, with a point every third of the RBW where the analyzer allows."""
    analyzer = keyer.station.spectrum_analyzer
    rbw = analyzer.rbw_at_most(rbw)
    while sweep_seconds(analyzer, span, rbw) > keyer.longest:
        rbw = analyzer.rbw_at_least(rbw * 1.5)
    seconds = sweep_seconds(analyzer, span, rbw)
    averages = int(min(10, max(1, min(keyer.longest, 2.0) / seconds)))
    keyer.hold(seconds * averages)
    analyzer.configure(
        center=carrier.frequency,
        span=span,
        rbw=rbw,
        points=int(min(4000, 3 * span / rbw)) | 1,
        detector="rms",
        averages=averages,
        fft=prefers_fft(analyzer, span, rbw),
    )
    return analyzer.sweep()


def swept_rms(keyer: Keyer, carrier: Carrier) -> float:
    """The RMS deviation in Hz, from the width of the spectrum."""
    trace = spectrum(keyer, carrier, 10 * keyer.tx.rated_deviation + 20e3, 300.0)
    if trace.y.max() < carrier.line.dbm - 25:
        raise Inconclusive(DROPPED_OUT)
    return rms_deviation(trace.x, trace.y, trace.setup.rbw)


def sine_deviation(keyer: Keyer, carrier: Carrier, tone: float) -> tuple[float, float]:
    """The deviation that a tone under the limiter's threshold gives, and its standard uncertainty, in Hz."""
    if "iq" in keyer.station.spectrum_analyzer.capabilities:
        found = tone_peaks(keyer, carrier, tone)
        scale = demodulation_error(keyer.station) * found.fundamental / math.sqrt(3)
        return found.fundamental, math.hypot(found.u, scale)
    lines = math.ceil(min(keyer.tx.rated_deviation / tone, 15)) + 3
    trace = spectrum(keyer, carrier, (2 * lines + 1) * tone, tone / 10)
    power = 10 ** (trace.y / 10)
    centre = float(np.average(trace.x, weights=power))
    orders = np.arange(-lines, lines + 1)
    slots = np.clip(np.round((trace.x - centre) / tone).astype(int) + lines, 0, 2 * lines)
    index, left = fit_index(orders, np.bincount(slots, power, len(orders)))
    return index * tone, tone * math.hypot(0.02 * index, math.sqrt(2 * left))


def level_for(
    keyer: Keyer, carrier: Carrier, fraction: float, tone: float = TEST_TONE_HZ
) -> tuple[float, bool]:
    """The volts at which a tone gives this fraction of the rated deviation, and whether it modulates.

    The level is scaled up from a low one, where no limiter bends it. A modulator that does not answer gets
    the level that the DUT file declares.
    """
    tx = keyer.tx
    declared = tx.audio_level * fraction / STANDARD
    volts = drive(keyer, tone, tx.audio_level / 3 * min(1.0, TEST_TONE_HZ / tone))
    deviation, u = sine_deviation(keyer, carrier, tone)
    if deviation < max(5 * u, 0.005 * tx.rated_deviation):
        return declared, False
    return volts * fraction * tx.rated_deviation / deviation, True


def standard_level(keyer: Keyer, carrier: Carrier) -> tuple[float, str]:
    """The volts for standard test modulation, and a remark if the modulator is not as the DUT file says."""
    volts, answered = level_for(keyer, carrier, STANDARD)
    declared = keyer.tx.audio_level
    if not answered:
        return volts, NO_ANSWER
    if not 1 / _MOST_CORRECTION < volts / declared < _MOST_CORRECTION:
        return volts, f"standard modulation takes {volts:.3g} V, where audio_level says {declared:.3g} V"
    return volts, ""


def modulate_for_bandwidth(keyer: Keyer, carrier: Carrier) -> Drive:
    """Put on the test signal of 47 CFR 2.1049, and show that it modulates: a bare carrier meets any mask."""
    tx, doubt = keyer.tx, ""
    if tx.modulation == "data":
        keyer.pattern(True)
        signal = "its own test pattern"
    else:
        half = min(level_for(keyer, carrier, 0.5, tone)[0] for tone in (1000.0, 2000.0, 2500.0, 3000.0))
        wanted = half * 10 ** (16 / 20)
        signal = (
            f"2.5 kHz at {drive(keyer, 2500.0, wanted):.3g} V peak, 16 dB over the level for 50 % deviation"
        )
        doubt = short_of(keyer.station, tx, wanted)
    rms = swept_rms(keyer, carrier)
    if rms < 0.25 * tx.rated_deviation:
        doubt = (
            f"the test signal gives only {show(rms, 'Hz', 2)} RMS of deviation, so the spectrum is not that "
            "of a modulated transmitter: check the modulator and its audio lead or pattern control"
        )
    return Drive(signal, doubt)
