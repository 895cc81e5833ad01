"""Score a panel: validated panel, arrays, scores, result."""

from app.config import Config
from app.schemas.panel import Panel
from app.schemas.result import Result
from app.schemas.settings import Settings
from app.scoring.scores import score_panel
from app.services.limits import check_cost, check_panel, scoring_cost
from app.services.scoring.arrays import to_arrays, to_options
from app.services.scoring.result import build_result

__all__ = ["score", "to_arrays", "to_options"]


def score(panel: Panel, settings: Settings | None = None, config: Config | None = None) -> Result:
    """Score every expert and the pooled forecast. With a `config`, work past its limits is refused first."""
    settings = settings or Settings()
    if config:
        check_panel(panel, config)
        check_cost(scoring_cost(panel, settings), config, "Use a fixed cutoff, fewer tests or the command line.")
    return build_result(panel, settings, score_panel(to_arrays(panel, settings), to_options(settings)))
