import json

import pytest

from tests.support.calls import Calls
from tests.support.logs import STEP_SESSION, step_log


def send(session, content, expect=200, **options):
    reply = session.api.post(f"/sessions/{session.id}/trials/1/log", content=content, params=options)
    assert reply.status_code == expect, reply.text
    return reply.json()


@pytest.fixture
def session(api):
    session = Calls(api, STEP_SESSION)
    session.next()
    return session


def test_the_metrics_are_computed_and_the_log_is_kept_once(session):
    receipt = send(session, step_log())
    assert receipt["values"]["overshoot"] == pytest.approx(16.3, abs=0.1)
    assert send(session, step_log()) == receipt
    send(session, step_log(seconds=30), expect=409)
    assert session.api.get(f"/sessions/{session.id}/trials/1/log").content == step_log()
    assert session.trials()[0]["log"]["size"] == len(step_log())
    assert session.next()["certificate"]["bounds"][0]["witness"]["value"] == receipt["values"]["overshoot"]


@pytest.mark.parametrize(
    "content", [b"", b"\x89PNG\r\n\x1a\n\0\0", b"time,setpoint,measurement\n0,1,1\n1,1,1\n2,1,1\n"]
)
def test_an_unreadable_log_leaves_the_trial_pending(session, content):
    assert send(session, content, expect=422)["detail"]
    assert session.get()["pending"]["trial"] == 1
    assert session.api.get(f"/sessions/{session.id}/trials/1/log").status_code == 404


def test_options_choose_columns_and_carry_the_applied_point_and_other_readings(session):
    log = step_log("a,b,c")
    assert "Did you mean 'measurement'?" in send(session, log, expect=422, measurment="c")["detail"]
    send(session, log, time="a", setpoint=2, measurement="c", point="1.1", values=json.dumps({"room": 21}))
    (trial,) = session.trials()
    assert (trial["point"], trial["values"]["room"]) == ({"kp": 1.1}, 21)


def test_a_metric_that_the_log_does_not_show_is_named(api):
    session = Calls(api, STEP_SESSION, objective={"metric": "settling_time", "goal": "minimize"})
    session.next()
    assert "'settling_time'" in send(session, step_log(seconds=4), expect=422)["detail"]
