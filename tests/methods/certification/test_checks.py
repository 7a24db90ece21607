"""Each of the booster's Part 90 checks finds the true value, fails its fault, and never passes blind."""

from datetime import date
from functools import partial
from itertools import pairwise

import pytest

from bench.config import load_bench, load_dut
from bench.methods.certification import intermodulation, spurious
from bench.methods.certification.drive import UNDER
from bench.methods.certification.passband import measure_class, measure_passbands
from bench.methods.certification.power import measure_output_power
from tests.methods.booster.conftest import finds
from tests.methods.certification.conftest import CHECKS, changed


def class_a(width, channel_width=12.5e3):
    dut, chains = load_dut("bda1"), {}
    for link in dut.links:
        band = (link.frequency - width / 2, link.frequency + width / 2)
        chains[link.direction] = dut.direction(link.direction).model_copy(update={"passbands": (band,)})
    return dut.model_copy(update={"booster_class": "A", "channel_width": channel_width, **chains})


@pytest.mark.parametrize(
    ("bench", "dut", "direction"),
    [
        ("lab1", "bda1", "uplink"),
        ("lab2", "bda800", "downlink"),
        pytest.param("lab1", class_a(12.5e3), "downlink", id="class-A"),
        pytest.param("lab2", class_a(50e3, 6.25e3), "uplink", id="class-A-6.25"),
    ],
)
def test_a_healthy_booster_passes_with_its_true_values(filing, bench, dut, direction):
    b = filing(bench, dut, direction=direction, seed=3)
    assert {check: b.judge(check) for check in CHECKS if b.verdict(check) not in ("pass", "info")} == {}
    low, high = b.truth("passband_20db")[0]
    for check, truth in {
        "agc_threshold": b.truth("agc_threshold_dbm"),
        "output_power": b.truth("max_output_dbm") + b.to_erp,
        "passband": (high - low) / 1e3,
        "noise_figure": b.truth("bda.noise_figure"),
        "noise_in_band": b.truth("in_band_noise_dbm") + b.to_erp,
        "noise_out_of_band": b.truth("out_of_band_noise_dbm") + b.to_erp,
        "intermodulation": b.truth("intermod_dbm"),
        "intermodulation_erp": b.truth("intermod_dbm") + b.to_erp,
        "bandwidth_change": 0.0,
        "frequency_shift": 0.0,
    }.items():
        assert finds(b[check], truth), (check, str(b[check]), truth)
    for check in CHECKS:
        assert b[check].curves, check
        assert b[check].budget.name != "none stated" and b[check].uncertainty > 0, check
        assert " per " not in f" {b[check].method}", check


@pytest.mark.parametrize(
    ("check", "keys", "truth"),
    [
        ("agc_threshold", {"bda_max_output_dbm": 20}, -60),
        ("output_power", {"bda_max_output_dbm": 36}, 39),
        ("noise_figure", {"bda_noise_figure_db": 11}, 11),
        ("noise_figure", {"bda_noise_figure_db": 35}, 35),
        ("noise_in_band", {"bda_uplink_gain_db": 86, "bda_noise_figure_db": 5}, -133.98 + 5 + 86 + 3),
        ("noise_out_of_band", {"bda_out_of_band_noise_dbm": -70}, -67),
        ("intermodulation", {"bda_intermod_dbm": -10}, -10),
        ("intermodulation_erp", {"bda_intermod_dbm": -31}, -28),
        ("frequency_shift", {"bda_shift_hz": -500}, -500 / 151.175),
        ("frequency_shift", {"bda_shift_hz": 12500}, 12500 / 151.175),
    ],
)
def test_a_fault_fails_with_its_true_value(filing, check, keys, truth):
    b = filing(**keys)
    assert b.verdict(check) == "fail"
    assert finds(b[check], truth), str(b[check])


@pytest.mark.parametrize("megahertz", [0.02, 5, 151.23, 151.7, 1000, 1510])
def test_a_spur_is_found_anywhere(filing, megahertz):
    b = filing(bda_spur_mhz=megahertz, bda_spur_dbm=-10)
    assert b.verdict("spurious") == "fail"
    assert finds(b["spurious"], -10)
    assert b["spurious"].raw["frequency_hz"] == pytest.approx(megahertz * 1e6, abs=50e3)


