import numpy as np
import pytest

from bench.methods.transmitter import modulation
from bench.methods.transmitter.audio import measure_audio_response, measure_limiting
from bench.methods.transmitter.masks import measure_mask, measure_occupied_bandwidth
from bench.methods.transmitter.transient import measure_transients
from tests.methods.transmitter.conftest import finds, swept_only

NARROW = {"channel_width": 12.5e3, "rated_deviation": 2.5e3}
MASK_DUTS = {
    "B": {},
    "C": {"modulation": "data", "paging_only": False},
    "D": NARROW,
    "E": {"channel_width": 6.25e3, "rated_deviation": 1e3, "modulation": "data", "baud": 512},
    "G": {"modulation": "data"},
    "H": {"modulation": "data", "frequency": 852e6, **NARROW},
    "J": {"modulation": "data", "frequency": 937e6, **NARROW},
}


@pytest.fixture
def part90(bench):
    return lambda *args, **options: bench(*args, spec="fcc-part90", **options)


def response(b):
    return measure_audio_response(b.station, b.tx, lambda tone: b.rig.rule("tx.audio_response", tone=tone))


def mask(b):
    return measure_mask(b.station, b.tx, b.rig.rule("tx.mask"))


def bandwidth(b):
    return measure_occupied_bandwidth(b.station, b.tx, b.rig.rule("tx.occupied_bandwidth"))


def transients(b):
    rule_in = lambda interval: b.rig.rule("tx.transient", interval=interval)  # noqa: E731
    return measure_transients(b.station, b.tx, rule_in, b.rig.rule("tx.frequency_error").high)


def limiting(b):
    return measure_limiting(b.station, b.tx)


@pytest.mark.parametrize("on", ["lab1", swept_only("DSA815")])
def test_audio_response_follows_the_pre_emphasis(part90, on):
    b = part90(on=on)
    values = response(b)
    assert set(b.verdicts("tx.audio_response", values)) == {"pass", "info"}
    assert [value.value for value in values[4:10]] == pytest.approx([0] * 6, abs=0.4)


def test_a_flat_response_is_6_db_per_octave_out_and_fails(part90):
    b = part90({"tx.preemphasis": False})
    values = {value.condition["tone"]: value for value in response(b)}
    assert finds(values["500 Hz"], 6.02 - 0.1)
    assert finds(values["2000 Hz"], -6.02)
    assert b.verdicts("tx.audio_response", [values["500 Hz"], values["2000 Hz"]]) == ["fail", "fail"]


@pytest.mark.parametrize(("khz", "verdict"), [(4.7, "pass"), (5.5, "fail")])
def test_limiting(part90, khz, verdict):
    b = part90({"tx.deviation_khz": khz})
    values = limiting(b)
    assert finds(values[1], khz)
    assert set(b.verdicts("tx.modulation_limiting", values)) == {verdict}
    curve = values[1].curves[0]
    assert curve.y[np.abs(curve.x).argmin()] == pytest.approx(3, abs=0.1)


def test_occupied_bandwidth_grows_by_whole_sidebands(part90):
    b = part90()
    healthy = bandwidth(b)
    assert finds(healthy, 15)
    assert b.verdicts("tx.occupied_bandwidth", healthy) == ["pass"]
    b = part90({"tx.deviation_khz": 11})
    wide = bandwidth(b)
    assert wide.value > 24
    assert b.verdicts("tx.occupied_bandwidth", wide) == ["fail"]


@pytest.mark.parametrize("letter", MASK_DUTS)
def test_each_mask_passes_a_healthy_transmitter_and_fails_a_sideband(part90, letter):
    b = part90(**MASK_DUTS[letter])
    margin = mask(b)
    assert margin.condition["mask"] == letter
    assert b.verdicts("tx.mask", margin) == ["pass"]
    b = part90({"tx.sideband_dbc": -20}, **MASK_DUTS[letter])
    assert b.verdicts("tx.mask", mask(b)) == ["fail"]


def test_the_transmitters_own_noise_over_the_mask_fails(part90):
    b = part90({"tx.phase_noise_db": 45}, modulation="data")
    assert b.verdicts("tx.mask", mask(b)) == ["fail"]


