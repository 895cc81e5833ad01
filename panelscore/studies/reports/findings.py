"""What a result says, gathered for the report's sentences and tables."""

import math
from dataclasses import dataclass

from panelscore.models.base import Notice
from panelscore.pages.numbers import SA_LEVEL, probability
from panelscore.studies.models.result import ExpertResult, Scores
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result

# These come once for each expert, so the report says each once and lists the experts.
HABITS = {"overconfidence": "over-confident", "underconfidence": "under-confident", "location_bias": "biased"}
# These are about fields of the JSON result that the report does not show, or shows in full.
_NOT_FOR_READERS = {"p_value_underflow", "score_overflow"}
_DIRECTIONS = {"too_low": "aims low", "too_high": "aims high"}


@dataclass(frozen=True)
class Findings:
    """
    Attributes:
        experts: By falling weight, then by falling accuracy.
        leaders: The first, and up to two more who have a twentieth of the weight.
        accurate: How many reach `SA_LEVEL`.
        weighted: How many have weight.
        effective: The number of equally weighted experts that would spread the weight as widely.
        habits: For each code in `HABITS`, the experts who were warned of it.
        tags: For each expert id, and None for the decision maker, those warnings in a word or two.
        warnings: All other warnings, with the decision maker's first.
    """

    experts: list[ExpertResult]
    leaders: list[ExpertResult]
    accurate: int
    weighted: int
    effective: float
    habits: dict[str, list[str]]
    tags: dict[str | None, list[str]]
    warnings: list[Notice]


def findings(result: Result) -> Findings:
    def rank(expert: ExpertResult) -> tuple[float, float]:
        log = expert.tests[result.settings.test].log10_p_value
        return -expert.weight, math.inf if log is None else -log

    experts = sorted(result.experts, key=rank)
    scores: dict[str | None, Scores] = {None: result.decision_maker, **{expert.id: expert for expert in experts}}
    warned = {(warning.code, warning.expert) for warning in result.warnings}
    others = [
        warning
        for warning in result.warnings
        if warning.code not in _NOT_FOR_READERS and (warning.code not in HABITS or warning.expert is None)
    ]
    return Findings(
        experts=experts,
        leaders=[experts[0], *(expert for expert in experts[1:3] if expert.weight >= 0.05)],
        accurate=sum((expert.sa or 0) >= SA_LEVEL for expert in experts),
        weighted=sum(expert.weight > 0 for expert in experts),
        effective=1 / sum(expert.weight**2 for expert in experts),
        habits={code: [expert.id for expert in experts if (code, expert.id) in warned] for code in HABITS},
        tags={who: [_tag(code, row) for code in HABITS if (code, who) in warned] for who, row in scores.items()},
        warnings=sorted(others, key=lambda warning: (warning.code not in HABITS, warning.expert is not None)),
    )


def is_near_one(scores: Scores, settings: Settings) -> bool:
    """Whether the SA is too good. The CRPS test is one-sided, so true values that hug the medians give an SA near 1."""
    return settings.test == "crps" and (scores.sa or 0) > 1 - SA_LEVEL


def combined_score(scores: Scores, test: str) -> str:
    """SA times information, also where the product underflows."""
    log = scores.tests[test].log10_p_value
    if log is None or not scores.information or scores.information < 0:
        return probability(scores.combined_score and max(scores.combined_score, 0))
    return probability(scores.combined_score, log + math.log10(scores.information))


def _tag(code: str, scores: Scores) -> str:
    direction = scores.diagnostics and scores.diagnostics.bias_direction
    return _DIRECTIONS[direction] if code == "location_bias" and direction else HABITS[code]
