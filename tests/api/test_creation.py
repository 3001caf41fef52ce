import copy
import json
import secrets

import pytest

from app.api.examples import DEFINITIONS
from tests.support.calls import Calls
from tests.support.server import SHORT

FULL = DEFINITIONS["full"]["value"]
MISSING = object()


def changed(definition, path, value):
    result = target = copy.deepcopy(definition)
    *parents, last = [int(part) if part.isdigit() else part for part in path.split(".")]
    for part in parents:
        target = target[part]
    if value is MISSING:
        del target[last]
    else:
        target[last] = value
    return result


@pytest.mark.parametrize(
    ("definition", "path", "value", "said"),
    [
        (SHORT, "L", 0, "L: must be greater than 0"),
        (SHORT, "L", MISSING, "L: is missing"),
        (SHORT, "L", float("inf"), "L: must be a finite number"),
        (SHORT, "L", 10**400, "L: must be a"),
        (SHORT, "delta", -0.1, "delta: must be greater than or equal to 0"),
        (SHORT, "delta", "auto", "delta: must be 'measure'"),
        (SHORT, "h", float("nan"), "h: must be a finite number"),
        (SHORT, "h", "1,2", "h: write '1,2' with a decimal point"),
        (SHORT, "domain", [3, 1], "domain must be [low, high] with low below high"),
        (SHORT, "domain", [-1e308, 1e308], "domain[0]: must be at most 1e+100"),
        (SHORT, "safe_points", [7], "safe_points[0].x: 7.0 is outside the range"),
        (SHORT, "safe_points", [], "safe_points: is empty"),
        (SHORT, "safe_points", [True], "safe_points[0]: must be a number, not true"),
        (SHORT, "safepoints", [5], "Did you mean 'safe_points'?"),
        (SHORT, "strategy", "bayes", "strategy: must be 'guided' or 'classic'"),
        (SHORT, "max_trials", 0, "max_trials: must be greater than or equal to 1"),
        (SHORT, "max_trials", 10**6, "max_trials: must be less than or equal to 10000"),
        (SHORT, "name", "a\0b", "name: must not hold control characters"),
        (SHORT, "name", "\ud800", "name:"),
        (SHORT, "\ud800", 1, "unknown field"),
        (SHORT, "observations", [{"point": 5}], "observations[0].value: is missing"),
        (FULL, "constraints.0.maximum", 40, "constraints[0]: unknown field 'maximum'. Did you mean 'max'?"),
        (FULL, "constraints.0.max", MISSING, "constraints[0]: has no limit"),
        (FULL, "constraints.0.min", 50, "min (50) must be below max (47)"),
        (FULL, "constraints.0.L", MISSING, "constraints[0]: L is missing"),
        (FULL, "constraints.0.L", {"kp": 4}, "constraints[0].L.ki: is missing"),
        (FULL, "constraints.0.L.Kp", 4, "unknown parameter 'Kp'. Did you mean 'kp'?"),
        (FULL, "constraints.0.L.ki", -1, "constraints[0].L.ki: must be greater than 0"),
        (
            FULL,
            "constraints.0",
            {"metric": "m", "min": 0.5, "delta": 0, "bound": "linear_loop"},
            "pid session",
        ),
        (FULL, "constraints", FULL["constraints"] * 2, "constraints[1]: 'peak' appears twice"),
        (FULL, "constraints", [], "constraints:"),
        (FULL, "parameters.1.name", "kp", "parameters[1]: 'kp' appears twice"),
        (FULL, "parameters.1.resolution", 1, "no multiple of the resolution"),
        (FULL, "parameters.0", {"name": "kp", "low": 0, "high": 9, "scale": "log"}, "above 0 on a log scale"),
        (FULL, "safe_points.0.ki", 0.01005, "safe_points[0].ki: 0.01005 is not a multiple of the resolution"),
        (FULL, "safe_points.0.ki", MISSING, "safe_points[0].ki: is missing"),
        (FULL, "safe_points.0", 2, "safe_points[0]: must be an object with a value for each of kp, ki"),
        (FULL, "objective.goal", "min", "objective.goal: must be 'maximize' or 'minimize'"),
        (FULL, "strategy", "classic", "strategy: classic takes one parameter and one metric"),
    ],
    ids=lambda value: ascii(value)[:30] if isinstance(value, str) else "",
)
def test_a_definition_that_cannot_work_names_the_field_and_stores_nothing(
    server, definition, path, value, said
):
    with server.client() as api:
        before = api.get("/sessions", params={"limit": 1}).json()["total"]
        reply = api.post("/sessions", content=json.dumps(changed(definition, path, value)))
        assert (reply.status_code, reply.headers["content-type"]) == (422, "application/problem+json")
        assert said in reply.json()["detail"]
        assert api.get("/sessions", params={"limit": 1}).json()["total"] == before


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b'{"L": 4,', "body: is not valid JSON at line 1"),
        (b'{"h": 1, "h": 2}', "'h' appears twice"),
        (b"[]", "body: must be an object"),
        (b"null", "body: must be an object"),
        (b'{"name": "\xe9"}', "is not UTF-8"),
    ],
)
def test_a_body_that_is_no_definition_says_so(api, content, said):
    reply = api.post("/sessions", content=content)
    assert reply.status_code == 422
    assert said in reply.json()["detail"]


