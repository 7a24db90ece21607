"""Readable output where the code page lacks ≤ or Ω, as when Windows redirects it to a file."""

import codecs
import io
import sys

_HANDLER = "radiobench"
_PLAIN = {"≤": "<=", "≥": ">=", "±": "+/-", "µ": "u", "°": "", "Ω": "ohm", "–": "-", "−": "-", "…": "..."}


def spell_out_symbols() -> None:
    """From now on, standard output and error spell out what they cannot encode."""
    codecs.register_error(_HANDLER, _spelt)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and not codecs.lookup(stream.encoding).name.startswith("utf"):
            stream.reconfigure(errors=_HANDLER)


def _spelt(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    lacking = error.object[error.start : error.end]
    return "".join(_PLAIN.get(char, ascii(char)[1:-1]) for char in lacking), error.end
