"""What a report says, apart from how it looks. Every string here is plain text, never markup."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

_GOOD, _BAD, _UNSURE = ("#17692f", "#e6f4ea"), ("#b3261e", "#fce8e6"), ("#8a5300", "#fff3d6")
_NEUTRAL = ("#4a545e", "#eceff2")

#: The colours of each verdict's text and of the ground behind it.
TONES = {
    "pass": _GOOD,
    **dict.fromkeys(("fail", "error"), _BAD),
    **dict.fromkeys(("inconclusive", "retest", "incomplete", "not_run"), _UNSURE),
    "info": _NEUTRAL,
}


@dataclass(frozen=True)
class Cell:
    """Text in a table. ``tone`` is a verdict, which colours it; ``note`` is smaller text below it."""

    text: str
    tone: str = ""
    note: str = ""


@dataclass(frozen=True)
class Paragraph:
    """Running text. ``tone`` is ``quiet`` for small print, or a verdict for a coloured box."""

    kind: ClassVar[str] = "paragraph"
    text: str
    tone: str = ""


@dataclass(frozen=True)
class Facts:
    """Labels with their values, in two columns."""

    kind: ClassVar[str] = "facts"
    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Table:
    """A table whose heading repeats on each page.

    ``widths`` are the columns' shares of the page (equal by default), and ``right`` lists the columns that
    hold numbers. A row of one cell is a remark on the row above, and spans the table.
    """

    kind: ClassVar[str] = "table"
    columns: Sequence[str]
    rows: Sequence[Sequence[str | Cell]]
    widths: Sequence[float] = ()
    right: Sequence[int] = ()
    caption: str = ""


@dataclass(frozen=True)
class Figure:
    """An SVG drawing with a ``viewBox``, shown at ``width`` times the page's. Its texts must be escaped."""

    kind: ClassVar[str] = "figure"
    svg: str
    caption: str
    width: float = 1.0


@dataclass(frozen=True)
class Signatures:
    """Boxes to sign in: each a role, and labelled lines that are filled in or left blank."""

    kind: ClassVar[str] = "signatures"
    boxes: Sequence[tuple[str, Sequence[tuple[str, str]]]]


Block = Paragraph | Facts | Table | Figure | Signatures


@dataclass(frozen=True)
class Section:
    """A heading (``level`` 1 or 2), with a verdict beside it if it has one, and what stands under it."""

    title: str
    blocks: Sequence[Block] = ()
    level: int = 1
    verdict: str = ""
    new_page: bool = False


@dataclass(frozen=True)
class Report:
    """One DUT's report. ``identity`` and ``seal`` are printed on every page."""

    title: str
    subject: str
    identity: str
    seal: str
    date: str
    author: str
    verdict: str
    statement: str
    simulated: bool
    sections: Sequence[Section] = field(default_factory=tuple)
