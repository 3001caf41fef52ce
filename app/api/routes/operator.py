"""Pause, resume and void. The history records who did each, and when."""

from typing import Annotated

from fastapi import Body, Request

from app.api import examples
from app.api.access import Admin, Caller
from app.api.bodies import new_router
from app.api.replies import SessionView, TrialNumber, session_view
from app.api.service import service_of
from app.storage.journal import Decision
from app.tuning import amend
from app.tuning.documents import Document, Note

router = new_router("operator")


class Remark(Document):
    note: Note | None = None


async def _amend(request: Request, session_id: str, caller: Caller, decide: Decision) -> SessionView:
    service = service_of(request)
    await service.change(service.telling, session_id, decide, caller.name)
    return await service.viewing(session_view, service, session_id)


@router.post("/sessions/{session_id}/pause")
async def pause(request: Request, session_id: str, caller: Admin, body: Remark = Remark()) -> SessionView:
    """Suspend the session. A trial that is already running can still be reported."""
    return await _amend(request, session_id, caller, lambda now: amend.pause(now, body.note))


@router.post("/sessions/{session_id}/resume")
async def resume(
    request: Request,
    session_id: str,
    caller: Admin,
    body: Annotated[amend.Amendment, Body(openapi_examples=examples.AMENDMENTS)] = amend.Amendment(),
) -> SessionView:
    """Go on, with any new values. Withdraws the pending trial. 409 if the readings contradict the values."""
    return await _amend(request, session_id, caller, lambda now: amend.resume(now, body))


@router.post("/sessions/{session_id}/trials/{trial}/void")
async def void(
    request: Request, session_id: str, trial: TrialNumber, caller: Admin, body: Remark = Remark()
) -> SessionView:
    """Stop counting a mistaken report. It stays in the history, marked. Withdraws the pending trial."""
    return await _amend(request, session_id, caller, lambda now: amend.void(now, trial, body.note))
