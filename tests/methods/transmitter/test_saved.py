import numpy as np
import pytest

from bench.config import load_dut, load_spec
from bench.methods.transmitter.saved import SavedTrace, deviation_from_recording, spurious_from_traces
from bench.verdicts import Budget, Limit, judge
from tests.analysis.test_fm import RATE, modulated, sine

TX, SPEC = load_dut("tx1"), load_spec("ufgs-16755a")
RULE = SPEC.rule("tx.spurious", TX)


def trace(start, stop, rbw, lines=(), floor=-55.0, **options):
    x = np.linspace(start, stop, 1001)
    y = floor + np.random.default_rng(1).normal(0, 0.5, len(x))
    for frequency, dbm in [(462.75e6, 50.0), *lines]:
        if start <= frequency <= stop:
            y[np.abs(x - frequency).argmin()] = dbm
    return SavedTrace(x, y, **{"rbw": rbw, "peak_detector": True} | options)


def whole(**options):
    return [
        trace(9e3, 1e6, 1e3, **options),
        trace(1e6, 30e6, 100e3, **options),
        trace(30e6, 4.7e9, 100e3, **options),
        trace(455e6, 470e6, 1e3, **options),
    ]


def judged(traces, **options):
    values = spurious_from_traces(traces, TX, RULE, Budget("stated").normal("level", 1), **options)
    return values[0], [judge(value, Limit(high=RULE.high)) for value in values]


def test_clean_traces_of_the_whole_range_pass():
    worst, judgements = judged(whole())
    assert worst.bound == "<"
    assert [each.verdict for each in judgements] == ["pass"]


@pytest.mark.parametrize("frequency", [200e3, 462.81e6, 925.5e6])
def test_a_line_fails(frequency):
    worst, judgements = judged(whole(lines=[(frequency, -30.0)]))
    assert (worst.value, judgements[0].verdict) == (-80, "fail")


def test_a_line_in_a_part_of_the_range_still_fails():
    _, judgements = judged([trace(900e6, 1e9, 100e3, [(925.5e6, -30.0)])], carrier_dbm=50)
    assert [each.verdict for each in judgements] == ["fail", "inconclusive"]


@pytest.mark.parametrize(
    ("traces", "reason"),
    [
        (whole()[:3], "no trace covers 457"),
        (whole()[1:], "no trace covers 9 kHz"),
        (whole()[:2], "no trace shows a carrier"),
        (whole(floor=-40.0), "noise"),
        (whole(peak_detector=None), "peak detector"),
        ([SavedTrace(each.frequency, each.level) for each in whole()], "RBW"),
    ],
)
def test_what_the_traces_cannot_show_is_inconclusive(traces, reason):
    _, judgements = judged(traces)
    assert {each.verdict for each in judgements} == {"inconclusive"}
    assert reason in judgements[0].reason


def recording_verdict(samples, rate=RATE, **options):
    value, rule = deviation_from_recording(samples, rate, TX, **options), SPEC.rule("tx.deviation", TX)
    return value, judge(value, Limit(rule.low, rule.high)).verdict


@pytest.mark.parametrize(
    ("peak", "in_limiting", "verdict"),
    [
        (4500, True, "pass"),
        (4500, False, "inconclusive"),
        (5300, False, "fail"),
        (3000, True, "fail"),
        (3000, False, "inconclusive"),
    ],
)
def test_a_recording(peak, in_limiting, verdict):
    value, found = recording_verdict(modulated(sine(1000, peak), snr_db=40), in_limiting=in_limiting)
    assert (value.value, found) == (pytest.approx(peak / 1e3, abs=0.02), verdict)


def test_silence_in_a_recording_is_left_out():
    keyed, silence = (
        np.tile(modulated(sine(1000, 4500)), 6),
        1e-3 * modulated(sine(1000, 0), snr_db=-40) / 100,
    )
    value, _ = recording_verdict(np.concatenate([np.tile(silence, 3), keyed]), in_limiting=True)
    assert value.value == pytest.approx(4.5, abs=0.02)
    assert "left out" in value.note


@pytest.mark.parametrize(
    ("samples", "rate"),
    [
        (modulated(sine(1000, 0), snr_db=-30), RATE),
        (np.zeros(10_000, complex), RATE),
        (np.full(10_000, np.nan + 0j), RATE),
        (np.ones(100, complex), RATE),
        (np.ones(10_000, complex), 12e3),
    ],
)
def test_a_recording_that_shows_nothing_is_inconclusive(samples, rate):
    assert recording_verdict(samples, rate, in_limiting=True)[1] == "inconclusive"
