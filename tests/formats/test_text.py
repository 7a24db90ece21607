"""Decoding, numbers, dates and size limits."""

import datetime as dt
import zipfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError
from bench.formats import workbook
from bench.formats.dates import read_dates
from bench.formats.numbers import Ambiguous, parse_number
from bench.formats.survey import read_survey
from bench.formats.text import TEXT_LIMIT, read_text


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding, end):
    text = 'site = "Café"\ndelay = "14 µs"\n'
    (tmp_path / "a").write_bytes(text.replace("\n", end).encode(encoding))
    assert read_text(tmp_path / "a") == text


def test_what_is_not_a_text_file_is_named(tmp_path):
    (tmp_path / "a.csv").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(100))
    for path, cause in (
        (tmp_path / "a.csv", "old or password"),
        (tmp_path, "folder"),
        (tmp_path / "b", "no such"),
    ):
        with pytest.raises(InputError, match=cause):
            read_text(path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "a").open("wb") as file:
        file.truncate(TEXT_LIMIT + 1)
    with pytest.raises(InputError, match="over the limit of 50 MB"):
        read_text(tmp_path / "a")


def test_a_workbook_that_unpacks_to_a_huge_size_is_refused(tmp_path):
    with (
        zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/workbook.xml", "w") as member,
    ):
        for _ in range(workbook.UNPACKED_LIMIT // 10**6 + 1):
            member.write(bytes(10**6))
    with pytest.raises(InputError, match="unpacks to 101 MB"):
        read_survey(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("text", "value", "unit"),
    [
        ("−97,5 dBm", -97.5, "dbm"),
        ("\u00a0–97.5dBm ", -97.5, "dbm"),
        ("(97)", -97, ""),
        ("97-", -97, ""),
        ("'-97", -97, ""),
        ('="-97"', -97, ""),
        (".5 µV", 0.5, "uv"),
        ("1.234,5", 1234.5, ""),
        ("1,234.5", 1234.5, ""),
        ("1\u202f500 Hz", 1500, "hz"),
        ("1'500'000", 1.5e6, ""),
        ("0,125", 0.125, ""),
        ("-9,75E+01", -97.5, ""),
    ],
)
def test_numbers(text, value, unit):
    assert parse_number(text, None) == (value, unit)


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1_000", "1,2,3", "12 34", "--5", "-97/-95", "1.2.3"]
)
def test_what_is_not_a_number(text):
    with pytest.raises(ValueError):
        parse_number(text)


def test_a_number_with_two_readings_needs_the_files_decimal_mark():
    assert [parse_number("1,234", mark)[0] for mark in ",."] == [1.234, 1234]
    with pytest.raises(Ambiguous):
        parse_number("1,234", None)


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(".,"))
def test_any_number_comes_back_with_either_decimal_mark(value, mark):
    assert parse_number(repr(value).replace(".", mark), mark) == (value, "")


@pytest.mark.parametrize(
    "text",
    [
        "2026-03-25",
        "25.03.2026",
        "3/25/26",
        "25-Mar-26",
        "Wednesday, March 25th, 2026",
        "20260325",
        "2026-03-25T08:00Z",
    ],
)
def test_dates(text):
    assert set(read_dates(text).values()) == {dt.date(2026, 3, 25)}


def test_an_ambiguous_date_has_both_readings():
    assert read_dates("03/04/2026") == {"mdy": dt.date(2026, 3, 4), "dmy": dt.date(2026, 4, 3)}
    assert read_dates("31/31/2026") == {}


def test_a_file_that_two_editors_saved(tmp_path):
    (tmp_path / "a").write_bytes("3 µV ".encode() + "Café".encode("cp1252"))
    assert read_text(tmp_path / "a") == "3 µV Café"
