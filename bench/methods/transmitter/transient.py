"""Transient frequency at key-on and key-off (47 CFR 90.214)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bench.analysis.transients import ON_DB, Track, excursion, follow
from bench.errors import Inconclusive
from bench.methods.transmitter.carrier import Carrier, find_carrier
from bench.methods.transmitter.frequency import add_reference
from bench.methods.transmitter.keying import Keyer
from bench.methods.transmitter.modulation import SAMPLE_RATE, demodulation_error
from bench.methods.transmitter.parameters import numbers
from bench.verdicts import Budget, Curve, Measurement
from instruments.errors import NoTrigger

if TYPE_CHECKING:
    from bench.config.spec import Rule
    from bench.config.transmitter import Transmitter
    from bench.station import Station

CAPABILITIES = frozenset({"iq", "video_trigger", "trigger_delay"})
LACKING = "transients need I/Q capture with a level trigger and a pre-trigger: use an analyzer that has them"
#: What is captured on the far side of the trigger, and of the settled carrier.
_MARGIN_S, _SETTLED_S = 0.02, 0.06
_METHOD = (
    "modelled on 90.214, without its test receiver: unmodulated, from I/Q; "
    f"the carrier counts as on within {ON_DB:g} dB of full power"
)


def measure_transients(
    station: Station, tx: Transmitter, rule_in: Callable[[str], Rule], stability: float | None
) -> list[Measurement]:
    """The largest frequency error in kHz in t1, t2, t3, and its magnitude between t2 and t3 (``settled``).

    ``rule_in`` gives the rule for an interval, and ``stability`` is the tolerance in ppm once settled.
    """
    if not station.spectrum_analyzer.capabilities >= CAPABILITIES:
        raise Inconclusive(LACKING)
    t1, t2, t3 = numbers(rule_in("t2"), "intervals", "s", 3)
    with Keyer(station, tx) as keyer:
        carrier = find_carrier(keyer)
        keyer.release()
        station.clock.sleep(2.0)  # so that the synthesizer starts from rest
        on = _edge(keyer, carrier, t1 + t2 + _SETTLED_S, rising=True)
        off = _edge(keyer, carrier, t3 + _SETTLED_S, rising=False)
    tolerance = math.nan if stability is None else stability * tx.frequency / 1e9
    spans = {"t1": (on, 0.0, t1), "t2": (on, t1, t1 + t2), "t3": (off, -t3, 0.0)}
    values = {name: _value(station, tx, *span, {"interval": name})[0] for name, span in spans.items()}
    limit = {name: rule_in(name).high or math.nan for name in spans}
    lines = np.select([on.time <= t1, on.time <= t1 + t2], [limit["t1"], limit["t2"]], tolerance)
    values["t1"] = replace(values["t1"], curves=(_curve("Frequency at key-on", on, lines),))
    lines = np.where(off.time >= -t3, limit["t3"], tolerance)
    values["t3"] = replace(values["t3"], curves=(_curve("Frequency at key-off", off, lines),))
    if stability is not None:
        condition = {"interval": "settled", "stability": f"{tolerance:.4g} kHz"}
        both = [
            _value(station, tx, *span, condition) for span in ((on, t1 + t2, math.inf), (off, -math.inf, -t3))
        ]
        settled, doubt = max(both, key=lambda each: abs(each[0].value or 0.0))
        values["settled"] = replace(settled, value=abs(settled.value or 0.0), doubt=doubt)
    return list(values.values())


def _edge(keyer: Keyer, carrier: Carrier, seconds: float, rising: bool) -> Track:
    """Arm the analyzer, then key or unkey."""
    analyzer = keyer.station.spectrum_analyzer
    if not rising:
        keyer.hold(1.0)
    analyzer.configure_iq(
        center=keyer.tx.frequency,
        sample_rate=SAMPLE_RATE,
        duration=seconds + _MARGIN_S,
        trigger="video",
        trigger_level=carrier.line.dbm - (15 if rising else 20),
        trigger_slope="rising" if rising else "falling",
        trigger_delay=-(_MARGIN_S if rising else seconds),
    )
    analyzer.arm()
    keyer.station.clock.sleep(seconds + _MARGIN_S)  # the pre-trigger memory fills
    if rising:
        keyer.hold(seconds)
    else:
        keyer.release()
    edge = "key-on" if rising else "key-off"
    try:
        taken = analyzer.collect_iq(timeout=1.0)
    except NoTrigger:
        raise Inconclusive(
            f"the analyzer saw no {edge}: check the key control and the analyzer's noise"
        ) from None
    track = follow(taken.samples, taken.sample_rate, rising=rising)
    if track is None or np.ptp(track.time) < seconds - _MARGIN_S:
        raise Inconclusive(
            f"at {edge} the carrier was never {ON_DB:g} dB down, so the edge cannot be timed: have the "
            "analyzer's noise checked, and the transmitter's leakage when unkeyed"
        )
    return track


def _value(
    station: Station, tx: Transmitter, track: Track, start: float, stop: float, condition: dict[str, str]
) -> tuple[Measurement, str]:
    """The value, and why the timebase is not good enough to judge a settled frequency."""
    worst = excursion(track, start, stop)
    budget = Budget("transient frequency from I/Q").standard("noise", worst.noise / 1e3)
    budget.rectangular("timing of the edge", worst.slew / 1e3)
    budget.rectangular("IF flatness of the receiver", demodulation_error(station) * worst.hz / 1e3)
    doubt = add_reference(budget, station, tx.frequency / 1e9)
    raw = {"seconds_from_edge": worst.time, "error_hz": worst.hz}
    return Measurement(worst.hz / 1e3, "kHz", budget, raw=raw, method=_METHOD, condition=condition), doubt


def _curve(name: str, track: Track, limit: np.ndarray) -> Curve:
    shown = slice(None, None, max(1, len(track.time) // 1500))
    return Curve(
        name, track.time[shown], track.frequency[shown] / 1e3, "s", "kHz", limit[shown], -limit[shown]
    )
