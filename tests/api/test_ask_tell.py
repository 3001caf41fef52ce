import math
import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.api.examples import AMENDMENTS, DEFINITIONS, POINTS, REPORTS
from tests.support.calls import Calls
from tests.support.server import SHORT, Server

FULL = DEFINITIONS["full"]["value"]


def test_a_whole_exchange_by_the_short_routes(api):
    session = Calls(api, strategy="classic")
    first = api.get("/next", params={"session_id": session.id})
    assert first.headers["cache-control"] == "no-store"
    wanted = {
        "trial": 1,
        "phase": "seeding",
        "point": {"x": 5},
        "certificate": {"kind": "declared", "bounds": []},
    }
    assert wanted.items() <= first.json().items()
    assert api.post("/observe", json={"session_id": session.id, "trial": 1, "value": 5.1}).status_code == 200

    second = session.next()
    assert second["point"]["x"] == pytest.approx(5 - (5.1 - 1.46 - 1.2) / 4)
    witness = {"trial": 1, "point": {"x": 5}, "value": 5.1}
    assert second["certificate"] == {
        "kind": "minorant",
        "bounds": [{"metric": "y", "min": 1.2, "bound": pytest.approx(1.2), "witness": witness}],
    }
    assert session.get()["pending"] == second
    assert (
        api.post(f"/observe?session_id={session.id}", json={"trial": 2, "value": 4.9}).json()["phase"]
        == "expansion"
    )
    shown = session.get()
    assert (shown["trial_count"], shown["pending"], shown["best"]["point"]) == (2, None, {"x": 5})


def test_twenty_clients_asking_at_once_get_one_trial(api):
    session = Calls(api)
    session.run(5.3)
    with ThreadPoolExecutor(20) as pool:
        replies = list(pool.map(lambda _: session.next(), range(20)))
    assert all(reply == replies[0] for reply in replies)
    assert len(session.trials()) == 2


def test_the_same_report_is_stored_once_and_another_is_refused(api):
    session = Calls(api)
    session.run(5.3)
    session.post("/observe", trial=1, values={"y": 5.3}, point={"x": 5})
    assert (
        "already has a different report" in session.post("/observe", expect=409, trial=1, value=5.4)["detail"]
    )
    assert "no trial 7" in session.post("/observe", expect=409, trial=7, value=5.4)["detail"]
    assert [trial["values"] for trial in session.trials()] == [{"y": 5.3}]


def test_an_unrequested_measurement_leaves_the_pending_trial_and_is_stored_once_by_its_key(api):
    session = Calls(api)
    pending = session.next()
    body = {"point": {"x": 4}, "value": 5.5}
    for key in ("a", "a", "b"):
        api.post(f"/sessions/{session.id}/observe", json=body, headers={"Idempotency-Key": key})
    assert [(trial["source"], trial["status"]) for trial in session.trials()] == [
        ("proposed", "pending"),
        ("unrequested", "ok"),
        ("unrequested", "ok"),
    ]
    assert session.next() == pending


def test_the_applied_point_is_the_witness(api):
    session = Calls(api, safe_points=[2.503])
    session.post("/observe", trial=session.next()["trial"], point={"x": 2.5}, value=4)
    reply = session.next()
    assert reply["phase"] == "expansion"
    assert reply["certificate"]["bounds"][0]["witness"]["point"] == {"x": 2.5}
    assert session.trials()[0]["proposed_point"] == {"x": 2.503}


@pytest.mark.parametrize(
    "reading", ["NaN", "Infinity", "-Infinity", "1e999", "true", "null", '"nan"', '"4,9"', "[1]"]
)
@pytest.mark.parametrize("shape", ['"value": {}', '"values": {{"y": {}}}'])
def test_a_reading_that_is_no_number_is_refused_and_the_trial_stays(api, reading, shape):
    session = Calls(api)
    pending = session.next()
    reply = api.post(f"/sessions/{session.id}/observe", content=f'{{"trial": 1, {shape.format(reading)}}}')
    assert reply.status_code == 422
    assert reply.json()["detail"].startswith("value")
    assert session.get()["pending"] == pending


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_curls_content_type_a_byte_order_mark_and_quotes_are_accepted(api, encoding):
    session = Calls(api)
    session.next()
    reply = api.post(
        f"/sessions/{session.id}/observe",
        content='{"trial": "1", "value": "4.9"}\r\n'.encode(encoding),
        headers={"Content-Type": "application/x-www-form-urlencoded"},
    )
    assert reply.json()["values"] == {"y": 4.9}


