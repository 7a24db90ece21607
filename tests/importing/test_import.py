"""Each check from files finds the true value, fails a faulty DUT, and never passes without evidence."""

import json
import math
from pathlib import Path

import numpy as np
import pytest

from bench.config import load_dut, load_spec
from bench.errors import InputError
from bench.importing.evidence import Evidence, Statements
from bench.importing.run import CHECKS
from bench.records import read_run
from bench.verdicts import Limit, judge
from tests.survey.conftest import radiobench  # noqa: F401

CARRIER, UPLINK, DOWNLINK = 462.75e6, 151.175e6, 156.1125e6
DUTS = {"tx": load_dut("tx1"), "bda": load_dut("bda1"), "battery": load_dut("bda1")}
SPECS = {dut.name: load_spec(dut.spec) for dut in DUTS.values()}
ORDER = ["pass", "inconclusive", "fail"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def judged(check, files, **stated):
    """The worst verdict, its measurement, and every reason."""
    dut = DUTS[check.partition(".")[0]]
    spec = SPECS[dut.name]
    found = []
    for value in CHECKS[check][0](
        files, Evidence(Statements(**stated)), dut, spec.rule(check, dut, lenient=True)
    ):
        rule = spec.rule(check, dut, value.condition)
        found.append((judge(value, Limit(rule.low, rule.high)), value))
    worst, value = max(found, key=lambda pair: ORDER.index(pair[0].verdict))
    return worst.verdict, value, " ".join(each.reason for each, _ in found)


def trace(
    name, start, stop, floor, lines=(), *, rbw=1e3, points=401, detector="MAXPEAK", unit="dBm", more=""
):
    """An R&S export of noise, and of lines as a peak detector shows them."""
    x = np.linspace(start, stop, points)
    y = floor + np.random.default_rng(1).normal(0, 0.3, points)
    for frequency, level in lines:
        y[np.abs(x - frequency).argmin()] = level
    head = f"Type;FSV-7;\nRBW;{rbw or ''};Hz\nDetector;{detector};\n{more}"
    head += f"x-Unit;Hz;\ny-Unit;{unit};\nValues;{points};\n"
    Path(name).write_text(
        head + "".join(f"{a};{b:.2f};\n" for a, b in zip(x, y, strict=True)), encoding="utf-8"
    )
    return Path(name)


def spectra(harmonic=-85, floor=-100, **settings):
    """9 kHz to the tenth harmonic of a 100 W carrier behind 40 dB, in spans that narrow towards both."""
    edges = [(0, 1e5), (5e4, 5e6), (1e6, 250e6), (60e6, 4.7e9), (CARRIER - 60e6, CARRIER + 60e6)]
    edges.append((CARRIER - 1e6, CARRIER + 1e6))
    lines = [(CARRIER, 10), (2 * CARRIER, harmonic)]
    return [
        trace(f"{n}.dat", low, high, floor, [each for each in lines if low < each[0] < high], **settings)
        for n, (low, high) in enumerate(edges)
    ]


def test_spurious_passes_a_clean_transmitter_and_fails_a_harmonic_at_its_own_loss():
    assert judged("tx.spurious", spectra(), loss_db=40)[0] == "pass"
    Path("pad.csv").write_text("MHz,dB\n0,40\n500,40\n900,55\n5000,55\n", encoding="utf-8")
    verdict, value, _ = judged("tx.spurious", spectra(floor=-115), loss_files=[Path("pad.csv")])
    assert (verdict, value.value, value.condition["emission"]) == ("fail", pytest.approx(-80), "harmonic 2")


def test_levels_in_dbuv_are_not_taken_for_dbm():
    files = [trace("a.dat", 400e6, 500e6, 7, [(CARRIER, 117), (430e6, 57)], unit="dBuV")]
    verdict, value, _ = judged("tx.spurious", files, loss_db=40)
    assert (verdict, value.value, value.raw["carrier_dbm"]) == (
        "fail",
        pytest.approx(-60),
        pytest.approx(50, abs=0.02),
    )


@pytest.mark.parametrize(
    ("settings", "reason", "remedy"),
    [
        ({"rbw": None}, "--rbw", {"rbw_hz": 1e3}),
        ({"unit": ""}, "--unit", {"unit": "dBm"}),
        ({"detector": ""}, "--detector peak", {"detector": "peak"}),
        ({"detector": "SAMPLE"}, "between a trace's points", None),
        ({"floor": -76}, "too near the limit", None),
        ({"more": "Transducer;ON;\n"}, "transducer on", None),
        ({"more": "Trace Mode;MIN HOLD;\n"}, "reads low", None),
    ],
)
def test_spurious_with_something_unknown(settings, reason, remedy):
    files = spectra(**settings)
    verdict, _, reasons = judged("tx.spurious", files, loss_db=40)
    assert (verdict, reason in reasons) == ("inconclusive", True)
    assert not remedy or judged("tx.spurious", files, loss_db=40, **remedy)[0] == "pass"


def test_spurious_needs_the_whole_range_the_loss_and_a_likely_carrier():
    files = spectra()
    Path("cable.csv").write_text("MHz,dB\n0,40\n3000,40\n", encoding="utf-8")
    for some, stated, reason in (
        (files[:3] + files[4:], {"loss_db": 40}, "no trace covers"),
        (files[:3], {"loss_db": 40}, "--carrier"),
        (files, {}, "--loss"),
        (files, {"loss_files": [Path("cable.csv")]}, "not extrapolated"),
        (files, {"loss_db": 10, "carrier_dbm": 60}, "is rated"),
    ):
        verdict, _, reasons = judged("tx.spurious", some, **stated)
        assert (verdict, reason in reasons) == ("inconclusive", True), reasons


def test_an_option_may_not_contradict_the_file():
    with pytest.raises(InputError, match="the file says dbm where --unit says dbuv"):
        judged("tx.spurious", spectra(), unit="dBuV")


def recording(deviation, rate=96e3, centre=CARRIER, offset=0.0, neighbour=0.0):
    time = np.arange(int(0.1 * rate)) / rate
    phase = 2 * np.pi * offset * time + deviation / 1e3 * np.sin(2 * np.pi * 1e3 * time)
    samples = np.exp(1j * phase) + neighbour * np.exp(2j * np.pi * (offset + 100e3) * time)
    samples.astype("<c8").tofile("a.sigmf-data")
    description = {
        "global": {"core:datatype": "cf32_le", "core:sample_rate": rate, "core:version": "1.2.0"},
        "captures": [{"core:sample_start": 0} | ({"core:frequency": centre} if centre else {})],
        "annotations": [],
    }
    Path("a.sigmf-meta").write_text(json.dumps(description), encoding="utf-8")
    return [Path("a.sigmf-meta")]


@pytest.mark.parametrize(("deviation", "verdict"), [(4500, "pass"), (5600, "fail"), (0.01, "fail")])
@pytest.mark.parametrize(
    "radio", [{}, {"rate": 1.2e6, "centre": CARRIER - 3e5, "offset": 3e5, "neighbour": 2}]
)
def test_deviation(deviation, verdict, radio):
    found, value, _ = judged("tx.deviation", recording(deviation, **radio), in_limiting=True)
    assert (found, value.value) == (verdict, pytest.approx(deviation / 1e3, abs=0.01))


@pytest.mark.parametrize(
    ("radio", "in_limiting", "reason"),
    [
        ({}, False, "--in-limiting"),
        ({"centre": None}, True, "--centre"),
        ({"centre": 460e6}, True, "does not hold tx1's channel"),
        ({"offset": 12.5e3}, True, "may be another's"),
        ({"rate": 12e3}, True, "cuts off the sidebands"),
    ],
)
def test_deviation_with_something_unknown(radio, in_limiting, reason):
    verdict, _, reasons = judged("tx.deviation", recording(4500, **radio), in_limiting=in_limiting)
    assert (verdict, reason in reasons) == ("inconclusive", True)


def tone(name, frequency, level, **settings):
    return trace(name, frequency - 1e5, frequency + 1e5, -110, [(frequency, level)], **settings)


def gain(levels, **stated):
    files = [tone(f"out{n}.dat", UPLINK, level) for n, level in enumerate(levels)]
    usual = {"through": [tone("in.dat", UPLINK, -40)], "loss_db": 78, "step_db": 5, "channels_hz": [UPLINK]}
    return judged("bda.gain", files, **usual | stated)


def test_gain():
    verdict, value, _ = gain([-37.8, -32.8])
    assert (verdict, value.value) == ("pass", pytest.approx(80.2))
    assert gain([-44, -39])[0] == "fail"
    absolute = gain([-20, -15], through=[], input_dbm=-70, loss_db=30)[1]
    assert (absolute.value, absolute.uncertainty > 2 * value.uncertainty) == (pytest.approx(80), True)


def test_gain_from_tracking_generator_sweeps():
    files = [trace(f"at{level}.dat", 151e6, 157e6, level) for level in (-40, -38, -33)]
    verdict, value, _ = judged("bda.gain", files[1:], through=files[:1], loss_db=78, step_db=5, swept=True)
    assert (verdict, value.value) == ("pass", pytest.approx(80))


@pytest.mark.parametrize(
    ("levels", "stated", "reason"),
    [
        ([-38], {}, "--step"),
        ([-38, -37], {}, "AGC or squelch is acting"),
        ([-110, -110], {}, "no trace shows a carrier at 151.175 MHz"),
        ([-38, -33], {"through": []}, "--through"),
        ([-38, -33], {"loss_db": None}, "--loss"),
        ([-38, -33], {"channels_hz": []}, "156.1125 MHz"),
    ],
)
def test_gain_with_something_unknown(levels, stated, reason):
    verdict, _, reasons = gain(levels, **stated)
    assert (verdict, reason in reasons) == ("inconclusive", True)


def idle(level, settings=None, control=-9, span=1e5, **stated):
    """``level`` is in 10 kHz at the port, behind 2 dB; the squelch is at -90 dBm and the gain 80 dB."""
    settings = {"detector": "RMS", "rbw": 1e3} | (settings or {})
    shown = level - 2 - 10 * math.log10(1e4 / 1064.5)
    files = [trace("idle.dat", UPLINK - span, UPLINK + span, shown, **settings)]
    usual = {
        "loss_db": 2,
        "control": [tone("control.dat", UPLINK, control)],
        "floor": [trace("floor.dat", UPLINK - span, UPLINK + span, -135, **settings)],
    }
    return judged("bda.idle_noise", files, **usual | stated)


@pytest.mark.parametrize(("level", "verdict"), [(-108, "pass"), (-100.5, "inconclusive"), (-90, "fail")])
def test_idle_noise(level, verdict):
    found, value, _ = idle(level)
    assert (found, value.value) == (verdict, pytest.approx(level, abs=0.3))


def test_noise_read_by_a_peak_detector_fails_only_far_over_the_limit():
    assert [idle(level, {"detector": "MAXPEAK"})[0] for level in (-110, -92, -60)] == ORDER


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"control": -110}, "--control"),
        ({"control": -30}, "check the connection"),
        ({"settings": {"rbw": None}}, "--rbw"),
        ({"settings": {"detector": ""}}, "--detector"),
        ({"settings": {"rbw": 1e5}}, "narrow noise"),
        ({"span": 2e4}, "does not cover the passband"),
        ({"loss_db": None}, "--loss"),
        ({"loss_db": 12, "control": -19}, "at most 10 dB"),
    ],
)
def test_idle_noise_with_something_unknown(changes, reason):
    verdict, _, reasons = idle(-125, **changes)
    assert (verdict, reason in reasons) == ("inconclusive", True)


