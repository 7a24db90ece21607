"""The limits that Part 90 gives a transmitter, and what a bench is said to need for them."""

from dataclasses import replace

import pytest

from bench.config import load_dut, load_spec
from bench.errors import InputError
from bench.methods.transmitter.emissions import Scope
from bench.methods.transmitter.needs import NEEDS
from tests.methods.transmitter.conftest import swept_only

PART_90 = load_spec("fcc-part90")


def dut(mhz, khz=25, dbm=50.0, **fields):
    fields = {
        "frequency": mhz * 1e6,
        "channel_width": khz * 1e3,
        "rated_power": dbm,
        "paging_only": False,
    } | fields
    return load_dut("tx1").model_copy(update=fields)


@pytest.mark.parametrize(
    ("tx", "ppm", "mask", "bandwidth", "spurious"),
    [
        (dut(152), 5, "B", 20, -63),
        (dut(152, modulation="data", paging_only=True), 5, "C", 20, -63),
        (dut(152, 12.5, 40), 2.5, "D", 11.25, -60),
        (dut(152, 6.25, 37, station_class="mobile"), 2, "E", 6, -62),
        (dut(462, audio_filter=False), 2.5, "C", 20, -63),
        (dut(462, audio_filter=False, paging_only=True), 2.5, "G", 20, -63),
        (dut(462, 12.5, 53), 1.5, "D", 11.25, -70),
        (dut(462, 6.25), 0.5, "E", 6, -65),
        (dut(462, 12.5, 30, station_class="mobile"), 2.5, "D", 11.25, -50),
        (dut(852, 12.5, modulation="data"), 1, "H", 20, -63),
        (dut(807, 12.5, 40, station_class="mobile"), 1.5, "B", 20, -53),
        (dut(860, 12.5), 1.5, "D", 11.25, -70),
        (dut(865, modulation="data"), 1.5, "G", 20, -63),
        (dut(929.5, modulation="data"), 1.5, "G", 20, -63),
        (dut(43.2, 20), 20, "B", 20, -63),
        (dut(43.2, 20, 30, station_class="mobile"), 50, "B", 20, -43),
        (dut(72.5, 20, modulation="data"), 5, "C", 20, -63),
        (dut(937, 12.5), 0.1, "I", 13.6, -63),
        (dut(937, 12.5, 58), 0.1, "I", 13.6, -70),
        (dut(937, 12.5, 53, modulation="data"), 0.1, "J", 13.6, -70),
        (dut(898, 12.5, 40, modulation="data", station_class="mobile"), 1.5, "J", 13.6, -60),
    ],
)
def test_limits_go_by_band_width_power_and_class(tx, ppm, mask, bandwidth, spurious):
    required = PART_90.required(tx, "certification")
    assert ("tx.transient" in required) == (150e6 < tx.frequency < 512e6)
    assert ("tx.audio_response" in required) == (tx.modulation == "voice")
    assert PART_90.rule("tx.frequency_error", tx).high == ppm
    assert PART_90.rule("tx.mask", tx).parameters["mask"] == mask
    assert PART_90.rule("tx.occupied_bandwidth", tx).high == bandwidth
    assert PART_90.rule("tx.spurious", tx, {"frequency": 2 * tx.frequency}).high == pytest.approx(spurious)


def test_six_watts_or_less_is_excused_from_t1_and_t3():
    highs = lambda tx: [PART_90.rule("tx.transient", tx, {"interval": t}).high for t in ("t1", "t2", "t3")]  # noqa: E731
    assert highs(dut(152, 12.5, 37)) == [None, 6.25, None]
    assert highs(dut(152, 12.5, 40)) == [12.5, 6.25, 12.5]


@pytest.mark.parametrize(
    ("tx", "field"),
    [
        (dut(300), "frequency"),
        (dut(462, 20), "channel_width"),
        (dut(929.5, station_class="mobile"), "station_class"),
    ],
)
def test_a_transmitter_that_no_rule_covers_is_told_which_field(tx, field):
    with pytest.raises(InputError, match=f"its {field} is"):
        PART_90.required(tx, "certification")


@pytest.mark.parametrize(
    "parameters", [{"exclude": "50 dB"}, {"exclude": "0 Hz"}, {"harmonics": 0}, {"lowest": []}]
)
def test_a_bad_parameter_is_named(parameters):
    tx = dut(462)
    with pytest.raises(InputError, match=next(iter(parameters))[:8]):
        Scope.of(tx, replace(PART_90.rule("tx.spurious", tx), parameters=parameters))


def lacks(b):
    checks = [check for check in NEEDS if check not in ("tx.line_loss", "tx.antenna_vswr")]
    rules = {
        check: (load_spec("ufgs-16755a") if check == "tx.deviation" else PART_90).rule(
            check, b.tx, lenient=True
        )
        for check in checks
    }
    return {check: why for check in checks if (why := NEEDS[check](b.station, b.tx, rules[check]).lacks)}


def test_needs_name_what_a_bench_lacks(bench):
    assert lacks(bench()) == {}
    found = lacks(bench(on=swept_only()))
    assert set(found) == {"tx.deviation", "tx.modulation_limiting", "tx.transient", "tx.spurious"}
    assert "3.2 GHz" in found["tx.spurious"]
