"""Strict parsers of instruments' replies. Each raises ValueError for text that is not what it expects."""

import re

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d{1,3})?"
_BARE = re.compile(_NUMBER, re.ASCII)
_WITH_UNIT = re.compile(rf"({_NUMBER})([A-Za-z]*)", re.ASCII)
_ERROR = re.compile(r"\s*([+-]?\d+)\s*,\s*(.+)", re.ASCII)
_PREFIXES = {"": 0, "G": 9, "M": 6, "k": 3, "K": 3, "m": -3, "u": -6, "n": -9}

#: SCPI's infinities and not-a-number are about 9.9e37, and Rigol's idle counter says 9e15.
_LARGEST_VALUE = 8.9e15


class NotAValue(ValueError):
    """A well-formed reply that stands for "no result"."""


def number(reply: str, unit: str = "") -> float:
    """A finite number. With ``unit``, it may carry that with an SI prefix, and spaces among its digits."""
    text = reply.strip()
    if _BARE.fullmatch(text):
        value = float(text)
    elif text in ("N/A", "ERR"):
        raise NotAValue(text)
    elif unit and (found := _WITH_UNIT.fullmatch(text.replace(" ", ""))):
        digits, suffix = found.groups()
        prefix = suffix[: -len(unit)]
        if (suffix and not suffix.lower().endswith(unit.lower())) or prefix not in _PREFIXES:
            raise ValueError(f"not in {unit}")
        value = float(digits) * 10.0 ** _PREFIXES[prefix]
    else:
        raise ValueError("not a number")
    if abs(value) > _LARGEST_VALUE:
        raise NotAValue(text)
    return value


def integer(reply: str) -> int:
    """A whole number, however it is written: ``1001``, ``+1001`` or ``+1.00100000E+03``."""
    value = number(reply)
    if not value.is_integer():
        raise ValueError("not a whole number")
    return int(value)


def flag(reply: str) -> bool:
    """``0``, ``+1``, ``ON`` and the like."""
    word = reply.strip().upper()
    if word in ("ON", "OFF"):
        return word == "ON"
    value = integer(word)
    if value not in (0, 1):
        raise ValueError("neither on nor off")
    return bool(value)


def queued_error(reply: str) -> str:
    """An entry of the error queue as ``-113 Undefined header``, or nothing if the queue is empty."""
    found = _ERROR.fullmatch(reply)
    if not found:
        raise ValueError("not an entry of the error queue")
    code, text = int(found[1]), found[2].strip().strip('"')
    if (code == 0) != text.lower().startswith("no error"):
        raise ValueError("an error code that contradicts its text")
    return f"{code} {text}" if code else ""


def short_form(keyword: str) -> str:
    """``EXT1`` for ``EXTernal1``."""
    return "".join(letter for letter in keyword if not letter.islower())
