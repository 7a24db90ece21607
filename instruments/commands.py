"""One declaration per setting: how it is written, how it is read back, and when the two agree."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from instruments.link import replies

Plain = float | int | bool | str


@dataclass(frozen=True)
class Setting:
    """A setting of one family. Build it with :func:`number`, :func:`flag` or :func:`choice`."""

    write: str  # with {} where the value goes
    query: str
    encode: Callable[[Plain], str]
    decode: Callable[[str], Plain]
    tolerance: float = 0.0
    relative: float = 0.0
    coerced: bool = False

    def command(self, value: Plain) -> str:
        """The line that sets this value."""
        return self.write.format(self.encode(value))

    def agrees(self, wanted: Plain, found: Plain) -> bool:
        """Whether a value read back is the one that was sent."""
        if isinstance(wanted, str) or isinstance(found, str):
            return wanted == found
        return abs(wanted - found) <= self.tolerance + self.relative * abs(wanted)


def exact(value: Plain) -> str:
    """A number with every digit that it has: 769006250, not 7.690062e+08."""
    real = float(value)
    return str(int(real)) if real.is_integer() and abs(real) < 1e15 else repr(real)


def number(
    header: str,
    tolerance: float = 0.0,
    *,
    relative: float = 1e-9,
    coerced: bool = False,
    unit: str = "",
    write: str = "",
    query: str = "",
) -> Setting:
    """A numeric setting.

    ``tolerance`` and ``relative`` allow for the instrument's resolution. ``coerced`` lets the instrument
    choose another value, which is then the one recorded. ``unit`` is for replies that carry one.
    """
    return Setting(
        write or header + " {}",
        query or header + "?",
        exact,
        lambda reply: replies.number(reply, unit),
        tolerance,
        relative,
        coerced,
    )


def flag(header: str, *, write: str = "", query: str = "") -> Setting:
    """An on/off setting."""
    return Setting(
        write or header + " {}", query or header + "?", lambda on: "ON" if on else "OFF", replies.flag
    )


def choice(header: str, words: Mapping[str, str], *, write: str = "", query: str = "") -> Setting:
    """One of several words.

    ``words`` maps our name to the SCPI keyword, with its short form in capitals. Further replies that mean
    the same follow after ``|``, as in ``"CURRent|CC"``.
    """
    sent = {name: replies.short_form(word.split("|")[0]) for name, word in words.items()}
    meanings = {
        form: name
        for name, alternatives in reversed(list(words.items()))
        for word in alternatives.split("|")
        for form in (word.upper(), replies.short_form(word))
    }

    def decode(reply: str) -> str:
        word = reply.strip().strip("\"'").upper()
        return meanings.get(word, word)

    return Setting(write or header + " {}", query or header + "?", lambda name: sent[str(name)], decode)
