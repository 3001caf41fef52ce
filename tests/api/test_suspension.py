import pytest

from app.api.examples import DEFINITIONS
from tests.support.calls import Calls


def test_too_small_an_l_suspends_at_the_first_contradiction_and_resumes_only_with_one_that_fits(api):
    session = Calls(api, L=0.4)
    session.run(5.35)
    receipt = session.post("/observe", trial=session.next()["trial"], point={"x": 5.7}, value=7.7)
    reply = session.next()
    assert (receipt["phase"], reply["reason"]) == ("suspended", "assumptions_contradicted")
    assert (reply["trial"], reply["point"], reply["fallback"]) == (None, None, {"x": 5.7})
    (conflict,) = reply["conflicts"]
    assert [(each["trial"], each["value"]) for each in conflict["readings"]] == [(1, 5.35), (2, 7.7)]
    assert (conflict["least_L"], conflict["least_delta"]) == pytest.approx((1.272, 1.035), abs=0.001)
    assert "5.35 in trial 1 (x = 5) and 7.7 in trial 2 (x = 5.7)" in reply["message"]
    assert not session.post("/certify", point={"x": 5.7})["certified"]

    for too_little in ({}, {"L": 1.2}, {"delta": 1}):
        assert "at least" in session.post("/resume", expect=409, **too_little)["detail"]
    assert session.post("/resume", L=4)["definition"]["constraints"][0]["L"] == 4
    assert session.next()["trial"] == 3


def test_a_reading_past_the_limit_is_stored_and_suspends(api):
    session = Calls(api)
    receipt = session.run(5.3, 0.2)
    assert (receipt["reason"], receipt["fallback"]) == ("limit_violated", {"x": 5})
    assert session.get()["trial_count"] == 2
    session.post("/resume", expect=409)
    assert session.post("/pause")["reason"] == "limit_violated"


def test_a_declared_point_that_crosses_has_no_fallback_and_is_not_proposed_again(api):
    session = Calls(api)
    receipt = session.run(1.0)
    assert (receipt["reason"], receipt["fallback"], session.get()["best"]) == ("limit_violated", None, None)
    session.post("/resume")
    assert session.next()["reason"] == "no_margin"
    session.post("/resume", safe_points=[3])
    assert session.next()["point"] == {"x": 3}


def test_an_unsafe_reading_at_a_point_that_was_never_vouched_for_is_only_stored(api):
    session = Calls(api)
    session.run(5.3)
    assert session.post("/observe", point={"x": 0.5}, value=0.5)["reason"] is None


def test_a_trial_that_crosses_suspends_even_if_the_rig_strayed_from_the_certified_point(api):
    session = Calls(api)
    session.run(5.1)
    receipt = session.post("/observe", trial=session.next()["trial"], point={"x": 5.7}, value=0.5)
    assert (receipt["reason"], receipt["conflicts"]) == ("limit_violated", [])
    assert "not certified" in receipt["message"]
    assert session.post("/resume")["phase"] == "expansion"


def test_a_voided_typo_stays_in_the_history_and_certifies_nothing(api):
    session = Calls(api)
    session.run(53)
    assert session.next()["certificate"]["bounds"][0]["witness"]["value"] == 53
    shown = session.post("/trials/1/void", note="meant 5.3")
    assert (shown["pending"], shown["trial_count"], shown["best"]) == (None, 0, None)
    assert session.next()["certificate"]["kind"] == "declared"
    typo, withdrawn, _ = session.trials()
    assert (typo["status"], typo["values"], withdrawn["status"]) == ("voided", {"y": 53}, "withdrawn")
    assert (typo["voided"]["note"], typo["voided"]["by"]) == ("meant 5.3", "local")
    assert typo["voided"]["at"] > typo["observed_at"]
    session.post("/trials/3/void", expect=409)
    session.post("/trials/9/void", expect=404)


def test_voiding_the_cause_lets_a_suspended_session_resume_unchanged(api):
    session = Calls(api)
    session.run(5.3, 53)
    assert session.post("/trials/2/void")["phase"] == "suspended"
    assert session.post("/resume")["phase"] == "expansion"


def test_a_trip_suspends_and_the_start_may_be_tried_again(api):
    session = Calls(api)
    assert session.post("/observe", trial=session.next()["trial"], status="tripped")["reason"] == "tripped"
    assert session.next()["trial"] is None
    session.post("/resume")
    assert (session.next()["trial"], session.next()["point"]) == (2, {"x": 5})


@pytest.mark.parametrize("route", ["/pause", "/resume"])
def test_a_trial_that_was_withdrawn_while_it_ran_can_still_be_reported(api, route):
    session = Calls(api)
    session.run(5.3)
    running = session.next()
    assert session.post(route)["pending"] is None
    session.post("/observe", trial=running["trial"], value=5.5)
    assert session.trials()[1]["status"] == "ok"


def test_resume_certifies_afresh_under_the_new_values(api):
    session = Calls(api)
    session.run(5.3)
    session.next()
    session.post("/resume", constraints=[{"metric": "y", "L": 40}])
    reply = session.next()
    assert (reply["trial"], reply["certificate"]["bounds"][0]["min"]) == (3, 1.2)
    assert abs(reply["point"]["x"] - 5) <= (5.3 - 1.46 - 1.2) / 40
    (amendment,) = [
        each["event"] for each in session.get("/history")["items"] if each["event"]["kind"] == "resumed"
    ]
    assert (amendment["by"], amendment["constraints"][0]["L"]) == ("local", 40)


@pytest.mark.parametrize("change", [{"min": 0}, {"max": 2}, {"L": 0.1}])
def test_the_loop_bound_cannot_be_amended_into_something_unproved(api, change):
    session = Calls(api, DEFINITIONS["pid"]["value"])
    refused = session.post("/resume", expect=422, constraints=[{"metric": "modulus_margin", **change}])
    assert "linear_loop" in refused["detail"]


def test_the_budget_ends_a_session_and_resume_extends_it(api):
    session = Calls(api, max_trials=2)
    assert session.run(5.3, 5.4)["reason"] == "budget_spent"
    assert session.post("/resume")["phase"] == "done"
    assert session.post("/resume", max_trials=3)["trials_left"] == 1
    assert session.run(5.4)["phase"] == "done"


def test_delta_is_measured_at_the_start_and_nothing_new_is_proposed_until_it_is_accepted(api):
    session = Calls(api, delta="measure", repeats=4)
    session.post("/resume", expect=409, accept_delta=True)
    session.run(5.3, 5.5, 5.4, 5.45)
    assert {(trial["point"]["x"], trial["certificate"]["kind"]) for trial in session.trials()} == {
        (5, "declared")
    }
    reply = session.next()
    (proposal,) = reply["proposed_delta"]
    assert (reply["trial"], reply["reason"], proposal["confidence"]) == (None, "delta_proposed", 0.95)
    # The 5 % quantile of Beta(3, 2) is 0.2486.
    assert proposal["delta"] == pytest.approx(0.1 / 0.2486, abs=0.001)
    assert not session.post("/certify", point={"x": 5.001})["certified"]
    assert session.get("/bounds")["safe_intervals"] == [[5, 5]]

    assert "accept_delta" in session.post("/resume", expect=422)["detail"]
    session.post("/resume", expect=409, delta=0.05)
    assert (
        session.post("/resume", accept_delta=True)["definition"]["constraints"][0]["delta"]
        == proposal["delta"]
    )
    assert session.next()["point"] != {"x": 5}
