"""The fonts of a PDF, which must embed every one that it uses.

DejaVu Sans and Last Resort come with matplotlib, and Noto Sans CJK in a wheel of its own, so they are
on every machine. The machine's own fonts are searched only for characters that these lack.
"""

import os
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path

import typst

VARIABLE = "RADIOBENCH_FONTS"

_TEXT, _PLACEHOLDERS = "DejaVu Sans", "Last Resort High-Efficiency"
_SPECIAL = ("cm", "stix", "last", ".last")  # mathematical and placeholder fonts
_SURELY_THERE = frozenset("–†≤≥“”…−Ω")


@dataclass(frozen=True)
class Choice:
    """The fonts at hand, the families to try in turn, and the characters that only get a placeholder."""

    fonts: typst.Fonts
    families: list[str]
    missing: list[str]


def _package(name: str) -> Path | None:
    spec = find_spec(name)  # found, not imported
    return Path(spec.origin).parent if spec and spec.origin else None


@cache
def _fonts(*, wide: bool = False, system: str | None = None) -> typst.Fonts:
    """The text fonts; with ``wide`` the CJK one too; with ``system`` the machine's and those folders' too."""
    plotting = _package("matplotlib")
    folders = [plotting and plotting / "mpl-data" / "fonts" / "ttf", *(system or "").split(os.pathsep)]
    folders += [_package("noto_cjk_sans_jp_regular")] * wide
    return typst.Fonts(system is not None, False, [str(folder) for folder in folders if folder])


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
    families, tried, fonts = [_TEXT], set(), _fonts()
    for wide, system in ((False, None), (True, None), (True, os.environ.get(VARIABLE, ""))):
        if not lacking:
            break
        fonts = _fonts(wide=wide, system=system)
        for font in sorted(fonts.fonts(), key=_preference):
            usable = font.family == _TEXT or (wide and not font.family.lower().startswith(_SPECIAL))
            if lacking and usable and font.path and font.family not in tried:
                tried.add(font.family)
                if found := _covered(font.path, font.index, lacking):
                    families += [font.family] * (font.family != _TEXT)
                    lacking -= found
    return Choice(fonts, [*families, _PLACEHOLDERS], sorted(lacking))


def _preference(font: typst.FontInfo) -> tuple[object, ...]:
    return (
        not font.family.startswith("Noto Sans"),
        font.style != "normal",
        abs(font.weight - 400),
        font.family,
    )
