"""The whole lab1 run, in a folder that ``radiobench init`` wrote."""

import pytest

from bench.cli.workfolder import write_working_folder
from bench.config import load_bench
from tests.plugin.conftest import User

CHECKS = {
    "tx.frequency_error": ("ppm", 0.05),
    "tx.deviation": ("kHz", 0.1),
    "tx.spurious": ("dBc", 2),
    "tx.power": ("dBm", 0.5),
    "bda.gain": ("dB", 0.5),
    "bda.idle_noise": ("dBm", 2),
    "bda.oscillation": ("s", 0.1),
    "bda.delay": ("us", 0.3),
    "battery.runtime": ("h", 0.48),
}


@pytest.fixture(scope="module")
def user(tmp_path_factory):
    user = User(tmp_path_factory.mktemp("work"))
    write_working_folder(user.folder)
    return user


def test_healthy_duts_pass_with_a_whole_record(user):
    ran = user.pytest("testplans", "--bench=lab1", "--bench-seed=7", reports="html,pdf")
    assert ran.status == 0, ran.output
    assert {row["check"] for row in ran.rows} == CHECKS.keys()
    for row in ran.rows:
        unit, widest = CHECKS[row["check"]]
        assert (row["verdict"], row["unit"]) == ("pass", unit)
        assert 0 < float(row["uncertainty"]) <= widest
        assert row["clause"]
    assert ran.summary["duts"] == {"tx1": "pass", "bda1": "pass"}
    assert ran.summary["simulated"]
    assert ran.summary["bench_time_s"] > 24 * 3600
    assert "Verdict: PASS (SIMULATED)" in ran.output

    for value in ran.journal("value"):
        assert value["raw"]
        assert value["budget"]["name"]
    assert all(each["serial"].startswith("SIM") for each in ran.journal("instrument"))
    assert (
        "spectrum_analyzer" in next(v for v in ran.journal("value") if v["check"] == "bda.gain")["settings"]
    )
    soaks = [event["temperature"] for event in ran.journal("event") if event["event"] == "soak"]
    assert soaks == sorted(set(soaks))
    names = {file.name for file in ran.folder.iterdir()}
    assert {"wire.log", "traces", "report-tx1.html", "report-bda1.pdf"} <= names


@pytest.mark.parametrize("name", ["lab1", "field1"])
def test_the_bench_files_are_the_built_in_ones_in_one_piece(user, name):
    written = load_bench(user.folder / "benches" / f"{name}.toml")
    assert written.model_dump(exclude={"duts"}) == load_bench(name).model_dump(exclude={"duts"})
    assert all(dut.startswith(str(user.folder.resolve())) for dut in written.duts)


def test_init_keeps_the_users_edits(tmp_path):
    write_working_folder(tmp_path)
    (tmp_path / "duts/tx1.toml").write_text("mine", encoding="utf-8")
    written, kept = write_working_folder(tmp_path)
    assert (written, [file.name for file in kept]) == ([], ["tx1.toml"])
    assert (tmp_path / "duts/tx1.toml").read_text(encoding="utf-8") == "mine"
