"""Program data and response data: numbers with units, booleans, mnemonics, strings, lists and blocks."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from bench.sim.scpi.errors import ScpiError
from bench.sim.scpi.headers import short_form

NOT_A_NUMBER = 9.91e37
INFINITY = 9.9e37

_DECIMAL = re.compile(r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:\s*E\s*([+-]?[0-9]{1,5}))?\s*([A-Z%][A-Z/]*)?")
_BASED = re.compile(r"#(?:H([0-9A-F]{1,16})|Q([0-7]{1,22})|B([01]{1,64}))")
_MNEMONIC = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_CHANNELS = re.compile(r"([0-9]{1,4})(?::([0-9]{1,4}))?")
_PREFIXES = {"T": 12, "G": 9, "MA": 6, "K": 3, "": 0, "M": -3, "U": -6, "N": -9, "P": -12}
_UNSCALED = {"DB", "DBM", "PCT"}

Bound = float | Callable[[], float]


class Kind(Protocol):
    """How one setting is read from a command and written in a reply."""

    def read(self, argument: str) -> Any: ...

    def write(self, value: Any) -> str: ...


def spells(argument: str, mnemonic: str) -> bool:
    """Whether `argument` is exactly the short or the long form of `mnemonic`."""
    return argument.upper() in (mnemonic.upper(), short_form(mnemonic))


def _exponent(suffix: str, unit: str) -> int:
    if not unit:
        raise ScpiError(-138)
    if suffix == unit or (suffix, unit) in (("%", "PCT"), ("DB", "DBM")):
        return 0
    if suffix == "M" + unit and unit in ("HZ", "OHM"):
        return 6
    if suffix.endswith(unit) and unit not in _UNSCALED and suffix[: -len(unit)] in _PREFIXES:
        return _PREFIXES[suffix[: -len(unit)]]
    raise ScpiError(-131)


def number(argument: str, unit: str = "") -> float:
    """A decimal, hexadecimal, octal or binary number, in `unit` (upper case) with no prefix."""
    argument = argument.upper()
    if found := _DECIMAL.fullmatch(argument):
        scale = _exponent(found[3], unit) if found[3] else 0
        value = float(f"{found[1]}e{int(found[2] or 0) + scale}")
        if abs(value) >= INFINITY:
            raise ScpiError(-222)
        return value
    if found := _BASED.fullmatch(argument):
        group = found.lastindex or 1
        return float(int(found[group], (16, 8, 2)[group - 1]))
    raise ScpiError(-102 if argument[:1] in "+-.0123456789" else -104)


def string(argument: str) -> str:
    """The text inside single or double quotes."""
    quote = argument[:1]
    if len(argument) < 2 or quote not in "\"'" or argument[-1] != quote:
        raise ScpiError(-104)
    return argument[1:-1].replace(quote * 2, quote)


def quoted(text: str) -> str:
    """`text` as string response data."""
    return '"' + text.replace('"', '""') + '"'


def channel_list(argument: str) -> list[int]:
    """The channels of ``(@1,3:4)``."""
    if not (argument.startswith("(@") and argument.endswith(")")):
        raise ScpiError(-104)
    channels: list[int] = []
    for entry in argument[2:-1].split(","):
        found = _CHANNELS.fullmatch(entry.strip())
        if not found:
            raise ScpiError(-102)
        first, last = int(found[1]), int(found[2] or found[1])
        channels += range(first, last + 1) if first <= last else range(first, last - 1, -1)
    return channels


def block(data: bytes, digits: int = 0) -> bytes:
    """`data` as a definite-length block, its length padded to `digits`."""
    length = str(len(data)).zfill(digits)
    return b"".join((f"#{len(length)}{length}".encode("ascii"), data))


def finite(value: float) -> float:
    """`value`, with SCPI's stand-ins for infinity and not-a-number."""
    if math.isnan(value):
        return NOT_A_NUMBER
    return math.copysign(INFINITY, value) if math.isinf(value) else value


def scientific(decimals: int, sign: str = "", exponent_digits: int = 2) -> Callable[[float], str]:
    """A writer of reals such as ``+5.00000000E+001``."""

    def write(value: float) -> str:
        mantissa, exponent = f"{finite(value):{sign}.{decimals}E}".split("E")
        return f"{mantissa}E{int(exponent):+0{exponent_digits + 1}d}"

    return write


def fixed(decimals: int) -> Callable[[float], str]:
    """A writer of reals such as ``7.924678``."""
    return lambda value: f"{finite(value):.{decimals}f}"


def plain(value: float) -> str:
    """A real with no more digits than it needs: ``2520000000``, ``-14``, ``0.5``."""
    return f"{finite(value):.15G}"


@dataclass(frozen=True)
class Number:
    """A numeric setting. Beyond its range is an error, unless the model clamps without a word."""

    unit: str
    low: Bound
    high: Bound
    write_as: Callable[[float], str] = plain
    default: float | None = None
    step: float = 0.0
    clamp: bool = False
    snap: Callable[[float], float] | None = None
    """Takes a value in range to the nearest that the hardware has."""

    def limits(self) -> tuple[float, float]:
        """The range as it stands."""
        low, high = self.low, self.high
        return low() if callable(low) else low, high() if callable(high) else high

    def special(self, argument: str) -> float | None:
        """The value that ``MINimum``, ``MAXimum`` or ``DEFault`` stands for."""
        word = argument.upper()
        if word in ("MIN", "MINIMUM"):
            return self.limits()[0]
        if word in ("MAX", "MAXIMUM"):
            return self.limits()[1]
        if word in ("DEF", "DEFAULT"):
            return self.limits()[0] if self.default is None else self.default
        return None

    def read(self, argument: str) -> float:
        value = self.special(argument)
        if value is not None:
            return value
        value = number(argument, self.unit)
        if self.step:
            value = float(f"{round(value / self.step) * self.step:.15g}")
        low, high = self.limits()
        if not low <= value <= high:
            if not self.clamp:
                raise ScpiError(-222)
            value = min(max(value, low), high)
        return self.snap(value) if self.snap else value

    def write(self, value: float) -> str:
        return self.write_as(value)


class Count(Number):
    """A whole number."""

    def read(self, argument: str) -> int:
        return round(super().read(argument))


@dataclass(frozen=True)
class Boolean:
    """``ON``, ``OFF`` or a number, which is true unless it rounds to zero."""

    replies: tuple[str, str] = ("0", "1")

    def read(self, argument: str) -> bool:
        if argument.upper() in ("ON", "OFF"):
            return argument.upper() == "ON"
        if _MNEMONIC.fullmatch(argument):
            raise ScpiError(-141)
        return round(number(argument)) != 0

    def write(self, value: bool) -> str:
        return self.replies[bool(value)]


BOOLEAN = Boolean()


class Choice:
    """Mnemonics, each standing for a value: by default its own short form.

    The reply is the first mnemonic for the value, in the form that `reply` gives it.
    """

    def __init__(self, choices: str | Mapping[str, Any], reply: Callable[[str], str] = short_form) -> None:
        self._values = {n: short_form(n) for n in choices.split()} if isinstance(choices, str) else choices
        self._reply = reply

    def read(self, argument: str) -> Any:
        for mnemonic, value in self._values.items():
            if spells(argument, mnemonic):
                return value
        raise ScpiError(-141 if _MNEMONIC.fullmatch(argument) else -104)

    def write(self, value: Any) -> str:
        return next(self._reply(mnemonic) for mnemonic, each in self._values.items() if each == value)


class Text:
    """A quoted string."""

    def read(self, argument: str) -> str:
        return string(argument)

    def write(self, value: str) -> str:
        return quoted(value)
