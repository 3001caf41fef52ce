"""A consistent copy of a SQLite database, taken while the service runs."""

import sqlite3
from contextlib import closing
from pathlib import Path

from app.storage.database import Database, DatabaseProblem


def back_up(url: str, destination: Path) -> None:
    source = Database(url).file
    if source is None:
        raise DatabaseProblem("database: this command copies SQLite files. For PostgreSQL, use pg_dump.")
    if not source.is_file():
        raise DatabaseProblem(f"database: there is no file {source}. Give the path that `serve` printed.")
    if destination.exists():
        raise DatabaseProblem(f"{destination} exists already. Give a new file's name.")
    # Under another name until it is whole, so that an interrupted copy is never taken for a backup.
    partial = destination.with_name(f"{destination.name}.partial")
    try:
        partial.unlink(missing_ok=True)
        with closing(sqlite3.connect(source, timeout=15)) as live, closing(sqlite3.connect(partial)) as copy:
            live.backup(copy)
            copy.execute("PRAGMA journal_mode = DELETE")
            (verdict,) = copy.execute("PRAGMA integrity_check").fetchone()
        if verdict != "ok":
            raise DatabaseProblem(f"The database is damaged, so no backup was kept: {verdict}")
        partial.replace(destination)
    except (sqlite3.Error, OSError) as error:
        raise DatabaseProblem(f"Cannot copy {source} to {destination}: {error}") from error
    finally:
        partial.unlink(missing_ok=True)
