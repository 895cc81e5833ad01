"""The errors that users see. The API turns them into problem documents and the command line into messages."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

MAX_FAULTS = 50


@dataclass(frozen=True)
class Fault:
    """One thing that is wrong with an input, and where it is."""

    message: str
    pointer: str | None = None
    parameter: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None

    def __str__(self) -> str:
        parts = (
            self.file,
            self.line and f"line {self.line}",
            self.column and f"column {self.column}",
            self.pointer,
            self.parameter,
        )
        place = ", ".join(part for part in parts if part)
        return f"{place}: {self.message}" if place else self.message


@dataclass(frozen=True)
class Proposal:
    """Options that would settle a refusal or a warning."""

    __pydantic_config__: ClassVar[Any] = {"use_attribute_docstrings": True}

    description: str
    """What the options do, and what they leave out."""
    options: dict[str, Any]
    """Each value is complete, so it replaces the one that was sent. Other options stay as they were."""
    safe: bool = False
    """True if a program may apply it unasked. Otherwise it is one answer to a question for the user."""


class PanelscoreError(Exception):
    """A refusal with a stable `code`, a sentence for people, the faults behind it, and options that would settle it."""

    status = 500
    code = "internal_error"

    def __init__(
        self, detail: str, faults: Sequence[Fault] = (), *, code: str | None = None, proposals: Sequence[Proposal] = ()
    ) -> None:
        super().__init__(detail)
        self.detail = detail
        self.faults = tuple(faults[:MAX_FAULTS])
        self.code = code or self.code
        self.proposals = list(proposals)

    def __str__(self) -> str:
        return "\n  ".join([self.detail, *map(str, self.faults)])


class InvalidInputError(PanelscoreError, ValueError):
    """The input cannot be used as it is."""

    status = 422
    code = "invalid_input"


class LimitError(InvalidInputError):
    """The input or the work that it asks for is past a configured limit."""

    code = "limit_exceeded"

    def __init__(self, what: str, setting: str, limit: float, advice: str = "") -> None:
        """`what` says what was found ("the panel has 9000 experts"); `setting` is the field of `Limits`."""
        super().__init__(f"{what}; the limit is {limit:,} (PANELSCORE_{setting.upper()}). {advice}".strip())


class TooLargeError(LimitError):
    """A body or an archive has too many bytes."""

    status = 413
    code = "too_large"


class UnsupportedMediaTypeError(InvalidInputError):
    """The body is not of the type that the route takes."""

    status = 415
    code = "unsupported_media_type"


class TooManyRequestsError(LimitError):
    """The caller has too much under way, and may try again after `retry_after` seconds."""

    status = 429
    code = "too_many_requests"
    retry_after = 5


class UnauthorizedError(PanelscoreError):
    """There is no valid API key."""

    status = 401
    code = "unauthorized"


class ForbiddenError(PanelscoreError):
    """The caller is known but may not do this."""

    status = 403
    code = "forbidden"


class NotFoundError(PanelscoreError):
    """The thing does not exist in the caller's workspace."""

    status = 404
    code = "not_found"


class GoneError(NotFoundError):
    """The thing was erased at a participant's demand."""

    status = 410
    code = "erased"


class ConflictError(PanelscoreError):
    """The request does not fit the state of the thing."""

    status = 409
    code = "conflict"


class StaleRevisionError(PanelscoreError):
    """The study has changed since the revision that the caller named."""

    status = 412
    code = "stale_revision"


class UnavailableError(PanelscoreError):
    """The service cannot do this now; the same request may work after `retry_after` seconds."""

    status = 503
    code = "unavailable"
    retry_after = 1
