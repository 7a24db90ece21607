"""``radiobench safe``, ``doctor`` and ``calibrate``."""

import json
import re
from datetime import date

import pytest

from bench.config import dump_toml, load_bench, load_dut
from bench.errors import InputError
from bench.station import Stopped, calibrating
from tests.station.conftest import LONG_AGO, edited, left_keyed, live, turn_everything_on


def rewrite(file, bench):
    file.write_text(dump_toml(bench), encoding="utf-8")


def test_safe_turns_off_what_was_left_on_even_with_a_broken_dut_file(lab, served, radiobench, tmp_path):
    left_keyed(lab)
    (tmp_path / "broken.toml").write_text("kind = ", encoding="utf-8")
    status, output = radiobench("safe", "--bench", served, "--dut", "broken.toml")
    assert (status, live(lab)) == (0, set())
    assert "broken.toml: not valid TOML" in output


def test_safe_names_what_it_could_not_reach(lab, served, radiobench):
    left_keyed(lab)
    lab.fault("dc_load", "dead")
    status, output = radiobench("safe", "--bench", served)
    assert (status, live(lab)) == (1, set())
    assert "MAY NOT BE SAFE. Check these by hand: dc_load" in output


def test_safe_stops_a_run_that_holds_the_bench(lab, served, radiobench, station_on, monkeypatch):
    monkeypatch.setattr("bench.station.rescue._PATIENCE_S", 0.3)
    with station_on(holder="the night run") as station:
        turn_everything_on(station, load_dut("tx1"))
        status, output = radiobench("safe", "--bench", served)
        assert (status, live(lab)) == (0, set())
        assert "Stopping the night run" in output
        with pytest.raises(Stopped, match="radiobench safe"):
            station.begin_step()


def test_doctor_passes_a_sound_bench_and_turns_nothing_on(lab, served, radiobench):
    lab.fault("relays", "garbled", match="SET[A-H]=1")
    lab.fault("signal_generator", "drop", match=r"(OUTP|LFO)\w*(:STAT\w*)? (1|ON)")
    status, output = radiobench("doctor", "--bench", served)
    assert status == 0, output
    assert "can decide 9 of 9 checks" in output
    assert not any(link["faults"] for link in lab.links().values())


def test_doctor_names_each_problem_and_the_checks_that_it_costs(lab, served, radiobench):
    lab.reset(settings={"bench.reference": "internal"})
    bench = edited(lab.bench, "instruments", "power_meter", calibrated=LONG_AGO)
    rewrite(served, edited(bench, "instruments", "dc_load", serial="DL3A1"))
    status, output = radiobench("doctor", "--bench", served)
    assert status == 1
    assert "not locked" in output
    assert "calibration of power_meter expired" in output
    assert "not DL3A1" in output
    undecided = set(re.findall(r"(\S+) +CANNOT", output))
    assert undecided == {"tx.frequency_error", "tx.power", "battery.runtime"}


def test_doctor_finds_a_missing_option(lab, served, radiobench):
    lab.reset(settings={"signal_generator.lacks": "UNW"})
    status, output = radiobench("doctor", "--bench", served)
    assert status == 1
    assert re.search(r"bda\.delay +CANNOT: .*pulse", output)


def test_doctor_says_what_a_field_bench_lacks_for_a_transmitter(radiobench):
    status, output = radiobench("doctor", "--bench", "field2", "--dut", "tx1", "--dut", "bda1")
    assert status == 1
    assert "can decide 5 of 9 checks" in output


@pytest.fixture
def mistaken(lab, served):
    """The served bench, with a 40 dB pad written down as 37 dB."""
    table = tuple((hertz, loss - 3) for hertz, loss in lab.bench.parts["donor_pad"].table)
    rewrite(served, edited(lab.bench, "parts", "donor_pad", table=table))
    return served


def test_calibrate_finds_the_true_loss_and_runs_use_it(lab, mistaken, radiobench, station_on):
    status, output = radiobench("calibrate", "--bench", mistaken, "--part", "donor_pad", "--part", "barrel")
    assert status == 0, output
    assert "used, as the bench file's figure is wrong" in output
    bench = load_bench(mistaken)
    pad = bench.parts["donor_pad"]
    assert (pad.measured, pad.calibrated, bench.parts["barrel"].measured) == (True, date.today(), False)
    assert pad.uncertainty < 0.3
    with station_on(bench) as calibrated:
        found = calibrated.path("uplink_out").loss(151.175e6)
    with station_on() as true:
        assert found == pytest.approx(true.path("uplink_out").loss(151.175e6), abs=pad.uncertainty + 0.15)


def test_calibrates_uncertainty_covers_the_truth_and_is_not_padded(rig):
    exact = edited(load_bench("field2"), "parts", "donor_tap", uncertainty=0.0)  # so the table is the truth
    wired, insertions = calibrating.plan(exact, ["donor_tap"])
    shares = []
    for seed in range(12):
        ((_, found),) = calibrating.measure(rig(wired, seed=seed).station, insertions, [])
        shares += [abs(loss - 40) / found.uncertainty for _, loss in found.table]
    assert sum(share <= 1 for share in shares) >= 0.91 * len(shares)
    assert (sum(share**2 for share in shares) / len(shares)) ** 0.5 > 1 / 3


def stored(file, **changes):
    table = load_bench(file, measured=False).parts["donor_pad"].table
    entry = {
        "part": "donor_pad",
        "measured": "2020-01-01",
        "simulated": True,
        "uncertainty": 0.2,
        "stated": table,
    }
    entry |= {"table": [[1e6, 40.0], [1e9, 40.1]]} | changes
    file.with_name("served.calibration.json").write_text(
        json.dumps({"format": 1, "measurements": [entry]}), encoding="utf-8"
    )


def test_a_simulated_calibration_never_serves_a_real_bench(mistaken):
    stored(mistaken)
    assert load_bench(mistaken).parts["donor_pad"].due_date == date(2020, 12, 31)
    rewrite(mistaken, load_bench(mistaken, measured=False).model_copy(update={"simulated": False}))
    bench = load_bench(mistaken)
    assert not bench.parts["donor_pad"].measured
    assert "simulated measurements" in bench.notes[0]


def test_a_part_that_has_been_exchanged_loses_its_measurement(mistaken):
    stored(mistaken, stated=[[1e6, 20.0], [1e9, 20.0]])
    bench = load_bench(mistaken)
    assert not bench.parts["donor_pad"].measured
    assert "has changed since it was measured" in bench.notes[0]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"table": []}, "table"),
        ({"table": [[1e9, 40.0], [1e6, 40.0]]}, "rising order"),
        ({"uncertainty": float("nan")}, "uncertainty"),
    ],
)
def test_a_damaged_calibration_is_refused(mistaken, changes, message):
    stored(mistaken, **changes)
    with pytest.raises(InputError, match=rf"served\.calibration\.json: .*{message}"):
        load_bench(mistaken)


def test_calibrate_stores_nothing_that_it_could_not_see(lab, served, radiobench, tmp_path):
    lab.reset(settings={"bench.analyzer_noise_db": 70})
    status, output = radiobench("calibrate", "--bench", served, "--part", "donor_pad")
    assert status == 1
    assert "NOT MEASURED" in output
    assert not list(tmp_path.glob("*.json"))
    status, output = radiobench("calibrate", "--bench", served, "--part", "doner_pad")
    assert status == 2
    assert "donor_pad" in output
