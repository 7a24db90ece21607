"""Splits the byte stream into messages, and a message into commands with absolute headers."""

import re
from functools import lru_cache
from typing import NamedTuple

_HEADER = re.compile(r"(\*[A-Za-z]+|:?[A-Za-z][A-Za-z0-9_]*(?::[A-Za-z][A-Za-z0-9_]*)*)(\?)?")
_SPACE = "".join(map(chr, range(33)))
_SPECIAL = re.compile(r"""["'(#;,]""")
_STRINGS = {quote: re.compile(f"{quote}(?:[^{quote}]|{quote}{quote})*+{quote}") for quote in "\"'"}
_BLOCK = re.compile(r"#([0-9])")
_BEFORE_END = re.compile(r"""["'#\n]""")


class Command(NamedTuple):
    """One unit of a message."""

    header: tuple[str, ...]
    """Upper-case nodes from the root, as spelt."""
    query: bool
    arguments: tuple[str, ...]
    """As written, with their quotes, brackets or block header."""
    text: str
    error: int = 0
    """The error number, if the unit is malformed."""


def _block_end(text: str, start: int) -> int | None:
    """Where the definite-length block at `start` ends, or None if there is none."""
    found = _BLOCK.match(text, start)
    if not found or found[1] == "0":
        return None
    first = start + 2 + int(found[1])
    digits = text[start + 2 : first]
    if len(digits) != int(found[1]) or not (digits.isascii() and digits.isdigit()):
        return None
    return first + int(digits)


def message_end(data: bytes | bytearray) -> int:
    """The index of the line feed that ends the first message, or -1 if it is still to come."""
    end = data.find(b"\n")
    if end < 0 or data.find(b"#", 0, end) < 0:
        return end
    text, at = data.decode("latin-1"), 0
    while found := _BEFORE_END.search(text, at):
        at = found.start()
        if found[0] == "\n":
            return at
        if found[0] == "#":
            at = _block_end(text, at) or at + 1
        else:
            string = _STRINGS[found[0]].match(text, at)
            at = string.end() if string and "\n" not in string[0] else at + 1
    return -1


def _trim(field: str) -> str:
    """Strip white space, but not from the inside of a block."""
    field = field.lstrip(_SPACE)
    if field.startswith("#0"):
        return field
    keep = _block_end(field, 0) or 0
    return field[:keep] + field[keep:].rstrip(_SPACE)


def _fields(text: str, at: int) -> tuple[list[str], int]:
    """The comma-separated fields up to the next semicolon, and its index; -1 if something is left open."""
    fields: list[str] = []
    start = at
    while found := _SPECIAL.search(text, at):
        mark, at = found[0], found.start()
        if mark == ";":
            return [*fields, _trim(text[start:at])], at
        if mark == ",":
            fields.append(_trim(text[start:at]))
            start = at = at + 1
        elif mark == "#":
            at = len(text) if text.startswith("#0", at) else _block_end(text, at) or at + 1
        elif mark == "(":
            at = text.find(")", at) + 1
        else:
            string = _STRINGS[mark].match(text, at)
            at = string.end() if string else 0
        if not 0 < at <= len(text):
            return fields, -1
    return [*fields, _trim(text[start:])], len(text)


@lru_cache(maxsize=2048)
def parse(message: str) -> tuple[Command, ...]:
    """The commands of one message. A malformed one carries an error number and is the last."""
    commands: list[Command] = []
    path: tuple[str, ...] = ()
    at = 0
    while rest := message[at:].lstrip(_SPACE):
        at = len(message) - len(rest)
        found = _HEADER.match(message, at)
        after = found.end() if found else at
        follower = message[after : after + 1]
        if not found or follower not in _SPACE + ";":
            code = -102 if follower in ":;,?*" else -101
            return (*commands, Command((), False, (), rest.rstrip(_SPACE), code))
        fields, end = _fields(message, after)
        if end < 0 or (len(fields) > 1 and "" in fields):
            return (*commands, Command((), False, (), rest.rstrip(_SPACE), -102))
        written = found[1].upper()
        header = tuple(written.lstrip(":").split(":"))
        if written[0] != "*":
            header = header if written[0] == ":" else path + header
            path = header[:-1]
        arguments = () if fields == [""] else tuple(fields)
        commands.append(Command(header, bool(found[2]), arguments, message[at:end].rstrip(_SPACE)))
        at = end + 1
    return tuple(commands)
