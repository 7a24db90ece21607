"""The fonts of a PDF, which must embed every one that it uses.

DejaVu Sans and Last Resort come with matplotlib, so they are on every machine. The machine's own fonts are
searched only for characters that DejaVu Sans lacks.
"""

import os
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import typst

VARIABLE = "RADIOBENCH_FONTS"

_TEXT, _PLACEHOLDERS = "DejaVu Sans", "Last Resort High-Efficiency"
_SURELY_THERE = frozenset("–†≤≥“”…−Ω")


@dataclass(frozen=True)
class Choice:
    """The fonts at hand, the families to try in turn, and the characters that only get a placeholder."""

    fonts: typst.Fonts
    families: list[str]
    missing: list[str]


@cache
def _bundled() -> Path:
    spec = find_spec("matplotlib")  # found, not imported
    assert spec and spec.origin
    return Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"


@cache
def _fonts(extra: str | None) -> typst.Fonts:
    folders = [str(_bundled()), *filter(None, (extra or "").split(os.pathsep))]
    return typst.Fonts(
        include_system_fonts=extra is not None, include_embedded_fonts=False, font_paths=folders
    )


def _covered(path: str | Path, index: int, wanted: set[str]) -> set[str]:
    from fontTools.ttLib import TTFont

    try:
        with TTFont(path, fontNumber=index, lazy=True) as font:
            forbids_embedding = "OS/2" in font and font["OS/2"].fsType & 0xF == 2
            codes = {} if forbids_embedding else font.getBestCmap() or {}
    except Exception:  # a font that cannot be read is one that covers nothing
        return set()
    return {char for char in wanted if ord(char) in codes}


def choose_fonts(text: str) -> Choice:
    """Fonts that can show ``text``."""
    lacking = {char for char in set(text) - _SURELY_THERE if ord(char) > 0x17F and char.isprintable()}
    if lacking:
        lacking -= _covered(_bundled() / "DejaVuSans.ttf", 0, lacking)
    if not lacking:
        return Choice(_fonts(None), [_TEXT, _PLACEHOLDERS], [])
    fonts, families, tried = _fonts(os.environ.get(VARIABLE, "")), [_TEXT], {_TEXT, _PLACEHOLDERS}
    for font in sorted(fonts.fonts(), key=lambda font: ("Sans" not in font.family, abs(font.weight - 400))):
        if lacking and font.path and font.family not in tried and "last" not in font.family.lower():
            tried.add(font.family)
            if found := _covered(font.path, font.index, lacking):
                families.append(font.family)
                lacking -= found
    return Choice(fonts, [*families, _PLACEHOLDERS], sorted(lacking))
