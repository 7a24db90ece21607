"""Surveys as people save them. Each must give the points of the clean file, or a message that points."""

import csv
import datetime as dt
import math
import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

from bench.errors import InputError
from bench.formats.survey import read_survey

SAMPLE = Path(__file__).parent / "samples" / "survey.csv"
CLEAN = SAMPLE.read_text(encoding="utf-8")
HEADER, BODY = CLEAN.split("\n", 1)
ROWS = list(csv.reader(CLEAN.splitlines()))


def points(survey):
    return [replace(point, where="") for point in survey.points]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "survey.csv").write_text(text, encoding=encoding)
        return read_survey(tmp_path / "survey.csv", **options)

    return read


def joined(separator, decimal="."):
    return "\n".join(separator.join(cell.replace(".", decimal) for cell in row) for row in ROWS)


SAME = {
    "semicolons and decimal commas": joined(";", ","),
    "tabs": joined("\t"),
    "padding": joined(" | "),
    "Excel's separator line": "sep=;\n" + joined(";"),
    "quoted decimal commas": "\n".join(
        ",".join(f'"{cell.replace(".", ",")}"' for cell in row) for row in ROWS
    ),
    "a title": "Mill Street; grid test, 2026\nDate: 03/04/2026\n,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,\n\n"),
    "a footer": CLEAN + "Total,,,,,,-3000\nTested by:,A. N. Other\nEnd of survey\n",
    "the header again": CLEAN.replace("\n2,1,1,", f"\n{HEADER}\n2,1,1,"),
    "capitals": f"{HEADER.upper()}\n{BODY}",
    "synonyms": "Storey,Grid Row,Column #,Width (ft),Depth [ft],Critical area?,"
    f"DL (dBm),Talk-in RSSI,DAQ score,Location\n{BODY}",
    "a row of units": "Floor,Row,Col,Width,Length,Critical,Downlink,Uplink,DAQ,Name\n"
    f"-,-,-,ft,ft,,dBm,dBm,,\n{BODY}",
    "units in cells": re.sub(r"(-[\d.]+)", r"\1 dBm", CLEAN).replace(",50,", ",50 ft,"),
    "typographic minus": CLEAN.replace("-", "−"),
    "x and blank": CLEAN.replace(",yes,", ",x,").replace(",no,", ",,"),
    "TRUE and FALSE": CLEAN.replace(",yes,", ",TRUE,").replace(",no,", ",FALSE,"),
    "Y and N": CLEAN.replace(",yes,", ", Y,").replace(",no,", ",n ,"),
    "floats for whole numbers": re.sub(r"(?m)^(\d),(\d),(\d)", r"\1.0,\2.0,\3.0", CLEAN),
    "letters for columns": re.sub(r"(?m)^(\d,\d),(\d)", lambda m: f"{m[1]},{' ABCDE'[int(m[2])]}", CLEAN),
    "two spellings of a floor": CLEAN.replace("\n1,2,", "\nFloor 01,2,"),
    "another column": "\n".join(
        f"{'Notes' if n == 0 else ''},{line}" for n, line in enumerate(CLEAN.split("\n"))
    ),
}


@pytest.mark.parametrize("change", SAME)
def test_the_same_points(read, change):
    assert points(read(SAME[change])) == points(read_survey(SAMPLE))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_encodings(read, encoding):
    survey = read(CLEAN, encoding)
    assert points(survey) == points(read_survey(SAMPLE))
    assert any("Windows-1252" in note for note in survey.notes) == (encoding == "cp1252")


def test_the_clean_file():
    cell, critical = (read_survey(SAMPLE).points[index] for index in (7, 21))
    assert (cell.floor, cell.cell, cell.area_ft2, cell.where) == ("1", (2, 3), 2125, "row 9")
    assert cell.readings == {"downlink": -97.5, "uplink": -80.25, "daq": 4}
    assert (critical.critical, critical.cell, critical.name) == (True, None, "Pump room, east")


@pytest.mark.parametrize("sheet_a_floor", [False, True])
def test_workbooks(tmp_path, sheet_a_floor):
    def typed(cell):
        return {"yes": True, "no": False, "": None}.get(cell, float(cell) if cell[-1:].isdigit() else cell)

    book = openpyxl.Workbook()
    book.active.append(["Notes on the building"])
    for floors in ("1", "2") if sheet_a_floor else ("12",):
        sheet = book.create_sheet(f"Floor {floors}")
        sheet.append(["Meter calibrated", dt.date(2026, 3, 1)])
        sheet.append([])
        for row in (row for row in ROWS if row is ROWS[0] or row[0] in floors):
            sheet.append([None, *map(typed, row[sheet_a_floor:])])
    book.save(tmp_path / "named.csv")
    survey = read_survey(tmp_path / "named.csv")
    assert [replace(point, floor=point.floor[-1]) for point in points(survey)] == points(read_survey(SAMPLE))
    assert survey.calibrated == {dt.date(2026, 3, 1)}


@pytest.mark.parametrize(
    ("heading", "cell", "dbm"),
    [
        ("Downlink µV", "3", -97.447),
        ("downlink_uv", "0", -math.inf),
        ("DL (dBμV)", "12", -94.99),
        ("DL (dBm)", "0.5 uV", -113.01),
        ("DL", "No signal", -math.inf),
        ("DL", "<-120", -120),
        ("DL", "", None),
        ("DL", "n/a", None),
        ("DL", "—", None),
    ],
)
def test_levels(read, heading, cell, dbm):
    found = read(f"row,col,{heading}\n1,1,{cell}\n").points[0].readings.get("downlink")
    assert found == pytest.approx(dbm, abs=1e-3)


