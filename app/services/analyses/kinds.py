"""From a request to its work."""

from typing import Any

from app.config import Config
from app.schemas.analyses.requests import AnalysisRequest
from app.schemas.panel import Panel
from app.services.analyses.cross_validation import CrossValidation
from app.services.analyses.random_expert import RandomExpert
from app.services.analyses.robustness import Robustness
from app.services.analyses.work import StudyWork
from app.services.jobs import check_work

WORK: dict[str, type[StudyWork[Any]]] = {
    "item_robustness": Robustness,
    "expert_robustness": Robustness,
    "cross_validation": CrossValidation,
    "random_expert": RandomExpert,
}


def plan_work(panel: Panel, request: AnalysisRequest, config: Config | None = None) -> StudyWork[Any]:
    """Size up an analysis. What the panel does not allow is refused, and so is work past the limits of a `config`."""
    work = WORK[request.kind](panel, request)
    if config:
        price = work.price
        fitting = min(config.max_analysis_rows // price.length, int(config.max_analysis_cost // price.cost))
        advice = work.largest_size(fitting) or "No size of this analysis fits."
        if price.length > 1:
            advice = f"These rows are long, so each counts as {price.length}. {advice}"
        check_work(work.cost, work.n_rows * price.length, config, advice)
    return work
