"""The errors that users see. The API turns them into problem documents and the command line into messages.

The OpenAPI document and the client's errors take their statuses and descriptions from these classes.
"""

import errno
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

MAX_FAULTS = 50
# What Python, Pydantic, the loader and libpq say in place of a MemoryError.
_NO_MEMORY = re.compile(
    "can't start new thread|Error (calling|serializing).*: MemoryError|.*: failed to map segment"
    "|PyObject pointer is null|out of memory|cannot allocate memory"
)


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
class ProposalOutcome:
    """The study that a proposal gave when it was tried."""

    __pydantic_config__: ClassVar[Any] = {"use_attribute_docstrings": True}

    n_experts: int
    n_items: int
    n_answers: int
    """The answers that are kept."""
    n_answers_in_files: int
    is_final: bool = True
    """False if another refusal follows. The counts are then those after its first proposal."""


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
    leads_to: ProposalOutcome | None = None
    """What a study's files gave with these options, if they were tried and their answers could be read."""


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
    """The input cannot be used, or is past a limit. Each fault has its place and its cause."""

    status = 422
    code = "invalid_input"


class LimitError(InvalidInputError):
    """The input or the work that it asks for is past a configured limit."""

    code = "limit_exceeded"

    def __init__(self, what: str, setting: str, limit: float, advice: str = "") -> None:
        """`what` says what was found ("the panel has 9000 experts"); `setting` is the field of `Limits`."""
        super().__init__(f"{what}; the limit is {limit:,} (PANELSCORE_{setting.upper()}). {advice}".strip())


class TooLargeError(LimitError):
    """The body or an archive has more bytes than a limit, which the answer names."""

    status = 413
    code = "too_large"


class UnsupportedMediaTypeError(InvalidInputError):
    """The body is not of the type that the route takes."""

    status = 415
    code = "unsupported_media_type"


class TooManyRequestsError(LimitError):
    """There are too many requests, or too much queued work. Wait for Retry-After seconds."""

    status = 429
    code = "too_many_requests"
    retry_after = 5


class UnauthorizedError(PanelscoreError):
    """The API key is missing, unknown or revoked."""

    status = 401
    code = "unauthorized"


class ForbiddenError(PanelscoreError):
    """The key is read-only, or a request without a key is not local."""

    status = 403
    code = "forbidden"


class NotFoundError(PanelscoreError):
    """There is no such thing in the caller's workspace."""

    status = 404
    code = "not_found"


class GoneError(NotFoundError):
    """It was deleted when a participant was erased from the study."""

    status = 410
    code = "erased"


class ConflictError(PanelscoreError):
    """The request does not fit the present state."""

    status = 409
    code = "conflict"


class StaleRevisionError(PanelscoreError):
    """The study or hub has changed since the revision in If-Match."""

    status = 412
    code = "stale_revision"


class UnavailableError(PanelscoreError):
    """The service is overloaded, its database is away, or the work was stopped. Wait for Retry-After seconds."""

    status = 503
    code = "unavailable"
    retry_after = 1


def error_with(status: int) -> type[PanelscoreError]:
    """The most general error that has this HTTP status."""
    errors = [PanelscoreError]
    while errors[0].status != status:
        errors += errors.pop(0).__subclasses__()
    return errors[0]


def is_out_of_memory(error: BaseException) -> bool:
    """Whether a lack of memory is behind an error. Libraries often raise another in its place."""
    behind = [error]
    for each in behind:
        said = "" if isinstance(each, PanelscoreError) or not each.args else str(each.args[0])
        if isinstance(each, MemoryError) or getattr(each, "errno", None) == errno.ENOMEM or _NO_MEMORY.match(said):
            return True
        causes = (each.__cause__, each.__context__, *getattr(each, "exceptions", ()))
        behind += [cause for cause in causes if cause is not None and cause not in behind]
    return False
