"""Traces saved by spectrum analyzers, recognised by their content."""

import os

from bench.errors import InputError
from bench.formats.text import read_text
from bench.formats.traces import anritsu, keysight, rigol, rohde_schwarz, siglent
from bench.formats.traces.export import Export
from bench.formats.traces.model import Trace, TraceFile

__all__ = ["FORMATS", "Trace", "TraceFile", "parse_traces", "read_traces"]

FORMATS = "Keysight X-Series, ESA and FieldFox, R&S ASCII and FSH, Siglent, Rigol and Anritsu"
_READERS = (
    anritsu.read,
    keysight.read_fieldfox,
    keysight.read_x_series,
    keysight.read_esa,
    rohde_schwarz.read_ascii,
    rohde_schwarz.read_fsh,
    siglent.read,
    rigol.read,
)


def parse_traces(text: str, source: object) -> TraceFile | None:
    """The traces in a file's text; None if it is in none of the formats."""
    export = Export(text, str(source))
    for reader in _READERS:
        if found := reader(export):
            if not found.traces:
                raise InputError(f"{source}: this {found.format} file holds no trace data")
            return found
    return None


def read_traces(path: str | os.PathLike[str]) -> TraceFile:
    """Read a file of saved traces."""
    found = parse_traces(read_text(path), path)
    if found is None:
        raise InputError(f"{path}: this is not a saved trace in a known format ({FORMATS})")
    return found
