"""Peak deviation, with the limiter driven hard."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis import fm
from bench.methods.transmitter import modulation
from bench.methods.transmitter.carrier import Carrier, find_carrier
from bench.methods.transmitter.keying import Keyer
from bench.verdicts import Budget, Curve, Measurement

if TYPE_CHECKING:
    from bench.config.transmitter import Transmitter
    from bench.station import Station

TONES_HZ = (300.0, 500.0, 1000.0, 1500.0, 2000.0, 2500.0, 3000.0)
#: Conditions, which the specification's limits are chosen by.
ALL_TONES, ONE_TONE, PATTERN = "300 Hz to 3 kHz", "1 kHz tone", "test pattern"
_OVERDRIVE = 10.0
_TONES = "modelled on TIA-603 2.2.3: audio 20 dB over standard modulation, both steady peaks, {}"
NO_IQ = (
    "without I/Q the sidebands give only the RMS deviation, which the peak exceeds: "
    "use an analyzer with I/Q capture"
)


def measure_deviation(station: Station, tx: Transmitter) -> list[Measurement]:
    """In kHz: the highest peak of any tone, then that of the 1 kHz tone; or a data transmitter's one peak."""
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        return [_of_pattern(keyer, carrier)] if tx.modulation == "data" else _of_tones(keyer, carrier)


def peak_measurement(found: fm.Deviation, error: float = modulation.DEMODULATION_ERROR) -> Measurement:
    """A demodulator's finding as a value in kHz. ``error`` is the receiver's, as a fraction."""
    peak, budget = modulation.peak_budget(found, error)
    raw = {"positive_hz": found.positive, "negative_hz": found.negative}
    if found.tone:
        raw |= {"tone_hz": round(found.tone, 1), "other_modulation_hz": found.stray}
    return Measurement(peak, "kHz", budget, raw=raw)


def rms_measurement(rms: float, tx: Transmitter) -> Measurement:
    """What an RMS deviation in Hz says of the peak."""
    budget = Budget("RMS deviation from the sidebands").rectangular("second moment", (0.02 * rms + 30) / 1e3)
    if rms < 0.25 * tx.rated_deviation:  # no limited tone or data has a crest factor of 2
        return Measurement(2 * rms / 1e3, "kHz", budget, "<", raw={"rms_hz": rms}, doubt=NO_IQ)
    return Measurement(rms / 1e3, "kHz", budget, ">", raw={"rms_hz": rms}, doubt=NO_IQ)


def driven_peak(keyer: Keyer, carrier: Carrier, tone: float, volts: float, rest: float) -> Measurement:
    """The peak deviation in kHz for one tone at one level or, without I/Q, a bound on it."""
    volts = modulation.drive(keyer, tone, volts)
    if "iq" in keyer.station.spectrum_analyzer.capabilities:
        found = modulation.tone_peaks(keyer, carrier, tone, rest)
        value = peak_measurement(found, modulation.demodulation_error(keyer.station))
    else:
        value = rms_measurement(modulation.swept_rms(keyer, carrier), keyer.tx)
    return replace(value, settings={"audio_hz": tone, "audio_v": volts})


def _of_tones(keyer: Keyer, carrier: Carrier) -> list[Measurement]:
    tx, has_iq = keyer.tx, "iq" in keyer.station.spectrum_analyzer.capabilities
    rest = modulation.rest_offset(keyer, carrier)
    standard, remark = modulation.standard_level(keyer, carrier)
    doubt = (
        remark
        if remark == modulation.NO_ANSWER
        else modulation.short_of(keyer.station, tx, standard * _OVERDRIVE)
    )
    values = {}
    for tone in TONES_HZ:
        value = driven_peak(keyer, carrier, tone, standard * _OVERDRIVE, rest)
        values[tone] = replace(
            value,
            raw={**value.raw, "standard_modulation_v": standard},
            doubt=doubt or value.doubt,
            note=remark,
            method=_TONES.format("from I/Q" if has_iq else "from the second moment of the spectrum"),
        )
    peaks = np.array([value.value for value in values.values()])
    name = "Peak deviation in limiting" if has_iq else "RMS deviation in limiting"
    curve = Curve(name, np.array(TONES_HZ), peaks, "Hz", "kHz", np.full(len(peaks), tx.rated_deviation / 1e3))
    highest = values[TONES_HZ[int(peaks.argmax())]]
    return [
        replace(highest, condition={"signal": ALL_TONES}, curves=(curve,)),
        replace(values[modulation.TEST_TONE_HZ], condition={"signal": ONE_TONE}),
    ]


def _of_pattern(keyer: Keyer, carrier: Carrier) -> Measurement:
    condition = {"signal": PATTERN}
    if "iq" not in keyer.station.spectrum_analyzer.capabilities:
        keyer.pattern(True)
        value = rms_measurement(modulation.swept_rms(keyer, carrier), keyer.tx)
        return replace(
            value, condition=condition, method="its own FSK test pattern, from the spectrum's second moment"
        )
    keyer.pattern(True)
    taken = modulation.capture(keyer, carrier, 0.1)
    # Some data transmitters rest on one of their two frequencies, so the peaks are half the shift.
    found = fm.free_deviation(taken.samples, taken.sample_rate)
    shown = fm.instantaneous_frequency(taken.samples[:5001], taken.sample_rate).reshape(-1, 5).mean(axis=1)
    curve = Curve("Test pattern", np.arange(len(shown)) * 5 / taken.sample_rate, shown / 1e3, "s", "kHz")
    return replace(
        peak_measurement(found, modulation.demodulation_error(keyer.station)),
        condition=condition,
        curves=(curve,),
        method="its own FSK test pattern: half the shift, overshoot included, from I/Q",
    )
