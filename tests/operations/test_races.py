"""Rigs and operators race on one session through two replicas."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

from tests.support import plant
from tests.support.server import SHORT
from tests.support.waiting import eventually


def standing_trials(events):
    """For each length of the history: the proposal that may be handed out then, or None.

    Checks on the way, with none of the service's code, that each was certified by what stood when it was made.
    """
    slope, readings, stopped, standing = SHORT["L"], {}, False, [None]
    for event in events:
        pending = standing[-1]
        match event["kind"]:
            case "proposed":
                assert not stopped, event
                assert not pending, event
                pending, x = event, event["point"]["x"]
                if event["certificate"]["kind"] == "declared":
                    assert x in SHORT["safe_points"]
                else:
                    at, value = readings[event["certificate"]["bounds"][0]["witness"]["trial"]]
                    exact = [Fraction(each) for each in (value, SHORT["delta"], slope, x, at, SHORT["h"])]
                    assert exact[0] - 2 * exact[1] - exact[2] * abs(exact[3] - exact[4]) >= exact[5], event
            case "observed":
                readings[event["trial"]] = event["point"]["x"], event["values"]["y"]
                pending = None if pending and pending["trial"] == event["trial"] else pending
            case "voided":
                del readings[event["trial"]]
                pending = None
            case "stopped":
                stopped, pending = True, None
            case "resumed":
                slope, stopped, pending = event["constraints"][0]["L"], False, None
        standing.append(pending)
    return standing


def test_no_point_is_handed_out_under_a_voided_certificate(lab):
    session = plant.create(lab.admin, SHORT, strategy="classic")
    answers, finished = [], threading.Event()

    def call(chance, method, path, body=None):
        return chance.choice(lab.admins).request(method, session + path, json=body).raise_for_status().json()

    def version(chance):
        return call(chance, "GET", "/history?limit=1")["total"]

    def rig(chance):
        while not finished.is_set():
            before, answer, after = version(chance), call(chance, "GET", "/next"), version(chance)
            if answer["point"]:
                answers.append((before, answer, after))
                call(chance, "POST", "/observe", {"trial": answer["trial"], "value": 5.0})

    def operator(chance):
        for _ in range(8):
            seen = len(answers)
            eventually(lambda seen=seen: len(answers) > seen + 2 or finished.is_set())
            # A reading past the limit voids every certificate, and a larger L the boldest ones.
            alarm = call(chance, "POST", "/observe", {"point": 5.0, "value": 0.0})
            call(chance, "POST", f"/trials/{alarm['trial']}/void")
            call(chance, "POST", "/resume", {"L": chance.uniform(20, 200)})
            trials = call(chance, "GET", "/trials")["items"]
            if witnesses := [trial["trial"] for trial in trials if trial["status"] == "ok"]:
                call(chance, "POST", f"/trials/{witnesses[-1]}/void")
            call(chance, "POST", "/resume", {"L": chance.uniform(20, 200)})

    with ThreadPoolExecutor(4) as pool:
        rigs = [pool.submit(rig, random.Random(seed)) for seed in range(4)]
        try:
            operator(random.Random(0))
        finally:
            finished.set()
            for each in rigs:
                each.result()

    standing = standing_trials(plant.history(lab.admin, session))
    assert any(answer["certificate"]["kind"] == "minorant" for _, answer, _ in answers)
    for before, answer, after in answers:
        allowed = [(each["trial"], each["point"]) for each in standing[before : after + 1] if each]
        assert (answer["trial"], answer["point"]) in allowed


def test_twenty_callers_on_two_replicas_get_one_trial_and_store_one_of_their_readings(lab):
    session = plant.create(lab.admin)
    plant.run_trials(lab.admin, session, 2)
    with ThreadPoolExecutor(20) as pool:
        answers = list(pool.map(lambda admin: admin.get(f"{session}/next").json(), lab.admins * 10))
        assert answers == [answers[0]] * 20
        reports = [{"trial": 3, "values": plant.measure(answer["point"])} for answer in answers]
        replies = pool.map(
            lambda admin, body: admin.post(f"{session}/observe", json=body), lab.admins * 10, reports
        )
        statuses = [reply.status_code for reply in replies]
    assert sorted(statuses) == [200] + [409] * 19
    assert plant.stored_reports(lab.admin, session)[2:] == [reports[statuses.index(200)]]


def test_dashboards_read_while_rigs_write_and_neither_meets_a_lock(lab):
    sessions = [plant.create(lab.admin) for _ in range(4)]

    def dashboard(admin, rigs):
        reads = 0
        while not all(rig.done() for rig in rigs):
            for view in ("", "/trials", "/history", "/export"):
                admin.get(random.choice(sessions) + view).raise_for_status()
                reads += 1
        return reads

    with ThreadPoolExecutor(6) as pool:
        rigs = [
            pool.submit(plant.run_trials, *pair, 6) for pair in zip(lab.admins * 2, sessions, strict=True)
        ]
        assert all(pool.map(dashboard, lab.admins, [rigs] * 2))
    assert [plant.stored_reports(lab.admin, session) for session in sessions] == [
        rig.result() for rig in rigs
    ]
