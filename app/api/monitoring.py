"""Count, time and log each request."""

import logging
import re
import time
from http import HTTPMethod

from prometheus_client import CollectorRegistry, Gauge, Histogram, ProcessCollector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.storage.journal import SESSION_ID

logger = logging.getLogger("app.requests")


class Metrics:
    def __init__(self) -> None:
        self.registry = CollectorRegistry()
        ProcessCollector(registry=self.registry)
        self.requests = Histogram(
            "surefoot_request_seconds",
            "Time to answer a request.",
            ["method", "route", "status"],
            buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10),
            registry=self.registry,
        )
        self.sessions = Gauge("surefoot_sessions", "Sessions by phase.", ["phase"], registry=self.registry)
        self.database_up = Gauge("surefoot_database_up", "1 if the database answers.", registry=self.registry)


class Monitor:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        began, status = time.perf_counter(), 500

        async def note_status(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, note_status)
        finally:
            self._record(scope, status, time.perf_counter() - began)

    def _record(self, scope: Scope, status: int, seconds: float) -> None:
        # The route's pattern, never the request's own text, which is unbounded and may hold anything.
        route = getattr(scope.get("route"), "path", "other")
        method = scope["method"] if scope["method"] in HTTPMethod.__members__ else "other"
        self._metrics.requests.labels(method, route, status).observe(seconds)
        # Rigs and dashboards read all day, which would bury the rest.
        level = logging.DEBUG if method == "GET" and status < 400 else logging.INFO
        if logger.isEnabledFor(level):
            named = scope.get("path_params", {}).get("session_id", "")
            session_id = named if re.fullmatch(SESSION_ID, named) else None
            fields = {
                "method": method,
                "route": route,
                "status": status,
                "ms": round(1000 * seconds, 1),
                "session_id": session_id,
                "caller": scope["caller"].name if "caller" in scope else None,
            }
            path = route.replace("{session_id}", session_id or "?")
            logger.log(level, "%s %s %d", method, path, status, extra={"fields": fields})
