"""The catalogue follows the run folders, the same on SQLite and PostgreSQL."""

import shutil
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest
from sqlalchemy import make_url

from bench.errors import InputError
from bench.records import RunWriter, results_frame
from bench.records.catalogue import address
from bench.records.filing import file_run, find_baseline
from tests.records.making import BOOSTER, gain_run, kill, radiobench, simple_run, start, step, value


def frame(tmp_path, url, **narrowed):
    """What another machine, with no run folder, sees."""
    return results_frame(tmp_path / "elsewhere", catalogue=url, **narrowed)


def test_filing_twice_makes_no_double(tmp_path, url):
    folder = simple_run(tmp_path / "results", value(number=9.5), value("bda.gain", 17.0))
    assert file_run(folder, url) == file_run(folder, url) == []
    rows = frame(tmp_path, url)
    assert rows[["check", "value", "verdict", "serial"]].values.tolist() == [
        ["bda.delay", 9.5, "pass", "1001"],
        ["bda.gain", 17.0, "fail", "1001"],
    ]
    assert (str(rows.time.dt.tz), rows.low.dtype, rows.simulated.dtype) == ("UTC", float, bool)
    assert len(frame(tmp_path, url, dut="1001", check="bda.gain")) == 1
    assert frame(tmp_path, url, check="none").empty


def test_a_resumed_run_replaces_its_earlier_self_in_any_order(tmp_path, url):
    writer = start(tmp_path / "results", [("a", "bda.delay")])
    writer.close(stopped="Ctrl-C")
    early = shutil.copytree(writer.folder, tmp_path / "copy" / writer.folder.name)
    file_run(writer.folder, url)
    assert frame(tmp_path, url).verdict.tolist() == ["not_run"]
    again = RunWriter.resume(writer.folder)
    again.append("resume")
    step(again, "a", value())
    again.close()
    for folder in (writer.folder, early):
        file_run(folder, url)
        assert frame(tmp_path, url).verdict.tolist() == ["pass"]
    assert radiobench("catalogue", "merge", writer.folder, "--results", early.parent).status == 0
    assert radiobench("verify", early).status == 0
    assert results_frame(early.parent).verdict.tolist() == ["pass"]


def test_several_benches_file_at_once_into_a_new_catalogue(tmp_path, url):
    folders = [gain_run(tmp_path / f"laptop{n % 3}", f"202{n}-05-01", 79 + n / 10) for n in range(6)]
    with ThreadPoolExecutor(12) as pool:
        messages = [
            text for told in pool.map(lambda folder: file_run(folder, url), folders * 2) for text in told
        ]
    assert not [text for text in messages if "catalogue" in text]
    assert len(frame(tmp_path, url)) == 12
    assert find_baseline(BOOSTER, simulated=False, results=tmp_path / "new", url=url).date == "2020-05-01"


def test_names_stay_text(tmp_path, url):
    name = "Zoë'); DROP TABLE runs; -- 100% :x 消防署"
    dut = BOOSTER | {"serial": name, "site": {"name": "nul\0" + "long" * 2000}}
    assert file_run(simple_run(tmp_path / "r %?#", value(reason=f"{name}\0"), duts=[dut]), url) == []
    (row,) = frame(tmp_path, url, dut=name).itertuples()
    assert (row.serial, row.reason) == (name, f"{name}\ufffd")


def test_a_run_that_the_server_did_not_take_is_uploaded_with_the_next(tmp_path, catalogue_url):
    results, share = tmp_path / "results", tmp_path / "share"
    url = failing = catalogue_url or f"sqlite:///{share}/all.db"
    share.touch()  # a file where SQLite needs a folder
    if catalogue_url:
        failing = make_url(url).set(password="hunter2")
        failing = failing.update_query_dict({"target_session_attrs": "standby"}).render_as_string(False)
    (said,) = file_run(simple_run(results), failing)
    assert "will be uploaded" in said
    assert "hunter2" not in said
    share.unlink()
    assert "1 that had waited" in file_run(simple_run(results), url)[0]
    assert len(frame(tmp_path, url)) == 2


def test_upload_sends_what_the_server_lacks(tmp_path, url):
    file_run(simple_run(tmp_path / "results"), url)
    simple_run(tmp_path / "results")
    ran = radiobench("catalogue", "upload", "--results", tmp_path / "results", "--catalogue", url)
    assert (ran.status, "1 entered, 1 there already" in ran.out) == (0, True)
    file_run(simple_run(tmp_path / "other"), url)
    assert (
        radiobench("catalogue", "rebuild", "--results", tmp_path / "results", "--catalogue", url).status == 0
    )
    assert len(frame(tmp_path, url)) == 3


