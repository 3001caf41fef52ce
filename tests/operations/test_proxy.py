"""deploy/Caddyfile under the real Caddy, in front of two replicas."""

import json
import os
import shutil
import signal
import ssl
import subprocess
from contextlib import ExitStack, contextmanager, suppress

import httpx

from tests.conftest import skip_without
from tests.support import plant
from tests.support.forked import ForkedServer
from tests.support.postgres import free_port
from tests.support.server import ROOT
from tests.support.waiting import eventually


@contextmanager
def proxy(scheme, replicas, token, folder):
    """A client of the proxy."""
    if not shutil.which("caddy"):
        skip_without("Caddy")
    port, authority = free_port(), folder / "caddy/pki/authorities/local/root.crt"
    # The one change: it listens on loopback alone.
    shipped = (ROOT / "deploy/Caddyfile").read_text()
    (folder / "Caddyfile").write_text(
        shipped.replace("{$SUREFOOT_SITE} {", "{$SUREFOOT_SITE} {\nbind 127.0.0.1")
    )
    settings = {
        "SUREFOOT_SITE": f"https://localhost:{port}" if scheme == "https" else f"http://:{port}",
        "SUREFOOT_REPLICAS": " ".join(f"127.0.0.1:{replica.port}" for replica in replicas),
        **dict.fromkeys(("HOME", "XDG_DATA_HOME", "XDG_CONFIG_HOME"), str(folder)),
        "PATH": os.environ["PATH"],
    }
    with ExitStack() as stack:
        log = stack.enter_context((folder / "proxy.log").open("w"))
        process = stack.enter_context(
            subprocess.Popen(["caddy", "run"], cwd=folder, env=settings, stderr=log)
        )
        stack.callback(process.kill)
        trusted = True
        if scheme == "https":
            eventually(lambda: list(folder.glob("caddy/certificates/**/*.crt")))
            trusted = ssl.create_default_context(cafile=authority)
        options = {"headers": {"Authorization": f"Bearer {token}"}, "timeout": 120, "trust_env": False}
        client = stack.enter_context(
            httpx.Client(base_url=f"{scheme}://localhost:{port}", verify=trusted, **options)
        )

        def answers():
            with suppress(httpx.TransportError):
                return client.get("/readyz").is_success

        eventually(answers)
        yield client


def test_sessions_streams_and_large_uploads_pass_through_tls(postgres_lab, tmp_path):
    with proxy("https", postgres_lab.servers, postgres_lab.token, tmp_path) as client:
        session = plant.create(client)
        with client.stream("GET", f"{session}/events") as stream:
            plant.run_trials(client, session, 1)
            events = (json.loads(line[5:]) for line in stream.iter_lines() if line.startswith("data:"))
            assert [next(events)["kind"], next(events)["kind"]] == ["proposed", "observed"]

        log, strain = plant.step_log(120_000), plant.next_report(client, session)["values"]["strain"]
        query = {"values": json.dumps({"strain": strain})}
        client.post(f"{session}/trials/2/log", content=log, params=query).raise_for_status()
        assert client.get(f"{session}/trials/2/log").content == log
        assert client.get(session, headers={"Authorization": ""}).status_code == 401
    assert all(session in replica.log.read_text() for replica in postgres_lab.servers)


def test_requests_go_to_the_replica_that_is_left(postgres, tmp_path):
    token = plant.admin_token(database := postgres.new_database())
    with (
        ForkedServer(database, tmp_path / "1.log", "--require-tokens") as first,
        ForkedServer(database, tmp_path / "2.log", "--require-tokens") as second,
        proxy("http", [first, second], token, tmp_path) as client,
    ):
        session = plant.create(client)
        reports = plant.run_trials(client, session, 2)
        first.stop(signal.SIGKILL)
        # Caddy hands a GET on to the next replica, but may answer a POST with 503 until it has noticed.
        assert all(client.get(f"{session}/next").is_success for _ in range(2))
        reports += plant.run_trials(client, session, 2)
        assert plant.stored_reports(client, session) == reports

        second.stop(signal.SIGKILL)
        refusal = client.get(f"{session}/next")
        assert (refusal.status_code, refusal.json()["status"], refusal.headers["retry-after"]) == (
            503,
            503,
            "2",
        )
    assert token not in (tmp_path / "proxy.log").read_text()
