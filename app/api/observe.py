"""Around every request: an id, a log line, metrics, a cap on concurrency and a last resort for errors."""

import asyncio
import logging
import os
import random
import re
import time
from functools import cache

from prometheus_client import REGISTRY, CollectorRegistry, Counter, Histogram, generate_latest, multiprocess
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.addresses import route_path
from app.api.problems import error_response
from panelscore.errors import UnavailableError

logger = logging.getLogger(__name__)

_REQUESTS = Counter("panelscore_requests", "Requests answered.", ["method", "route", "status"])
_SECONDS = Histogram("panelscore_request_seconds", "Time to answer a request.", ["method", "route"])
_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_NEVER_SHED = {"/healthz", "/metrics"}
_REQUEST_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")


def metrics_text() -> bytes:
    """The metrics of this process, or of all processes under `serve --workers`."""
    if "PROMETHEUS_MULTIPROC_DIR" not in os.environ:
        return generate_latest(REGISTRY)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)


class Observe:
    def __init__(self, app: ASGIApp, max_concurrent_requests: int) -> None:
        self._app, self._capacity, self._running = app, max_concurrent_requests, 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, status = time.perf_counter(), 0
        scope["request_id"] = _request_id(scope)
        headers = [(b"x-request-id", scope["request_id"].encode()), (b"x-content-type-options", b"nosniff")]
        if (path := route_path(scope)).startswith("/v1/"):
            headers.append((b"cache-control", b"no-store"))

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message.get("headers", ()), *headers]
            await send(message)

        self._running += 1
        try:
            if self._running > self._capacity and path not in _NEVER_SHED:
                detail = f"The service is busy with {self._capacity} requests (PANELSCORE_MAX_CONCURRENT_REQUESTS)."
                await error_response(scope, UnavailableError(detail, code="overloaded"))(scope, receive, send_marked)
            else:
                await self._app(scope, receive, send_marked)
        except asyncio.CancelledError:  # the time for a shutdown is up, and the server would answer with a bare 500
            if not status:
                detail = "The service shut down before the request was done. A change was stored whole or not at all."
                await error_response(scope, UnavailableError(detail, code="shutting_down"))(scope, receive, send_marked)
            raise
        except Exception as error:
            response = error_response(scope, error)
            if status:
                raise  # the server breaks the connection, so that half a download does not pass for a whole one
            await response(scope, receive, send_marked)
        finally:
            self._running -= 1
            _record(scope, status, time.perf_counter() - started)


def _request_id(scope: Scope) -> str:
    given = next((value for name, value in scope["headers"] if name == b"x-request-id"), b"")
    return given.decode() if _REQUEST_ID.fullmatch(given) else random.randbytes(12).hex()


@cache
def _series(method: str, route: str, status: int) -> tuple[Counter, Histogram]:
    return _REQUESTS.labels(method, route, status), _SECONDS.labels(method, route)


def _record(scope: Scope, status: int, seconds: float) -> None:
    """The route's template stands for the path, which may hold an expert's id."""
    route = getattr(scope.get("route"), "path_format", "other")
    method = scope["method"] if scope["method"] in _METHODS else "other"
    requests, times = _series(method, route, status)
    requests.inc()
    times.observe(seconds)
    if not logger.isEnabledFor(logging.INFO):
        return
    fields = {"request_id": scope["request_id"], "method": method, "route": route, "status": status}
    fields["duration_ms"] = round(seconds * 1000, 1)
    if caller := scope.get("caller"):
        fields |= {"workspace": caller.workspace, "key_id": caller.key_id}
    if code := scope.get("problem_code"):
        fields["code"] = code
    # `logger.info` would first search the stack for its caller.
    logger.handle(logger.makeRecord(logger.name, logging.INFO, "", 0, "request", (), None, extra={"fields": fields}))
