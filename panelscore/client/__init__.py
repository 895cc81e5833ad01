"""A typed client for the Panelscore service, with timeouts, paging and safe retries."""

from panelscore.background import Analysis
from panelscore.client.analyses import AnalysisFailedError
from panelscore.client.client import Client
from panelscore.client.errors import (
    ApiError,
    ClientError,
    ConflictError,
    ConnectionFailedError,
    ForbiddenError,
    GoneError,
    InvalidInputError,
    NotFoundError,
    SetupError,
    StaleRevisionError,
    TooManyRequestsError,
    UnauthorizedError,
    UnavailableError,
)
from panelscore.rules.models.tests import AccuracyResults
from panelscore.studies.models.comparison import ComparisonSettings
from panelscore.studies.models.imports import ImportedStudy, ImportOptions, ImportPreview
from panelscore.studies.models.panel import Expert, ExpertAnswers, Item, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.stored import Study
from panelscore.studies.results.comparison_tables import Comparison
from panelscore.studies.results.score_tables import Result, Scoring
from panelscore.tables.files import Export, SourceFile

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
    "GoneError",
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
    "SetupError",
    "SourceFile",
    "StaleRevisionError",
    "Study",
    "TooManyRequestsError",
    "UnauthorizedError",
    "UnavailableError",
]
