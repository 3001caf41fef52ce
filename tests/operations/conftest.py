from contextlib import ExitStack
from dataclasses import dataclass

import httpx
import pytest

from tests.support import plant
from tests.support.forked import ForkedServer
from tests.support.postgres import Postgres


@dataclass
class Lab:
    """Two replicas on one database, which require tokens, and an admin's client for each."""

    servers: list[ForkedServer]
    admins: list[httpx.Client]
    token: str

    @property
    def admin(self):
        return self.admins[0]

    def issue(self, role, session=None, name=None):
        request = {"name": name or role, "role": role, "session_id": session and session.rpartition("/")[2]}
        return self.admin.post("/tokens", json=request).raise_for_status().json()


def _lab(database, folder):
    token = plant.admin_token(database)
    flags = ["--log-level", "debug", "--cors", "https://dashboard.lab"]
    with ExitStack() as stack:
        # One of each way to require tokens, and of each log format. Tests connect through 127.0.0.1 alone.
        servers = [
            stack.enter_context(ForkedServer(database, folder / f"{number}.log", *flags, *own))
            for number, own in enumerate(
                [["--host", "0.0.0.0"], ["--require-tokens", "--log-format", "json"]]
            )
        ]
        yield Lab(servers, [stack.enter_context(server.client(token)) for server in servers], token)


@pytest.fixture(scope="session")
def sqlite_lab(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lab")
    yield from _lab(folder / "surefoot.db", folder)


@pytest.fixture(scope="session")
def postgres_lab(postgres, tmp_path_factory):
    yield from _lab(postgres.new_database(), tmp_path_factory.mktemp("lab"))


@pytest.fixture(params=["sqlite_lab", "postgres_lab"], ids=["sqlite", "postgresql"])
def lab(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="session")
def spare_postgres(postgres):
    """One that tests may stop and freeze. It asks for the shared one only to be skipped with it."""
    with Postgres() as running:
        yield running
