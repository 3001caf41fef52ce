"""The options that lead to a service and to one of its sessions."""

import logging
import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from app.cli.output import Failure, fail, warn

if TYPE_CHECKING:
    from surefoot import Client, Session

SessionName = Annotated[
    str, typer.Argument(help="Its id, the start of its id, or its name.", metavar="SESSION")
]
Url = Annotated[
    str | None,
    typer.Option(
        "--url", help="The service. Also SUREFOOT_URL.", metavar="URL", show_default="http://127.0.0.1:8000"
    ),
]
Token = Annotated[
    str | None,
    typer.Option("--token", help="Also SUREFOOT_TOKEN, which other users cannot see.", metavar="TOKEN"),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]
Note = Annotated[str | None, typer.Option(help="A remark for the history.", metavar="TEXT")]

# Someone is waiting at the terminal, and can run the command again.
_HASTY = {"patience": 20, "first_patience": 1}
_SHORTEST_PREFIX = 3


class _Warnings(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        warn(record.getMessage())


_WARNINGS = _Warnings()


def connect(url: str | None, token: str | None, **settings: Any) -> "Client":
    from surefoot import Client

    logging.getLogger("surefoot").addHandler(_WARNINGS)
    return Client(url, token, **(settings or _HASTY))


def attach(name: str, url: str | None, token: str | None, **settings: Any) -> "Session":
    from surefoot import Denied, NotFound

    client = connect(url, token, **settings)
    missing = f"There is no session {name!r}. `surefoot list` shows them."
    if re.fullmatch("[0-9a-f]{12}", name):
        try:
            return client.session(name)
        except NotFound:
            fail(missing)
    for archived in (False, True):
        try:
            sessions = client.sessions(archived=archived)
        except Denied as refusal:
            if refusal.status == 403 and client.whoami()["role"] == "rig":
                fail("A rig's token cannot look up names; give the session's whole id.")
            raise
        begun = [each.id for each in sessions if len(name) >= _SHORTEST_PREFIX and each.id.startswith(name)]
        found = [each.id for each in sessions if each.name == name] or begun
        if len(found) > 1:
            fail(f"{name!r} fits several sessions: {', '.join(found[:10])}. Give one id.")
        if found:
            return client.session(found[0])
    raise Failure(missing)
