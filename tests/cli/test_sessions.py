import json
import sqlite3
import subprocess
import sys
import uuid
from contextlib import closing

from app import __version__
from app.cli.output import clean
from surefoot import Client
from tests.client.sessions import CURVE, TWO_GAINS
from tests.support.server import environment, run_command


def test_the_version_is_printed():
    assert run_command("--version").stdout == f"surefoot {__version__}\n"


def test_quick_commands_do_not_load_the_service(client, server):
    code = (
        "import atexit, sys; from app.cli import main; "
        "atexit.register(lambda: print({'numpy', 'fastapi', 'sqlalchemy'} & set(sys.modules))); main()"
    )
    command = [sys.executable, "-c", code, "ask", client.create(CURVE).id, "--url", server.url]
    printed = subprocess.check_output(command, env=environment(PYTHONIOENCODING="ascii"), text=True)
    assert printed.startswith("Trial 1")
    assert printed.endswith("set()\n")


def test_a_session_is_found_by_id_prefix_or_name(surefoot):
    name = str(uuid.uuid4())
    session_id = surefoot("create", "-", "--name", name, typed=json.dumps(CURVE)).out.strip()
    for given in (session_id, session_id[:8], name):
        assert surefoot("show", given, "--json").json["id"] == session_id
    assert session_id in surefoot("list").out
    surefoot("create", "-", "--name", name, typed=json.dumps(CURVE))
    assert surefoot("show", name).refused("several sessions")
    assert surefoot("show", "0" * 12).refused("surefoot list")


def test_a_faulty_definition_is_one_line(surefoot):
    assert surefoot("create", "-", typed=json.dumps({**CURVE, "max_trails": 4})).refused("'max_trials'")
    assert surefoot("create", "-", typed="L = 2026-01-01").refused("L: must be a number")
    assert surefoot("create", ".").refused("directory")


def test_users_text_stays_text(surefoot, client):
    session = client.create(CURVE, name="[/bold] [red]x\u202e")
    session.ask().report(5.3, note="two\nlines")
    assert "[/bold] [red]x\\u202e" in surefoot("show", session.id).out
    assert surefoot("trials", session.id).out.endswith("5.3  two\\nlines\n")
    assert "[/bold]" in surefoot("[/bold]").err
    assert clean("\x1b[2J\x9b") == r"\x1b[2J\x9b"


def test_resume_changes_only_what_is_named(surefoot, client):
    session = client.create(TWO_GAINS, max_trials=9)
    assert surefoot("pause", session.id, "--json").json["reason"] == "paused"
    assert surefoot("resume", session.id, "--L", 3).refused("--L kp=3")
    flags = [
        "--L",
        "ki=2,5",
        "--min",
        "-4",
        "--max-trials",
        0,
        "--safe-point",
        "kp=2",
        "--safe-point",
        "ki=1",
    ]
    definition = surefoot("resume", session.id, *flags, "--json").json["definition"]
    limit = definition["constraints"][0]
    assert (limit["L"], limit["min"], limit["max"], limit["delta"]) == ({"kp": 2, "ki": 2.5}, -4, 10, 0.1)
    assert (definition["max_trials"], len(definition["safe_points"])) == (None, 2)


def test_a_measured_delta_is_accepted(surefoot, client):
    session = client.create(CURVE, delta="measure", repeats=3)
    assert surefoot("tune", session.id, typed="5\n5,1\n5,2\n").refused("--accept-delta", code=3)
    assert "δ = 0.7" in surefoot("resume", session.id, "--accept-delta").out


def test_export_verify_import_and_warm_start(surefoot, client, tmp_path):
    session = client.create(CURVE)
    session.ask().report(5.3)
    session.ask()
    file = tmp_path / surefoot("export", session.id, "--json").json["file"]
    assert surefoot("export", session.id).refused("--force")
    surefoot("export", session.id, "trials.csv")
    assert (tmp_path / "trials.csv").read_bytes() == session.export("csv")
    assert surefoot("verify", file, "--json").json == {
        "id": session.id,
        "certified": 1,
        "declared": 1,
        "logs": 0,
    }
    assert client.session(surefoot("import", file).out.strip()).history() == session.history()
    file.write_text(file.read_text().replace('"y":5.3', '"y":4.3'))
    assert surefoot("verify", file).refused("trial 2")
    assert surefoot("warm-start", session.id).refused("--plant-unchanged")
    assert surefoot("warm-start", session.id, "--plant-unchanged", "--json").json["trial_count"] == 1


def test_archive_and_delete(surefoot, client):
    session = client.create(CURVE)
    surefoot("archive", session.id)
    assert session.id in [each["id"] for each in surefoot("list", "--archived", "--json").json]
    assert not surefoot("archive", session.id[:8], "--undo", "--json").json["archived"]
    assert [surefoot("delete", session.id, typed=answer).code for answer in ("", "n\n", "y\n")] == [1, 1, 0]
    assert surefoot("delete", session.id, "--yes").refused("no session")


def test_a_live_database_is_backed_up(surefoot, client, server):
    session = client.create(CURVE)
    assert surefoot("backup", "copy.db", "--database", server.database).code == 0
    with closing(sqlite3.connect("copy.db")) as copy:
        assert (session.id,) in copy.execute("SELECT id FROM sessions").fetchall()
    assert surefoot("backup", "copy.db", "--database", server.database).refused("exists")


def test_tokens_are_managed_on_the_database(surefoot, client, server, monkeypatch):
    assert surefoot("token", "list").refused("there is no file")
    monkeypatch.setenv("SUREFOOT_DATABASE_URL", server.database)
    assert surefoot("token", "create", "bench", "--role", "rig").refused("--session")
    assert surefoot("token", "create", "bench", "--role", "boss").refused("'admin'")
    session = client.create(CURVE)
    secret = surefoot("token", "create", "bench", "--role", "rig", "--session", session.id).out.strip()
    (token,) = [each for each in surefoot("token", "list", "--json").json if each["session_id"] == session.id]
    assert secret.startswith("sf_")
    assert secret not in surefoot("token", "list").out
    assert surefoot("token", "revoke", token["id"]).code == 0
    assert next(each for each in client.tokens() if each["id"] == token["id"])["revoked_at"]


def test_an_unforeseen_fault_is_one_line_too(surefoot, monkeypatch):
    monkeypatch.setattr(Client, "sessions", lambda *_, **__: 1 / 0)
    assert surefoot("list").refused("SUREFOOT_DEBUG")
