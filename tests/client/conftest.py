import pytest

from surefoot import Client
from tests.client.proxy import Proxy


@pytest.fixture(autouse=True)
def _no_settings_from_outside(monkeypatch):
    monkeypatch.delenv("SUREFOOT_URL", raising=False)
    monkeypatch.delenv("SUREFOOT_TOKEN", raising=False)


@pytest.fixture
def client(server):
    with Client(server.url) as direct:
        yield direct


@pytest.fixture
def proxy(server):
    with Proxy(server.url) as running:
        yield running


@pytest.fixture
def rig(proxy):
    """A client behind the proxy."""
    with Client(proxy.url, patience=30, first_patience=30) as through:
        yield through
