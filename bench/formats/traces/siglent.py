"""Siglent SSA and SVA CSV files."""

from bench.formats.numbers import fold
from bench.formats.traces.export import Export, key_of
from bench.formats.traces.model import Trace, TraceFile, detector_of


def read(export: Export) -> TraceFile | None:
    """Common settings, then for each trace its own settings, ``Trace Data`` and the numbers."""
    if (
        not export.keys & {"machine module", "machine model"}
        and not {"y axis unit", "trace data"} <= export.keys
    ):
        return None
    blocks, final = export.blocks(lambda cells: key_of(cells) == "trace data")
    traces: list[Trace] = []
    for block in blocks:
        given = block.settings
        start, stop = given.number("start frequency"), given.number("stop frequency")
        zero_span = start is not None and start == stop
        averaging = fold(given.text("average type"))
        detector = detector_of(given.text("trace detector"))
        if detector == "average" and averaging in ("power", "pwr", "rms"):
            detector = "rms"
        traces.append(
            block.trace(
                given.text("trace name") or f"Trace {len(traces) + 1}",
                block.axis(0, "time" if zero_span else "Hz", given.number("number of points")),
                1,
                given.text("y axis unit"),
                rbw_hz=given.number("rbw"),
                vbw_hz=given.number("vbw"),
                detector=detector,
                mode=f"{fold(given.text('trace type'))} {averaging}".strip(),
                ohms=given.number("impedance"),
                offset_db=given.number("ref offset", "ref level offset") or 0.0,
                altered=given.switched_on("trace math", "normalize"),
            )
        )
    return TraceFile("Siglent", traces, "Siglent", final.text("machine module", "machine model"))
