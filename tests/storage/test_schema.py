import shutil
import sqlite3
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import inspect

from app.storage import tables
from app.storage.database import Database, DatabaseProblem
from app.storage.schema import open_database
from tests.support.forked import FORKS
from tests.support.postgres import free_port
from tests.support.replica import open_together


def test_the_migrations_build_the_tables_that_the_code_uses(database):
    with database.reading() as connection:
        context = MigrationContext.configure(connection, opts={"compare_server_default": True})
        assert compare_metadata(context, tables.metadata) == []
        # Alembic does not compare primary keys.
        for name, table in tables.metadata.tables.items():
            stored = inspect(connection).get_pk_constraint(name)["constrained_columns"]
            assert stored == [column.name for column in table.primary_key]


@pytest.fixture(scope="module")
def starters():
    with FORKS.Manager() as manager, ProcessPoolExecutor(3, FORKS) as pool:
        yield pool, manager.Barrier(3, timeout=120)


@pytest.mark.parametrize("attempt", range(3))
def test_replicas_that_start_together_migrate_once(starters, database_url, attempt):
    pool, barrier = starters
    assert sorted(pool.map(open_together, [database_url] * 3, [barrier] * 3)) == [0, 0, 1]


def test_a_newer_schema_is_refused_and_left_as_it_was(database, database_url):
    with database.writing() as connection:
        connection.exec_driver_sql("UPDATE alembic_version SET version_num = '9999'")
        connection.exec_driver_sql("DROP TABLE tokens")
    with pytest.raises(DatabaseProblem, match="schema 9999, from a newer release"):
        open_database(database_url)
    with database.reading() as connection:
        assert connection.exec_driver_sql("SELECT * FROM alembic_version").all() == [("9999",)]
        assert "tokens" not in inspect(connection).get_table_names()


@pytest.mark.parametrize("state", ["closed", "killed", "backup"])
def test_a_newer_sqlite_file_keeps_every_byte(tmp_path, state):
    live, copy = tmp_path / "live.db", tmp_path / "copy.db"
    open_database(str(live)).close()
    with closing(sqlite3.connect(live, isolation_level=None)) as newer:
        newer.execute("UPDATE alembic_version SET version_num = '9999'")
        if state == "killed":
            shutil.copy(live, copy)
            shutil.copy(f"{live}-wal", f"{copy}-wal")
        elif state == "backup":
            newer.execute("PRAGMA journal_mode = DELETE")
    if state != "killed":
        shutil.copy(live, copy)
    before = {file: file.read_bytes() for file in tmp_path.glob("copy.db*")}
    with pytest.raises(DatabaseProblem, match="newer release"):
        open_database(str(copy))
    assert {file: file.read_bytes() for file in before} == before


@pytest.mark.parametrize("kind", ["database", "text"])
def test_another_file_given_by_mistake_keeps_every_byte(tmp_path, kind):
    file = tmp_path / "other #1?.db"
    if kind == "text":
        file.write_text("time,value\n" * 100)
    else:
        with closing(sqlite3.connect(file)) as other:
            other.execute("CREATE TABLE studies (id)")
    before = file.read_bytes()
    with pytest.raises(DatabaseProblem, match=r"another program's database|not a database"):
        open_database(str(file))
    assert file.read_bytes() == before


def test_an_empty_file_and_a_missing_folder_are_set_up(tmp_path):
    (tmp_path / "empty.db").touch()
    for file in (tmp_path / "empty.db", tmp_path / "new földer 100%" / "a?b#c.db"):
        for _ in range(2):
            with closing(open_database(str(file))) as database, database.reading() as connection:
                assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
                assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2


def test_postgresql_commits_durably_whatever_its_own_default(postgres):
    url = postgres.new_database()
    with closing(Database(url)) as database, database.reading() as connection:
        connection.exec_driver_sql(f"ALTER DATABASE {database.url.database} SET synchronous_commit = off")
    with closing(open_database(url)) as database, database.writing() as connection:
        assert connection.exec_driver_sql("SHOW synchronous_commit").scalar() == "on"


def test_an_unreachable_database_is_named_without_its_password():
    with pytest.raises(DatabaseProblem, match="Cannot open the database at postgresql://lab") as caught:
        open_database(f"postgresql://lab:hunter2@127.0.0.1:{free_port()}/lab")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize("url", ["sqlite://", ":memory:", "mysql://localhost/lab", "://"])
def test_a_database_that_cannot_keep_readings_is_refused(url):
    with pytest.raises(DatabaseProblem, match=r"^database: "):
        open_database(url)
