"""What the client raises."""

import re

import httpx
from pydantic import ValidationError

from panelscore.errors import Fault, error_with
from panelscore.models.problem import Problem


class ClientError(Exception):
    """The base of every error that the client raises."""


class SetupError(ClientError, ValueError):
    """The address or the key cannot be used."""


class ConnectionFailedError(ClientError):
    """The service gave no answer, in spite of the retries. A write may or may not have been carried out."""


class ApiError(ClientError):
    """The service refused. `problem` is its whole answer; `code` is the stable name of the cause."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem, self.status, self.code = problem, problem.status, problem.code
        self.proposals = problem.proposals

    def __str__(self) -> str:
        faults = (str(Fault(**fault.model_dump())) for fault in self.problem.errors)
        return "\n  ".join([f"{self.status} {self.code}: {self.problem.detail}", *faults])


_BY_STATUS: dict[int, type[ApiError]] = {}


def _refusal(*statuses: int, base: type[ApiError] = ApiError) -> type[ApiError]:
    """The counterpart of the service's error. They are not one class, so that `except` tells a local fault from it."""
    error = error_with(statuses[0])
    made = type(error.__name__, (base,), {"__doc__": error.__doc__})
    _BY_STATUS.update(dict.fromkeys(statuses, made))
    return made


UnauthorizedError = _refusal(401)
ForbiddenError = _refusal(403)
NotFoundError = _refusal(404)
ConflictError = _refusal(409)
GoneError = _refusal(410, base=NotFoundError)
StaleRevisionError = _refusal(412)
InvalidInputError = _refusal(422, 413, 415)
TooManyRequestsError = _refusal(429)
UnavailableError = _refusal(503)


def error_of(response: httpx.Response, key: str) -> ApiError:
    """The refusal in an answer. A proxy's page may quote the request, so keys are taken out of it."""
    text = without_keys(response.text, key)
    try:
        problem = Problem.model_validate_json(text)
    except ValidationError:
        status, title = response.status_code, response.reason_phrase
        problem = Problem(title=title, status=status, code="unexpected_answer", detail=text[:200])
    return _BY_STATUS.get(response.status_code, ApiError)(problem)


def without_keys(text: str, key: str = "") -> str:
    """Keys that the service makes, and this one unless it is so short that it could be any word."""
    return re.sub(r"psk_[\w-]{8,}", "[key]", text.replace(key, "[key]") if len(key) >= 8 else text)


def not_ours(response: httpx.Response, expected: str) -> ClientError:
    where = without_keys(f"{response.url.host}{response.url.path}")
    return ClientError(f"The answer from {where} is not a Panelscore {expected}. Is the address right?")
