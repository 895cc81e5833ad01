"""A typed client for the Panelscore service, with timeouts, paging and safe retries."""

from app.client.analyses import AnalysisFailedError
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
from app.schemas.analyses import Analysis
from app.schemas.comparison import Comparison, ComparisonSettings
from app.schemas.files import Export, ImportedStudy, ImportOptions, ImportPreview, SourceFile
from app.schemas.panel import Expert, ExpertAnswers, Item, Panel
from app.schemas.result import Result
from app.schemas.settings import Settings
from app.schemas.studies import Scoring, Study
from app.schemas.tests import AccuracyResults

__all__ = [
    "AccuracyResults",
    "Analysis",
    "AnalysisFailedError",
    "ApiError",
    "Client",
    "ClientError",
    "Comparison",
    "ComparisonSettings",
    "ConflictError",
    "ConnectionFailedError",
    "Expert",
    "ExpertAnswers",
    "Export",
    "ForbiddenError",
    "ImportOptions",
    "ImportPreview",
    "ImportedStudy",
    "InvalidInputError",
    "Item",
    "NotFoundError",
    "Panel",
    "Result",
    "Scoring",
    "Settings",
    "SourceFile",
    "StaleRevisionError",
    "Study",
    "TooManyRequestsError",
    "UnauthorizedError",
    "UnavailableError",
]
