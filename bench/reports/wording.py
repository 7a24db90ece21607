"""Values, limits and verdicts in words, the same in the terminal and in every report."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

from bench.records.run import Tally

Value = Mapping[str, Any]

_QUANTITY = re.compile(r"[-+−]?[\d.]+ \S+")
_SYMBOLS = {"us": "µs", "degC": "°C", "uV": "µV", "ohm": "Ω"}


def symbol(unit: str) -> str:
    """A unit as it is printed."""
    return _SYMBOLS.get(unit, unit)


def difference_unit(unit: str) -> str:
    """The unit of a difference between two values: dB between levels."""
    return "dB" if unit.startswith("dB") and "/100" not in unit else symbol(unit)


def with_unit(text: str, unit: str) -> str:
    """A number's text followed by its unit, if it has one."""
    return f"{text} {symbol(unit)}".rstrip()


def plain(number: float) -> str:
    """A number as a person would write it, with no noise from binary arithmetic."""
    return f"{number + 0.0:.10g}" if abs(number) >= 1000 else f"{number + 0.0:.6g}"


def _places(uncertainty: float | None) -> int | None:
    """The decimal places that give the uncertainty two significant digits (GUM 7.2.6)."""
    if not uncertainty or uncertainty < 1e-9:
        return None
    return max(0, 1 - math.floor(math.log10(uncertainty)))


def _fixed(number: float, places: int | None) -> str:
    return plain(number) if places is None else f"{round(number, places) + 0.0:.{places}f}"


def measured(value: Value, *, signed: bool = False) -> str:
    """As ``17.21 ± 0.12 µs`` or ``< -103.2 ± 1.4 dBm``. The uncertainty is rounded up."""
    number, uncertainty = value.get("value"), value.get("uncertainty")
    if number is None:
        return "–"
    places = _places(uncertainty)
    text = (
        f"{value.get('bound') or ''} {'+' if signed and number > 0 else ''}{_fixed(number, places)}".lstrip()
    )
    if places is not None and uncertainty:
        text += f" ± {math.ceil(round(uncertainty * 10**places, 6)) / 10**places:.{places}f}"
    return with_unit(text, value.get("unit") or "")


def limit(value: Value) -> str:
    """As ``≤ 14 µs``, ``±1 ppm`` or ``78 to 82 dB``."""
    low, high = value.get("low"), value.get("high")
    if (value.get("unit") or "").startswith("dB"):  # 5 W is 36.99 dBm
        low, high = (end if end is None or abs(end) < 10 else round(end, 2) for end in (low, high))
    if low is None:
        text = "" if high is None else f"≤ {plain(high)}"
    elif high is None:
        text = f"≥ {plain(low)}"
    elif low == high:
        text = f"= {plain(low)}"
    else:
        text = f"±{plain(high)}" if low == -high else f"{plain(low)} to {plain(high)}"
    return with_unit(text, value.get("unit") or "") if text else "–"


def margin(value: Value) -> str:
    """The distance to the nearer limit, negative beyond it."""
    number, unit = value.get("margin"), value.get("unit") or ""
    if number is None:
        return "–"
    places = _places(value.get("uncertainty"))
    text = f"{number + 0.0:+.4g}" if places is None else f"{number + 0.0:+.{places}f}"
    text = text.removeprefix("+") if number == 0 else text
    return with_unit(text, difference_unit(unit))


def brief_condition(value: Value) -> str:
    """As ``uplink, 151.175 MHz``: names are kept only where the value does not speak for itself."""
    parts = []
    for name, text in value["condition"].items():
        phrase = " " in str(text) and not _QUANTITY.fullmatch(str(text))
        obvious = phrase or name in ("direction", "frequency", "temperature", "emission")
        parts.append(str(text) if obvious else f"{name.replace('_', ' ')} {text}")
    return ", ".join(parts)


def distinctions(values: Sequence[Value]) -> list[str]:
    """Each value's condition, less what several values all share."""
    conditions = [value["condition"] for value in values]
    shared = (
        [item for item in conditions[0].items() if all(item in each.items() for each in conditions)]
        if len(values) > 1
        else []
    )
    own = ({name: text for name, text in each.items() if (name, text) not in shared} for each in conditions)
    return [brief_condition({"condition": each}) for each in own]


def verdict(word: str) -> str:
    """A verdict as it is printed."""
    return word.replace("_", " ").upper()


def sentence(value: Value, title: str) -> str:
    """As ``Delay (uplink): 17.21 ± 0.12 µs, limit ≤ 14 µs, Londonderry 4.8``, then the reason if any."""
    where = f" ({brief_condition(value)})" if value.get("condition") else ""
    parts = [
        measured(value) if value.get("value") is not None else "no value",
        f"limit {limit(value)}" if limit(value) != "–" else "",
        value.get("clause") or "",
    ]
    said = [", ".join(filter(None, parts)), capital(value.get("reason") or "")]
    return f"{title}{where}: {'. '.join(filter(None, said))}"


def finding(tally: Tally, title: str) -> str:
    """The sentence for a check's worst value, and how many more had the same verdict."""
    others = tally.counts[tally.verdict] - 1
    return full_stop(sentence(tally.worst, title)) + (
        f" Likewise {count(others, 'more value')}." if others else ""
    )


def row_verdict(value: Value) -> str:
    """A row's verdict as it is printed, telling a check that was stopped from one that never ran."""
    stopped = value["verdict"] == "not_run" and value["reason"].startswith("stopped")
    return "STOPPED" if stopped else verdict(value["verdict"])


def words(name: str) -> str:
    """A key such as ``dc_load`` as a label."""
    return capital(re.sub(r"\b(dc|ac|rf|agc|tx)\b", lambda found: found[0].upper(), name.replace("_", " ")))


def full_stop(text: str) -> str:
    """``text`` as a whole sentence."""
    return capital(text.strip()) + ("" if text.rstrip().endswith((".", "?", "!", "…")) else ".")


def shortened(text: str, longest: int) -> str:
    """``text``, cut with an ellipsis if it is too long."""
    return text if len(text) <= longest else text[: longest - 1] + "…"


def capital(text: str) -> str:
    """``text`` with a capital first letter, unless it starts with a name such as dBm or tx.power."""
    first = text.partition(" ")[0].rstrip(":,")
    return text[:1].upper() + text[1:] if first.isalpha() and first.islower() else text


def duration(seconds: float) -> str:
    """As ``42 s``, ``7 min 5 s`` or ``26 h 3 min``."""
    minutes, rest = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {rest} s" if minutes else f"{rest} s"


def count(number: int, noun: str) -> str:
    """As ``1 value`` or ``1,200 values``."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def printable(text: str) -> str:
    """``text`` without control codes, which a terminal would obey and PDF/A forbids. Line breaks stay."""
    if text.isprintable():
        return text
    return "".join(_shown(char) for char in text.replace("\r\n", "\n"))


def _shown(char: str) -> str:
    if char in "\t\r":
        return " "
    if char in "\n\u2028\u2029":
        return "\n"
    overrides_direction = char in "\u202a\u202b\u202c\u202d\u202e"
    no_character = unicodedata.category(char) in ("Cc", "Cs") or ord(char) & 0xFFFE == 0xFFFE
    return "\ufffd" if overrides_direction or no_character else char.replace("\ufeff", "")
