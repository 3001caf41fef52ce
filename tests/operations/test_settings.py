import pytest
from pydantic import ValidationError

from app.api.settings import Settings
from tests.support.forked import ForkedServer


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "192.0.2.1", "lab-pc", "localhost.example"])
def test_any_address_but_loopback_requires_tokens(host):
    assert Settings(host=host, require_tokens=False).tokens_required


@pytest.mark.parametrize(
    "origin",
    ["*", "https://*.lab", "null", "dashboard.lab", "https://", "https://dashboard.lab/panel", "http://a:b"],
)
def test_what_is_no_origin_is_refused(origin):
    with pytest.raises(ValidationError, match="name each origin in full"):
        Settings(cors_origins=[origin])


def test_origins_are_put_as_browsers_send_them(monkeypatch):
    monkeypatch.setenv("SUREFOOT_CORS_ORIGINS", "https://Dashboard.lab:443/, http://[::1]:3000 http://pc:80")
    assert Settings().cors_origins == ["https://dashboard.lab", "http://[::1]:3000", "http://pc"]


def test_cors_lets_one_origin_into_a_service_without_tokens(tmp_path):
    with (
        ForkedServer(tmp_path / "surefoot.db", tmp_path / "log", "--cors", "http://localhost:3000") as server,
        server.client() as client,
    ):
        reply = client.get(
            "/sessions", headers={"Origin": "http://localhost:3000", "Sec-Fetch-Site": "same-site"}
        )
        assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (
            200,
            "http://localhost:3000",
        )
        assert client.get("/sessions", headers={"Origin": "http://localhost:3001"}).status_code == 403