def test_a_harmonic_is_read_without_the_analyzers_own(filing):
    b = filing(direction="downlink", bda_harmonic_dbm=-24)
    assert b.verdict("spurious") == "pass"
    assert b["spurious"].raw["frequency_hz"] == pytest.approx(2 * b.link.frequency, abs=1e3)
    assert finds(b["spurious"], -25)  # half a decibel under full output
    assert "analyzer's own harmonic" in [term.name for term in b["spurious"].budget.terms]


@pytest.mark.parametrize("carrier", [151.175e6, 995e6])
def test_the_sweeps_leave_out_only_the_channel(carrier):
    found = spurious.segments(carrier, 9e3, 10 * carrier)
    assert (found[0].start, found[-1].stop) == (9e3, 10 * carrier)
    gaps = [(a.stop, b.start) for a, b in pairwise(found) if a.stop != b.start]
    assert gaps == [(carrier - 50e3, carrier + 50e3)]


def test_sidebands_break_the_mask(filing):
    b = filing(bda_sideband_dbc=-40)
    b.drive = UNDER
    assert b.verdict("mask") == "fail"
    assert finds(b["mask"], 40 - (50 + (26.5 - 30)))  # mask D asks 50 + 10 log P, and P is 26.5 dBm
    assert b.verdict("bandwidth_change") == "pass"


def test_strong_sidebands_widen_the_signal(filing):
    b = filing(bda_sideband_dbc=-15)
    assert b.verdict("bandwidth_change") == "fail"
    # The lines at ±15 kHz hold 3 % of the power each, so the edges lie within them.
    assert b["bandwidth_change"].raw["output_khz"] == pytest.approx(30.1, abs=0.1)
    assert b["bandwidth_change"].raw["input_khz"] == pytest.approx(8, abs=0.2)


@pytest.mark.parametrize(
    ("dut", "fraction", "found"), [("bda1", 0.25, "A"), pytest.param(class_a(50e3), 1.5, "B", id="class-A")]
)
def test_a_booster_of_the_other_class_fails(filing, dut, fraction, found):
    b = filing(dut=dut, bda_passband_fraction=fraction)
    assert b.verdict("class") == "fail"
    assert b["class"].note.endswith(f"Class {found}")


def test_a_hole_does_not_narrow_a_passband(filing):
    b = filing(dut=class_a(100e3), bda_hole_mhz=151.2, bda_hole_db=40, bda_hole_width_khz=10)
    assert b.verdict("passband") == "fail"
    assert b["passband"].value > 100


def test_a_booster_with_no_filter_is_wider_than_the_sweep(filing):
    b = filing(dut=class_a(12.5e3), bda_rejection_db=10)
    assert (b["passband"].bound, b.verdict("passband")) == (">", "fail")


def test_a_passband_without_a_channel_cannot_pass(filing):
    dut = load_dut("bda800")
    uplink = dut.uplink.model_copy(update={"channels": dut.uplink.channels[:1]})
    b = filing(dut=dut.model_copy(update={"uplink": uplink}))
    listed, bare = measure_passbands(b.station, b.bda, "uplink")
    assert 6000 < listed.value < 7000  # its neighbour, 1 MHz away, is not taken for part of it
    assert "uplink.channels" in bare.blind


def test_a_booster_without_an_agc_fails_and_harms_nothing(filing):
    b = filing(bda_max_output_dbm=55)
    assert (b.verdict("agc_threshold"), b.verdict("output_power")) == ("fail", "fail")
    assert b.verdict("spurious") == "inconclusive"
    assert "AGC" in b.judge("spurious").reason


@pytest.mark.parametrize(
    "keys",
    [
        {"bench_open_port": "donor"},
        {"bench_open_port": "server"},
        {"bench_analyzer_noise_db": 60},
        {"bda_uplink_gain_db": -40},
    ],
    ids=str,
)
def test_a_blind_bench_decides_nothing(filing, keys):
    b = filing(**keys)
    verdicts = {check: b.verdict(check) for check in CHECKS}
    assert verdicts == dict.fromkeys(CHECKS, "inconclusive")


@pytest.mark.parametrize("seed", [1, 2])
def test_a_noisy_analyzer_neither_passes_nor_fails_what_it_hides(filing, seed):
    b = filing(seed=seed, bench_analyzer_noise_db=33)
    assert b.verdict("agc_threshold") == "pass"
    for check in ("spurious", "mask", "noise_out_of_band", "intermodulation_erp"):
        assert b.verdict(check) == "inconclusive", check