def test_a_carrier_that_has_left_its_channel_breaks_the_mask(part90):
    b = part90({"tx.frequency_error_ppm": 200})
    margin = mask(b)
    assert b.verdicts("tx.mask", margin) == ["fail"]
    assert margin.raw["offset_hz"] == pytest.approx(92.55e3, abs=6e3)


@pytest.mark.parametrize("measure", [mask, bandwidth])
def test_a_carrier_that_drops_out_during_the_sweep_passes_nothing(part90, monkeypatch, measure):
    b = part90()
    modulate = modulation.modulate_for_bandwidth

    def then_time_out(keyer, carrier):
        drive = modulate(keyer, carrier)
        keyer._keyed.close()
        return drive

    monkeypatch.setattr(modulation, "modulate_for_bandwidth", then_time_out)
    assert "dropped out" in b.never_passes("tx.mask", lambda: measure(b))


def test_a_mask_that_moves_with_the_power_carries_its_uncertainty(part90):
    fixed, moving = (mask(part90({"tx.spur_mhz": mhz, "tx.spur_dbc": -30})) for mhz in (462.78, 462.805))
    assert moving.uncertainty > fixed.uncertainty + 0.2


@pytest.mark.parametrize("on", ["lab2", swept_only()])
def test_the_margin_to_the_mask_is_found(part90, on):
    b = part90({"tx.spur_mhz": 462.78, "tx.spur_dbc": -32}, on=on)
    margin = mask(b)
    assert finds(margin, -3)
    assert margin.raw["offset_hz"] == pytest.approx(30e3, abs=1e3)


@pytest.mark.parametrize(
    ("settings", "verdicts"),
    [
        ({}, ["pass"] * 4),
        ({"tx.transient_khz": 30}, ["fail", "pass", "pass", "pass"]),
        ({"tx.transient_khz": -20, "tx.transient_ms": 40}, ["pass", "fail", "pass", "fail"]),
        ({"tx.release_khz": 40}, ["pass", "pass", "fail", "pass"]),
        ({"bench.reference": "internal"}, ["pass", "pass", "pass", "inconclusive"]),
    ],
)
def test_transients(part90, settings, verdicts):
    b = part90(settings, on="lab2" if not settings else "lab1")
    values = transients(b)
    assert b.verdicts("tx.transient", values) == verdicts
    if khz := settings.get("tx.transient_khz"):
        assert finds(values[0], khz)
    if khz := settings.get("tx.release_khz"):
        assert finds(values[2], khz)


CHECKS = {
    "tx.audio_response": response,
    "tx.modulation_limiting": limiting,
    "tx.occupied_bandwidth": bandwidth,
    "tx.mask": mask,
    "tx.transient": transients,
}


@pytest.mark.parametrize("check", CHECKS)
def test_an_open_port_passes_nothing(part90, check):
    b = part90({"bench.open_port": "tx"})
    assert "no carrier" in b.never_passes(check, lambda: CHECKS[check](b))


@pytest.mark.parametrize("check", ["tx.modulation_limiting", "tx.occupied_bandwidth", "tx.mask"])
def test_a_bare_carrier_does_not_pass_for_a_clean_one(part90, check):
    b = part90({"tx.deviation_khz": 0})
    assert "modulator" in b.never_passes(check, lambda: CHECKS[check](b))


def test_a_dead_modulator_has_no_audio_response(part90):
    b = part90({"tx.deviation_khz": 0})
    assert b.verdicts("tx.audio_response", response(b)) == ["fail"]


@pytest.mark.parametrize("check", ["tx.mask", "tx.transient"])
def test_a_noisy_analyzer_neither_passes_nor_fails(part90, check):
    b = part90({"bench.analyzer_noise_db": 60})
    assert "noise" in b.never_passes(check, lambda: CHECKS[check](b))


@pytest.mark.parametrize("check", ["tx.modulation_limiting", "tx.transient"])
def test_what_needs_iq_says_so(part90, check):
    b = part90(on=swept_only())
    assert "I/Q" in b.never_passes(check, lambda: CHECKS[check](b))
