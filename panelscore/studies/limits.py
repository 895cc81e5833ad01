"""Refuse panels and work that are past the configured limits, before the work is done."""

from panelscore.errors import LimitError
from panelscore.limits import Limits
from panelscore.scoring.forecast import CURVE_LEVELS
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.pooling import TABLE_VALUES
from panelscore.scoring.sa_tests import SA_TESTS, accuracy_cost
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings


def check_size(experts: int, items: int, levels: int, limits: Limits) -> None:
    counts = {
        "max_experts": (experts, "experts"),
        "max_items": (items, "items"),
        "max_levels": (levels, "quantile levels"),
        "max_quantiles": (experts * items * levels, "quantiles (experts x items x levels)"),
    }
    for setting, (count, what) in counts.items():
        if count > getattr(limits, setting):
            raise LimitError(f"The panel has {count:,} {what}", setting, getattr(limits, setting))


def check_panel(panel: Panel, limits: Limits) -> None:
    check_size(len(panel.experts), len(panel.items), len(panel.quantile_levels), limits)


def check_unvalidated(document: object, limits: Limits) -> None:
    """Size up a parsed JSON document that is, or has, a panel, before the far dearer validation."""
    panel = document.get("panel", document) if isinstance(document, dict) else None
    if isinstance(panel, dict):
        parts = (panel.get(field) for field in ("experts", "items", "quantile_levels"))
        experts, items, levels = (len(part) if isinstance(part, list) else 0 for part in parts)
        check_size(experts, items, levels, limits)


def scoring_cost(panel: Panel, settings: Settings) -> float:
    """The rough cost of one scoring, in units of about 10 ns.

    What makes a result large counts by its memory: 2 KB for the detail of an answer, and 0.5 KB for a sample.
    """
    experts, items, levels = len(panel.experts), len(panel.items), len(panel.quantile_levels)
    added = INTERPOLATIONS[settings.interpolation].added_vertices
    pooling = experts * items * 40.0 * (levels + 2 + added)
    points = items * len(settings.extra_levels) + sum(map(len, settings.thresholds.values()))
    cost = pooling + points * (200 + 5 * experts) + (20_000 + 100 * added * experts) * len(settings.thresholds)
    if added:
        cost += (points + items * levels) * exact_quantile_cost(experts, levels)
    if settings.cutoff == "optimize" and settings.has_cutoff:
        cost += cutoff_search_cost(panel, settings)
    # An expert is tested for the weights and for the result, and brings at most one decision maker to be tested.
    cost += cost_of_tests(panel, settings.tests, 3 * experts, calls=3)
    cost += WEIGHTINGS[settings.weighting].cost * experts * items
    cost += len(settings.groups) * (cost + 150_000 + 1_500 * experts + 200 * items * levels)
    if settings.detail:
        cost += 4_000 * experts * items
        if added or settings.recalibrate:
            cost += items * len(CURVE_LEVELS) * (500 + bool(added) * exact_quantile_cost(experts, levels))
    return cost + 1_000 * items * settings.samples


def cost_of_tests(panel: Panel, tests: list[str], rows: int, calls: int, left_out: int = 0) -> float:
    """The cost of testing `rows` experts and pools, each without up to `left_out` of the calibration items."""
    ids, sizes = [item.id for item in panel.items if item.realization is not None], None
    if any(SA_TESTS[test].prepares for test in tests):
        answers = (map(expert.assessments.get, ids) for expert in panel.experts)
        skips = [sum(not answer or None in answer for answer in theirs) for theirs in answers]
        sizes = min(max(skips, default=0) + 1 + left_out, (2 * sum(map(bool, skips)) + 1) * (left_out + 1))
    return accuracy_cost(tests, rows, len(ids), panel.quantile_levels, sizes, calls)


def cutoff_search_cost(panel: Panel, settings: Settings) -> float:
    experts, calibration = len(panel.experts), sum(item.realization is not None for item in panel.items)
    points = experts * (len(panel.quantile_levels) + INTERPOLATIONS[settings.interpolation].added_vertices)
    per_value = 2 + experts / 200 if experts * points <= TABLE_VALUES else 20
    return calibration * experts * (points + 2 * experts) * per_value


def exact_quantile_cost(experts: int, levels: int) -> float:
    """The cost of one pooled quantile of smooth curves."""
    return experts * (300.0 + 100 * levels)
