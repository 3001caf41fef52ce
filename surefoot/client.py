"""The way in: one service, and its sessions and tokens."""

import os
from collections.abc import Mapping
from typing import Any, Literal, Self, get_args

from surefoot.errors import Invalid, Unreachable
from surefoot.plain import File, content_of, plain
from surefoot.record import Trust
from surefoot.replies import Json, Summary
from surefoot.session import Session
from surefoot.transport import Transport, Unconfirmed, new_key, segment

_DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """`url` and `token` default to SUREFOOT_URL and SUREFOOT_TOKEN, and the address then to this machine.

    `trust` says what is taken from the history: only this rig's `own` readings, others' `readings` too, or also
    `amendments` that loosen the terms. Times are in seconds: `timeout` for one reply, `patience` for an outage,
    and `first_patience` for an address that has never answered.
    """

    def __init__(
        self,
        url: str | None = None,
        token: str | None = None,
        *,
        trust: Trust = "readings",
        timeout: float = 120,
        patience: float = 900,
        first_patience: float = 10,
    ) -> None:
        if trust not in get_args(Trust):
            raise Invalid(f"trust: must be one of {', '.join(get_args(Trust))}, not {trust!r}.")
        url = (url or os.environ.get("SUREFOOT_URL") or _DEFAULT_URL).strip()
        token = (token or os.environ.get("SUREFOOT_TOKEN", "")).strip()
        self._transport = Transport(url, token, timeout, patience, first_patience)
        self._trust = trust

    def __repr__(self) -> str:
        return f"<Client {self.url}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._transport.close()

    @property
    def url(self) -> str:
        return self._transport.url

    def create(self, definition: Mapping[str, Any] | None = None, /, **fields: Any) -> Session:
        """A new session, from keywords or a mapping, in any form that `POST /sessions` takes."""
        body = plain({**(definition or {}), **fields})
        return Session(
            self._transport, self._transport.post("/sessions", body, key=new_key()), self._trust, body
        )

    def session(self, session_id: str, definition: Mapping[str, Any] | None = None) -> Session:
        """Attach to a session. Its present terms are taken on trust, unless you give the `definition` to hold it to."""
        view = self._transport.get(f"/sessions/{segment(session_id, 'session_id')}")
        return Session(self._transport, view, self._trust, plain(definition))

    def sessions(self, *, phase: str | None = None, archived: bool = False) -> list[Summary]:
        """Newest first. With `archived`, the archived ones instead."""
        return [
            Summary.of(each) for each in self._transport.pages("/sessions", phase=phase, archived=archived)
        ]

    def import_session(self, export: File) -> Session:
        """Store what `Session.export` gave. The service checks every certificate in it."""
        reply = self._transport.send("POST", "/sessions/import", content_of(export), key=new_key())
        return Session(self._transport, reply.json(), self._trust)

    def whoami(self) -> Json:
        return dict(self._transport.get("/whoami"))

    def create_token(
        self, name: str, role: Literal["admin", "rig", "read"], session_id: str | None = None
    ) -> Json:
        """The secret is in `token`, and is shown only this once. A rig's token needs its session."""
        try:
            request = {"name": name, "role": role, "session_id": session_id}
            return dict(self._transport.post("/tokens", request, once=True))
        except Unconfirmed as doubt:
            raise Unreachable(f"{doubt} If the list of tokens shows a new one, revoke it.") from None

    def tokens(self) -> list[Json]:
        return list(self._transport.get("/tokens"))

    def revoke_token(self, token_id: str) -> None:
        self._transport.send("DELETE", f"/tokens/{segment(token_id, 'token_id')}")