@pytest.mark.parametrize(
    "form",
    [
        "u:hunter2@{}/db",
        "u:hun@ter2/x:y@{}/db",
        "u:a?b=hunter2@{}/db",
        "u@{}/db?password=hunter2",
        "u:hunter%32@{}",
    ],
)
def test_an_unreachable_server_loses_nothing_and_shows_no_password(tmp_path, dead_port, form, caplog):
    pytest.importorskip("psycopg")
    caplog.set_level(0)
    url = "postgresql://" + form.format(f"127.0.0.1:{dead_port}")
    assert (make_url(address.shared(url).url).host, address.shared(url).file) == ("127.0.0.1", None)
    said = file_run(gain_run(tmp_path, "2024-05-01"), url)
    assert "will be uploaded" in said[0]
    assert find_baseline(BOOSTER, simulated=False, results=tmp_path, url=url, warn=said.append)
    assert "Only this machine's records" in said[-1]
    ran = radiobench("due", "--catalogue", url)
    assert (ran.status, f"127.0.0.1:{dead_port}" in ran.err) == (2, True)
    assert "ter2" not in " ".join([*said, ran.err, caplog.text, repr(address.shared(url))])
    assert not [
        p for p in tmp_path.rglob("*") if "ter2" in p.name or (p.is_file() and b"ter2" in p.read_bytes())
    ]


@pytest.mark.parametrize(
    "url", ["mysql://u:hunter2@h/db", "host=h password=hunter2", "postgresql://u:hunter2/db"]
)
def test_a_bad_url_is_refused_without_being_repeated(url):
    with pytest.raises(InputError) as refused:
        address.shared(url)
    assert "hunter2" not in str(refused.value)


def test_a_lost_or_ruined_catalogue_loses_no_baseline(tmp_path):
    file_run(gain_run(tmp_path, "2024-05-01"))
    file, warnings = tmp_path / "catalogue.sqlite", []
    file.unlink()
    assert find_baseline(BOOSTER, simulated=False, results=tmp_path).date == "2024-05-01"
    file.write_bytes(b"rubbish" * 1000)
    assert (
        find_baseline(BOOSTER, simulated=False, results=tmp_path, warn=warnings.append).date == "2024-05-01"
    )
    assert "catalogue rebuild" in warnings[0]
    assert radiobench("catalogue", "rebuild", "--results", tmp_path).status == 0
    assert (tmp_path / "catalogue.sqlite.old1").read_bytes().startswith(b"rubbish")
    assert len(results_frame(tmp_path)) == 2


def test_a_catalogue_of_a_later_format_is_left_alone(tmp_path):
    file_run(simple_run(tmp_path))
    with closing(sqlite3.connect(tmp_path / "catalogue.sqlite")) as connection, connection:
        connection.execute("UPDATE radiobench SET format = 99")
    assert "upgrade radiobench" in file_run(simple_run(tmp_path))[0]


def test_a_killed_run_is_catalogued_by_the_next_query(tmp_path):
    writer = start(tmp_path)
    step(writer, "a", value())
    kill(writer)
    assert results_frame(tmp_path).verdict.tolist() == ["pass"]


def test_report_catalogues_a_run_that_was_killed_after_resuming(tmp_path):
    writer = start(tmp_path, [("a", "bda.delay")])
    writer.close(stopped="Ctrl-C")
    file_run(writer.folder)
    again = RunWriter.resume(writer.folder)
    again.append("resume")
    step(again, "a", value())
    kill(again)
    radiobench("report", writer.folder, "--reports", "none")
    assert results_frame(tmp_path).verdict.tolist() == ["pass"]


def test_merging_takes_each_run_once_and_leaves_out_a_damaged_one(tmp_path):
    ours, theirs = tmp_path / "ours", tmp_path / "theirs"
    shutil.copytree(simple_run(ours), theirs / "renamed copy")
    simple_run(theirs)
    damaged = simple_run(theirs)
    with (damaged / "journal.jsonl").open("ab") as file:
        file.write(b"\n")
    first, second = (radiobench("catalogue", "merge", theirs, "--results", ours) for _ in range(2))
    assert (first.status, "1 entered, 1 there already, 1 left out" in first.out) == (1, True)
    assert damaged.name in first.err
    assert "0 entered, 2 there already" in second.out
    assert len(results_frame(ours)) == len(list(ours.glob("*/journal.jsonl"))) == 2
