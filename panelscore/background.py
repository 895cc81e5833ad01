"""An analysis: background work on a study or a hub."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import Field

from panelscore.hub.results import AnyHubResult
from panelscore.models.base import Finding, Output
from panelscore.studies.results.record_tables import CrossValidationResult, RandomExpertResult, RobustnessResult

Status = Literal["queued", "running", "succeeded", "failed", "cancelled"]
UNFINISHED: tuple[Status, ...] = ("queued", "running")

AnyResult = RobustnessResult | CrossValidationResult | RandomExpertResult | AnyHubResult


class Failure(Output):
    """Why an analysis failed."""

    code: str
    detail: str


class AnalysisSummary(Output):
    """An analysis in a list."""

    id: str
    kind: str
    status: Status
    progress: float
    """The share of the work that is done, from 0 to 1."""
    study_id: str | None
    hub_id: str | None
    revision: int | None
    """The revision that is analysed. Later changes do not reach the analysis."""
    request: dict[str, Any]
    """What was asked, with defaults filled in."""
    estimated_cost: float
    """In units of about 10 ns of one core."""
    engine_version: str
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None
    error: Failure | None


class Analysis(AnalysisSummary):
    """An analysis, with its result once it has succeeded."""

    result: Annotated[AnyResult, Field(discriminator="kind")] | None
    findings: list[Finding] = Field(default_factory=list)
    """What the result of a study's analysis shows, in the words of its report."""
