"""A made-up plant with two gains, for tests of the service where the plant itself does not matter."""

import random

from app.storage.schema import open_database
from app.storage.tokens import TokenRequest, Tokens

DEFINITION = {
    "parameters": [{"name": "kp", "low": 0, "high": 10}, {"name": "ki", "low": 0, "high": 10}],
    "objective": {"metric": "iae", "goal": "minimize"},
    "constraints": [{"metric": "strain", "max": 10, "L": {"kp": 2, "ki": 2}, "delta": 0.1}],
    "safe_points": [{"kp": 1, "ki": 1}],
}


def measure(point):
    """No two readings are equal, so each can be traced to the report that carried it."""
    kp, ki = point["kp"], point["ki"]
    return {
        "iae": 5 + ((kp - 6) ** 2 + (ki - 4) ** 2) / 10 + random.uniform(-0.2, 0.2),
        "strain": 2 + 0.7 * kp + 0.6 * ki + random.uniform(-0.09, 0.09),
    }


def step_log(rows=200):
    """A first-order response to a setpoint step, as CSV."""
    start = rows // 10
    lines = ["time,setpoint,measurement"]
    for row in range(rows):
        rise = 1 - 0.5 ** (max(0, row - start) * 30 / rows)
        lines.append(f"{row},{20 + 10 * (row >= start)},{20 + 10 * rise:.4f}")
    return "\n".join(lines).encode()


def create(client, definition=DEFINITION, **fields):
    """The path of a new session."""
    reply = client.post("/sessions", json={**definition, **fields})
    assert reply.status_code == 201, reply.text
    return f"/sessions/{reply.json()['id']}"


def next_report(client, session):
    trial = client.get(f"{session}/next").raise_for_status().json()
    assert trial["point"], trial
    return {"trial": trial["trial"], "values": measure(trial["point"])}


def run_trials(client, session, count):
    reports = []
    for _ in range(count):
        reports.append(next_report(client, session))
        client.post(f"{session}/observe", json=reports[-1]).raise_for_status()
    return reports


def history(client, session):
    events, offset = [], 0
    while offset is not None:
        page = client.get(f"{session}/history", params={"offset": offset}).raise_for_status().json()
        events += [item["event"] for item in page["items"]]
        offset = page["next_offset"]
    return events


def stored_reports(client, session):
    observed = (event for event in history(client, session) if event["kind"] == "observed")
    return [{"trial": event["trial"], "values": event["values"]} for event in observed]


def admin_token(database_url):
    database = open_database(str(database_url))
    try:
        return Tokens(database).issue(TokenRequest(name="admin", role="admin")).token
    finally:
        database.close()
