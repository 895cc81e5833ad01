"""Analyses of a study: robustness, cross-validation and the random expert hypothesis."""

from app.config import Config
from app.schemas.analyses.requests import AnalysisRequest
from app.schemas.jobs import AnalysisResult
from app.schemas.panel import Panel
from app.services.analyses.kinds import plan_work
from app.services.analyses.sections import report_sections
from app.services.jobs import run_here

__all__ = ["analyze", "plan_work", "report_sections"]


def analyze(panel: Panel, request: AnalysisRequest, config: Config | None = None) -> AnalysisResult:
    """A whole analysis in this process. With a `config`, work past its limits is refused first."""
    work = plan_work(panel, request, config)
    return run_here(work, work.n_chunks)
