"""A session's history as it happens, as server-sent events."""

import json
import time
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Literal

from fastapi import Header, Query, Request, Response
from fastapi.responses import StreamingResponse
from sse_starlette import EventSourceResponse, ServerSentEvent
from starlette.types import Receive, Scope, Send

from app.api import problems
from app.api.access import Reader
from app.api.bodies import new_router
from app.api.service import Service, service_of
from app.api.watch import Watch
from app.storage.database import Unavailable

router = new_router("history")

_EVENTS_AT_ONCE = 200
_RETRY_MILLISECONDS = 1000
_TOKEN_CHECK_SECONDS = 2
# A reader that takes nothing for this long has gone, and must not hold its place.
_SEND_SECONDS = 60


class _Stream(EventSourceResponse):
    """Holds one of the service's places for streams for exactly as long as it is being sent."""

    def __init__(self, request: Request, session_id: str, after: int) -> None:
        self._service, self._session_id = service_of(request), session_id
        self._watch: Watch = request.app.state.watch
        secret = request.headers.get("authorization", "").partition(" ")[2].strip()
        messages = _messages(self._service, self._watch, session_id, after, secret)
        super().__init__(messages, sep="\n", send_timeout=_SEND_SECONDS)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if self._watch.streams >= (most := self._service.settings.max_streams):
            detail = f"{most} streams are open, which is the limit. Try again, or poll the session's history."
            return await problems.problem(503, detail, problems.RETRY_SOON)(scope, receive, send)
        with self._watch.following(self._session_id), suppress(TimeoutError):
            await super().__call__(scope, receive, send)
        return None


def _end(reason: Literal["deleted", "revoked"]) -> ServerSentEvent:
    return ServerSentEvent(json.dumps({"reason": reason}), event="end", sep="\n")


def _encoded(service: Service, session_id: str, after: int) -> tuple[int, bytes]:
    """The next few events, and the number of the last."""
    rows = service.journal.events(session_id, after, _EVENTS_AT_ONCE)
    # In ASCII, since some clients would break a line at a note's U+2028.
    texts = ((str(number), json.dumps(event.model_dump(mode="json"))) for number, event in rows)
    messages = (ServerSentEvent(text, id=number, sep="\n") for number, text in texts)
    return rows[-1][0] if rows else after, b"".join(message.encode() for message in messages)


async def _messages(
    service: Service, watch: Watch, session_id: str, sent: int, secret: str
) -> AsyncIterator[ServerSentEvent | bytes]:
    yield ServerSentEvent(comment="open", retry=_RETRY_MILLISECONDS, sep="\n")
    token_checked = time.monotonic()
    while not service.closing.is_set():
        version = await watch.next_version(session_id)
        if version is None:
            yield _end("deleted")
            return
        # Through an outage the stream stays open, and the next poll that succeeds takes it up again.
        with suppress(Unavailable):
            due = version != sent or time.monotonic() - token_checked > _TOKEN_CHECK_SECONDS
            if due and service.settings.tokens_required:
                if await service.lookup(service.tokens.holder, secret) is None:
                    yield _end("revoked")
                    return
                token_checked = time.monotonic()
            # A poll may be older than what was sent, so only a fresh look can show that the history shrank.
            if version < sent:
                fresh = await service.lookup(service.catalog.versions, [session_id])
                if fresh.get(session_id, sent) < sent:
                    sent = 0
                    yield ServerSentEvent("{}", event="reset", id="0", sep="\n")
            while sent < version:
                sent, content = await service.viewing(_encoded, service, session_id, sent)
                if not content:
                    break
                yield content


@router.get(
    "/sessions/{session_id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {"text/event-stream": {"schema": {"type": "string"}}}}},
)
async def stream_events(
    request: Request,
    session_id: str,
    _: Reader,
    after: Annotated[int, Query(ge=0, le=10**9, description="Begin past the event with this number.")] = 0,
    last_seen: Annotated[
        int | None, Header(alias="Last-Event-ID", ge=0, le=10**9, description="Overrides `after`.")
    ] = None,
) -> Response:
    """The history, then each event as it happens. A message's id is the event's number, and its data the event.

    Two messages have a name. `end`: the session was deleted, or the token revoked. `reset`: the history is
    shorter than you have seen, as after a restore from a backup, and is sent again from the start.
    """
    service = service_of(request)
    await service.lookup(service.catalog.entry, session_id)
    return _Stream(request, session_id, after if last_seen is None else last_seen)
