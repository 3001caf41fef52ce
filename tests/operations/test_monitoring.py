import json

from prometheus_client.parser import text_string_to_metric_families

from tests.support import plant
from tests.support.waiting import eventually


def sample(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").raise_for_status().text)
    samples = (each for family in families for each in family.samples)
    return sum(each.value for each in samples if each.name == name and each.labels == labels)


def test_metrics_count_requests_by_route_and_sessions_by_phase(lab):
    def counts():
        route = "/sessions/{session_id}/observe"
        return (
            sample(lab.admin, "surefoot_request_seconds_count", method="POST", route=route, status="200"),
            sample(lab.admins[1], "surefoot_sessions", phase="suspended"),
        )

    reports, suspended = counts()
    session = plant.create(lab.admin)
    plant.run_trials(lab.admin, session, 2)
    lab.admin.post(f"{session}/pause")
    lab.admin.get("/no-such-route")
    assert counts() == (reports + 2, suspended + 1)
    assert sample(lab.admin, "surefoot_database_up") == 1
    assert not any(text in lab.admin.get("/metrics").text for text in (session, "no-such-route"))


def test_each_line_of_the_json_log_is_one_object(lab):
    session = plant.create(lab.admin)
    plant.run_trials(lab.admins[1], session, 1)
    log = lab.servers[1].log
    eventually(lambda: f"POST {session}/observe 200" in log.read_text())
    entries = [json.loads(line) for line in log.read_text().splitlines()]
    (entry,) = (each for each in entries if each["message"] == f"POST {session}/observe 200")
    assert (entry["session_id"], entry["caller"], entry["status"]) == (session[-12:], "admin", 200)
