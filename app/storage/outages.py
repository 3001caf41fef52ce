"""What it means for the database to be away, and how callers are spared the wait."""

import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from sqlalchemy import exc

_REST_SECONDS = 1


class DatabaseProblem(Exception):
    """The database cannot be used as it is set up."""


class Unavailable(DatabaseProblem):
    """The database cannot be reached or written just now. The same request may be tried again."""


@contextmanager
def as_unavailable() -> Iterator[None]:
    try:
        yield
    except (exc.IntegrityError, exc.ProgrammingError, exc.DataError):
        raise
    except (exc.DBAPIError, exc.TimeoutError, sqlite3.DatabaseError) as error:
        cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
        raise Unavailable(cause) from error


class Breaker:
    """After a failure, one caller at a time tries again, and the rest are refused at once.

    Otherwise each request in a queue would wait out a timeout of its own, and the last would wait minutes.
    """

    def __init__(self) -> None:
        self._failure: tuple[str, float] | None = None
        self._trying = threading.Lock()

    @contextmanager
    def attempt(self) -> Iterator[None]:
        if failure := self._failure:
            cause, retry_at = failure
            if time.monotonic() < retry_at or not self._trying.acquire(blocking=False):
                raise Unavailable(cause)
        try:
            with as_unavailable():
                yield
            self._failure = None
        except Unavailable as outage:
            self._failure = str(outage), time.monotonic() + _REST_SECONDS
            raise
        finally:
            if failure:
                self._trying.release()
