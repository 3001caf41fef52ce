import runpy
import shutil
import subprocess
import sys
import time

import pytest
import tclab

from app.cli.session_file import read_session_file
from app.demo.heater import SESSION, run_heater
from surefoot import Client
from tests.client.proxy import LOSE_REPLY, Proxy
from tests.conftest import skip_without
from tests.support.server import ROOT, environment, run_command

EXAMPLES = ROOT / "examples"


@pytest.mark.parametrize("name", ["curve.json", "heater.toml", "loop.yaml"])
def test_each_session_file_starts_a_session(server, name):
    assert Client(server.url).create(read_session_file(EXAMPLES / name)).ask().number == 1


def test_the_heaters_file_states_the_demos_limit():
    assert read_session_file(EXAMPLES / "heater.toml")["constraints"] == SESSION["constraints"]


def test_the_awk_program_is_a_rig(server):
    session = Client(server.url).create(read_session_file(EXAMPLES / "curve.json"))
    run = ("run", session.id, "--url", server.url, "--trials", 4, "--", "awk", "-f", EXAMPLES / "curve.awk")
    assert run_command(*run).returncode == 0
    assert session.status().trial_count == 4


def heater_rig(server, monkeypatch, capsys, *flags):
    monkeypatch.setenv("SUREFOOT_URL", server.url)
    monkeypatch.setattr(sys, "argv", ["heater_rig.py", *flags])
    runpy.run_path(str(EXAMPLES / "heater_rig.py"), run_name="__main__")
    return Client(server.url).session(capsys.readouterr().out.partition("/#/sessions/")[2][:12])


def test_the_heater_rig_measures_what_the_demo_does_and_can_go_on(server, monkeypatch, capsys):
    session = heater_rig(server, monkeypatch, capsys, "--trials", "2")
    heater_rig(server, monkeypatch, capsys, "--trials", "1", "--session", session.id)
    assert len(session.trials()) == 3
    for trial in session.trials():
        expected = run_heater(**trial["point"], seed=0)
        assert trial["values"] == pytest.approx({"iae": expected.iae, "peak": expected.peak}, rel=0.02)


def test_on_a_board_the_rig_lets_it_cool_and_switches_it_off(server, monkeypatch, capsys):
    """The model stands in for the board, on a clock that only sleeping moves."""
    board = tclab.TCLabModel(synced=False)
    board.tlast = 0.0
    monkeypatch.setattr(tclab, "TCLab", lambda: board)
    monkeypatch.setattr(time, "monotonic", lambda: board.tlast)
    monkeypatch.setattr(time, "sleep", lambda seconds: board.update(board.tlast + seconds))
    session = heater_rig(server, monkeypatch, capsys, "--board", "--trials", "2")
    second = session.trials()[1]
    assert board.Q1() == 0
    assert board.tlast > 2 * 600 + 200
    assert second["values"]["iae"] == pytest.approx(run_heater(**second["point"]).iae, rel=0.1)


def shell_rig(url):
    if not (shutil.which("jq") and shutil.which("curl")):
        skip_without("jq or curl")
    settings = environment(SUREFOOT_URL=url, no_proxy="127.0.0.1")
    return subprocess.run(["sh", EXAMPLES / "shell_rig.sh"], env=settings, capture_output=True, text=True)


def test_the_shell_rig_finishes_through_a_lost_reply(server):
    with Proxy(server.url) as proxy:
        proxy.spoil("/observe", LOSE_REPLY)
        result = shell_rig(proxy.url)
    assert result.returncode == 0, result.stderr
    assert result.stdout.splitlines()[-1].startswith("Best: x = ")


@pytest.mark.parametrize("kind", ["declared", "minorant"])
def test_the_shell_rig_refuses_a_false_certificate(server, kind):
    def falsify(answer):
        if answer["trial"] == 2:
            answer["point"]["x"] = 1
            answer["certificate"]["kind"] = kind
            answer["certificate"]["bounds"][0]["witness"]["value"] = 99

    with Proxy(server.url) as proxy:
        proxy.falsify("/next", falsify)
        result = shell_rig(proxy.url)
    assert result.returncode == 4
    assert "Trial 2" not in result.stdout
