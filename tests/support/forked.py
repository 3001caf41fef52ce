"""The real service, forked from a process that has already imported it, for tests that start it often."""

import multiprocessing
import os
import subprocess
import sys
from importlib import import_module

from tests.support.server import Server

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(["app.api.server", "app.cli", "app.storage.postgresql"])


class ForkedServer(Server):
    """`constants` shortens waits, as in {"app.api.server._SHUTDOWN_SECONDS": 1}."""

    def __init__(self, database, log, *flags, constants=None):
        super().__init__(database, log, *flags)
        self.constants = constants or {}

    def launch(self):
        self.log.touch()
        self._log_start = self.log.stat().st_size
        arguments = ["serve", "--port", str(self.port), "--database", self.database, *self.flags]
        self.process = _Process(target=_serve, args=(arguments, self.log, self.constants), daemon=True)
        self.process.start()
        return self


class _Process(FORKS.Process):
    """With the methods of a Popen that Server uses."""

    def poll(self):
        return self.exitcode

    def send_signal(self, how):
        os.kill(self.pid, how)

    def wait(self, timeout):
        self.join(timeout)
        if self.exitcode is None:
            self.kill()
            raise subprocess.TimeoutExpired("surefoot serve", timeout)
        return self.exitcode


def _serve(arguments, log, constants):
    with log.open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    for name in [name for name in os.environ if name.startswith("SUREFOOT_")]:
        del os.environ[name]
    for path, value in constants.items():
        module, _, name = path.rpartition(".")
        assert hasattr(import_module(module), name), path
        setattr(import_module(module), name, value)
    sys.argv = ["surefoot", *arguments]
    import_module("app.cli").main()
