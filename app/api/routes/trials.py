"""A session's trials and its history."""

from fastapi import Request
from pydantic import BaseModel

from app.api.access import Reader
from app.api.bodies import new_router
from app.api.replies import Offset, Page, PageSize, TrialNumber
from app.api.service import service_of
from app.tuning.events import Event
from app.tuning.views import TrialView, trial_view

router = new_router("history")


class NumberedEvent(BaseModel):
    sequence: int
    event: Event


@router.get("/sessions/{session_id}/trials")
async def list_trials(
    request: Request, session_id: str, _: Reader, offset: Offset = 0, limit: PageSize = 500
) -> Page[TrialView]:
    """Every trial in order, from trial `offset` + 1: the pending, failed and voided ones too."""
    service = service_of(request)

    def gather() -> Page[TrialView]:
        session = service.journal.load(session_id)
        trials = [trial_view(session, trial) for trial in session.trials[offset : offset + limit]]
        return Page[TrialView].of(trials, offset, len(session.trials))

    return await service.viewing(gather)


@router.get("/sessions/{session_id}/trials/{trial}")
async def show_trial(request: Request, session_id: str, trial: TrialNumber, _: Reader) -> TrialView:
    service = service_of(request)
    session = await service.viewing(service.journal.load, session_id)
    return trial_view(session, session.trial(trial))


@router.get("/sessions/{session_id}/history")
async def list_events(
    request: Request, session_id: str, _: Reader, offset: Offset = 0, limit: PageSize = 500
) -> Page[NumberedEvent]:
    """Everything that happened, from event `offset` + 1, with who did it and when."""
    service = service_of(request)

    def gather() -> Page[NumberedEvent]:
        rows = service.journal.events(session_id, offset, limit)
        events = [NumberedEvent(sequence=sequence, event=event) for sequence, event in rows]
        return Page[NumberedEvent].of(events, offset, service.catalog.entry(session_id).version)

    # The client reads this before each trial, so it must not queue behind plots and lists.
    return await service.telling(gather)
