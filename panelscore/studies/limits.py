"""Refuse panels and work that are past the configured limits, before the work is done."""

from itertools import islice
from operator import add, attrgetter
from typing import Any

import numpy as np

from panelscore.errors import LimitError
from panelscore.limits import Limits
from panelscore.scoring import sum_of_briers
from panelscore.scoring.blocks import BLOCKS, pooler_of
from panelscore.scoring.blocks.base import Options, Size
from panelscore.scoring.decision_maker import FOLDS
from panelscore.scoring.interpolation.whole import Outline
from panelscore.scoring.sa_tests import SA_TESTS, accuracy_cost
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.models.items import is_complete
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings

_PLAIN = {list, float, type(None)}
_OWN_WIDTH = {"kind", "quantile_levels"}


def _check_size(experts: int, widths: list[int], limits: Limits) -> None:
    """`widths` has the count of numbers in an answer to each item."""
    counts = {
        "max_experts": (experts, "experts"),
        "max_items": (len(widths), "items"),
        "max_levels": (max(widths, default=0), "quantile levels or choices"),
        "max_quantiles": (
            experts * sum(widths),
            "quantiles or probabilities (experts x items x numbers in an answer, whether it was given or skipped)",
        ),
    }
    for setting, (count, what) in counts.items():
        if count > getattr(limits, setting):
            raise LimitError(f"The panel has {count:,} {what}", setting, getattr(limits, setting))


def check_panel(panel: Panel, limits: Limits, experts: int | None = None) -> None:
    """`experts` is their count, if the panel has only some of them."""
    widths = [len(item.choices or panel.levels_of(item)) or 1 for item in panel.items]
    experts = len(panel.experts) if experts is None else experts
    _check_size(experts, widths, limits)
    _check_size(0, [len(panel.quantile_levels)], limits)
    # Every answer is filled up to the size of the largest.
    edges = max((len(outline.knots) for outline in _largest_outlines(panel).values()), default=0)
    if (count := experts * len(panel.items) * edges) > 10 * limits.max_quantiles:
        detail = f"The panel counts as {count // 10:,} quantiles (a tenth of experts x items x the most bin edges)"
        raise LimitError(detail, "max_quantiles", limits.max_quantiles)


def check_unvalidated(document: object, limits: Limits) -> None:
    """Size up a parsed JSON document that is, or has, a panel, before the far dearer validation."""
    panel = document.get("panel", document) if isinstance(document, dict) else None
    if isinstance(panel, dict):
        parts = (panel.get(field) for field in ("experts", "items", "quantile_levels"))
        experts, items, levels = (part if isinstance(part, list) else [] for part in parts)
        own = (isinstance(item, dict) and not _OWN_WIDTH.isdisjoint(item) for item in items)
        _check_size(len(experts), [1 if has_own else len(levels) for has_own in own], limits)


def scoring_cost(panel: Panel, settings: Settings) -> float:
    """The rough cost of one scoring, in units of about 10 ns.

    What makes a result large counts by its memory: 1.5 KB for the detail of an answer, and 0.5 KB for a sample.
    """
    experts, items = len(panel.experts), len(panel.items)
    cost, search, extras, numbers = pooling_costs(panel, settings)
    has_probabilities = any(item.kind != "quantity" for item in panel.items)
    if settings.cutoff == "optimize" and settings.has_cutoff:
        cost += search + cost_of_lumpy_pools(panel, settings)
    # An expert is tested for the weights and for the result, and brings at most one decision maker to be tested.
    cost += cost_of_tests(panel, settings.tests + ["crps"] * has_probabilities, 3 * experts, calls=3)
    cost += WEIGHTINGS[settings.weighting].cost * experts * items
    if has_probabilities and settings.recalibrate:  # the weights are made again without each fold
        cost += FOLDS * (cost if settings.has_cutoff else 5 * experts * items)
    cost += len(settings.groups) * (cost + 150_000 + 1_500 * experts + 200 * numbers)
    return cost + extras + 3_000 * settings.detail * (items + sum(len(expert.assessments) for expert in panel.experts))


