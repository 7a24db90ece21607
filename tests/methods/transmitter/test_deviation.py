import pytest

from bench.methods.transmitter.deviation import measure_deviation
from tests.methods.transmitter.conftest import finds, swept_only


@pytest.mark.parametrize(
    ("khz", "verdicts"),
    [(4.6, ["pass", "pass"]), (5.2, ["fail", "fail"]), (12, ["fail", "fail"]), (2, ["pass", "fail"])],
)
def test_the_peak_is_found(bench, khz, verdicts):
    b = bench({"tx.deviation_khz": khz}, on="lab2" if khz == 5.2 else "lab1")
    values = measure_deviation(b.station, b.tx)
    assert all(finds(value, khz) and value.uncertainty <= 0.1 for value in values)
    assert b.verdicts("tx.deviation", values) == verdicts


@pytest.mark.parametrize("on", ["lab1", swept_only()])
def test_a_dead_modulator_fails(bench, on):
    b = bench({"tx.deviation_khz": 0}, on=on)
    values = measure_deviation(b.station, b.tx)
    assert b.verdicts("tx.deviation", values) == ["inconclusive", "fail"]
    assert "modulator is dead" in values[1].note


def test_a_noisy_analyzer_does_not_inflate_the_peak(bench):
    b = bench({"tx.deviation_khz": 4.8, "bench.analyzer_noise_db": 50})
    assert finds(measure_deviation(b.station, b.tx)[0], 4.8)


def test_an_open_port_does_not_pass(bench):
    b = bench({"bench.open_port": "tx"})
    assert "no carrier" in b.never_passes("tx.deviation", lambda: measure_deviation(b.station, b.tx))


def test_too_little_audio_to_reach_the_limiter_does_not_pass(bench):
    b = bench(max_audio=0.3)
    assert "max_audio" in b.never_passes("tx.deviation", lambda: measure_deviation(b.station, b.tx))


def test_sidebands_alone_can_fail_but_not_pass(bench):
    b = bench({"tx.deviation_khz": 4.6}, on=swept_only())
    values = measure_deviation(b.station, b.tx)
    assert all(value.bound == ">" and 3 < value.value < 4.6 for value in values)
    assert "I/Q" in b.never_passes("tx.deviation", lambda: values)
    b = bench({"tx.deviation_khz": 7}, on=swept_only())
    assert "fail" in b.verdicts("tx.deviation", measure_deviation(b.station, b.tx))


@pytest.mark.parametrize(("khz", "verdict"), [(4.5, "pass"), (5.3, "fail"), (0, "fail")])
def test_a_data_transmitter_sends_its_own_pattern(bench, khz, verdict):
    b = bench({"tx.deviation_khz": khz}, modulation="data")
    (value,) = measure_deviation(b.station, b.tx)
    assert abs(value.value - khz) <= 1.5 * value.uncertainty + (0.05 if khz == 0 else 0)
    assert value.uncertainty <= 0.1
    assert b.verdicts("tx.deviation", value) == [verdict]
