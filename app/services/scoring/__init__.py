"""Score a panel: validated panel, arrays, scores, result."""

from app.config import Config
from app.schemas.panel import Panel
from app.schemas.result import Result
from app.schemas.settings import Settings
from app.scoring.scores import score_panel
from app.services.limits import check_cost, check_panel, scoring_cost
from app.services.scoring.arrays import to_arrays, to_options
from app.services.scoring.result import build_result

__all__ = ["is_quick", "score", "to_arrays", "to_options"]

_QUICK_ANSWERS, _QUICK_COST = 2_000, 2_000_000


def is_quick(panel: Panel, settings: Settings) -> bool:
    """Whether the scoring takes only milliseconds. Finding out takes microseconds."""
    small = len(panel.experts) * len(panel.items) <= _QUICK_ANSWERS and "multinomial" not in settings.tests
    return small and scoring_cost(panel, settings) <= _QUICK_COST


def score(panel: Panel, settings: Settings | None = None, config: Config | None = None) -> Result:
    """Score every expert and the pooled forecast. With a `config`, work past its limits is refused first."""
    settings = settings or Settings()
    if config:
        check_panel(panel, config)
        check_cost(scoring_cost(panel, settings), config, "Use a fixed cutoff, fewer tests or the command line.")
    return build_result(panel, settings, score_panel(to_arrays(panel, settings), to_options(settings)))
