"""A typed client for the Panelscore service, with timeouts, paging and safe retries."""

from app.client.client import Client
from app.client.errors import (
    ApiError,
    ClientError,
    ConflictError,
    ConnectionFailedError,
    ForbiddenError,
    InvalidInputError,
    NotFoundError,
    StaleRevisionError,
    TooManyRequestsError,
    UnauthorizedError,
    UnavailableError,
)
from app.schemas.panel import Expert, ExpertAnswers, Item, Panel
from app.schemas.result import Result
from app.schemas.settings import Settings
from app.schemas.studies import Scoring, Study

__all__ = [
    "ApiError",
    "Client",
    "ClientError",
    "ConflictError",
    "ConnectionFailedError",
    "Expert",
    "ExpertAnswers",
    "ForbiddenError",
    "InvalidInputError",
    "Item",
    "NotFoundError",
    "Panel",
    "Result",
    "Scoring",
    "Settings",
    "StaleRevisionError",
    "Study",
    "TooManyRequestsError",
    "UnauthorizedError",
    "UnavailableError",
]
