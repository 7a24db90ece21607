import pytest

from bench.config import load_bench
from bench.errors import InputError
from bench.records import read_run
from bench.session import Recorder, Subjects
from bench.session.resume import bench_changes, refuse_changed_files, refuse_changed_instruments

ANALYZER = {"role": "spectrum_analyzer", "maker": "Keysight", "model": "N9020B", "serial": "SIM1"}
BENCH = load_bench("lab1").model_dump(mode="json", by_alias=True)


@pytest.fixture
def run(tmp_path):
    recorder = Recorder.create(tmp_path, Subjects.load(["bda1"]), bench=BENCH, seed=1)
    recorder.writer.append("instrument", **ANALYZER)
    recorder.writer.close(stopped="Ctrl-C")
    return read_run(recorder.writer.folder)


def test_the_same_equipment_may_go_on(run):
    assert refuse_changed_files(run, load_bench("lab1"), Subjects.load(["bda1"]), {}) is None
    assert refuse_changed_instruments(run, [ANALYZER | {"address": "another"}]) is None


@pytest.mark.parametrize(
    ("bench", "subjects", "settings", "said"),
    [
        ("lab2", (["bda1"],), {}, "the bench has changed"),
        ("lab1", (["bda1", "tx1"],), {}, "list of DUTs"),
        ("lab1", (["bda1"], [], "annual"), {}, "the purpose"),
        ("lab1", (["bda1"],), {"bda.delay_us": "9"}, "simulated DUT"),
    ],
)
def test_a_change_is_refused_by_name(run, bench, subjects, settings, said):
    with pytest.raises(InputError, match=said):
        refuse_changed_files(run, load_bench(bench), Subjects.load(*subjects), settings)


def test_another_dut_of_the_same_name_is_refused(run, tmp_path):
    (tmp_path / "bda1.toml").write_text('extends = "bda1"\nserial = "other"', encoding="utf-8")
    with pytest.raises(InputError, match="the DUT bda1, serial has changed"):
        refuse_changed_files(run, load_bench("lab1"), Subjects.load([tmp_path / "bda1.toml"]), {})


def test_another_instrument_is_refused(run):
    with pytest.raises(InputError, match=r"spectrum_analyzer has changed .*SIM2"):
        refuse_changed_instruments(run, [ANALYZER | {"serial": "SIM2"}])


def test_another_seed_is_another_bench(run):
    with pytest.raises(InputError, match="seed has changed from 1 to 2"):
        refuse_changed_files(run, load_bench("lab1"), Subjects.load(["bda1"]), {}, seed=2)


def test_an_edited_part_is_a_warning(run, tmp_path):
    assert bench_changes(run, load_bench("lab1")) == []
    part = next(iter(BENCH["parts"]))
    (tmp_path / "b.toml").write_text(f'extends = "lab1"\nparts.{part}.uncertainty = "3 dB"', encoding="utf-8")
    (warning,) = bench_changes(run, load_bench(tmp_path / "b.toml"))
    assert f"{part}, uncertainty has changed" in warning
