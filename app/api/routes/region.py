"""The certified region: draw it, or ask about one point."""

from typing import Annotated

from fastapi import Body, Query, Request
from pydantic import RootModel

from app.api import examples
from app.api.access import Reader
from app.api.bodies import new_router
from app.api.service import service_of
from app.tuning import bounds, results, views
from app.tuning.definition import GivenPoint, NamedPoint
from app.tuning.documents import Document, parse
from app.tuning.json_text import read_json

router = new_router("region")


class PointQuestion(Document):
    point: GivenPoint


class SliceAnchor(RootModel[dict[str, NamedPoint]]):
    pass


@router.get("/sessions/{session_id}/bounds")
async def show_bounds(
    request: Request,
    session_id: str,
    _: Reader,
    x: Annotated[str | None, Query(description="Slice: the parameter across.")] = None,
    y: Annotated[str | None, Query(description="Slice: the parameter upward.")] = None,
    at: Annotated[str | None, Query(description="Slice: a point as JSON. The best, if left out.")] = None,
    samples: Annotated[
        int | None, Query(ge=2, le=2000, description="Per axis; a slice takes 200 at most.")
    ] = None,
) -> bounds.LineBounds | bounds.SliceBounds:
    """One parameter: the safe intervals, Φ, Γ, N_g and N_f. More: a slice on two of them."""
    service = service_of(request)

    def draw() -> bounds.LineBounds | bounds.SliceBounds:
        session = service.journal.load(session_id)
        problem = session.problem
        if len(problem.space.names) == 1:
            return bounds.line(session, samples or 400)
        if at is not None:
            anchor = problem.point(parse(SliceAnchor, {"at": read_json(at, "at")}).root["at"], "at")
        elif best := service.result(session_id, session.version)[1]:
            anchor = problem.space.ordered(best.point)
        else:
            middle = problem.space.points((problem.space.low + problem.space.high) / 2)
            anchor = results.fallback(session) or next(iter(problem.declared), tuple(middle.tolist()))
        return bounds.plane(session, x, y, anchor, min(samples or 60, 200))

    return await service.viewing(draw)


@router.post("/sessions/{session_id}/certify")
async def certify(
    request: Request,
    session_id: str,
    _: Reader,
    body: Annotated[PointQuestion, Body(openapi_examples=examples.POINTS)],
) -> views.Verdict:
    """Whether a point is certified now. Nothing changes."""
    service = service_of(request)

    def judge() -> views.Verdict:
        session = service.journal.load(session_id)
        return views.verdict(session, session.problem.point(body.point, "point"))

    return await service.viewing(judge)
