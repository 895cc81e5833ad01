"""Analyses of a study: robustness, cross-validation and the random expert hypothesis."""

from typing import Any

from panelscore.chunks import check_work, run_here
from panelscore.limits import Limits
from panelscore.models.base import AnalysisResult
from panelscore.studies.analyses.cross_validation import CrossValidation
from panelscore.studies.analyses.random_expert import RandomExpert
from panelscore.studies.analyses.robustness import Robustness
from panelscore.studies.analyses.work import StudyWork
from panelscore.studies.models.analysis_requests import AnalysisRequest
from panelscore.studies.models.panel import Panel

WORK: dict[str, type[StudyWork[Any]]] = {
    "item_robustness": Robustness,
    "expert_robustness": Robustness,
    "cross_validation": CrossValidation,
    "random_expert": RandomExpert,
}


def plan_work(panel: Panel, request: AnalysisRequest, limits: Limits | None = None) -> StudyWork[Any]:
    """Size up an analysis. What the panel does not allow is refused, and so is work past `limits`."""
    work = WORK[request.kind](panel, request)
    if limits:
        row_cost = work.row_cost
        affordable = int(max(limits.max_analysis_cost - row_cost.setup, 0) // row_cost.cost)
        fitting = min(limits.max_analysis_rows // row_cost.length, affordable)
        advice = work.largest_size(fitting) or "No size of this analysis fits."
        if row_cost.length > 1:
            advice = f"These rows are long, so each counts as {row_cost.length}. {advice}"
        check_work(work.cost, work.n_rows * row_cost.length, limits, advice)
    return work


def analyze(panel: Panel, request: AnalysisRequest, limits: Limits | None = None) -> AnalysisResult:
    """A whole analysis in this process. With `limits`, work past them is refused first."""
    work = plan_work(panel, request, limits)
    return run_here(work, work.n_chunks)
