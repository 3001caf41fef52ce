"""Connections to SQLite or PostgreSQL, set up so that a commit is durable and an outage is a clear error."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import URL, Connection, create_engine, event, exc, make_url

_SQLITE_SETUP = ("PRAGMA synchronous = FULL", "PRAGMA fullfsync = ON", "PRAGMA foreign_keys = ON")
_POSTGRESQL_SETUP = (
    # Raise `off` to `on`, and leave the stronger settings alone.
    "SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'",
    # A replica that hangs inside a transaction must not lock the others out of a session.
    "SET idle_in_transaction_session_timeout = '30s'",
)
# Notice a vanished database within seconds, not after the system's quarter of an hour.
_POSTGRESQL_TIMEOUTS = {
    "connect_timeout": "5",
    "tcp_user_timeout": "15000",
    "keepalives_idle": "5",
    "keepalives_interval": "3",
    "keepalives_count": "3",
}


class DatabaseProblem(Exception):
    """The database cannot be used as it is set up."""


class Unavailable(DatabaseProblem):
    """The database cannot be reached or written just now. The same request may be tried again."""


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="microseconds")


def database_url(given: str) -> URL:
    """Takes a path to a SQLite file too, and PostgreSQL URLs with no driver named."""
    try:
        url = make_url(given) if "://" in given else URL.create("sqlite", database=given)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unreadable")
    if url.get_backend_name() in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_TIMEOUTS, **url.query})
    if url.get_backend_name() != "sqlite":
        raise DatabaseProblem("database: give a file's path, sqlite:///PATH or postgresql://USER@HOST/NAME.")
    if url.database in (None, "", ":memory:"):
        raise DatabaseProblem("database: a database in memory would lose every reading; give a file's path.")
    return URL.create("sqlite", database=str(Path(str(url.database)).expanduser().resolve()))


class Database:
    def __init__(self, given: str) -> None:
        self.url = database_url(given)
        self.file = Path(str(self.url.database)) if self.url.get_backend_name() == "sqlite" else None
        self.engine = create_engine(
            self.url,
            pool_size=10,
            max_overflow=15,
            pool_timeout=10,
            pool_use_lifo=True,
            pool_pre_ping=not self.file,
            hide_parameters=True,
            connect_args={"timeout": 15, "check_same_thread": False} if self.file else {},
        )
        event.listen(self.engine, "connect", self._set_up)
        # Single statements need no transaction, which on PostgreSQL would cost two more round trips.
        self._reader = (
            self.engine if self.file else self.engine.execution_options(isolation_level="AUTOCOMMIT")
        )
        # SQLite has one writer. Queueing for it here is fairer and quicker than its own sleep and retry.
        self._writer: AbstractContextManager[Any] = threading.Lock() if self.file else nullcontext()

    def __str__(self) -> str:
        """Where it is, with no password."""
        return (
            str(self.file)
            if self.file
            else self.url.set(drivername="postgresql", query={}).render_as_string()
        )

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        with _outages(), self._reader.connect() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """One transaction. It is on disk when the block ends without an error."""
        with _outages(), self._writer, self.engine.begin() as connection:
            yield connection

    def close(self) -> None:
        self.engine.dispose()

    def _set_up(self, connection: Any, _record: object) -> None:
        for statement in _SQLITE_SETUP if self.file else _POSTGRESQL_SETUP:
            connection.execute(statement)
        connection.commit()


@contextmanager
def _outages() -> Iterator[None]:
    try:
        yield
    except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
        raise
    except (exc.DBAPIError, exc.TimeoutError, sqlite3.DatabaseError) as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        raise Unavailable(cause) from error
