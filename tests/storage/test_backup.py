import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from app.storage.backup import back_up
from app.storage.catalog import Catalog
from app.storage.database import DatabaseProblem
from app.storage.journal import Journal
from app.storage.schema import open_database
from tests.support.sessions import new_session, report_extra


@pytest.fixture
def live(tmp_path):
    with closing(open_database(str(tmp_path / "live.db"))) as database:
        yield database


def test_a_backup_taken_during_writes_holds_every_reading_acknowledged_before_it(live, tmp_path):
    journal, stop, progress = Journal(live), threading.Event(), threading.Semaphore(0)
    session_id, acknowledged, floors = journal.create(new_session()), [], {}

    def write():
        while not stop.is_set():
            acknowledged.append(report_extra(journal, session_id).version)
            progress.release()

    with ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            for number in range(5):
                assert progress.acquire(timeout=60)
                floors[copy := tmp_path / f"copy-{number}.db"] = acknowledged[-1]
                back_up(str(live.file), copy)
        finally:
            stop.set()
        writer.result()

    assert set(tmp_path.glob("copy*")) == set(floors)
    for copy, floor in floors.items():
        with closing(open_database(str(copy))) as restored:
            events = Journal(restored).events(session_id)
            assert events == journal.events(session_id)[: len(events)]
            assert Catalog(restored).entry(session_id).version == len(events) >= floor


def test_a_backup_overwrites_nothing(live):
    with pytest.raises(DatabaseProblem, match="exists already"):
        back_up(str(live.file), live.file)


def test_the_remains_of_an_interrupted_backup_do_not_stop_the_next(live, tmp_path):
    (tmp_path / "copy.db.partial").write_bytes(b"half a copy" * 1000)
    back_up(str(live.file), tmp_path / "copy.db")
    assert [file.name for file in tmp_path.glob("copy*")] == ["copy.db"]


@pytest.mark.parametrize("source", ["missing.db", "text.db"])
def test_a_failed_backup_leaves_no_file(tmp_path, source):
    (tmp_path / "text.db").write_text("no database" * 1000)
    with pytest.raises(DatabaseProblem, match=source):
        back_up(str(tmp_path / source), tmp_path / "copy.db")
    assert [file.name for file in tmp_path.iterdir()] == ["text.db"]
