"""Quantities to and from text."""

import math
import re
from functools import lru_cache

from instruments.units.symbols import UnitError, symbol

_QUANTITY = re.compile(
    r"([+-]?(?:\d{1,3}(?:[ _]\d{3}(?!\d))+(?:\.\d*)?|\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?)\s*(.*)", re.ASCII
)
_TYPOGRAPHY = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u2009": " ", "\u202f": " "})
_PRINTED = {"us": "µs", "uV": "µV", "uW": "µW", "dBuV": "dBµV", "degC": "°C", "degF": "°F", "ohm": "Ω"}
_PRINTED |= {"ft2": "ft²", "m2": "m²", "dB/100ft": "dB/100 ft", "dB/100m": "dB/100 m"}
_SCALES = {
    "Hz": ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"), (1.0, "Hz")),
    "s": ((3600.0, "h"), (1.0, "s"), (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns")),
}


@lru_cache(maxsize=256)  # limits repeat
def parse(text: str) -> tuple[float, str]:
    """The number and the unit's symbol in text such as ``"1 500 Hz"``."""
    found = _QUANTITY.fullmatch(text.translate(_TYPOGRAPHY).strip())
    if not found:
        raise UnitError(f"{text!r} does not start with a number")
    digits, unit = found.groups()
    if unit.startswith(","):
        raise UnitError(
            f"{text!r} is ambiguous: a comma may mark decimals or thousands. "
            "Use a point for decimals and nothing for thousands"
        )
    number = float(digits.replace(" ", ""))
    if not math.isfinite(number):
        raise UnitError(f"{text!r} is not a finite number")
    try:
        return number, symbol(unit)
    except UnitError as error:
        raise UnitError(f"in {text!r}, {error}") from None


def unit_text(unit: str) -> str:
    """A unit's symbol as it is printed: ``us`` is ``µs``."""
    return _PRINTED.get(unit, unit)


def show(number: float, unit: str, digits: int = 10) -> str:
    """Text for people, which :func:`parse` reads back. Hertz and seconds get a fitting prefix."""
    for scale, name in _SCALES.get(unit, ()):
        if abs(number) >= scale:
            number, unit = number / scale, name
            break
    return f"{number + 0.0:.{digits}g} {unit_text(unit)}".rstrip()
