"""The one place where a user's file becomes text."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from pathlib import Path

from bench.errors import InputError

MEGABYTE = 1_000_000
TEXT_LIMIT = 50 * MEGABYTE
LEGACY = "cp1252"

_MARKS = (  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (
    (b"PK\x03\x04", "a zip archive or an Office document"),
    (b"\xd0\xcf\x11\xe0", "an old or password-protected Office document; save it as .xlsx or CSV"),
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"BZh91AY", "compressed with bzip2; unpack it first"),
    (b"%PDF", "a PDF document"),
    (b"\x89PNG", "a picture"),
    (b"\xff\xd8\xff", "a picture"),
    (b"{\\rtf", "rich text; save it as plain text"),
)
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LINE = re.compile("[^\n]*\n|[^\n]+")


def check_size(path: str | os.PathLike[str], limit: int) -> int:
    """The size in bytes of an ordinary file that is within ``limit``."""
    try:
        status = Path(path).stat()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error})") from None
    if not stat.S_ISREG(status.st_mode):
        what = "a folder" if stat.S_ISDIR(status.st_mode) else "a device or a pipe"
        raise InputError(f"{path}: this is {what}; name a file")
    if status.st_size > limit:
        raise InputError(
            f"{path}: {status.st_size / MEGABYTE:,.1f} MB is over the limit of {limit / MEGABYTE:,g} MB "
            "for this kind of file"
        )
    return status.st_size


def read_bytes(path: str | os.PathLike[str], *, limit: int = TEXT_LIMIT, first: int = -1) -> bytes:
    """A file's content, or its ``first`` bytes. A file over ``limit`` bytes is refused unread."""
    check_size(path, limit)
    try:
        with Path(path).open("rb") as file:
            return file.read(first)
    except OSError as error:
        raise InputError(
            f"{path}: cannot be read ({error.strerror}); close any program that has it open"
        ) from None


def encoding_of(data: bytes) -> str:
    """The encoding that the bytes declare or prove; failing that, Windows' western code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4000]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return LEGACY
    return "utf-8"


def decode(data: bytes, source: object, encoding: str | None = None) -> str:
    """Text with ``\\n`` line ends and no byte-order mark. ``source`` names the file in messages."""
    for magic, what in _NOT_TEXT:
        if data.startswith(magic):
            raise InputError(f"{source}: this is not a text file: it is {what}")
    chosen = encoding or encoding_of(data)
    try:
        text = _mixed(data) if chosen == LEGACY and not encoding else data.decode(chosen)
    except LookupError:
        raise InputError(f"{chosen!r} is not an encoding; try cp1252, cp850 or mac-roman") from None
    except UnicodeError:
        raise InputError(f"{source}: this is not valid {chosen} text; save it again as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # padding, and the DOS end-of-file mark
    head = text[:4000]
    if len(_CONTROL.findall(head)) > 2 + len(head) / 50:
        raise InputError(f"{source}: this is not a text file: it holds binary data")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _mixed(data: bytes) -> str:
    """Windows-1252, but for what is valid UTF-8: a file that two editors have saved may hold both."""
    legacy = {0xDC00 + byte: bytes([byte]).decode(LEGACY, "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(legacy)


def read_text(path: str | os.PathLike[str], *, limit: int = TEXT_LIMIT, encoding: str | None = None) -> str:
    """A text file as Notepad, a spreadsheet or an instrument saved it."""
    return decode(read_bytes(path, limit=limit), path, encoding)


def lines(text: str) -> Iterator[str]:
    """The lines of a text with their ends, without a second copy of it in memory."""
    return map(re.Match.group, _LINE.finditer(text))


def quoted(text: str) -> str:
    """A piece of a user's file, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
