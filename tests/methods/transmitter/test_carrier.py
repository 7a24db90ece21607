import pytest

from bench.config import load_dut, load_spec
from bench.errors import Refused
from bench.methods.transmitter.deviation import measure_deviation
from bench.methods.transmitter.frequency import measure_frequency_error, temperatures
from bench.methods.transmitter.power import measure_power
from bench.methods.transmitter.supply import measure_on_supply, supplies
from tests.methods.transmitter.conftest import finds, swept_only, without


@pytest.mark.parametrize(("dbm", "verdict"), [(50, "pass"), (48.5, "fail"), (52, "fail"), (20, "fail")])
def test_power_is_found(bench, dbm, verdict):
    b = bench({"tx.power_dbm": dbm})
    power = measure_power(b.station, b.tx)
    assert finds(power, dbm)
    assert power.uncertainty < 0.3
    assert b.verdicts("tx.power", power) == [verdict]


def test_without_a_meter_the_analyzer_reads_the_power(bench):
    b = bench({"tx.power_dbm": 50.1}, on=without("tx_meter", "tx_notched", "tx_harmonics"))
    power = measure_power(b.station, b.tx)
    assert finds(power, 50.1)
    assert "analyzer" in power.method
    assert b.verdicts("tx.power", power) == ["pass"]


@pytest.mark.parametrize("fault", [{"bench.open_port": "tx"}, {"tx.power_dbm": -100}])
@pytest.mark.parametrize(
    ("check", "measure"), [("tx.power", measure_power), ("tx.frequency_error", measure_frequency_error)]
)
def test_nothing_passes_without_a_carrier(bench, fault, check, measure):
    b = bench(fault)
    assert "no carrier" in b.never_passes(check, lambda: measure(b.station, b.tx))


def test_a_transmitter_on_the_wrong_channel_fails_its_frequency_and_is_named(bench):
    b = bench({"tx.frequency_error_ppm": 3000})
    error = measure_frequency_error(b.station, b.tx)
    assert finds(error, 3000)
    assert b.verdicts("tx.frequency_error", error) == ["fail"]
    assert "is at 464.138 MHz" in b.never_passes("tx.deviation", lambda: measure_deviation(b.station, b.tx))


@pytest.mark.parametrize("measure", [measure_power, measure_frequency_error])
def test_a_transmitter_seen_to_be_too_strong_for_the_pad_is_not_keyed_again(bench, measure):
    b = bench({"tx.power_dbm": 57.5})

    def twice():
        measure(b.station, b.tx)
        measure(b.station, b.tx)

    with pytest.raises(Refused, match="power_pad"):
        twice()


def test_a_bench_with_only_filtered_paths_says_what_it_lacks(bench):
    b = bench(on=without("tx_direct"))
    assert "no filter" in b.never_passes(
        "tx.frequency_error", lambda: measure_frequency_error(b.station, b.tx)
    )


@pytest.mark.parametrize(
    ("lacking", "how"), [((), "counter"), (("counter",), "I/Q"), (("counter", "iq"), "narrow sweep")]
)
@pytest.mark.parametrize(("ppm", "verdict"), [(0.37, "pass"), (-150, "fail")])
def test_frequency_is_found_by_whatever_the_analyzer_has(bench, lacking, how, ppm, verdict):
    b = bench({"tx.frequency_error_ppm": ppm}).lacks(*lacking)
    error = measure_frequency_error(b.station, b.tx)
    assert finds(error, ppm)
    assert error.uncertainty <= 0.05
    assert how in error.method
    assert b.verdicts("tx.frequency_error", error) == [verdict]


def test_drift_fails_only_when_hot(bench):
    b = bench({"tx.frequency_error_ppm": 0.4, "tx.drift_ppm_per_c": 0.08}, on="lab2")
    verdicts = []
    for celsius in temperatures(b.tx, b.rig.rule("tx.frequency_error")):
        b.station.soak(celsius, [b.tx])
        error = measure_frequency_error(b.station, b.tx, celsius)
        assert finds(error, 0.4 + 0.08 * (celsius - 25))
        assert error.uncertainty <= 0.05
        verdicts += b.verdicts("tx.frequency_error", error)
    assert verdicts == ["pass", "pass", "pass", "fail"]


@pytest.mark.parametrize(("settings", "on"), [({"bench.reference": "internal"}, "lab1"), ({}, swept_only())])
def test_frequency_cannot_pass_without_a_known_lock(bench, settings, on):
    b = bench(settings, on=on)
    assert "10 MHz" in b.never_passes("tx.frequency_error", lambda: measure_frequency_error(b.station, b.tx))


@pytest.mark.parametrize(
    ("spec", "own", "expected"),
    [
        ("ufgs-16755a", None, [13, 20, 30, 35]),
        ("ufgs-16755a", (-5, 20), [-5, 0, 10, 20]),
        ("fcc-part90", (0, 20), list(range(-30, 51, 10))),
    ],
)
def test_temperatures(spec, own, expected):
    tx = load_dut("tx1").model_copy(update={"temperature_range": own})
    assert temperatures(tx, load_spec(spec).rule("tx.frequency_error", tx)) == expected


def test_supply_levels():
    tx, rule = load_dut("tx1"), lambda name: load_spec(name).rule("tx.frequency_error", load_dut("tx1"))
    assert supplies(tx, rule("ufgs-16755a")) == []
    assert supplies(tx, rule("fcc-part90")) == ["85 %", "115 %"]
    handheld = tx.model_copy(update={"supply_voltage": 7.5, "battery_end_voltage": 6.0})
    assert supplies(handheld, rule("fcc-part90")) == ["80 %", "115 %"]


@pytest.mark.parametrize(("volts", "by_hand"), [(13.8, False), (120.0, True)])
def test_a_frequency_that_follows_the_supply_fails(bench, volts, by_hand):
    b = bench({"tx.frequency_error_ppm": 1, "tx.supply_ppm": 2}, spec="fcc-part90", supply_voltage=volts)
    low, high = (measure_on_supply(b.station, b.tx, level) for level in ("85 %", "115 %"))
    assert (low.value, high.value) == pytest.approx((-1, 3), abs=0.04)
    assert b.verdicts("tx.frequency_error", [low, high]) == ["pass", "fail"]
    assert ("operator" in high.note) == by_hand
    assert finds(measure_frequency_error(b.station, b.tx), 1)


def test_the_supply_test_needs_the_nominal_voltage(bench):
    b = bench(spec="fcc-part90", supply_voltage=None)
    reason = b.never_passes("tx.frequency_error", lambda: measure_on_supply(b.station, b.tx, "85 %"))
    assert "supply_voltage" in reason
