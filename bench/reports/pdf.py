"""A report as PDF/A-2b. The layout is a fixed Typst program, and the report reaches it as JSON data."""

import json
import re
import tempfile
from collections.abc import Mapping
from datetime import datetime
from importlib.resources import files
from typing import Any, Literal

import typst

from bench.errors import BenchError
from bench.reports.fonts import choose_fonts
from bench.reports.model import TONES, Report
from bench.reports.view import view

_MOST_MISSING_LISTED = 40


def render_pdf(report: Report) -> bytes:
    """The document. The same report gives the same bytes."""
    data = view(report) | {"tones": TONES}
    program = (files("bench.reports") / "templates" / "report.typ").read_bytes()
    return _compile(program, data, "pdf", int(datetime.fromisoformat(report.date).timestamp()))


def convert_svg(svg: str, to: Literal["png", "pdf"]) -> bytes:
    """A plot as a picture or a page of its own."""
    program = b"""#set page(width: auto, height: auto, margin: 8pt)
        #image(bytes(json(bytes(sys.inputs.data)).svg), format: "svg", width: 700pt)"""
    return _compile(program, {"svg": svg}, to, None)


def _compile(program: bytes, data: Mapping[str, Any], to: Literal["png", "pdf"], time: int | None) -> bytes:
    choice = choose_fonts(json.dumps(data, ensure_ascii=False))
    missing = " ".join(f"U+{ord(char):04X}" for char in choice.missing[:_MOST_MISSING_LISTED])
    text = json.dumps({**data, "fonts": choice.families, "missing": missing}, ensure_ascii=False)
    others = "".join(f"'{family}', " for family in choice.families[1:] if re.fullmatch(r"[\w -]+", family))
    text = (
        text.replace('font-family=\\"DejaVu Sans, ', f'font-family=\\"DejaVu Sans, {others}')
        if len(choice.families) > 2
        else text
    )
    try:
        with tempfile.TemporaryDirectory() as nothing:  # the only folder that the program could read
            compiler = typst.Compiler(
                program, root=nothing, font_paths=choice.fonts, sys_inputs={"data": text}
            )
            made = compiler.compile(format=to, pdf_standards="a-2b", timestamp=time)
    except typst.TypstError as error:
        raise BenchError(f"the {to.upper()} cannot be made: {error.message}") from error
    assert isinstance(made, bytes)
    return made
