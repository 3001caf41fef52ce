"""Requests generated from the OpenAPI schema, on real sessions. FUZZ_EXAMPLES=60 makes a long run."""

import itertools
import json
import os
from collections import Counter

import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from app.api.examples import DEFINITIONS
from tests.support import plant
from tests.support.server import SHORT

EXAMPLES = int(os.environ.get("FUZZ_EXAMPLES", "6"))
CHECKS = [not_a_server_error, status_code_conformance, content_type_conformance, response_schema_conformance]


class Target:
    """A service, and sessions of each form in it, renewed so that requests meet them in a running state."""

    def __init__(self, lab):
        self.lab, self._ids = lab, {}

    def session_id(self, kind, renew):
        if renew or kind not in self._ids:
            admin = self.lab.admin
            definition = {"short": SHORT, "full": plant.DEFINITION, "pid": DEFINITIONS["pid"]["value"]}[kind]
            session = plant.create(admin, definition)
            admin.get(f"{session}/next")
            if kind == "full":
                query = {"values": json.dumps({"strain": 3.3})}
                admin.post(
                    f"{session}/trials/1/log", content=plant.step_log(), params=query
                ).raise_for_status()
            elif kind == "short":
                admin.post(f"{session}/observe", json={"trial": 1, "value": 5.1}).raise_for_status()
            self._ids[kind] = session.rpartition("/")[2]
            admin.get(f"{session}/next")
        return self._ids[kind]

    def send(self, case):
        headers = {"Authorization": f"Bearer {self.lab.token}"}
        url = self.lab.servers[0].url
        if not case.path.endswith("/events"):
            reply = case.call(base_url=url, headers=headers, timeout=60)
            case.validate_response(reply, checks=CHECKS)
            return reply.status_code
        # A stream has no end, so only its status is read.
        with requests.request(**case.as_transport_kwargs(url, headers), timeout=60, stream=True) as stream:
            assert stream.status_code < 500
            return stream.status_code


def fuzz(operation, targets, statuses):
    """Each request goes to both databases. One in four keeps the ids that were generated."""
    turns = itertools.count()
    cases = st.one_of([operation.as_strategy(generation_mode=mode) for mode in GenerationMode])
    # Where only the ids vary, a few requests say all there is.
    examples = EXAMPLES if len(operation.body) or len(operation.query) else 4 + EXAMPLES // 10

    @settings(max_examples=examples, phases=[Phase.generate], suppress_health_check=list(HealthCheck))
    @given(case=cases)
    def send(case):
        turn = next(turns)
        kind = ("full", "short", "pid", None)[turn % 4]
        for target in targets:
            for part in (case.path_parameters, case.query):
                if kind and part and "session_id" in part:
                    renew = operation.method.upper() == "DELETE" or turn % 20 > 15
                    part["session_id"] = target.session_id(kind, renew)
                if kind and part and "trial" in part:
                    part["trial"] = 1 + turn // 4 % 2
            if kind and isinstance(case.body, dict) and "trial" in case.body:
                case.body["trial"] = 2
            statuses[target.send(case)] += 1

    send()


def test_no_request_gives_a_server_error_or_a_reply_outside_the_schema(sqlite_lab, postgres_lab, subtests):
    schema = schemathesis.openapi.from_dict(sqlite_lab.admin.get("/openapi.json").json())
    operations = [result.ok() for result in schema.get_all_operations()]
    targets, statuses = [Target(sqlite_lab), Target(postgres_lab)], Counter()
    for operation in sorted(
        operations, key=lambda each: (each.method.upper() != "GET", each.method.upper() == "DELETE")
    ):
        with subtests.test(operation.label):
            fuzz(operation, targets, statuses)
    print(f"{len(operations)} operations, replies by status: {dict(statuses)}")
    assert statuses[200] > statuses[404] > 0, "most requests should reach a real session"
