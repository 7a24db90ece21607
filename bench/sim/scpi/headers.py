"""Matches headers against patterns in the manuals' notation.

In ``[:SENSe]:BANDwidth|BWIDth[:RESolution]`` and ``:CALCulate:MARKer<1-4>:X``, capitals are the short form,
brackets hold an optional node, a bar separates synonyms, and angle brackets give the range of a suffix.
"""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

from bench.sim.scpi.errors import ScpiError

_NODE = re.compile(r"(\[)?:?([*A-Za-z][A-Za-z|]*)(?:<(\d+)(?:-(\d+))?>)?\]?")


class _Node(NamedTuple):
    spellings: frozenset[str]
    optional: bool
    suffixes: range | None


def short_form(mnemonic: str) -> str:
    """``FREQ`` for ``FREQuency``, ``EXT1`` for ``EXTernal1``."""
    return "".join(letter for letter in mnemonic if not letter.islower())


@cache
def _compile(pattern: str) -> tuple[_Node, ...]:
    return tuple(
        _Node(
            frozenset(form for name in names.split("|") for form in (name.upper(), short_form(name))),
            bool(bracket),
            range(int(first), int(last or first) + 1) if first else None,
        )
        for bracket, names, first, last in _NODE.findall(pattern)
    )


def _match(nodes: tuple[_Node, ...], words: list[tuple[str, str]]) -> list[tuple[_Node, int]] | None:
    """The nodes that take a suffix, each with the one given, or None if the words spell another header."""
    if not nodes:
        return None if words else []
    node, rest, digits = nodes[0], None, ""
    if words and words[0][0] in node.spellings and (node.suffixes or not words[0][1]):
        rest, digits = _match(nodes[1:], words[1:]), words[0][1]
    if rest is None and node.optional:
        rest, digits = _match(nodes[1:], words), ""
    if rest is None or node.suffixes is None:
        return rest
    return [(node, int(digits[:12] or 1)), *rest]


def look_up(patterns: Iterable[str], header: tuple[str, ...]) -> tuple[str, tuple[int, ...]]:
    """The first pattern that `header` spells, and the suffixes of its nodes that allow more than one."""
    words = [(name := word.rstrip("0123456789"), word[len(name) :]) for word in header]
    code = -113
    for pattern in patterns:
        found = _match(_compile(pattern), words)
        if found is None:
            continue
        if all(suffix in (node.suffixes or ()) for node, suffix in found):
            return pattern, tuple(suffix for node, suffix in found if len(node.suffixes or ()) > 1)
        code = -114
    raise ScpiError(code)
