"""Every error leaves as an RFC 9457 problem document."""

import logging
import traceback
from collections.abc import Sequence
from dataclasses import asdict
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import Scope

from app.api.addresses import allowed_methods
from panelscore.errors import MAX_FAULTS, Fault, InvalidInputError, PanelscoreError, UnavailableError, is_out_of_memory
from panelscore.models.problem import Problem, cause

MEDIA_TYPE = "application/problem+json"

logger = logging.getLogger(__name__)


def error_response(scope: Scope, error: BaseException) -> Response:
    """The answer to any error. One that was not foreseen is logged, and the caller is not told its cause."""
    refusal = _as_refusal(scope, error)
    problem = {
        "title": HTTPStatus(refusal.status).phrase,
        "status": refusal.status,
        "code": refusal.code,
        "detail": refusal.detail,
        "errors": list(map(asdict, refusal.faults)),
        "proposals": list(map(asdict, refusal.proposals)),
        "request_id": scope.get("request_id"),
    }
    headers = {"WWW-Authenticate": "Bearer"} if refusal.status == HTTPStatus.UNAUTHORIZED else {}
    if refusal.status == HTTPStatus.METHOD_NOT_ALLOWED:
        headers["Allow"] = allowed_methods(scope)
    if retry_after := getattr(refusal, "retry_after", None):
        headers["Retry-After"] = str(retry_after)
    scope["problem_code"] = refusal.code
    content = Problem.model_validate(_encodable(problem)).model_dump_json(exclude_none=True)
    return Response(content, refusal.status, headers, MEDIA_TYPE)


def _as_refusal(scope: Scope, error: BaseException) -> PanelscoreError:
    logged = {"fields": {"request_id": scope.get("request_id")}}
    match error:
        case _ if is_out_of_memory(error):
            traceback.clear_frames(error.__traceback__)  # they hold what took the memory
            logger.error("A request ran out of memory.", exc_info=error, extra=logged)
            detail = "The service ran out of memory. Ask for less, or give the service more."
            return UnavailableError(detail, code="out_of_memory")
        case PanelscoreError():
            return error
        case RequestValidationError():
            details = error.errors()[:MAX_FAULTS]
            return invalid_request([Fault(cause(each), parameter=str(each["loc"][:2][-1])[:200]) for each in details])
        case HTTPException():
            refusal = PanelscoreError(str(error.detail), code=HTTPStatus(error.status_code).name.lower())
            refusal.status = error.status_code
        case ClientDisconnect():
            refusal = PanelscoreError("The caller has closed the connection.", code="client_disconnected")
            refusal.status = 400
        case _:
            logger.error("request failed", exc_info=error, extra=logged)
            refusal = PanelscoreError("The service failed. Its log has the cause under this request's id.")
    return refusal


def invalid_request(faults: Sequence[Fault]) -> InvalidInputError:
    """An error whose detail is its first fault, for clients that show nothing else."""
    if not faults:
        return InvalidInputError("The request is not valid.")
    more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
    return InvalidInputError(f"The request is not valid: {faults[0]}{more}.", faults)


def _encodable(value: Any) -> Any:
    if isinstance(value, dict):
        return {name: _encodable(part) for name, part in value.items()}
    if isinstance(value, list):
        return [_encodable(part) for part in value]
    return value.encode(errors="backslashreplace").decode() if isinstance(value, str) else value


async def _refuse(request: Request, error: Exception) -> Response:
    return error_response(request.scope, error)


# An app's `exception_handlers`. Any other error is left to whoever calls the app.
HANDLERS: Any = dict.fromkeys((PanelscoreError, RequestValidationError, HTTPException, ClientDisconnect), _refuse)
