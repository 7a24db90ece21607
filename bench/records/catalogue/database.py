"""A connection to a catalogue. Writers take turns, and every failure is a sentence with no password in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Self

from sqlalchemy import URL, Connection, Engine, create_engine, inspect, make_url, select
from sqlalchemy.exc import SQLAlchemyError
from sqlalchemy.pool import StaticPool

from bench.errors import BenchError, InputError
from bench.records.catalogue import schema
from bench.records.catalogue.address import Address
from bench.records.folder import FORMAT, check_format

CONNECT_S = 5
WAIT_FOR_WRITER_S = 60
_WRITERS_LOCK = 0x7261_6469_6F62  # any number that all benches agree on


class CatalogueError(BenchError):
    """A catalogue cannot be reached, read or written. The run folders are unaffected."""


class Catalogue:
    """An open catalogue, whose tables are made if it has none. With no address, an empty one in memory."""

    def __init__(self, address: Address | None = None) -> None:
        self.address = address or Address("the catalogue in memory")
        with self._explained():
            self._engine = _engine(self.address)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the file or the server."""
        self._engine.dispose()

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """A connection for queries."""
        with self._explained(), self._engine.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction during which no other writer is at work."""
        with self._explained(), self._engine.begin() as connection:
            if self.address.url:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{WAIT_FOR_WRITER_S}s'")
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITERS_LOCK})")
            else:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection

    def _prepare(self) -> None:
        with self.reading() as connection:
            found = _format(connection)
        if found is None:
            with self.writing() as connection:
                if (found := _format(connection)) is None:
                    schema.metadata.create_all(connection, checkfirst=False)
                    connection.execute(schema.about.insert(), {"format": (found := FORMAT)})
        try:
            check_format(found, self.address.shown)
        except InputError as error:
            raise CatalogueError(str(error)) from None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except ImportError:
            raise CatalogueError('PostgreSQL needs its driver: pip install "radiobench[postgres]"') from None
        except (SQLAlchemyError, OSError) as error:
            cause = self.address.scrub(str(getattr(error, "orig", None) or error)).strip().partition("\n")[0]
            broken = "not a database" in cause or "malformed" in cause
            remedy = ". `radiobench catalogue rebuild` makes a new one from the run folders" if broken else ""
            raise CatalogueError(
                f"the catalogue {self.address.shown} cannot be used: {cause}{remedy}"
            ) from None


def _format(connection: Connection) -> int | None:
    if not inspect(connection).has_table(schema.about.name):
        return None
    found: int | None = connection.scalar(select(schema.about.c.format))
    return found


def _engine(address: Address) -> Engine:
    if address.url:
        url = make_url(address.url)
        defaults = {
            "connect_timeout": CONNECT_S,
            "client_encoding": "utf8",
            "keepalives_idle": 10,  # a link that dies in mid-query must not hang the end of a run
            "keepalives_interval": 5,
            "tcp_user_timeout": 30_000,
        }
        options = {name: value for name, value in defaults.items() if name not in url.query}
        return create_engine(url, connect_args=options, hide_parameters=True)
    if address.file:
        address.file.parent.mkdir(parents=True, exist_ok=True)
    return create_engine(
        URL.create("sqlite", database=str(address.file) if address.file else None),
        connect_args={"timeout": WAIT_FOR_WRITER_S},
        poolclass=StaticPool,
    )
