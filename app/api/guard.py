"""Who may talk to the service at all: tokens on a network, and only local programs without them."""

import asyncio
from urllib.parse import urlsplit

from fastapi import Response
from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.access import LOCAL, Caller
from app.api.problems import RETRY_SOON, problem, unavailable
from app.api.service import Service
from app.api.settings import is_loopback
from app.storage.database import Unavailable

# Pages and probes. They hold no session's data.
PUBLIC_PATHS = frozenset({"/", "/docs", "/openapi.json", "/favicon.ico", "/healthz", "/livez", "/readyz"})
PUBLIC_PREFIX = "/static/"
HOW_TO_MAKE_A_TOKEN = "surefoot token create NAME --role admin"

_PROXY_HEADERS = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_REPLY_HEADERS = {"cache-control": "no-store", "x-content-type-options": "nosniff", "x-frame-options": "DENY"}


class Guard:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._service = app, service
        self._tokens_required = service.settings.tokens_required

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        answering = False

        async def send_with_headers(message: Message) -> None:
            nonlocal answering
            if message["type"] == "http.response.start":
                answering = True
                headers = MutableHeaders(scope=message)
                for name, value in _REPLY_HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        try:
            refusal = await self._admit(scope)
            return await (refusal or self._app)(scope, receive, send_with_headers)
        except asyncio.CancelledError:
            # Shutdown could wait no longer. Left to uvicorn, this would be a 500, which nobody retries.
            if answering or not self._service.closing.is_set():
                raise
            detail = (
                "The service is stopping, so this request may not have taken effect. Send it again shortly."
            )
            return await problem(503, detail, RETRY_SOON)(scope, receive, send_with_headers)

    async def _admit(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        public = scope["path"] in PUBLIC_PATHS or scope["path"].startswith(PUBLIC_PREFIX)
        if not self._tokens_required:
            scope["caller"] = LOCAL
            stranger = _foreign_host(headers) or (None if public else self._foreign_page(headers))
            return problem(403, stranger) if stranger else None
        if public:
            return None

        scheme, _, secret = headers.get("authorization", "").partition(" ")
        try:
            token = await self._service.lookup(self._service.tokens.holder, secret.strip())
        except Unavailable as outage:
            return unavailable(outage)
        if token is None or scheme.lower() != "bearer":
            fault = "this token is unknown or revoked" if secret else "this service needs a token"
            how = f"Send the header `Authorization: Bearer TOKEN`. On the server, `{HOW_TO_MAKE_A_TOKEN}` makes one."
            return problem(401, f"Authorization: {fault}. {how}", {"WWW-Authenticate": "Bearer"})
        scope["caller"] = Caller(token.name, token.role, token.session_id)
        return None

    def _foreign_page(self, headers: Headers) -> str | None:
        origin = headers.get("origin", "").lower()
        if origin in self._service.settings.cors_origins:
            return None
        # An image or a link on another site sends no Origin, but browsers mark those too.
        foreign = origin.partition("://")[2] != headers.get("host", "").lower() if origin else False
        if foreign or headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            return (
                "Origin: a page from another origin may not use this service. To allow it, serve with --cors."
            )
        return None


def _foreign_host(headers: Headers) -> str | None:
    """A name that merely resolves to this machine, or a proxy, would let the network in with no token."""
    try:
        local = is_loopback(urlsplit(f"//{headers.get('host', 'localhost')}").hostname or "")
    except ValueError:
        local = False
    if local and not any(name in headers for name in _PROXY_HEADERS):
        return None
    return (
        "Host: without tokens, this service answers only direct requests to localhost. "
        "For another name, or behind a proxy, serve with --require-tokens."
    )
