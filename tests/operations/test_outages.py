"""A database that is full, lost or frozen gives 503, and the service recovers with no restart."""

import os
import resource
import signal
import sqlite3
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress

import psutil
import pytest

from tests.support import plant
from tests.support.forked import ForkedServer
from tests.support.waiting import eventually

SHORT_WAITS = {"app.storage.database._LOCK_SECONDS": 1, "app.storage.postgresql._SILENCE_SECONDS": 2}
# Large enough that a few fill whatever room is left in the database's pages.
PADDING = {f"{number:0>150}": 1.0 for number in range(90)}


class Rig:
    """A service, and a session with a trial pending."""

    def __init__(self, server, client):
        self.server, self.client, self.session = server, client, plant.create(client)
        self.acknowledged = plant.run_trials(client, self.session, 2)
        self.report = plant.next_report(client, self.session)

    def observe(self, report=None):
        reply = self.client.post(f"{self.session}/observe", json=report or self.report)
        if reply.status_code == 200:
            self.acknowledged.append({"trial": reply.json()["trial"], "values": reply.json()["values"]})
        return reply

    def write_until_refused(self):
        point = plant.DEFINITION["safe_points"][0]
        for _ in range(200):
            reply = self.observe({"point": point, "values": plant.measure(point) | PADDING})
            if reply.status_code != 200:
                return reply
        raise AssertionError("every write was taken")

    def assert_recovers(self):
        eventually(lambda: self.observe().status_code == 200)
        self.acknowledged += plant.run_trials(self.client, self.session, 1)
        assert self.client.get("/readyz").status_code == 200
        self.server.stop(signal.SIGKILL)
        with self.server.start().client() as client:
            assert plant.stored_reports(client, self.session) == self.acknowledged


@contextmanager
def running(database, tmp_path):
    with ForkedServer(database, tmp_path / "log", constants=SHORT_WAITS) as server, server.client() as client:
        yield Rig(server, client)


def assert_told_to_retry(*replies):
    for reply in replies:
        assert (reply.status_code, reply.headers.get("retry-after")) == (503, "2"), reply.text
        assert reply.headers["content-type"] == "application/problem+json"


def assert_alive_but_not_ready(rig):
    assert_told_to_retry(*(rig.client.get(path) for path in ("/readyz", "/healthz", f"{rig.session}/next")))
    assert rig.client.get("/livez").status_code == 200
    assert "surefoot_database_up 0.0" in rig.client.get("/metrics").text


@pytest.fixture
def small_disk():
    # Not under pytest's own folder, which PostgreSQL's user may not enter.
    with tempfile.TemporaryDirectory() as folder:
        mount = ["mount", "-t", "tmpfs", "-o", "size=24m,mode=700", "tmpfs", folder]
        if os.geteuid() or subprocess.run(mount, capture_output=True).returncode:
            pytest.skip("mounting a small disk needs root")
        yield folder
        subprocess.run(["umount", "--lazy", folder], check=True)


@pytest.fixture(params=["sqlite", "postgresql"])
def cramped_database(request, small_disk):
    if request.param == "sqlite":
        yield f"{small_disk}/surefoot.db"
    else:
        with request.getfixturevalue("spare_postgres").database_in(small_disk) as url:
            yield url


def test_a_full_disk(cramped_database, small_disk, tmp_path):
    with (
        running(cramped_database, tmp_path) as rig,
        tempfile.TemporaryFile(dir=small_disk, buffering=0) as filler,
    ):
        with suppress(OSError):
            while filler.write(bytes(4096)):
                pass
        assert_told_to_retry(rig.write_until_refused())
        assert rig.client.get(f"{rig.session}/next").json()["trial"] == rig.report["trial"]
        filler.truncate(0)
        rig.assert_recovers()


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="limiting another process's files needs Linux")
def test_files_that_may_not_grow(tmp_path):
    with running(tmp_path / "surefoot.db", tmp_path) as rig:
        process = rig.server.process.pid
        _, hard = usual = resource.prlimit(process, resource.RLIMIT_FSIZE)
        resource.prlimit(
            process, resource.RLIMIT_FSIZE, ((tmp_path / "surefoot.db-wal").stat().st_size, hard)
        )
        assert_told_to_retry(
            rig.observe(),
            rig.client.post("/sessions", json=plant.DEFINITION),
            rig.client.post(f"{rig.session}/trials/3/log", content=plant.step_log(100_000)),
        )
        assert rig.client.get(f"{rig.session}/next").json()["trial"] == rig.report["trial"]
        resource.prlimit(process, resource.RLIMIT_FSIZE, usual)
        rig.assert_recovers()


def test_a_sqlite_file_that_is_moved_away(tmp_path):
    file = tmp_path / "surefoot.db"
    with running(file, tmp_path) as rig:
        moved = file.rename(tmp_path / "elsewhere.db")
        assert_told_to_retry(rig.observe())
        assert_alive_but_not_ready(rig)
        assert not file.exists()
        moved.rename(file)
        rig.assert_recovers()


def test_a_sqlite_file_that_another_program_has_locked(tmp_path):
    file = tmp_path / "surefoot.db"
    with running(file, tmp_path) as rig, ThreadPoolExecutor(50) as pool:
        with closing(sqlite3.connect(file)) as other:
            other.execute("BEGIN IMMEDIATE")
            # Had each to wait for the lock in its turn, the client would time out.
            assert_told_to_retry(*pool.map(rig.observe, [None] * 150))
            assert rig.client.get(f"{rig.session}/next").json()["trial"] == rig.report["trial"]
        rig.assert_recovers()


def test_postgresql_stopped(spare_postgres, tmp_path):
    with running(spare_postgres.new_database(), tmp_path) as rig:
        spare_postgres.stop()
        spare_postgres.start()
        assert rig.client.get(f"{rig.session}/next").status_code == 200, (
            "a restart between requests goes unseen"
        )
        spare_postgres.stop("immediate")
        try:
            assert_told_to_retry(rig.observe())
            assert_alive_but_not_ready(rig)
        finally:
            spare_postgres.start()
        rig.assert_recovers()


def test_postgresql_frozen(spare_postgres, tmp_path):
    database = f"{spare_postgres.new_database()}?connect_timeout=2"
    with running(database, tmp_path) as rig, ThreadPoolExecutor(50) as pool:
        (parent := psutil.Process(spare_postgres.pid)).suspend()
        try:
            for child in parent.children():
                with suppress(psutil.NoSuchProcess):
                    child.suspend()
            assert_told_to_retry(rig.observe(), *pool.map(rig.client.get, [f"{rig.session}/next"] * 100))
            assert rig.client.get("/livez").status_code == 200
        finally:
            for process in (*parent.children(), parent):
                with suppress(psutil.NoSuchProcess):
                    process.resume()
        rig.assert_recovers()
