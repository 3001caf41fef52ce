import io
import json
import signal
import sys
import tempfile
from typing import NamedTuple

import pytest

from app.cli import main
from surefoot import Client


class Result(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    def refused(self, words, code=1):
        """With one line on standard error."""
        assert (self.code, self.err.count("\n")) == (code, 1), self
        assert words in self.err
        return True


@pytest.fixture
def offline(capsys, monkeypatch, tmp_path):
    """Runs the command line in this process, which spares each test an interpreter's start."""
    for name in ("SUREFOOT_TOKEN", "SUREFOOT_DATABASE_URL", "SUREFOOT_DEBUG"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGHUP)}

    def run(*arguments, typed=""):
        monkeypatch.setattr(sys, "argv", ["surefoot", *map(str, arguments)])
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(typed.encode())))
        with pytest.raises(SystemExit) as ended:
            main()
        return Result(ended.value.code, *capsys.readouterr())

    yield run
    for number, handler in handlers.items():
        signal.signal(number, handler)


@pytest.fixture
def surefoot(offline, server, monkeypatch):
    monkeypatch.setenv("SUREFOOT_URL", server.url)
    return offline


@pytest.fixture
def client(server):
    with Client(server.url) as direct:
        yield direct
