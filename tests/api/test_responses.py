"""Logs for plotting: a trial's step response, and a bump test's model."""

import pytest

from tests.dashboard.pages import bump_log
from tests.support import plant
from tests.support.calls import Calls

OVERSHOOT = [{"metric": "overshoot", "max": 90, "L": 1, "delta": 0.1}]


@pytest.fixture
def client(server):
    with server.client() as connected:
        yield connected


def test_a_response_is_read_as_it_was_uploaded_and_keeps_its_peak(client):
    session = Calls(client, plant.DEFINITION, constraints=OVERSHOOT)
    setpoints = [20] * 1000 + [30] * 2000 + [50] * 5000
    measured = [20] * 1010 + [30] * 2000 + [50] * 4990
    measured[6543] = 51.5
    log = "\n".join(["a,b", *(f"{a},{b}" for a, b in zip(setpoints, measured, strict=True))])
    options = {"setpoint": "a", "measurement": "b", "period": 0.5, "step": 2}
    path = f"/sessions/{session.id}/trials/{session.next()['trial']}"
    assert client.get(f"{path}/response").status_code == 404
    client.post(f"{path}/log", params=options, content=log).raise_for_status()

    response = session.get("/trials/1/response", samples=100)
    assert (response["origin"], response["target"], response["output"]) == (30, 50, None)
    assert len(response["time"]) < 120
    assert response["time"][0] < 0
    peak = response["measurement"].index(51.5)
    assert response["time"][peak] == pytest.approx((6543 - 3000) * 0.5, abs=0.5)


def test_a_bump_test_gives_a_model_and_sessions_that_can_be_created(client):
    query = {"form": "ideal,minutes", "sensitivity": 1.6}
    found = client.post("/pid/identify", params=query, content=bump_log()).json()
    assert [found["gain"], found["time_constant"], found["dead_time"]] == pytest.approx([2, 30, 5], rel=0.15)
    assert Calls(client, found["session"]).next()["certificate"]["kind"] == "declared"
    robust = Calls(client, found["robust_session"])
    assert robust.next()["gains"]["ti"] == pytest.approx(found["start"]["ti"], rel=1e-3)
    assert robust.get()["definition"]["constraints"][0]["min"] == 1 / 1.6


@pytest.mark.parametrize(
    ("content", "query", "word"),
    [
        (b"", {}, "empty"),
        (plant.step_log(), {}, "output"),
        (bump_log(), {"form": "sideways"}, "gain form"),
        (bump_log(), {"sensitivity": 0}, "sensitivity"),
        (bump_log(), {"basline": 0}, "baseline"),
    ],
    ids=["empty", "no output", "form", "sensitivity", "mistyped option"],
)
def test_a_bump_test_that_cannot_be_used_is_refused_with_the_cause(client, content, query, word):
    reply = client.post("/pid/identify", params=query, content=content)
    assert reply.status_code == 422
    assert word in reply.json()["detail"]
