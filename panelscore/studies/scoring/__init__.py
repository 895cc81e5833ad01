"""Score a panel: validated panel, blocks, scores, result."""

from collections.abc import Collection, Sequence

import numpy as np

from panelscore.errors import Fault, InvalidInputError
from panelscore.limits import Limits, check_cost
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.blocks import BLOCKS
from panelscore.scoring.blocks.base import Options
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.sa_tests import SA_TESTS
from panelscore.scoring.scores import PanelScores
from panelscore.studies.limits import check_panel, scoring_cost
from panelscore.studies.models.items import Item
from panelscore.studies.models.panel import Expert, Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.results.score_tables import Result
from panelscore.studies.scoring.result import build_result
from panelscore.wording import named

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


def assess(panel: Panel, settings: Settings) -> Assessed:
    """The panel's blocks, without annulled items, and without the experts and items that the settings leave out."""
    check_ids(panel, settings)
    excluded_items, excluded_experts = set(settings.exclude_items), set(settings.exclude_experts)
    items = [item for item in panel.items if not (item.annulled or item.id in excluded_items)]
    experts = [expert for expert in panel.experts if expert.id not in excluded_experts]
    options = Options(**vars(settings), bin_levels=np.array(panel.quantile_levels), expert_ids=[e.id for e in experts])
    options.item_levels = {item.id: item.quantile_levels for item in items if item.quantile_levels}
    options.outcomes = {item.id: item.choices or ["yes"] for item in items if item.kind != "quantity"}
    options.annulled = [item.id for item in panel.items if item.annulled] if len(items) < len(panel.items) else []
    answers = [expert.assessments for expert in experts]
    blocks, owners = [], np.empty(len(items), dtype=np.int64)
    for number, ((kind, levels), places) in enumerate(panel.blocks(items if experts else []).items()):
        owners[places] = number
        # `vars` is several times as fast as the attributes of a model.
        blocks.append(BLOCKS[kind].of([vars(items[place]) for place in places], levels, answers, options))
    if not any(np.count_nonzero(block.answered) for block in blocks):
        left = " that the settings do not leave out" if excluded_items or excluded_experts else ""
        left += " to an item that is not annulled" * bool(options.annulled)
        raise InvalidInputError(
            f"There is nothing to score: the panel has no complete answer{left}.", code="no_answers"
        )
    if settings.weighting == "user":
        options.user_weights = np.array(_user_weights(experts, settings))
    return Assessed(blocks, owners, options)


def check_ids(panel: Panel, settings: Settings) -> None:
    weighted = settings.user_weights or {} if settings.default_weight is None else {}
    given: tuple[tuple[str, Collection[str], str, Sequence[Item | Expert]], ...] = (
        ("exclude_items", settings.exclude_items, "item", panel.items),
        ("exclude_experts", settings.exclude_experts, "expert", panel.experts),
        ("user_weights", weighted, "expert", panel.experts),
        ("thresholds", settings.thresholds, "item", panel.items),
        ("groups", [name for names in settings.groups.values() for name in names], "expert", panel.experts),
    )
    faults = []
    for setting, ids, kind, present in given:
        if ids:
            known = {each.id for each in present}
            unknown = (name for name in dict.fromkeys(ids) if name not in known)
            faults += [Fault(f"the panel has no {named(kind, name)}", parameter=setting) for name in unknown]
    if faults:
        detail = "The settings name something that is not in the panel."
        if faults[0].parameter == "user_weights":
            detail += " With default_weight, the weights of other people are passed over."
        raise InvalidInputError(detail, faults, code="unknown_id")


def _user_weights(experts: list[Expert], settings: Settings) -> list[float]:
    given = settings.user_weights
    weights = {expert.id: expert.user_weight if given is None else given.get(expert.id) for expert in experts}
    faults = [
        Fault(f"{named('expert', name)} has no weight", parameter="user_weights")
        for name, w in weights.items()
        if w is None and settings.default_weight is None
    ]
    if faults:
        detail = "User weighting needs a weight for every expert. Set default_weight to 0 if these should not count."
        raise InvalidInputError(detail, faults, code="missing_user_weight")
    return [settings.default_weight or 0.0 if weight is None else weight for weight in weights.values()]
