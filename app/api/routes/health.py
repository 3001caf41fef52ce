"""Probes and metrics."""

from typing import Literal, get_args

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from pydantic import BaseModel

from app.api.access import Reader
from app.api.bodies import new_router
from app.api.monitoring import Metrics
from app.api.service import service_of
from app.storage.database import Unavailable
from app.tuning.events import Phase

router = new_router("operations")


class Health(BaseModel):
    status: Literal["ok"] = "ok"


@router.get("/livez")
async def liveness() -> Health:
    """The process answers. Restarting it does not mend a lost database, so that is not checked."""
    return Health()


@router.get("/healthz", operation_id="health")
@router.get("/readyz")
async def readiness(request: Request) -> Health:
    """The database answers too, so the service can take requests."""
    service = service_of(request)
    await service.lookup(service.catalog.ping)
    return Health()


@router.get("/metrics", response_class=PlainTextResponse)
async def show_metrics(request: Request, _: Reader) -> Response:
    """For Prometheus."""
    service = service_of(request)
    metrics: Metrics = request.app.state.metrics
    try:
        counts = await service.lookup(service.catalog.phase_counts)
    except Unavailable:
        metrics.database_up.set(0)
    else:
        metrics.database_up.set(1)
        for phase in get_args(Phase):
            metrics.sessions.labels(phase).set(counts.get(phase, 0))
    return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_LATEST)