def test_every_metric_is_needed_and_extra_ones_are_kept(api):
    session = Calls(api, FULL)
    session.next()
    assert "send values with iae, peak" in session.post("/observe", expect=422, trial=1, value=1)["detail"]
    mistyped = session.post("/observe", expect=422, trial=1, values={"iae": 3700, "Peak": 42})["detail"]
    assert mistyped.startswith("values.peak: is missing")
    session.post("/observe", trial=1, values={"iae": 3700, "peak": 42, "room": 21, "settling_time": None})
    assert session.trials()[0]["values"] == {"iae": 3700, "peak": 42, "room": 21, "settling_time": None}


def test_failed_trials_teach_nothing_and_the_user_is_told(api):
    session = Calls(api, max_trials=3)
    session.run(5.3)
    first = reply = session.next()
    while reply["trial"]:
        assert reply["point"] == first["point"]
        assert "failed" in session.post("/observe", trial=reply["trial"], status="failed")["message"]
        reply = session.next()
    assert (reply["phase"], reply["reason"]) == ("suspended", "repeated_failures")
    resumed = session.post("/resume")
    assert (resumed["trial_count"], resumed["trials_left"], len(session.trials())) == (1, 2, 6)


def test_reading_never_changes_a_session(api):
    session = Calls(api)
    session.run(5.3)
    before = session.get()
    for route in ("/trials", "/trials/1", "/history", "/bounds", "/export"):
        session.get(route)
    session.post("/certify", point={"x": 5.2})
    assert session.get() == before
    assert before["pending"] is None


def test_certify_and_bounds_agree_on_the_region(api):
    session = Calls(api)
    session.run(5.1)
    ((low, high),) = session.get("/bounds")["safe_intervals"]
    assert (low, high) == pytest.approx((4.39, 5.61))
    assert session.post("/certify", point={"x": high})["certificate"]["kind"] == "minorant"
    refused = session.post("/certify", point={"x": 5.7})
    assert not refused["certified"]
    assert (refused["failed"][0]["min"], refused["failed"][0]["bound"]) == (1.2, pytest.approx(0.84))


def test_every_example_in_the_reference_works(api):
    for example in DEFINITIONS.values():
        assert Calls(api, example["value"]).next()["trial"] == 1
    for route, examples in (("/observe", REPORTS), ("/resume", AMENDMENTS), ("/certify", POINTS)):
        for name, example in examples.items():
            session = Calls(api, FULL if name == "several" else SHORT)
            session.next()
            session.post(route, **example["value"])


@pytest.mark.parametrize(
    "definition", [{**SHORT, "strategy": "classic"}, SHORT, FULL], ids=["classic", "guided", "two"]
)
def test_a_session_that_changes_process_at_every_call_goes_on_like_one_that_does_not(
    server, tmp_path, definition
):
    def measure(point, chance):
        if "x" in point:
            return {"y": point["x"] - math.sin(3 * point["x"]) + 1 + chance.uniform(-0.7, 0.7)}
        return {
            "iae": 40 / point["ki"] + chance.random(),
            "peak": 40 + 150 * point["ki"] + chance.random() / 3,
        }

    def trials(session, before_each_call):
        chance, seen = random.Random(0), []
        while before_each_call() or (reply := session.next())["trial"]:
            seen.append(reply)
            before_each_call()
            session.post("/observe", trial=reply["trial"], values=measure(reply["point"], chance))
        return seen, session.get()["best"]

    definition = {**definition, "max_trials": 24}
    with server.client() as api:
        steady = trials(Calls(api, definition), lambda: None)

    with Server(tmp_path / "surefoot.db", tmp_path / "log") as restarted, restarted.client() as api:
        session, calls = Calls(api, definition), iter(range(10**6))

        def move():
            # A copy is rebuilt from stored text, as after a restart. A few real restarts cover the rest.
            session.id = api.post("/sessions/import", json=session.get("/export")).json()["id"]
            if next(calls) == 14:
                restarted.stop()
                restarted.start()

        assert trials(session, move) == steady
