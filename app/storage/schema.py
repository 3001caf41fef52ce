"""Bring a database up to this release's schema."""

import time
from pathlib import Path

from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import Connection, exc, func, select

from app.storage.database import Database, DatabaseProblem, Unavailable

_MIGRATION_LOCK = int.from_bytes(b"surefoot")
_WAL_ATTEMPTS = 50


def open_database(url: str) -> Database:
    """Connect and migrate. A database from a newer release is refused before anything is written."""
    database = Database(url)
    try:
        if database.file:
            database.file.parent.mkdir(parents=True, exist_ok=True)
        _migrate(database)
    except BaseException as error:
        database.close()
        if isinstance(error, Unavailable):
            raise Unavailable(f"Cannot open the database at {database}: {error}") from error
        if isinstance(error, OSError | exc.DBAPIError):
            cause = getattr(error, "orig", error)
            raise DatabaseProblem(f"Cannot set up the database at {database}: {cause}") from error
        raise
    return database


def _migrate(database: Database) -> None:
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    scripts = ScriptDirectory.from_config(config)
    with database.reading() as connection:
        current = _known_revision(connection, scripts, database)
    if database.file:
        _use_wal(database)
    if current == scripts.get_current_head():
        return
    with database.writing() as connection:
        # Replicas that start together queue here, and the later ones find the work done.
        if database.file:
            connection.exec_driver_sql("BEGIN IMMEDIATE")
        else:
            connection.execute(select(func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
        _known_revision(connection, scripts, database)
        config.attributes["connection"] = connection
        command.upgrade(config, "head")


def _known_revision(connection: Connection, scripts: ScriptDirectory, database: Database) -> str | None:
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise DatabaseProblem(
            f"The database at {database} has schema {revision}, from a newer release of Surefoot. "
            "It was left untouched. Upgrade Surefoot to open it."
        )
    return revision


def _use_wal(database: Database) -> None:
    """In WAL mode, readers and the writer do not block each other."""
    for attempts_left in reversed(range(_WAL_ATTEMPTS)):
        try:
            with database.reading() as connection:
                connection.exec_driver_sql("PRAGMA journal_mode = WAL")
            return
        except Unavailable as error:
            # SQLite does not wait for this one lock, and another process may be starting too.
            if "locked" not in str(error) or not attempts_left:
                raise
            time.sleep(0.1)


def _scripts() -> Path:
    """Beside this file in a wheel, and at the top of a checkout."""
    packaged = Path(__file__).parent / "migrations"
    return packaged if packaged.is_dir() else Path(__file__).parents[2] / "migrations"