def test_the_short_form_becomes_the_full_form_which_can_be_sent_again(api):
    definition = Calls(api, delta=0, name="<b>ü</b>").get()["definition"]
    assert (definition["name"], definition["safe_points"]) == ("<b>ü</b>", [{"x": 5}])
    assert definition["objective"] == {"metric": "y", "goal": "maximize"}
    assert {"metric": "y", "min": 1.2, "L": 4, "delta": 0}.items() <= definition["constraints"][0].items()
    assert Calls(api, definition).get()["definition"] == definition


def test_a_retried_creation_gives_the_same_session(api):
    key = {"Idempotency-Key": secrets.token_hex()}
    first, again = (api.post("/sessions", json=SHORT, headers=key) for _ in range(2))
    assert (again.status_code, again.json()["id"]) == (201, first.json()["id"])
    assert api.post("/sessions", json={**SHORT, "h": 1}, headers=key).status_code == 409


@pytest.mark.parametrize("place", [5.0, 5.1])
def test_earlier_measurements_certify_from_the_first_next(api, place):
    session = Calls(api, observations=[{"point": {"x": place}, "value": 5.4}], max_trials=1)
    reply = session.next()
    assert (reply["trial"], reply["certificate"]["bounds"][0]["witness"]["trial"]) == (2, 1)
    assert reply["point"]["x"] not in (5.0, 5.1)
    assert session.get()["trial_count"] == 1


def test_a_warm_start_needs_the_users_word_and_carries_what_counts(api):
    old = Calls(api)
    old.run(5.3, 5.4)
    old.post("/observe", point=1, value=1.9)
    old.post("/trials/2/void")
    for word in ({}, {"plant_unchanged": False}):
        assert "plant_unchanged" in old.post("/warm-start", expect=422, **word)["detail"]
    assert old.post("/warm-start", expect=201, plant_unchanged=True)["trial_count"] == 2
    new = old.post("/warm-start", expect=201, plant_unchanged=True, definition={**SHORT, "domain": [4, 6]})
    assert new["trial_count"] == 1
    assert api.get(f"/sessions/{new['id']}/next").json()["certificate"]["kind"] == "minorant"


def test_sessions_are_listed_newest_first_by_page_until_archived_or_deleted(api):
    older, newer = Calls(api), Calls(api)
    first = api.get("/sessions", params={"limit": 1}).json()
    second = api.get("/sessions", params={"limit": 1, "offset": first["next_offset"]}).json()
    assert [page["items"][0]["id"] for page in (first, second)] == [newer.id, older.id]

    assert newer.post("/archive")["reason"] == "paused"
    assert api.get("/sessions?limit=1").json()["items"][0]["id"] == older.id
    assert api.get("/sessions?limit=1&archived=true").json()["items"][0]["id"] == newer.id
    assert not newer.post("/resume")["archived"]

    assert api.delete(f"/sessions/{newer.id}").status_code == 204
    assert [api.get(f"/sessions/{newer.id}{route}").status_code for route in ("", "/next", "/trials")] == [
        404
    ] * 3
