import json
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest

from tests.support import plant
from tests.support.forked import ForkedServer
from tests.support.waiting import eventually


@contextmanager
def half_sent(server, path, length):
    """A request that the service has begun, and whose body it awaits."""
    with socket.create_connection(("127.0.0.1", server.port), timeout=60) as connection:
        head = f"POST {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {length}\r\nExpect: 100-continue\r\n\r\n"
        connection.sendall(head.encode())
        assert connection.recv(1000).startswith(b"HTTP/1.1 100")
        yield connection


def listening(server):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", server.port)) == 0


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_report_under_way_is_stored_and_open_streams_end(database_url, tmp_path, how):
    # Were the stream to hold the service up, it would outlast the wait for it to end.
    patient = {"app.api.server._SHUTDOWN_SECONDS": 600}
    with ForkedServer(database_url, tmp_path / "log", constants=patient) as server, server.client() as client:
        session = plant.create(client)
        report = plant.next_report(client, session)
        body = json.dumps(report).encode()
        with (
            client.stream("GET", f"{session}/events") as stream,
            half_sent(server, f"{session}/observe", len(body)) as rig,
        ):
            assert stream.status_code == 200
            server.process.send_signal(how)
            eventually(lambda: not listening(server))
            rig.sendall(body)
            assert rig.recv(1000).startswith(b"HTTP/1.1 200")
            assert server.process.wait(60) in (0, -how, 128 + how)
        assert "Traceback" not in server.log.read_text()
        assert not list(tmp_path.glob("*-wal")), "the file alone holds everything"
        assert plant.stored_reports(server.start().client(), session) == [report]


def test_work_that_outlasts_the_grace_period_gets_503_and_leaves_no_process(tmp_path):
    hasty = {"app.api.server._SHUTDOWN_SECONDS": 0.2}
    with (
        ForkedServer(tmp_path / "surefoot.db", tmp_path / "log", constants=hasty) as server,
        server.client() as client,
        ThreadPoolExecutor(1) as pool,
    ):
        upload = pool.submit(client.post, "/sessions/import", content=bytes(5 * 2**20))
        worker = server.frozen_worker()
        server.stop()
        assert (upload.result().status_code, upload.result().headers["retry-after"]) == (503, "2")
        with suppress(psutil.NoSuchProcess):
            assert worker.status() == psutil.STATUS_ZOMBIE
