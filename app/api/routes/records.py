"""A session for people to read: its report, its trials as CSV, and a trial's step response."""

from typing import Annotated

from fastapi import Query, Request, Response
from fastapi.responses import HTMLResponse

from app.api.access import Reader
from app.api.bodies import new_router
from app.api.replies import TrialNumber
from app.api.routes.pages import page_response
from app.api.service import Service, service_of
from app.dashboard.pages import Page
from app.dashboard.responses import StepResponse, step_response
from app.dashboard.spreadsheet import trials_csv
from app.pid.log import Decimal
from app.tuning.errors import NotFound
from app.tuning.session import Session

router = new_router("history")

_RESPONSE_SAMPLES = 1000


def _response(service: Service, session_id: str, session: Session, trial: int, samples: int) -> StepResponse:
    observed = session.trial(trial).observed
    if observed is None or observed.log is None:
        raise NotFound(f"trial: no log was uploaded for trial {trial} of this session.")
    return step_response(trial, observed.log, service.journal.gzipped_log(session_id, trial), samples)


@router.get("/sessions/{session_id}/report", response_class=HTMLResponse)
async def show_report(request: Request, session_id: str, _: Reader) -> Response:
    """The commissioning record: one printable page that needs no other file."""
    service = service_of(request)

    def write() -> Page:
        # Matplotlib takes a second to load and tens of megabytes, which a service without reports is spared.
        from app.dashboard.report import report

        session = service.journal.load(session_id)
        return report(
            service.catalog.entry(session_id),
            service.journal.first_definition(session_id),
            [event for _, event in service.journal.events(session_id, limit=session.version)],
            lambda trial: _response(service, session_id, session, trial, _RESPONSE_SAMPLES),
        )

    return page_response(await service.bulk(write))


@router.get(
    "/sessions/{session_id}/trials.csv",
    response_class=Response,
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
)
async def download_trials(
    request: Request,
    session_id: str,
    _: Reader,
    decimal: Annotated[Decimal, Query(description="`comma` also separates cells by semicolons.")] = "point",
) -> Response:
    """One row for each trial. Text that a spreadsheet would run as a formula gets an apostrophe before it."""
    service = service_of(request)
    content = await service.bulk(lambda: trials_csv(service.journal.load(session_id), decimal))
    disposition = f'attachment; filename="surefoot-{session_id}-trials.csv"'
    return Response(content, media_type="text/csv", headers={"Content-Disposition": disposition})


@router.get("/sessions/{session_id}/trials/{trial}/response")
async def show_response(
    request: Request,
    session_id: str,
    trial: TrialNumber,
    _: Reader,
    samples: Annotated[
        int, Query(ge=20, le=10_000, description="About how many rows to give.")
    ] = _RESPONSE_SAMPLES,
) -> StepResponse:
    """The step in a trial's uploaded log, thinned for plotting. Its peaks are kept."""
    service = service_of(request)
    return await service.bulk(
        lambda: _response(service, session_id, service.journal.load(session_id), trial, samples)
    )