def discharge(hours, logged=40, watts=100, current=True, charged_at=None):
    """A 24 V battery that falls in a straight line to its end voltage of 21 V."""
    rows = ["Time (h),Volts" + ",Amps" * current]
    for hour in np.arange(0, min(logged, hours + 0.5), 0.1):
        volts = 25.5 - 4.5 * hour / hours
        amps = -20 if charged_at and 0 <= hour - charged_at < 0.3 else watts / volts
        rows.append(f"{hour:.1f},{volts:.4f}" + f",{amps:.4f}" * current)
    Path("log.csv").write_text("\n".join(rows), encoding="utf-8")
    return [Path("log.csv")]


@pytest.mark.parametrize(("hours", "verdict"), [(30, "pass"), (18, "fail")])
def test_runtime(hours, verdict):
    found, value, _ = judged("battery.runtime", discharge(hours))
    assert (found, value.value) == (verdict, pytest.approx(hours, abs=0.01))


@pytest.mark.parametrize(
    ("log", "reason"),
    [
        ({"logged": 5}, "only a bound"),
        ({"watts": 40}, "full load"),
        ({"current": False}, "--current"),
        ({"charged_at": 9}, "charged"),
    ],
)
def test_runtime_with_something_unknown(log, reason):
    verdict, _, reasons = judged("battery.runtime", discharge(30, **log))
    assert (verdict, reason in reasons) == ("inconclusive", True)


