"""Few generated definitions are valid. These begin as valid ones, so they reach the code behind the door."""

import json
import os
import random

import pytest

from app.api.examples import DEFINITIONS
from tests.support.documents import ODD_VALUES, altered, paths
from tests.support.server import SHORT

ROUNDS = int(os.environ.get("FUZZ_EXAMPLES", "6"))
EXTREMES = [1e-100, 1e-12, 0.5, 3, 1e12, 1e100, -1e100]
VALID = {name: example["value"] for name, example in DEFINITIONS.items()} | {
    "classic": {**SHORT, "strategy": "classic", "epsilon": 0.01, "nu": 3, "sigma": 0.1},
    "earlier": {**SHORT, "observations": [{"point": 4.5, "value": 5.0}]},
}


def statuses_of_a_short_life(client, session, chance):
    metrics = {
        each["metric"]
        for each in [*session["definition"]["constraints"], session["definition"]["objective"]]
        if each
    }
    path = f"/sessions/{session['id']}"
    for _ in range(3):
        yield (reply := client.get(f"{path}/next")).status_code
        values = {metric: chance.choice([0.9, 5.0, 5.0, *EXTREMES]) for metric in sorted(metrics)}
        yield client.post(
            f"{path}/observe", json={"trial": reply.json().get("trial"), "values": values}
        ).status_code
        yield client.post(f"{path}/resume", json={"delta": chance.choice(EXTREMES)}).status_code
    for view in ("", "/trials", "/trials.csv", "/bounds?samples=10"):
        yield client.get(path + view).status_code
    assert client.post("/sessions/import", content=client.get(f"{path}/export").content).status_code == 201


@pytest.mark.parametrize("form", VALID)
def test_an_altered_definition_is_refused_or_runs_with_no_server_error(lab, form):
    chance = random.Random(form)
    for _ in range(ROUNDS):
        value = chance.choice(chance.choice([ODD_VALUES, EXTREMES]))
        definition = altered(VALID[form], chance.choice(list(paths(VALID[form]))), value)
        reply = lab.admin.post("/sessions", content=json.dumps(definition))
        assert reply.status_code in (201, 422), definition
        if reply.is_success:
            assert max(statuses_of_a_short_life(lab.admin, reply.json(), chance)) < 500, definition
