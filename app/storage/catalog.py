"""What one row tells of a session, with no need to load its history."""

import time
from collections.abc import Collection
from datetime import UTC, datetime
from typing import Any, NamedTuple

from pydantic import BaseModel, Field, field_validator
from sqlalchemy import bindparam, func, select

from app.storage import tables
from app.storage.database import Database
from app.storage.journal import checked_id, no_session
from app.tuning.events import Phase, Reason

_sessions = tables.sessions.c
_POLL = select(_sessions.answer, _sessions.last_contact).where(_sessions.id == bindparam("id"))


class Entry(BaseModel):
    id: str
    name: str | None
    phase: Phase
    reason: Reason | None
    trial_count: int = Field(description="Readings that count: not failed, tripped or voided.")
    version: int = Field(description="The number of the latest event.")
    created_at: str
    last_contact: str | None = Field(description="When a rig last asked or reported, to within 15 s.")
    archived: bool

    @field_validator("last_contact", mode="before")
    @classmethod
    def _from_seconds(cls, value: Any) -> Any:
        return (
            datetime.fromtimestamp(value, UTC).isoformat(timespec="seconds")
            if isinstance(value, float)
            else value
        )


_ENTRIES = select(*(_sessions[name] for name in Entry.model_fields))


class Poll(NamedTuple):
    answer: str | None
    """The reply to `next` as JSON, or None if a point has yet to be chosen."""
    last_contact: float | None


class Catalog:
    def __init__(self, database: Database) -> None:
        self._database = database

    def poll(self, session_id: str) -> Poll:
        with self._database.reading() as connection:
            row = connection.execute(_POLL, {"id": checked_id(session_id)}).first()
        if row is None:
            raise no_session(session_id)
        return Poll(*row)

    def entry(self, session_id: str) -> Entry:
        with self._database.reading() as connection:
            row = connection.execute(_ENTRIES.where(_sessions.id == checked_id(session_id))).first()
        if row is None:
            raise no_session(session_id)
        return Entry(**row._mapping)

    def page(self, offset: int, limit: int, archived: bool, phase: Phase | None) -> tuple[list[Entry], int]:
        """Newest first, with the number that match."""
        wanted = [_sessions.archived == archived, *([_sessions.phase == phase] if phase else [])]
        query = _ENTRIES.where(*wanted).order_by(_sessions.created_at.desc(), _sessions.id)
        with self._database.reading() as connection:
            rows = connection.execute(query.offset(offset).limit(limit)).all()
            total = connection.scalar(select(func.count()).select_from(tables.sessions).where(*wanted))
        return [Entry(**row._mapping) for row in rows], total or 0

    def versions(self, session_ids: Collection[str]) -> dict[str, int]:
        """Of those that still exist."""
        query = select(_sessions.id, _sessions.version).where(_sessions.id.in_(session_ids))
        with self._database.reading() as connection:
            return {row.id: row.version for row in connection.execute(query)}

    def phase_counts(self) -> dict[str, int]:
        query = select(_sessions.phase, func.count()).where(~_sessions.archived).group_by(_sessions.phase)
        with self._database.reading() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def ping(self) -> None:
        with self._database.reading() as connection:
            connection.execute(select(_sessions.id).limit(1)).all()

    def note_contact(self, session_ids: Collection[str]) -> None:
        with self._database.writing() as connection:
            # In one order, so that two replicas cannot deadlock.
            moment = time.time()
            connection.execute(
                tables.sessions.update().where(_sessions.id == bindparam("key")),
                [{"key": session_id, "last_contact": moment} for session_id in sorted(session_ids)],
            )

    def set_archived(self, session_id: str, archived: bool) -> None:
        self._alter(session_id, tables.sessions.update().values(archived=archived))

    def delete(self, session_id: str) -> None:
        """With its events, its logs and its rigs' tokens."""
        self._alter(session_id, tables.sessions.delete())

    def _alter(self, session_id: str, statement: Any) -> None:
        with self._database.writing() as connection:
            if not connection.execute(statement.where(_sessions.id == checked_id(session_id))).rowcount:
                raise no_session(session_id)