def test_an_import_is_a_sealed_run_that_keeps_the_file(radiobench):  # noqa: F811
    (log,) = discharge(30, current=False)
    arguments = ("import", log, "--check", "battery.runtime", "--dut", "bda1", "--current", "4.3 A", "--json")
    status, found = radiobench(*arguments, "--reports", "html")
    run = read_run(found["run"])
    assert (status, found["verdict"], run.verdict, run.header["source"]) == (0, "pass", "pass", "import")
    assert [kept.read_bytes() for kept in run.folder.glob("attachments/*")] == [log.read_bytes()]
    assert "statements: --current 4.3 A" in (run.folder / "report-bda1.html").read_text(encoding="utf-8")
    status, found = radiobench(
        *arguments, "--reports", "none", "--calibrated", "2020-01-01", "--date", "2021-01-02"
    )
    assert (status, found["verdict"], "calibration" in found["values"][0]["reason"]) == (
        1,
        "inconclusive",
        True,
    )


def test_a_channel_that_is_left_out_makes_the_report_incomplete(radiobench):  # noqa: F811
    files = [tone(f"at{level}.dat", UPLINK, level) for level in (-38, -33, -40)]
    Path("pad.csv").write_text("MHz,dB\n100,38\n200,38\n", encoding="utf-8")
    options = (
        "--loss",
        "40dB",
        "--loss",
        "pad.csv",
        "--step",
        "5",
        "--channel",
        "151.175MHz",
        "--reports",
        "none",
    )
    status, found = radiobench(
        "import",
        *files[:2],
        "--through",
        files[2],
        "--check",
        "bda.gain",
        "--dut",
        "bda1",
        *options,
        "--json",
    )
    assert (status, found["verdict"], found["values"][0]["value"]) == (0, "incomplete", pytest.approx(80))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--check", "tx.power", "--dut", "tx1"), "cannot be judged from a file; these can"),
        (("--check", "bda.gain", "--dut", "tx1"), "tx1 is a transmitter"),
        (("--check", "tx.spurious", "--dut", "tx1"), "not a saved trace"),
        (("--check", "tx.deviation", "--dut", "tx1"), "not a SigMF recording"),
        (("--check", "battery.runtime", "--dut", "bda1", "--loss", "0dB"), "--loss has no bearing"),
        (("--check", "tx.spurious", "--dut", "tx1", "--loss", "-3dB"), "positive"),
    ],
)
def test_bad_input_leaves_no_run(radiobench, arguments, message):  # noqa: F811
    with pytest.raises(InputError, match=message):
        radiobench("import", *discharge(30), *arguments)
    assert not Path("results").exists()