@pytest.mark.parametrize("check", ["passband", "spurious", "mask", "noise_figure", "intermodulation"])
def test_a_booster_that_dies_after_its_gain_was_measured_passes_nothing(filing, check):
    b = filing()
    assert b.verdict("agc_threshold") == "pass"
    b.station.control(b.bda, "amplifier_fault", True)
    assert b.verdict(check) == "inconclusive"


def test_low_gain_may_be_a_loose_cable_so_no_emission_passes(filing):
    b = filing(bda_uplink_gain_db=74)
    for check in ("output_power", "spurious", "mask", "noise_in_band", "intermodulation"):
        assert b.verdict(check) == "inconclusive"
        assert "full gain" in b.judge(check).reason


def test_an_analyzers_products_are_not_taken_for_the_boosters(filing, monkeypatch):
    def overdrive(station, bda, link, *paths):
        station.connect(bda, *paths)
        station.spectrum_analyzer.set_input(0)

    monkeypatch.setattr(intermodulation, "_connect", overdrive)
    b = filing("lab2", "bda800", direction="downlink", bda_intermod_dbm=-70)
    assert b["intermodulation"].raw["bench_product_dbm"] > -35
    assert b["intermodulation"].bound == "<"


def test_one_tone_alone_is_no_test(filing, monkeypatch):
    b = filing()
    monkeypatch.setattr(b.station.second_generator, "on", lambda: None)
    assert b.verdict("intermodulation") == "inconclusive"
    assert "two equal tones" in b.judge("intermodulation").reason


def test_a_field_bench_says_what_it_lacks(filing):
    b = filing("field2", "bda800", direction="downlink")
    assert [b.verdict(check) for check in ("output_power", "noise_figure", "mask")] == ["pass"] * 3
    assert "no second_generator" in b.judge("intermodulation").reason
    assert b.verdict("spurious") == "inconclusive"
    assert "8.69 GHz" in b.judge("spurious").reason


def test_erp_needs_a_declared_antenna(filing):
    dut = load_dut("bda1")
    fields = {name: value for name, value in dut.uplink.__dict__.items() if name != "antenna_gain"}
    b = filing(dut=dut.model_copy(update={"uplink": dut.uplink.model_construct(**fields)}))
    assert b.verdict("output_power") == "inconclusive"
    assert "uplink.antenna_gain" in b.judge("output_power").reason


def squelch_requests(b):
    asked = [data for kind, data in b.rig.events if kind == "operator" and data["action"] == "control"]
    return [data["text"].endswith(" on.") for data in asked if "squelch" in data["text"]]


def test_the_squelch_is_off_for_noise_and_on_again_afterwards(filing):
    b = filing()
    assert b.verdict("noise_figure") == "pass"
    assert squelch_requests(b) == [False, True]


def test_the_squelch_is_restored_after_an_error(filing, monkeypatch):
    b = filing()
    monkeypatch.setattr("bench.methods.certification.noise._probe", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        b["noise_figure"]
    assert squelch_requests(b) == [False, True]


def test_a_squelch_that_was_left_on_passes_no_noise_check(filing, monkeypatch):
    b = filing(bda_noise_figure_db=15)
    monkeypatch.setattr(b.station, "control", lambda *_: None)
    for check in ("noise_figure", "noise_in_band", "noise_out_of_band"):
        assert b.verdict(check) == "inconclusive"
        assert "squelch" in b.judge(check).reason


def test_without_a_low_loss_path_noise_is_read_through_the_pad(filing):
    bench = load_bench("lab1")
    paths = {name: path for name, path in bench.paths.items() if not name.endswith("low_loss")}
    b = filing(bench.model_copy(update={"paths": paths}), changed(both={"squelch": None}))
    assert finds(b["noise_figure"], b.truth("bda.noise_figure"))
    assert b.verdict("noise_out_of_band") == "inconclusive"


def test_a_value_from_earlier_readings_still_heeds_their_calibration(filing):
    bench = load_bench("lab1")
    old = bench.instruments["signal_generator"].model_copy(update={"calibrated": date(2020, 1, 1)})
    b = filing(bench.model_copy(update={"instruments": bench.instruments | {"signal_generator": old}}))
    measure_class(b.station, b.bda)
    for again in (partial(measure_output_power, link=b.link), measure_class):
        b.station.end_step()
        b.station.begin_step()
        assert not b.station.calibration_doubts()
        again(b.station, b.bda)
        assert "signal_generator expired" in b.station.calibration_doubts()[0]
