"""Numbers as people write them, whatever the locale of this machine."""

import math
import re
import unicodedata
from collections.abc import Iterable

FREQUENCY_UNITS = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

_DASHES = str.maketrans(dict.fromkeys("−–—‐‑‒﹣", "-") | {"’": "'"})
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u00ad\x00"))
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<digits>[.,]?[0-9](?:[0-9.,]|[ '](?=[0-9]))*)(?P<power>[eE][-+]?[0-9]{1,3})?"
    r"(?P<after>-?) ?(?P<unit>[^\W\d_][^0-9]*|['\"%°].?)?"
)
_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_PLAIN = re.compile(r"[0-9]*[.,]?[0-9]*")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)([.,])([0-9]*))?")


class Ambiguous(ValueError):
    """A number such as 1,234, whose mark may be a decimal mark or may group thousands."""


def tidy(text: str) -> str:
    """Text without typographic dashes, odd spaces, or a spreadsheet's ways of marking a cell as text."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text.translate(_DASHES).translate(_INVISIBLE))
    text = " ".join(text.split())
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1].strip()
    return text.removeprefix("'")


def fold(text: str) -> str:
    """A word or a unit in the form in which it is compared: lower case, with u for micro."""
    return tidy(text).casefold().replace("μ", "u")


def _split(text: str) -> re.Match[str] | None:
    text = tidy(text)
    if text.startswith("(") and text.endswith(")"):  # the accountants' minus
        text = "-" + text[1:-1]
    return _NUMBER.fullmatch(text) if len(text) < 80 else None


def is_number(text: str) -> bool:
    """Whether a cell is a number, with or without a unit."""
    return _split(text) is not None


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks that these cells prove to be in use. 1,234 and 1.234 prove nothing."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and (match := _split(cell)):
            digits = match["digits"]
            if _EITHER.fullmatch(digits) and not match["power"]:
                continue
            if _PLAIN.fullmatch(digits):
                marks |= {".", ","} & set(digits)
            elif grouped := _GROUPED.fullmatch(digits):
                marks |= {grouped[3] or {".": ",", ",": "."}.get(grouped[2], "")} - {""}
    return marks


def parse_number(text: str, decimal: str | None = ".") -> tuple[float, str]:
    """A finite number, and the unit after it (folded; empty if there is none).

    ``decimal`` settles only what could be read both ways. Raises ValueError.
    """
    match = _split(text)
    if not match or (match["after"] and match["sign"]):
        raise ValueError(text)
    digits = match["digits"]
    if _EITHER.fullmatch(digits) and not match["power"]:
        if decimal is None:
            raise Ambiguous(text)
        digits = digits.replace(",", ".") if decimal in digits else re.sub("[.,]", "", digits)
    elif _PLAIN.fullmatch(digits):
        digits = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        digits = f"{grouped[1].replace(grouped[2], '')}.{grouped[4] or 0}"
    else:
        raise ValueError(text)
    value = float((match["sign"] or match["after"]) + digits + (match["power"] or ""))
    if not math.isfinite(value):
        raise ValueError(text)
    return value, fold(match["unit"] or "").rstrip(".")
