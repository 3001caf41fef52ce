"""A session's routes, by plain HTTP."""

from tests.support.server import SHORT


class Calls:
    def __init__(self, api, definition=SHORT, **changes):
        created = api.post("/sessions", json={**definition, **changes})
        assert created.status_code == 201, created.text
        self.api, self.id = api, created.json()["id"]

    def get(self, route="", **query):
        reply = self.api.get(f"/sessions/{self.id}{route}", params=query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    def post(self, route, expect=200, **body):
        reply = self.api.post(f"/sessions/{self.id}{route}", json=body)
        assert reply.status_code == expect, reply.text
        return reply.json()

    def next(self):
        return self.get("/next")

    def run(self, *values):
        """Report these readings for the next trials, and give the last receipt."""
        return [self.post("/observe", trial=self.next()["trial"], value=value) for value in values][-1]

    def trials(self):
        return self.get("/trials")["items"]
