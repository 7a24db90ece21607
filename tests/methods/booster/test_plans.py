"""The plans as a user runs them."""

import pytest

from tests.plugin.conftest import PLANS, User

BOOSTER = (PLANS / "bda", PLANS / "battery")


@pytest.fixture
def user(tmp_path):
    return User(tmp_path)


def requests(ran, action):
    return [event["text"] for event in ran.journal("event") if event.get("action") == action]


def test_a_field_bench_passes_with_six_cable_moves(user):
    ran = user.pytest(*BOOSTER, "--bench=field1")
    assert ran.status == 0, ran.output
    assert len(ran.rows) == 8 and len(requests(ran, "connect")) == 6
    assert all(float(row["uncertainty"]) <= 0.7 for row in ran.rows if row["check"] == "bda.gain")


def test_acceptance_on_one_bench_is_the_baseline_of_an_annual_test_on_another(user):
    accepted = user.pytest(*BOOSTER, "--bench=lab2", "--bench-dut=bda1", "--bench-purpose=acceptance")
    assert accepted.status == 0, accepted.output
    ran = user.pytest(
        *BOOSTER, "--bench=field2", "--bench-purpose=annual", "--bench-sim=bda.uplink_gain_db=77"
    )
    ran.folders = [folder for folder in ran.folders if folder != accepted.folder]
    assert ran.verdicts("bda.gain_drift") == ["fail", "pass"]
    assert ran.verdicts("battery.load_test") + ran.verdicts("battery.projected_runtime") == ["pass", "info"]
    assert ran.verdicts("bda.alarm") == ["pass"] * 5


def test_clark_countys_annual_test_runs_on_battery(user):
    options = ("--bench-dut=bda800", "--bench-spec=clark-county", "--bench-purpose=annual")
    ran = user.pytest(*BOOSTER, "--bench=field1", *options, "--bench-sim=bda.battery_gain_db=-5")
    assert ran.verdicts("bda.gain") == ["fail"] * 4
    assert all("power=battery" in row["condition"] for row in ran.rows)
    assert [text.split(" the AC")[0] for text in requests(ran, "control")] == ["Switch off", "Restore"]
