"""Anritsu handheld analyzers' .spa files, and the CSV that Anritsu's tools make of them."""

import re

from bench.errors import InputError
from bench.formats.text import lines, quoted
from bench.formats.traces.export import TRACE_LIMIT, Block, Export, Settings
from bench.formats.traces.model import TraceFile

_BEGIN = re.compile(r"# ?Begin TRACE (\w+) (Setup|Data)", re.IGNORECASE)
_POINT = re.compile(r"P_\d+ ?[=,;] ?(\S+?) ?(?: , |;|,) ?(\S+?) ?[,;]? ?([kMG]?Hz|[mu]?s)\b", re.IGNORECASE)
_MEGAHERTZ = 1e6


def read(export: Export) -> TraceFile | None:
    """``KEY=value`` settings for each trace, then ``P_0=level , frequency MHz`` rows."""
    if "<anritsu>" not in export.keys and not any(_BEGIN.match(key) for key in export.keys):
        return None
    general = Settings()
    setups: dict[str, Settings] = {}
    blocks: dict[str, Block] = {}
    target, block = general, None
    for number, line in enumerate(lines(export.text), 1):
        line = " ".join(line[:500].replace('"', "").replace("\t", ";").split())
        if begin := _BEGIN.match(line):
            target = setups.setdefault(begin[1], Settings())
            target.source = export.source
            if begin[2].lower() == "data":
                block = blocks[begin[1]] = Block(target, [], number + 1, [])
            if len(setups) > TRACE_LIMIT:
                raise InputError(f"{export.source}: more than the limit of {TRACE_LIMIT:,} traces")
        elif line.startswith("#"):
            target, block = general, None
        elif block is not None and line.strip(",; "):
            if not (point := _POINT.match(line)):
                raise InputError(
                    f"{export.source}, line {number}: {quoted(line)} is not a point; is the file cut short?"
                )
            block.rows.append([point[2], point[1], point[3]])
        elif setting := re.match(r"(\w+) ?[=,;] ?(.*)", line):
            target.setdefault(setting[1].lower(), [setting[2].strip(",; ")])
    if block is not None:
        raise InputError(f"{export.source}: the last trace has no '# Data Done'; the file is cut short")
    traces = []
    for name, block in blocks.items():
        given = block.settings
        if block.rows:
            unit = "point" if given.number("span") == 0 else block.rows[0][2]
            traces.append(
                block.trace(
                    f"Trace {name}",
                    block.axis(0, unit, given.number("ui_data_points")),
                    1,
                    "dBm" if given.number("units") == 0 else "",  # the other codes are not published
                    rbw_hz=given.number("rbw", scale=_MEGAHERTZ),
                    vbw_hz=given.number("vbw", scale=_MEGAHERTZ),
                    offset_db=given.number("ref_level_offset") or 0.0,
                )
            )
    return TraceFile("Anritsu", traces, "Anritsu", general.text("model"), general.text("sn"))
