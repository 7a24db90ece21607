"""Rohde & Schwarz files: the ASCII export of bench analyzers, and the CSV of the FSH and its kin."""

import re

from bench.formats.numbers import fold, tidy
from bench.formats.traces.export import Export, key_of
from bench.formats.traces.model import Trace, TraceFile, detector_of

_HEADING = re.compile(r"([^\[\]]*?) ?\[([^\[\]]*)\]")
_AXIS = re.compile(r"(freq(uency|\.)?|time|distance) ?\[.*\]")


def _ascii_setting(cells: list[str]) -> tuple[str, list[str]]:
    key = key_of(cells)
    if match := re.fullmatch(r"(trace|scan|window) ?(\d*)", key):
        return match[1], [match[2] or "".join(cells[1:2])]
    return key, cells[1:]


def read_ascii(export: Export) -> TraceFile | None:
    """``Key;value;unit`` lines; each trace's numbers follow ``Values``, or a spectrogram frame's time."""
    if "type" not in export.keys or not export.keys & {"values", "x-unit", "y-unit", "x-axis"}:
        return None
    blocks, final = export.blocks(
        lambda cells: key_of(cells) in ("values", "timestamp", "frame", "x-unit", "y-unit"), _ascii_setting
    )
    traces: list[Trace] = []
    for block in blocks:
        given = block.settings
        name = f"Trace {given.text('trace') or len(traces) + 1}"
        if "frame" in given:
            name += f" frame {given.text('frame')}"
        several_scans = given.text("scan") not in ("", "1")  # of a receiver, each with its own RBW
        traces.append(
            block.trace(
                name,
                block.axis(0, given.text("x-unit") or "Hz", given.number("values")),
                1,  # the auto-peak detector adds a column of minima
                given.text("y-unit"),
                rbw_hz=None if several_scans else given.number("rbw"),
                vbw_hz=given.number("vbw"),
                detector=detector_of(given.text("detector")),
                mode=fold(given.text("trace mode")),
                ohms=given.number("input impedance", "impedance"),
                offset_db=given.number("level offset", "ref level offset") or 0.0,
                altered=given.switched_on("transducer"),
            )
        )
    return TraceFile("R&S ASCII", traces, "Rohde & Schwarz", final.text("type"), final.text("serial number"))


def read_fsh(export: Export) -> TraceFile | None:
    """Settings, then headings such as ``Frequency [Hz];Magnitude [dBm]``; traces may stand side by side."""
    named = export.keys & {"instrument", "instrument mode", "meas mode", "trace detector", "rf attenuator"}
    if len(named) < 2 or not any(_AXIS.fullmatch(key) for key in export.keys):
        return None
    blocks, final = export.blocks(lambda cells: _AXIS.fullmatch(key_of(cells)))
    traces: list[Trace] = []
    for block in blocks:
        axis, given = None, block.settings
        for place, heading in enumerate(block.above[-1]):
            match = _HEADING.fullmatch(heading[:100])
            if match and _AXIS.fullmatch(fold(heading)):
                axis = block.axis(place, match[2])
                given = block.settings.snapshot()
                if place:  # a later trace's settings stand above its own columns
                    beside = (
                        row[place - 1 :] for row in block.settings.values() if any(row[place - 1 : place])
                    )
                    given.update({key_of(cells): cells[1:] for cells in beside})
                centre, span, x = given.number("center frequency"), given.number("span"), axis[0]
                from_start = centre and span and abs(x[0] - centre + span / 2) < span / 1000
                if from_start and span and axis[1] == "Hz" and x[-1] - x[0] < 0.999 * span:
                    raise block.error("the trace ends before its span does; is it cut short?", len(x) - 1)
            elif match and axis:
                traces.append(
                    block.trace(
                        f"{match[1]} {len(traces) + 1}",
                        axis,
                        place,
                        match[2],
                        rbw_hz=given.number("rbw"),
                        vbw_hz=given.number("vbw"),
                        detector=detector_of(given.text("trace detector")),
                        mode=fold(given.text("trace mode")),
                        ohms=given.number("rf input"),
                        offset_db=given.number("ref offset") or 0.0,
                        altered=given.switched_on("trace math", "primary transducer", "secondary transducer"),
                    )
                )
    model, _, serial = tidy(final.text("instrument")).partition(" - ")
    return TraceFile("R&S FSH", traces, "Rohde & Schwarz", model, serial)
