"""Which weighting should I use? The weightings of one study side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from panelscore import __version__
from panelscore.errors import InvalidInputError
from panelscore.limits import Limits, check_cost
from panelscore.models.base import Notice, presentation_fields
from panelscore.scoring.analyses.out_of_sample import ItemsLeftOut, LeftOut, jackknife_interval
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.scores import PanelScores
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.limits import check_panel, cost_of_tests, pooling_costs, scoring_cost
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import Settings
from panelscore.studies.models.weighting_comparison import ComparedWeighting, Verdict
from panelscore.studies.results.record_tables import WeightingComparison
from panelscore.studies.scoring import assess
from panelscore.wording import listing

_PLAIN = {"weighting": "global", "cutoff": 0.0, "pool": "mixture", "recalibrate": False}
# Each row's name and settings. The first is the yardstick.
_COMPARED: dict[str, dict[str, Any]] = {
    "equal": _PLAIN | {"weighting": "equal"},
    "global": _PLAIN,
    "item": _PLAIN | {"weighting": "item"},
    "optimized": _PLAIN | {"cutoff": "optimize"},
    "skill": _PLAIN | {"weighting": "skill"},
    "skill_recalibrated": _PLAIN | {"weighting": "skill", "recalibrate": True},
}
# Shared out by Bonferroni's rule, so that all the intervals hold together with 95%.
_CONFIDENCE = 1 - 0.05 / (len(_COMPARED) - 1)
# With fewer items, the spread of the losses is too uncertain for any interval.
_FEWEST_ITEMS = 5
# A smaller gain than this is not worth a choice, and a smaller difference than the second is rounding.
_SMALL_GAIN, _ROUNDING = 0.05, 1e-9
_UNUSED = Settings().model_dump(include={"preset", "user_weights", *presentation_fields(Settings)} - {"tests"})


def compare_weightings(
    panel: Panel, settings: Settings | None = None, limits: Limits | None = None, *, with_own: bool = False
) -> WeightingComparison:
    """Score equal, global, item, optimised and skill weights on one study, and say whether they can be told apart.

    Each gets the Classical Model's scores, and its left-one-out loss: every calibration item in turn is forecast with
    weights from the others. With `limits`, work past them is refused first.

    Each row has its own `weighting`, `cutoff` and `recalibrate`. If those of the settings are in no row, `with_own`
    adds the row `own` for them, which the verdict passes over.

    Examples
    --------
    >>> from panelscore.studies.models.panel import EXAMPLE_PANEL
    >>> compare_weightings(Panel(**EXAMPLE_PANEL)).verdict.code
    'too_few_items'
    """
    given, compared = settings or Settings(), dict(_COMPARED)
    if with_own and own_row(given) not in compared.values():
        compared["own"] = own_row(given)
    settings = _shared(given)
    if limits:
        check_panel(panel, limits)
        cost = weightings_cost(panel, settings) * (2 if "own" in compared else 1)
        check_cost(cost, limits, "The command line has no such limit.")
    assessed = assess(panel, given if "own" in compared else settings)
    if (count := len(assessed.calibration_items())) >= 2:
        items = ItemsLeftOut(assessed)
        count = len(items.judged)
    if count < 2:
        detail = (
            "To compare weightings takes at least 2 calibration items with answers that are not all one value, "
            f"and the panel has {count}."
        )
        raise InvalidInputError(detail, code="panel_too_small")

    left_out = {name: items.forecast(**options) for name, options in compared.items()}
    rows = [_row(name, options, assessed, left_out) for name, options in compared.items()]
    return WeightingComparison(
        engine_version=__version__,
        settings=settings,
        n_calibration=count,
        nominal_coverage=round(panel.quantile_levels[-1] - panel.quantile_levels[0], 12),
        weightings=rows,
        verdict=_verdict(rows[: len(_COMPARED)], count),
        warnings=list(_notices(rows, left_out, len(assessed.calibration_items()) - count)),
    )


def weightings_cost(panel: Panel, settings: Settings | None = None) -> float:
    """The rough cost of `compare_weightings`, in units of about 10 ns."""
    settings = _shared(settings).model_copy(update={"tests": []})  # their cost is counted once, for all rows
    experts, n = len(panel.experts), sum(item.realization is not None for item in panel.items)
    tests = cost_of_tests(panel, [settings.test], 4 * (n + 4) * experts, calls=4 * (n + 4), left_out=1)
    trials = (n + 1) * (25 * n * experts + pooling_costs(panel, settings)[1] / 3)
    return 2 * len(_COMPARED) * scoring_cost(panel, settings) + trials + tests


def own_row(settings: Settings) -> dict[str, Any]:
    """The `settings` of the row that stands for a scoring."""
    return settings.model_dump(include=set(_PLAIN)) | ({} if settings.has_cutoff else {"cutoff": 0.0})


def _label(options: dict[str, Any]) -> str:
    ways = "optimised " * (options["cutoff"] == "optimize") + "recalibrated " * options["recalibrate"]
    return f"{ways}{WEIGHTINGS[options['weighting']].label} weights".capitalize()


def _shared(settings: Settings | None) -> Settings:
    return (settings or Settings()).model_copy(update=_PLAIN | _UNUSED)


def _row(name: str, options: dict[str, Any], assessed: Assessed, left_out: dict[str, LeftOut]) -> ComparedWeighting:
    loss, reference = left_out[name].loss, left_out["equal"].loss
    scores = PanelScores(assessed.with_options(tests=(), **options))
    sa, information = scores.tests[assessed.options.test].p_value[-1], scores.information[-1]
    lower = upper = against_equal = None
    if name != "equal":
        against_equal = "unclear"
        if len(loss) >= _FEWEST_ITEMS and (ends := jackknife_interval(loss, reference, _CONFIDENCE)) is not None:
            lower, upper = ends
            against_equal = "better" if upper < 1 - _ROUNDING else "worse" if lower > 1 + _ROUNDING else "unclear"
    return ComparedWeighting(
        name=name,
        label="These settings" if name == "own" else _label(options),
        settings=options,
        sa=sa,
        information=information,
        combined_score=sa * information,
        loss=loss.mean(),
        loss_ratio=loss.mean() / reference.mean() if reference.any() else None,
        loss_ratio_lower=lower,
        loss_ratio_upper=upper,
        against_equal=against_equal,
        coverage=left_out[name].covered.mean(),
        weights=dict(zip(assessed.options.expert_ids, scores.weights.tolist(), strict=True)),
    )


def _verdict(rows: list[ComparedWeighting], count: int) -> Verdict:
    others, on_items = rows[1:], f"the {count} items left out in turn"
    worse = [row.label.lower() for row in others if row.against_equal == "worse"]
    also = f" Clearly worse than equal weights: {listing(worse)}." if worse else ""
    if better := [row for row in others if row.against_equal == "better"]:
        best = min(better, key=lambda row: row.loss)
        message = f"{best.label} forecast {on_items} clearly better than equal weights, {_gain(best)}."
        if len(better) > 1:
            message += f" So did {listing(row.label.lower() for row in better if row is not best)}."
        return Verdict(code="beats_equal", best=best.name, message=message + also)
    if len(worse) == len(others):
        message = f"Equal weights forecast {on_items} clearly better than every other weighting."
        return Verdict(code="equal_is_best", best="equal", message=message)
    if all((row.loss_ratio_lower or 0) > 1 - _SMALL_GAIN for row in others):
        message = f"On {on_items}, no weighting gains as much as {_SMALL_GAIN:.0%} on equal weights."
        return Verdict(code="no_difference", best=None, message=message + also)
    lowest = min(rows, key=lambda row: row.loss)
    gain = "" if lowest is rows[0] else f", {_gain(lowest)} than equal weights"
    message = (
        f"There are too few calibration items ({count}) to tell which weighting is best. {lowest.label} did best on "
        f"the items left out{gain}, but that could be chance.{also} Choose on other grounds: Classical Model weights "
        "reward honest answers, and recalibrated skill weights had the lowest mean loss over 49 published studies."
    )
    return Verdict(code="too_few_items", best=None, message=message)


def _gain(row: ComparedWeighting) -> str:
    return f"with {100 * (1 - (row.loss_ratio or 0)):.2g}% less loss"


def _notices(rows: list[ComparedWeighting], left_out: dict[str, LeftOut], without_spread: int) -> Iterator[Notice]:
    if without_spread:
        message = (
            f"On {without_spread:,} of the calibration items all quantiles are equal, so the loss leaves them out."
        )
        yield Notice(code="item_without_spread", message=message)
    for row in rows:
        if count := np.count_nonzero(left_out[row.name].unpooled):
            message = (
                f"{row.label} gave no weight to anybody who answered {count:,} of the items left out. "
                "Equal weights stand in there."
            )
            yield Notice(code="item_not_pooled", message=message)
    if any(row.loss_ratio_lower is None for row in rows[1:]):
        message = (
            f"An interval for a ratio of losses needs at least {_FEWEST_ITEMS} calibration items, and a loss on more "
            "than one of them. Some or all are not given."
        )
        yield Notice(code="ratio_undefined", message=message)
