"""Health, readiness and metrics."""

from typing import Literal

from fastapi import Request, Response
from fastapi.responses import PlainTextResponse
from fastapi.routing import APIRoute
from prometheus_client import CONTENT_TYPE_LATEST

from app.api.observe import metrics_text
from app.api.routing import light, make_router
from app.jobs.heartbeat import check_workers
from panelscore import __version__
from panelscore.models.base import Output

open_router = make_router("Operations", prefix="", route_class=APIRoute)
guarded_router = make_router("Operations", prefix="")


class Health(Output):
    """The service is well."""

    status: Literal["ok"]
    version: str


@open_router.get("/healthz")
async def health() -> Health:
    """Answers as long as the process runs. It needs no key and no database."""
    return Health(status="ok", version=__version__)


@open_router.get("/readyz")
def readiness(request: Request) -> Health:
    """Answers 200 if the database can be reached and has this release's schema, else 503. It needs no key.

    A service that has background workers of its own also answers 503 while analyses wait and no worker is alive.
    """
    request.app.state.scope.check_ready()
    if request.app.state.has_workers:
        check_workers(request.app.state.scope.database)
    return Health(status="ok", version=__version__)


@guarded_router.get("/metrics", response_class=PlainTextResponse)
@light
async def metrics() -> Response:
    """Request counts and times by route, in Prometheus's text format."""
    return Response(metrics_text(), media_type=CONTENT_TYPE_LATEST)
