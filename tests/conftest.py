import os

# Before NumPy loads. Several test processes share a few cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from tests.support.postgres import Postgres, find_programs
from tests.support.server import Server

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")


def skip_without(part):
    """CI installs every part, so there its absence is a failure."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{part} is not installed")


@pytest.fixture(scope="session")
def postgres():
    if not find_programs():
        skip_without("PostgreSQL")
    with Postgres() as running:
        yield running


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return str(tmp_path / "surefoot.db")
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """A service on SQLite, shared with other tests."""
    folder = tmp_path_factory.mktemp("server")
    with Server(folder / "surefoot.db", folder / "server.log") as running:
        yield running


@pytest.fixture(scope="session")
def postgres_server(postgres, tmp_path_factory):
    with Server(postgres.new_database(), tmp_path_factory.mktemp("server") / "server.log") as running:
        yield running


@pytest.fixture(params=["server", "postgres_server"], ids=["sqlite", "postgresql"])
def api(request):
    """An HTTP client for the shared service on each database."""
    with request.getfixturevalue(request.param).client() as client:
        yield client