def test_metres_cell_names_and_the_lower_daq(read):
    (point,) = read("Cell,Width (m),Length m,DL DAQ,UL DAQ\nB3,15.24,7.62,4,DAQ 3.4\n").points
    assert (point.cell, point.area_ft2, point.readings) == ((3, 2), pytest.approx(1250), {"daq": 3.4})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-97.5", "+95", r"row 9, column 'downlink_dbm': '\+95' .*is -95 dBm meant"),
        ("-97.5", "0", "row 9, column 'downlink_dbm': '0' .*blank"),
        ("-97.5", "-999", "row 9, column 'downlink_dbm'.*below any meter"),
        ("-97.5", "weak", "row 9, column 'downlink_dbm': 'weak' is not a number"),
        ("-97.5", "#VALUE!", "row 9, column 'downlink_dbm'"),
        ("-97.5", "-97 MHz", "row 9, column 'downlink_dbm'.*not in dBm"),
        ("-97.5,-80.25,4,", "-97,5,-80,25,4,", "row 9: 12 cells under 10 headings"),
        ("downlink_dbm", "Level", "row 1, column 'Level': it could be"),
        ("floor", "Level", "row 1, column 'Level': it could be"),
        ("uplink_dbm", "Uplnk (dBm)", r"row 1, column 'Uplnk \(dBm\)'"),
        ("uplink_dbm", "DL", "'downlink_dbm' .* and 'DL' .* could each be downlink"),
        ("uplink_dbm", "UL µV", "row 2, column 'UL µV'.*negative voltage"),
        ("uplink_dbm", "UL dBµV/m", "field strength"),
        (",yes,", ",maybe,", "row 22, column 'critical': 'maybe'"),
        (",yes,", ",no,", "row 22, column 'row'.*mark the point as critical"),
        ("\n1,2,3,", "\n,2,3,", "row 9, column 'floor'"),
        ("\n1,2,3,", "\n1,2.5,3,", "row 9, column 'row'"),
        (",3.4,", ",34,", "row 12, column 'daq'"),
        ("Café", '"Café', "row 22"),
        ("row,col", "a,b", "row 2, column 'critical'.*needs columns 'row' and 'col'"),
        (BODY, "", "no rows"),
    ],
)
def test_what_is_ambiguous_is_pointed_at(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new, 1))


def test_columns_by_hand(read):
    text = CLEAN.replace("floor,row", "Level,y").replace("downlink_dbm", "RSSI")
    columns = {"floor": "level", "row": "#2", "downlink_dbm": "RSSI"}
    assert points(read(text, columns=columns)) == points(read_survey(SAMPLE))
    assert (
        "downlink"
        not in read(text, columns={"floor": "Level", "row": "y", "ignore": "RSSI"}).points[0].readings
    )
    with pytest.raises(InputError, match="'colour' is not a column"):
        read(text, columns={"colour": "y"})


def test_lines_above_the_header(read, tmp_path):
    top = "Site: Mill Street, east\nDate,25 March 2026\nMeter calibrated: 2026-01-05\n"
    top += "No critical points: 2, B1\n"
    survey = read(f"{top}Plan of 1: plans/one.png\n{CLEAN}")
    assert (survey.site, survey.no_critical) == ("Mill Street, east", {"2", "b1"})
    assert (survey.dates, survey.calibrated) == ({dt.date(2026, 3, 25)}, {dt.date(2026, 1, 5)})
    assert survey.plans == {"1": tmp_path / "plans/one.png"}


def test_no_sheet_of_readings_is_left_out_unseen(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the building"])
    for name in "12":
        sheet = book.create_sheet(name)
        for row in ROWS[:21]:
            sheet.append(row[1:8])
    sheet.sheet_state = "hidden"
    book.save(tmp_path / "a.xlsx")
    survey = read_survey(tmp_path / "a.xlsx")
    assert {point.floor for point in survey.points} == {"1", "2"}
    assert "'Sheet'" in survey.notes[0]
    sheet["A1"], sheet["E1"] = "Rwo", "Crt"
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(InputError, match="sheet '2': it holds data, but no header"):
        read_survey(tmp_path / "a.xlsx")


def test_a_row_that_starts_like_a_comment_is_still_a_reading(read):
    survey = read("name,critical,DL\n# measured at noon\n#Stair,yes,-99\n")
    assert [(point.name, point.readings) for point in survey.points] == [("#Stair", {"downlink": -99})]


@pytest.mark.parametrize(
    "heading", ["DL 851 MHz (dBm)", "Downlink result (dBm)", "DownlinkdBm", "DL channel RSSI"]
)
def test_a_level_is_not_dropped_for_the_other_words_in_its_heading(read, heading):
    (point,) = read(f"row,col,DL (MHz),DL result,{heading},daq,Follow up\n1,1,851,bad,-99,4,no").points
    assert point.readings == {"downlink": -99, "daq": 4}


@pytest.mark.parametrize(
    "title",
    [
        "Site:,Mill,Date:,2026-03-25,Meter calibrated:,2020-01-15",
        "Site,Mill,Calibration date,2020-01-15,Technician:,Lee",
        "Site: Mill\nMeter: MS2712E (calibrated 15 Jan 2020)",
        "Site: Mill\nCalibration date 2020-01-15",
    ],
)
def test_a_calibration_date_is_found_wherever_the_title_has_it(read, title):
    survey = read(f"{title}\nrow,col,daq\n1,1,4")
    assert (survey.site, survey.calibrated) == ("Mill", {dt.date(2020, 1, 15)})


def test_a_name_does_not_turn_a_point_into_a_comment_or_a_total(read):
    text = "name,cell,critical,daq\n#2 stair,,yes,no audio\nCount room,B3,no,2\n# so, far,,\nAverage,,,3"
    assert [point.name for point in read(text).points] == ["#2 stair", "Count room"]
