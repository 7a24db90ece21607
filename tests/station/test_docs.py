"""The examples of docs/bench.md and docs/safety.md, and the bench time that doctor promises."""

import json
import re
import shlex
from datetime import date
from pathlib import Path

import pytest

from bench.cli.commands.doctor import declarations
from bench.config import dump_toml, load_dut, load_spec
from bench.launch import Simulation
from bench.launch.serving import stand_in
from bench.station import diagnosis

ROOT = Path(__file__).parents[2]


def blocks(language):
    text = "".join((ROOT / "docs" / page).read_text(encoding="utf-8") for page in ("bench.md", "safety.md"))
    return re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)


@pytest.mark.parametrize("block", blocks("console"), ids=lambda block: block.split()[2])
def test_a_command_prints_what_the_page_shows(block, radiobench):
    command, *shown = block.splitlines()
    status, output = radiobench(*shlex.split(command)[2:])
    assert status == 0
    assert re.search(
        ".*".join(re.escape(part.strip()) for line in shown for part in line.split("...")), output, re.S
    )


def test_the_example_bench_decides_what_the_page_says_in_the_time_that_doctor_says(
    start, tmp_path, radiobench
):
    (tmp_path / "benches").mkdir()
    for block in blocks("toml") + blocks("csv"):
        name, text = block.split("\n", 1)
        (tmp_path / name[2:]).write_text(text.replace("2026-03-01", str(date.today())), encoding="utf-8")
    with Simulation(stand_in("van", ()), [load_dut("bda1")]) as sim:  # in place of the page's addresses
        (tmp_path / "served.toml").write_text(dump_toml(sim.bench), encoding="utf-8")
        _, output = radiobench("doctor", "--bench", "served.toml")
        assert re.findall(r"(\S+) +yes", output) == ["bda.gain", "bda.delay", "bda.idle_noise"]
        plans = [ROOT / "testplans" / "bda", "-k", "gain or delay or idle"]
        run = start(
            "-m", "pytest", "-p", "bench.plugin", *plans, "--bench=served.toml", "--bench-reports=none"
        )
        assert run.wait(120) == 0, run.stdout.read()
    (summary,) = tmp_path.glob("results/*/summary.json")
    minutes = int(re.search(r"Bench time to expect: (\d+) min", output)[1])
    assert json.loads(summary.read_text(encoding="utf-8"))["bench_time_s"] == pytest.approx(
        60 * minutes, rel=0.25
    )


def test_the_operator_example(rig):
    (block,) = blocks("python")
    names, values = {}, []
    exec(block, names)
    names["test_cabinet"](rig("field1").station.operator, lambda check, value, high: values.append(value.m))
    assert values == [pytest.approx(25, abs=1)]


def test_doctors_time_for_a_transmitter_is_near_the_simulators(rig, start, tmp_path):
    r = rig(duts=["tx1"])
    subjects = [(r.dut(), load_spec(r.dut().spec))]
    found = list(diagnosis.prospects(r.station, subjects, "qa", declarations(), []))
    expected = sum(each.seconds for each in found) + diagnosis.chamber_time(found)
    plans = [ROOT / "testplans" / "transmitter", "--bench=lab1", "--bench-dut=tx1", "--bench-reports=none"]
    run = start("-m", "pytest", "-p", "bench.plugin", *plans)
    assert run.wait(120) == 0, run.stdout.read()
    (summary,) = tmp_path.glob("results/*/summary.json")
    assert json.loads(summary.read_text(encoding="utf-8"))["bench_time_s"] == pytest.approx(expected, rel=0.1)
