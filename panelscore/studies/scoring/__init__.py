"""Score a panel: validated panel, blocks, scores, result."""

from panelscore.limits import Limits, check_cost
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.scoring.scores import PanelScores
from panelscore.studies.limits import check_panel, scoring_cost
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.assessing import assess
from panelscore.studies.scoring.result import build_result

__all__ = ["assess", "is_quick", "score"]

_QUICK_ANSWERS, _QUICK_COST = 2_000, 2_000_000


def is_quick(panel: Panel, settings: Settings) -> bool:
    """Whether the scoring takes only milliseconds. Finding out takes microseconds."""
    dear = INTERPOLATIONS[settings.interpolation].added_vertices or any(SA_TESTS[t].prepares for t in settings.tests)
    small = len(panel.experts) * len(panel.items) <= _QUICK_ANSWERS
    return small and not dear and scoring_cost(panel, settings) <= _QUICK_COST


def score(panel: Panel, settings: Settings | None = None, limits: Limits | None = None) -> Result:
    """Score every expert and the pooled forecast. With `limits`, work past them is refused first."""
    settings = settings or Settings()
    if limits:
        check_panel(panel, limits)
        check_cost(scoring_cost(panel, settings), limits, "Use a fixed cutoff, fewer tests or the command line.")
    return build_result(settings, PanelScores(assess(panel, settings)))
