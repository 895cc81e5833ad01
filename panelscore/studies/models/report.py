"""What a report shows."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import ConfigDict, Field, model_validator

from panelscore.models.base import Id, Input, one_of, refuse
from panelscore.studies.models.analysis_requests import ANALYSES
from panelscore.studies.models.settings import ScoreRequest, Settings, SettingsOrDefaults

if TYPE_CHECKING:
    AnalysisName = str
else:
    AnalysisName = one_of(ANALYSES, "question")


class ReportOptions(Input):
    """What a report shows, and whom it names."""

    anonymize: bool = False
    """Call the experts "Expert 1", "Expert 2" and so on, in the panel's order. The study's description is left out."""
    feedback_for: Id | None = None
    """Make the feedback page of the expert with this id, which shows nobody else's name."""
    analyses: list[AnalysisName] = []
    """Analyses to run with the same settings, each of which adds a section."""
    max_excluded: Annotated[int, Field(ge=1, le=1000)] = 1
    """The most items or experts that a robustness analysis leaves out together."""

    @model_validator(mode="after")
    def _one_kind_of_page(self) -> Self:
        if self.feedback_for and self.analyses:
            refuse(self, [(("analyses",), "a feedback page shows no analyses")])
        return self


class StudyReportRequest(ReportOptions):
    """How to score a stored study, and what its report shows."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"settings": {"preset": "forecast"}}]})

    settings: SettingsOrDefaults = Field(default_factory=Settings)
    """If there are none, the study's own are used."""


class ReportRequest(ReportOptions, ScoreRequest):
    """A panel, how to score it and what its report shows."""
