"""What the client raises."""

import re

import httpx
from pydantic import ValidationError

from panelscore.errors import Fault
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


class InvalidInputError(ApiError):
    """The input cannot be used or is past a limit (413, 415, 422). `problem.errors` has the places."""


class UnauthorizedError(ApiError):
    """The API key is missing, unknown or revoked (401)."""


class ForbiddenError(ApiError):
    """The key is read-only, or a request without a key is not local (403)."""


class NotFoundError(ApiError):
    """There is no such thing in the key's workspace (404)."""


class ConflictError(ApiError):
    """The request does not fit the present state (409)."""


class GoneError(NotFoundError):
    """The thing was erased at a participant's demand (410)."""


class StaleRevisionError(ApiError):
    """The study has changed since the revision given as `if_match` (412)."""


class TooManyRequestsError(ApiError):
    """The key's rate or the queue's limit was still reached after the retries (429)."""


class UnavailableError(ApiError):
    """The service was still overloaded, or without its database, after the retries (503)."""


_BY_STATUS: dict[int, type[ApiError]] = {
    401: UnauthorizedError,
    403: ForbiddenError,
    404: NotFoundError,
    409: ConflictError,
    410: GoneError,
    412: StaleRevisionError,
    413: InvalidInputError,
    415: InvalidInputError,
    422: InvalidInputError,
    429: TooManyRequestsError,
    503: UnavailableError,
}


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