def pooling_costs(panel: Panel, settings: Settings) -> list[float]:
    """The sums over the blocks of `Pooler.costs`, and of the numbers in a pooled forecast."""
    options, totals, whole = Options(**vars(settings)), [0.0] * 4, _largest_outlines(panel)
    for (kind, levels), places in panel.blocks(panel.items).items():
        items = [vars(panel.items[place]) for place in places]
        calibration = sum([item["realization"] is not None for item in items])
        ids = [item["id"] for item in items]
        vertices = max([whole[item].most_vertices for item in whole.keys() & ids], default=0)
        size = Size(ids, calibration, len(panel.experts), len(levels), vertices)
        costs = *pooler_of(BLOCKS[kind], options).costs(size, options), len(items) * size.width
        totals = list(map(add, totals, costs))
    return totals


def _largest_outlines(panel: Panel) -> dict[str, Outline]:
    """For each item that has whole distributions among its answers, the one with most vertices."""
    largest: dict[str, Outline] = {}
    for expert in panel.experts:
        if not _PLAIN.issuperset(map(type, expert.assessments.values())):
            for item, answer in expert.assessments.items():
                if answer is not None and not isinstance(answer, list | float):
                    outline = answer.outline()
                    largest[item] = max(outline, largest.get(item, outline), key=attrgetter("most_vertices"))
    return largest


def cost_of_tests(panel: Panel, tests: list[str], rows: int, calls: int, left_out: int = 0) -> float:
    """The cost of testing `rows` experts and pools, each without up to `left_out` of the calibration items."""
    ids, sizes = [item.id for item in panel.items if item.realization is not None], None
    if any(SA_TESTS[test].prepares for test in tests):
        answers = (map(expert.assessments.get, ids) for expert in panel.experts)
        skips = [sum(not is_complete(answer) for answer in theirs) for theirs in answers]
        sizes = min(max(skips, default=0) + 1 + left_out, (2 * sum(map(bool, skips)) + 1) * (left_out + 1))
    cost = accuracy_cost(tests, rows, len(ids), panel.quantile_levels, sizes, calls)
    if "crps" in tests and (briers := _cost_of_briers(panel)):
        cost += briers * rows / (3 * len(panel.experts)) + calls * sum_of_briers.CALL_COST
    return cost


def cost_of_lumpy_pools(panel: Panel, settings: Settings) -> float:
    """What the search for a cutoff costs on top, if hardly anybody's probabilities fit what happened.

    The SAs are then far apart, so each pool is all but one expert's round answers, which are the dearest to test.
    """
    items = [item for item in panel.items if item.kind != "quantity" and item.realization is not None]
    if settings.test != "crps" or len(items) < sum_of_briers.MANY_FINE:
        return 0.0

    def fits(answers: dict[str, Any]) -> bool:
        """Whether the sum of Brier scores is less than two standard deviations above its mean."""
        excess = variance = 0.0
        for item in (item for item in items if is_complete(answers.get(item.id))):
            chances = np.array(answers[item.id] if item.choices else (answers[item.id], 1 - answers[item.id]))
            outcomes: list[Any] = item.choices or [True, False]
            excess += chances @ chances - chances[outcomes.index(item.realization)]
            variance += chances @ (chances - chances @ chances) ** 2
        return bool(excess < 2 * variance**0.5)

    enough = min(3, len(panel.experts))
    fitting = list(islice(filter(fits, (expert.assessments for expert in panel.experts)), enough))
    return (len(fitting) < enough) * len(panel.experts) * len(items) * sum_of_briers.LUMPY_COST


def _cost_of_briers(panel: Panel) -> float:
    """Of testing each expert on the events and choices: once, and with quantities also without those."""
    items = {item.id: item for item in panel.items if item.kind != "quantity" and item.realization is not None}
    if not items:
        return 0.0
    answers = [answer for expert in panel.experts for item, answer in expert.assessments.items() if item in items]
    numbers = [each for answer in answers for each in (answer if isinstance(answer, list) else [answer]) if each]
    each = sum_of_briers.cost(np.array(numbers), max(len(item.choices or (True, False)) for item in items.values()))
    return len(answers) * each * (1 + 2 * any(item.true_value is not None for item in panel.items))
