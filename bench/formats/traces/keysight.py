"""Keysight and Agilent CSV files: X-Series, ESA and FieldFox."""

import re

from bench.errors import InputError
from bench.formats.numbers import fold
from bench.formats.traces.export import Export, key_of
from bench.formats.traces.model import Trace, TraceFile, detector_of

_MARKS = ("begin", "end")
_FIELDFOX_KEY = re.compile(r"!\s*(DATA UNIT|FREQ UNIT|[^\s:]+):?\s*(.*)")


def read_x_series(export: Export) -> TraceFile | None:
    """Settings as key and value, one value for each trace where they differ; then ``DATA``."""
    if not {"number of points", "data"} <= export.keys or "start frequency" not in export.keys:
        return None
    traces: list[Trace] = []
    for block in export.blocks(lambda cells: key_of(cells) == "data")[0]:
        given = block.settings
        axis = block.axis(
            0, given.text("x axis units", "x axis unit") or "Hz", given.number("number of points")
        )
        averaging = fold(given.text("average type"))
        for index in range(block.width - 1):
            detector = detector_of(given.text("detector", column=index))
            if detector == "average" and re.search("rms|^p(ower|wr)", averaging):
                detector = "rms"
            name = given.text("trace name", column=index) or f"Trace{len(traces) + 1}"
            traces.append(
                block.trace(
                    name,
                    axis,
                    index + 1,
                    given.text("y axis units", "y axis unit"),
                    rbw_hz=given.number("rbw"),
                    vbw_hz=given.number("vbw"),
                    detector=detector,
                    mode=f"{fold(given.text('trace type', column=index))} {averaging}".strip(),
                    ohms=given.number("input z correction", "impedance"),
                    offset_db=(given.number("ref level offset") or 0) - (given.number("external gain") or 0),
                    altered=given.switched_on("trace math", "normalize", column=index),
                )
            )
    identity = next((cells for cells in export.head[:5] if re.match(r"[A-Z]\.\d\d", cells[0])), [])
    return TraceFile("Keysight X-Series", traces, "Keysight", "".join(identity[1:2]))


def read_esa(export: Export) -> TraceFile | None:
    """Keys that end in a colon, a line of trace names, and a line of units."""
    if not {"model", "resolution bandwidth", "num points"} <= export.keys:
        return None
    blocks, given = export.blocks(lambda cells: re.fullmatch("[kmg]?hz|s|sec", key_of(cells)))
    traces = []
    for block in blocks:
        names, units = [[], *block.above][-2:]
        axis = block.axis(0, units[0], block.settings.number("num points"))
        for place in range(1, block.width):
            traces.append(
                block.trace(
                    "".join(names[place : place + 1]) or f"Trace {place}",
                    axis,
                    place,
                    "".join(units[place : place + 1]),
                    rbw_hz=block.settings.number("resolution bandwidth"),
                    vbw_hz=block.settings.number("video bandwidth"),
                )
            )
    return TraceFile("Agilent ESA", traces, "Agilent", given.text("model"), given.text("serial number"))


def _fieldfox_setting(cells: list[str]) -> tuple[str, list[str]]:
    match = _FIELDFOX_KEY.match(cells[0])
    if not match:
        return key_of(cells), cells[1:]
    return match[1].lower(), [*match[2].split(","), *cells[1:]]


def read_fieldfox(export: Export) -> TraceFile | None:
    """Comment lines that start with ``!``, and blocks between ``BEGIN`` and ``END``."""
    if "begin" not in export.keys or not any(
        re.match(r"! ?(filetype|data unit)", key) for key in export.keys
    ):
        return None
    blocks, final = export.blocks(lambda cells: key_of(cells) == "begin", _fieldfox_setting)
    marks = [
        key for key in map(key_of, (row for _, row in export.rows() if row[0][:1] in "BbEe")) if key in _MARKS
    ]
    if marks[-1:] != ["end"]:
        raise InputError(f"{export.source}: the last BEGIN has no END; the file is cut short")
    traces = []
    for block in blocks:
        given = block.settings
        axis = block.axis(0, given.text("freq unit", "time", "distance").removeprefix("UNIT "))
        for place in range(1, block.width):
            name = "".join(given.get("data", [])[place : place + 1]).strip() or f"Trace {place}"
            traces.append(
                block.trace(
                    name,
                    axis,
                    place,
                    given.text("data unit", column=place - 1),
                    rbw_hz=given.number("rbw"),
                    vbw_hz=given.number("vbw"),
                    mode=fold(name).removeprefix("sa "),
                )
            )
            if "blank" in fold(name):  # a hidden trace keeps whatever it last held
                traces[-1].level[:] = 0
    return TraceFile("Keysight FieldFox", traces, "Keysight", final.text("model"), final.text("serial"))
