"""The modulation characteristics of 47 CFR 2.1047: audio response, and limiting against input level."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.methods.transmitter import modulation
from bench.methods.transmitter.carrier import find_carrier
from bench.methods.transmitter.deviation import driven_peak
from bench.methods.transmitter.keying import Keyer
from bench.verdicts import Budget, Curve, Measurement

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

RESPONSE_TONES_HZ = (100.0, 200.0, 300.0, 400.0, 500.0, 700.0, 1e3, 1.5e3, 2e3, 2.5e3, 3e3, 4e3, 5e3)
LIMITING_TONES_HZ = (300.0, 1e3, 2.5e3, 3e3)
#: Against the level for standard modulation.
LIMITING_LEVELS_DB = (-20.0, -10.0, -5.0, 0.0, 5.0, 10.0, 20.0)
_DB = 20 / math.log(10)
_RESPONSE = "modelled on TIA-603 2.2.6: the level that gives 20 % deviation at 1 kHz is held, de-emphasis off"
_LIMITING = "modelled on TIA-603 2.2.3: from 20 dB under standard modulation to 20 dB over, both steady peaks"


def measure_audio_response(
    station: Station, tx: Transmitter, rule_at: Callable[[float], Rule]
) -> list[Measurement]:
    """For each tone, how far the response lies from a rise of 6 dB per octave through 1 kHz, in dB.

    ``rule_at`` gives the rule for a tone in Hz, for the limit lines of the plot.
    """
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        wanted, answered = modulation.level_for(keyer, carrier, 0.2)
        if not answered:
            return [Measurement(None, "dB", fault=modulation.NO_ANSWER, condition={"tone": "1000 Hz"})]
        readings = {}
        for tone in RESPONSE_TONES_HZ:
            volts = modulation.drive(keyer, tone, wanted)
            readings[tone] = modulation.sine_deviation(keyer, carrier, tone)
    reference, reference_u = readings[modulation.TEST_TONE_HZ]
    values = []
    for tone, (deviation, u) in readings.items():
        budget, lost = Budget("audio response against 1 kHz"), deviation < 3 * u
        deviation = max(deviation, 3 * u)
        if tone != modulation.TEST_TONE_HZ:
            budget.rectangular("flatness of the audio source", _DB * station.audio_source.accuracy)
            budget.standard("deviation of the tone", _DB * u / deviation)
        budget.standard("deviation at 1 kHz", _DB * reference_u / reference)
        rise = _DB * math.log(tone / modulation.TEST_TONE_HZ)
        values.append(
            Measurement(
                _DB * math.log(deviation / reference) - rise,
                "dB",
                budget,
                "<" if lost else "",
                raw={"deviation_hz": deviation, "deviation_at_1_khz_hz": reference},
                corrections={"pre_emphasis_db": rise},
                settings={"audio_v": volts},
                method=_RESPONSE,
                condition={"tone": f"{tone:g} Hz"},
            )
        )
    tones = np.array(RESPONSE_TONES_HZ)
    rises = _DB * np.log(tones / modulation.TEST_TONE_HZ)
    rules = [rule_at(tone) for tone in RESPONSE_TONES_HZ]
    upper, lower = (
        np.array([getattr(rule, end) for rule in rules], dtype=float) + rises for end in ("high", "low")
    )
    response = np.array([value.value for value in values]) + rises
    curve = Curve("Audio response against 1 kHz", tones, response, "Hz", "dB", upper, lower)
    return [replace(values[0], curves=(curve,)), *values[1:]]


def measure_limiting(station: Station, tx: Transmitter) -> list[Measurement]:
    """For each tone, the highest peak deviation in kHz at any level up to 20 dB over standard modulation."""
    values = []
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        rest = modulation.rest_offset(keyer, carrier)
        standard, remark = modulation.standard_level(keyer, carrier)
        levels = standard * 10 ** (np.array(LIMITING_LEVELS_DB) / 20)
        doubt = remark if remark == modulation.NO_ANSWER else modulation.short_of(station, tx, levels[-1])
        for tone in LIMITING_TONES_HZ:
            steps = [driven_peak(keyer, carrier, tone, volts, rest) for volts in levels.tolist()]
            peaks = np.array([step.value for step in steps])
            given = _DB * np.log(np.array([step.settings["audio_v"] for step in steps]) / standard)
            limit = np.full(len(peaks), tx.rated_deviation / 1e3)
            highest = steps[int(peaks.argmax())]
            name = f"Deviation of {tone:g} Hz against its level over standard modulation"
            values.append(
                replace(
                    highest,
                    curves=(Curve(name, given, peaks, "dB", "kHz", limit),),
                    doubt=doubt or highest.doubt,
                    note=remark,
                    method=_LIMITING,
                    condition={"tone": f"{tone:g} Hz"},
                )
            )
    return values
