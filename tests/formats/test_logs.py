"""Discharge logs and recordings."""

import datetime as dt
import json
import tarfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from bench.errors import InputError
from bench.formats.battery import read_log
from bench.formats.recording import is_recording, read_recording

SAMPLES = Path(__file__).parent / "samples"
START = dt.datetime(2026, 3, 4, 23)
VOLTS = [12.75, 12.5, 12.125]


def log(tmp_path, header, times, readings=lambda volts: f"{volts},2.5", **options):
    rows = [
        f"{time}{';' if ';' in header else ','}{readings(v)}" for time, v in zip(times, VOLTS, strict=True)
    ]
    (tmp_path / "log.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    return read_log(tmp_path / "log.csv", **options)


def stamps(form):
    return [format(START + dt.timedelta(hours=hour), form) for hour in range(3)]


def assert_is_the_log(found):
    assert found.time_s.tolist() == [0, 3600, 7200]
    assert (found.voltage_v, found.current_a) == (pytest.approx(VOLTS), pytest.approx([2.5] * 3))


@pytest.mark.parametrize(
    ("heading", "times"),
    [
        ("Time (s)", [10, 3610, 7210]),
        ("elapsed_min", [0, 60, 120]),
        ("Hours", [0, 1, 2]),
        ("Time", ["0 h", "60 min", "2 h"]),
        ("timestamp", [1772665200, 1772668800, 1772672400]),
        ("Elapsed time", ["23:00:00", "24:00:00", "25:00:00"]),
        ("Time", stamps("%H:%M:%S")),
        ("Time", stamps("%I:%M %p")),
        ("Time", stamps("%Y-%m-%dT%H:%M:%SZ")),
        ("Time", stamps("%m/%d/%Y %I:%M:%S %p")),
        ("Time", stamps("%d.%m.%Y %H:%M")),
        ("Date,Time", stamps("%d %b %Y,%H:%M:%S")),
        ("Time", ["2026-11-01 00:30-04:00", "2026-11-01 01:30-04:00", "2026-11-01 01:30-05:00"]),
    ],
)
def test_ways_to_write_the_time(tmp_path, heading, times):
    assert_is_the_log(log(tmp_path, f"{heading},Voltage,Current", times))


@pytest.mark.parametrize(
    ("header", "readings"),
    [
        ("t (h),U [mV],I [mA]", lambda volts: f"{volts * 1000},2500"),
        ("t (h),Vbat,Amps", lambda volts: f"{volts} V,-2.5 A"),
        (
            "t (h);Battery voltage (V);Current (A);Capacity (Ah)",
            lambda volts: f"{volts};2.5;1".replace(".", ","),
        ),
        ("t (h),Voltage,Current", lambda volts: f"-{volts},2.5"),
    ],
)
def test_ways_to_write_the_readings(tmp_path, header, readings):
    assert_is_the_log(log(tmp_path, header, [0, 1, 2], readings))


def test_a_workbook_and_the_newest_row_first(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Time", "Voltage (V)", "Current (A)"])
    for hour in (2, 1, 0):
        book.active.append([START + dt.timedelta(hours=hour), VOLTS[hour], 2.5])
    book.save(tmp_path / "log.xlsx")
    found = read_log(tmp_path / "log.xlsx")
    assert_is_the_log(found)
    assert found.start == START


@pytest.mark.parametrize(
    ("times", "cause", "remedy"),
    [
        ([0, 1, 2], "row 2, column 'Time': '0' has no unit", {"time_unit": "h"}),
        ([f"03/04/2026 0{hour}:00" for hour in range(3)], "month or the day first", {"date_order": "dmy"}),
        (["0:00", "1:00", "2:00"], "h:mm or mm:ss", None),
        (["01:30:00", "01:59:00", "01:40:00"], "row 4.*clock was changed", None),
        (["01:30:00", "soon", "02:40:00"], "row 3.*not a time", None),
    ],
)
def test_unclear_times(tmp_path, times, cause, remedy):
    with pytest.raises(InputError, match=cause):
        log(tmp_path, "Time,Voltage,Current", times)
    if remedy:
        assert_is_the_log(log(tmp_path, "Time,Voltage,Current", times, **remedy))


def test_two_voltages_are_chosen_by_hand(tmp_path):
    header, readings = "t (h),Charger voltage,Battery voltage,Current", lambda volts: f"13.8,{volts},2.5"
    with pytest.raises(InputError, match="could each be voltage"):
        log(tmp_path, header, [0, 1, 2], readings)
    assert_is_the_log(log(tmp_path, header, [0, 1, 2], readings, columns={"voltage": "battery voltage"}))


def test_a_blank_reading_is_left_out_and_is_not_zero(tmp_path):
    text = (SAMPLES / "discharge.csv").read_text(encoding="utf-8").replace("12.5,2.5", ",")
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    found = read_log(tmp_path / "log.csv")
    assert (found.rows, found.rows_without_current, len(found.time_s), found.voltage_v.min()) == (7, 1, 6, 10)


def recording(tmp_path, data, datatype="cf32_le", captures=None, **more):
    if captures is None:
        captures = ({"core:frequency": 462.75e6},)
    description = {"core:datatype": datatype, "core:version": "1.2.0", "core:sample_rate": 48000, **more}
    captures = [{"core:sample_start": index, **capture} for index, capture in enumerate(captures)]
    meta = tmp_path / "a.sigmf-meta"
    meta.write_text(
        json.dumps({"global": description, "captures": captures, "annotations": []}), encoding="utf-8"
    )
    meta.with_suffix(".sigmf-data").write_bytes(data.tobytes())
    return meta


@pytest.mark.parametrize(
    ("datatype", "data"),
    [
        ("cf32_le", np.array([0.5, -0.25], "<f4")),
        ("cf64_le", np.array([0.5, -0.25], "<f8")),
        ("ci16_be", np.array([16384, -8192], ">i2")),
        ("cu8", np.array([192, 96], "u1")),
    ],
)
def test_a_recording_by_either_file_or_as_an_archive(tmp_path, datatype, data):
    meta = recording(tmp_path, np.tile(data, 3), datatype)
    with tarfile.open(tmp_path / "b.sigmf", "w") as archive:
        for suffix in (".sigmf-meta", ".sigmf-data"):
            archive.add(meta.with_suffix(suffix), f"a/a{suffix}")
    for path in (meta, meta.with_suffix(".sigmf-data"), tmp_path / "b.sigmf"):
        found = read_recording(path)
        assert is_recording(path)
        assert (found.samples.tolist(), found.sample_rate_hz, found.centre_hz) == (
            [0.5 - 0.25j] * 3,
            48e3,
            462.75e6,
        )


def test_recordings_that_cannot_be_used(tmp_path):
    data = np.ones(8, "<f4")
    assert "real" in read_recording(recording(tmp_path, data, "rf32_le")).without_samples
    retuned = recording(tmp_path, data, captures=[{"core:frequency": 1e8}, {"core:frequency": 2e8}])
    assert "retuned" in read_recording(retuned).without_samples
    with pytest.raises(InputError, match="hash"):
        read_recording(recording(tmp_path, data, **{"core:sha512": "0" * 128}))
    with pytest.raises(InputError, match="not numbers"):
        read_recording(recording(tmp_path, data * np.nan))
    retuned.unlink()
    with pytest.raises(InputError, match=r"without a\.sigmf-meta"):
        read_recording(tmp_path / "a.sigmf-data")


def test_milliamps_in_words_and_a_forecast_beside_the_time(tmp_path):
    header = "Time (s),Volts,Current (milliamps),Runtime remaining (h)"
    found = log(tmp_path, header, [0, 60, 120], lambda volts: f"{volts},500,{volts * 2}")
    assert (found.time_s.tolist(), found.current_a.tolist()) == ([0, 60, 120], [0.5] * 3)
