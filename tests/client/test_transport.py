import pickle
import signal
import socket
import threading
import uuid

import pytest

from surefoot import Client, Invalid, Refused, Undelivered, Unreachable, transport
from tests.client.proxy import CUT_REPLY, LOSE_REPLY, LOSE_REQUEST
from tests.client.sessions import CURVE, STEP_TEST, curve
from tests.support.plant import step_log
from tests.support.server import Server

FAULTS = [LOSE_REQUEST, LOSE_REPLY, CUT_REPLY, (502, {}, b"<h1>Bad"), (503, {}, b""), (504, {}, b"")]


@pytest.fixture
def pauses(monkeypatch):
    """The client's pauses, recorded in place of being waited out."""
    taken = []

    class Clock:
        sleep = taken.append

        def monotonic(self):
            return sum(taken)

        def time(self):
            return 0

    monkeypatch.setattr(transport, "time", Clock())
    return taken


@pytest.mark.usefixtures("pauses")
def test_everything_is_stored_once_through_every_fault(rig, proxy, client):
    name = str(uuid.uuid4())
    for ending in ("/sessions", "/next", "/history", "/observe", "/log"):
        proxy.spoil(ending, *FAULTS)
    session = rig.create(STEP_TEST, name=name)
    session.ask().report_log(step_log())
    session.ask().report(iae=40, overshoot=1)
    proxy.spoil("/observe", *FAULTS, (200, {}, b"<html>"))
    session.report(iae=50, overshoot=0.2, point=1)
    assert session.ask().number == 4
    assert proxy.count("/observe") == 2 * len(FAULTS) + 3
    assert [each.trial_count for each in client.sessions() if each.name == name] == [3]


@pytest.mark.parametrize(("header", "least"), [("7", 7), ("Thu, 01 Jan 1970 00:00:09 GMT", 9), ("soon", 0)])
def test_retry_after_is_respected(rig, proxy, pauses, header, least):
    session = rig.create(CURVE)
    proxy.spoil("/next", (503, {"retry-after": header}, b""))
    session.ask()
    assert least < sum(pauses) < least + 1


def test_a_fault_of_the_service_is_not_retried(rig, proxy):
    session = rig.create(CURVE)
    proxy.spoil("/next", (500, {}, b"oops"))
    with pytest.raises(Refused, match="500"):
        session.ask()


def test_an_undelivered_reading_is_in_the_error_and_can_be_sent_again(rig, proxy, pauses):
    session = rig.create(CURVE)
    proxy.spoil("/observe", LOSE_REPLY, *[LOSE_REQUEST] * 100)
    with pytest.raises(Undelivered, match=r"5\.3") as raised:
        session.report(5.3, point=5)
    assert sum(pauses) == pytest.approx(30)
    assert pickle.loads(pickle.dumps(raised.value)).report["value"] == 5.3
    proxy.spoil("/observe")
    assert raised.value.retry().trial == 1
    assert session.status().trial_count == 1


def test_a_resume_whose_reply_is_lost_is_found_in_the_history(rig, proxy):
    session = rig.create(CURVE)
    session.pause()
    proxy.spoil("/resume", LOSE_REPLY)
    assert session.resume(L=3).phase == "seeding"
    assert proxy.count("/resume") == 1
    assert session.ask().number == 1


@pytest.mark.parametrize("fault", [LOSE_REQUEST, (503, {}, b"")])
def test_a_resume_in_doubt_is_not_replayed(rig, proxy, fault):
    session = rig.create(CURVE)
    session.pause()
    proxy.spoil("/resume", fault)
    with pytest.raises(Unreachable, match="shows no resume"):
        session.resume()
    assert proxy.count("/resume") == 1


def test_a_token_is_not_issued_twice(rig, proxy):
    proxy.spoil("/tokens", LOSE_REPLY)
    with pytest.raises(Unreachable, match="revoke it"):
        rig.create_token("reader", "read")
    assert proxy.count("/tokens") == 1


def test_a_deletion_whose_reply_is_lost_succeeds(rig, proxy):
    session = rig.create(CURVE)
    proxy.spoil(session.id, LOSE_REPLY)
    session.delete()
    assert proxy.count(session.id) == 2


def test_a_rig_goes_on_through_a_restart(tmp_path):
    with Server(tmp_path / "db", tmp_path / "log") as server:
        session = Client(server.url, first_patience=0).create(CURVE, max_trials=4)
        restart = threading.Thread(target=server.start)
        for trial in session:
            if trial.number == 2:
                server.stop(signal.SIGKILL)
                restart.start()
            trial.report(curve(trial.point["x"]))
        restart.join()
        assert [each["status"] for each in session.trials()] == ["ok"] * 4


def test_a_wrong_address_fails_soon(pauses):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(
            Unreachable, match=f"Cannot reach Surefoot at http://{address} .*Check the address"
        ):
            Client(f"http://me:secret@{address}").create(CURVE)
    assert sum(pauses) == pytest.approx(10)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ((200, {}, b"<html>"), "not as Surefoot does"),
        ((200, {}, b"{}"), "not as Surefoot does"),
        ((404, {}, b'{"detail": "Not Found"}'), "not as Surefoot does"),
        ((308, {"location": "/elsewhere"}, b""), "redirects to /elsewhere"),
    ],
)
def test_another_program_at_the_address_is_named_as_such(rig, proxy, answer, message):
    proxy.spoil("/sessions", answer)
    with pytest.raises(Unreachable, match=message):
        rig.create(CURVE)


def test_loopback_is_reached_directly_despite_a_proxy_setting(server, proxy, monkeypatch):
    monkeypatch.setenv("http_proxy", proxy.url)
    monkeypatch.setenv("no_proxy", "")
    assert Client(f"{server.url}/#/sessions/abc").whoami()["role"] == "admin"
    assert proxy.requests == []


@pytest.mark.parametrize("url", ["ftp://localhost", "http://", "localhost:port", "localhost:99999"])
def test_a_malformed_address_is_refused(url):
    with pytest.raises(Invalid, match="url"):
        Client(url)


def test_a_malformed_token_is_refused_and_not_shown(server):
    with pytest.raises(Invalid, match="token") as raised:
        Client(server.url, "sf_secret\nX: y")
    assert "secret" not in str(raised.value)
