"""Where a catalogue is, and how to speak of it without its password."""

import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import parse_qsl, quote, unquote

from bench.errors import InputError

DEFAULT_FILE = "catalogue.sqlite"
VARIABLE = "RADIOBENCH_CATALOGUE"

_FORMS = "give postgresql://USER:PASSWORD@HOST/DATABASE or sqlite:///FILE"
_POSTGRES = re.compile(r"postgres(?:ql)?(?:\+\w+)?://(?P<rest>.*)", re.DOTALL)
_SERVER = re.compile(r"(?P<host>\[[\w:.%]+\]|[\w.-]*)(?::(?P<port>\d{1,5}))?(?:/(?P<database>[^/?@]*))?")


@dataclass(frozen=True)
class Address:
    """``shown`` is safe to print. ``url`` may hold a password; ``file`` is set for SQLite."""

    shown: str
    url: str = field(default="", repr=False)
    file: Path | None = None
    secrets: tuple[str, ...] = field(default=(), repr=False)

    @property
    def key(self) -> str:
        """Tells catalogues apart in a file name."""
        return hashlib.sha256(self.shown.encode(errors="replace")).hexdigest()[:12]

    def scrub(self, text: str) -> str:
        """Another program's message, without any password that it repeats."""
        for secret in sorted(self.secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return text


def local(results: Path) -> Address:
    """The default catalogue, in the results folder."""
    return _sqlite(results / DEFAULT_FILE)


def shared(url: str | None) -> Address | None:
    """The catalogue at ``url``, else the one that the environment names, else None.

    A URL that makes no sense is not repeated in the error, since it may hold a password.
    """
    url = (url or os.environ.get(VARIABLE, "")).strip()
    if not url:
        return None
    if found := re.fullmatch(r"sqlite(?:\+pysqlite)?:///(.+)", url):
        return _sqlite(Path(found[1]))
    if found := _POSTGRES.fullmatch(url):
        return _postgres(found["rest"])
    raise InputError(f"the catalogue's URL is not understood: {_FORMS}")


def _sqlite(file: Path) -> Address:
    return Address(str(file.absolute()), file=file.absolute())


def _postgres(rest: str) -> Address:
    # Passwords are often pasted unescaped, so the login ends at the last @ before any options.
    options = re.search(r"\?(?=(?:[a-z_]+)=)(?!.*@[\w.:\[\]-]*/)", rest)
    place, query = (rest[: options.start()], rest[options.end() :]) if options else (rest, "")
    login, _, server = place.rpartition("@")
    user, _, password = login.partition(":")
    found = _SERVER.fullmatch(server)
    if not found or int(found["port"] or 0) > 65535:
        raise InputError(f"the catalogue's URL has no valid host, port and database: {_FORMS}")
    hidden = [password, unquote(password), *(value for name, value in parse_qsl(query) if "password" in name)]
    who = quote(unquote(user), safe="")
    login = who + (f":{quote(unquote(password), safe='')}" if password else "")
    return Address(
        shown=f"postgresql://{who}{'@' if who else ''}{server}",
        url=f"postgresql+psycopg://{login}{'@' if login else ''}{server}{'?' if query else ''}{query}",
        secrets=tuple(filter(None, hidden)),
    )
