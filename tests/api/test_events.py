"""The event stream."""

import json
import time
from contextlib import contextmanager
from itertools import islice

import pytest

from tests.support import plant
from tests.support.calls import Calls
from tests.support.postgres import Postgres
from tests.support.server import Server, environment


def messages(lines):
    fields = {}
    for line in lines:
        if line:
            name, _, value = line.partition(": ")
            fields[name] = value
            continue
        if "data" in fields:
            yield fields.get("event", fields.get("id")), json.loads(fields["data"])
        fields = {}


@contextmanager
def stream(client, session, **options):
    """Pairs of a message's name, or else its id, and its data."""
    with client.stream("GET", f"/sessions/{session.id}/events", **options) as reply:
        assert reply.status_code == 200
        assert reply.headers["content-type"].startswith("text/event-stream")
        yield messages(reply.iter_lines())


def test_the_history_comes_first_then_each_event_and_a_deletion_ends_it(api):
    session = Calls(api)
    session.run(5.1)
    with stream(api, session) as events:
        received = list(islice(events, 2))
        session.post("/pause", note="two\nlines\u2028of it")
        received.append(next(events))
        assert received == [
            (str(each["sequence"]), each["event"]) for each in session.get("/history")["items"]
        ]
        api.delete(f"/sessions/{session.id}")
        assert list(events) == [("end", {"reason": "deleted"})]


def test_it_resumes_with_nothing_lost_or_repeated(server):
    with server.client() as client:
        session = Calls(client, observations=[{"point": 5, "value": 5}] * 450)
        with stream(client, session, params={"after": 7}) as events:
            assert [int(number) for number, _ in islice(events, 443)] == list(range(8, 451))
        with stream(client, session, params={"after": 7}, headers={"Last-Event-ID": "449"}) as events:
            assert next(events)[0] == "450"
        with stream(client, session, params={"after": 451}) as events:
            assert [name for name, _ in islice(events, 2)] == ["reset", "1"]
        assert session.get()["version"] == 450
        assert client.get(f"/sessions/{session.id}/events", headers={"Last-Event-ID": "x"}).status_code == 422
        assert client.get("/sessions/000000000000/events").status_code == 404


@pytest.mark.usefixtures("postgres")
def test_another_replicas_events_arrive_even_after_an_outage(tmp_path):
    # A database of its own, since stopping the shared one would disturb other tests.
    with Postgres() as database:
        url = database.new_database()
        with (
            Server(url, tmp_path / "a.log") as writer,
            Server(url, tmp_path / "b.log") as watched,
            writer.client() as rig,
            watched.client() as screen,
        ):
            session = Calls(rig)
            with stream(screen, session) as events:
                session.next()
                assert next(events)[0] == "1"
                database.stop()
                assert screen.get("/readyz").status_code == 503
                time.sleep(0.6)
                database.start()
                session.run(5.1)
                number, event = next(events)
                assert (number, event["values"]) == ("2", {"y": 5.1})


def test_streams_are_limited_and_end_with_their_token_or_the_service(tmp_path):
    secret = plant.admin_token(tmp_path / "lab.db")
    settings = {"env": environment(SUREFOOT_MAX_STREAMS="1")}
    with (
        Server(tmp_path / "lab.db", tmp_path / "log", "--require-tokens", **settings) as lab,
        lab.client(secret) as admin,
    ):
        session = Calls(admin)
        path = f"/sessions/{session.id}/events"
        reader = admin.post("/tokens", json={"name": "screen", "role": "read"}).json()
        with lab.client(reader["token"]) as screen, stream(screen, session) as events:
            refused = admin.get(path)
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "2")
            admin.delete(f"/tokens/{reader['id']}")
            session.next()
            assert list(events) == [("end", {"reason": "revoked"})]

        def admitted():
            with admin.stream("GET", path) as reply:
                time.sleep(0.05)
                return reply.status_code == 200

        # Each reader that walks away gives its place back.
        for _ in range(3):
            assert any(admitted() for _ in range(600))

        for _ in range(600):
            with admin.stream("GET", path) as reply:
                if reply.status_code == 200:
                    lab.stop()
                    break
            time.sleep(0.05)
        assert lab.process.poll() is not None
    assert "Traceback" not in lab.log.read_text()
    assert "ERROR" not in lab.log.read_text()
