"""Tell open streams when their sessions change, on whichever replica, with one query for all of them."""

import asyncio
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from app.api.service import Service
from app.storage.database import Unavailable

_POLL_SECONDS = 0.25


class Watch:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._followed: Counter[str] = Counter()
        self._versions: dict[str, int | None] = {}
        self._polled = asyncio.Event()

    @property
    def streams(self) -> int:
        return self._followed.total()

    @contextmanager
    def following(self, session_id: str) -> Iterator[None]:
        self._followed += Counter([session_id])
        try:
            yield
        finally:
            self._followed -= Counter([session_id])

    async def next_version(self, session_id: str) -> int | None:
        """A followed session's version at the next poll that succeeds. None if it has been deleted."""
        while True:
            await self._polled.wait()
            if session_id in self._versions:
                return self._versions[session_id]

    async def run(self) -> None:
        while True:
            await asyncio.sleep(_POLL_SECONDS)
            if asked := list(self._followed):
                with suppress(Unavailable):
                    found = await self._service.lookup(self._service.catalog.versions, asked)
                    self._versions = {session_id: found.get(session_id) for session_id in asked}
                    polled, self._polled = self._polled, asyncio.Event()
                    polled.set()