def test_a_spur_in_a_later_frame_of_a_spectrogram_is_not_passed_over():
    files = spectra()
    head, _, quiet = files[2].read_text(encoding="utf-8").partition("Values;401;\n")
    spur = trace("spur.dat", 1e6, 250e6, -100, [(100e6, -40)]).read_text(encoding="utf-8").split("401;\n")[1]
    frames = f"Values;401;\nFrame;0;\nTimestamp;1 Mar 26;\n{quiet}Frame;1;\nTimestamp;1 Mar 26;\n{spur}"
    files[2].write_text(head + frames, encoding="utf-8")
    verdict, _, reasons = judged("tx.spurious", files, loss_db=40)
    assert (verdict, "frame 1 of 2.dat" in reasons) == ("inconclusive", True)
    assert judged("tx.spurious", files[2:3], loss_db=40, carrier_dbm=50, trace="2")[0] == "fail"


@pytest.mark.parametrize(
    ("volts", "loads", "expected"), [(1, 1.1, "pass"), (2, 1.1, "inconclusive"), (1, 100, "inconclusive")]
)
def test_a_log_of_another_battery_or_in_unmarked_milliamps_does_not_pass(volts, loads, expected):
    battery = DUTS["battery"].battery
    amps = loads * battery.load / battery.voltage
    rows = (f"{minute},{volts * battery.voltage * (1.05 - minute / 4e4)},{amps}\n" for minute in range(1600))
    Path("log.csv").write_text("Time (min),Voltage,Current\n" + "".join(rows), encoding="utf-8")
    assert judged("battery.runtime", [Path("log.csv")])[0] == expected
