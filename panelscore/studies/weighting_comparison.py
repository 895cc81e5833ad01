"""Which weighting should I use? The weightings of one study side by side."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from panelscore import __version__
from panelscore.errors import InvalidInputError
from panelscore.limits import Limits, check_cost
from panelscore.models.base import Notice, presentation_fields
from panelscore.scoring.analyses.out_of_sample import ItemsLeftOut, LeftOut, count_folds, jackknife_interval
from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.assessment import Assessed
from panelscore.scoring.decision_maker import FOLDS
from panelscore.scoring.scores import PanelScores
from panelscore.scoring.weightings import WEIGHTINGS
from panelscore.studies.limits import check_panel, cost_of_lumpy_pools, cost_of_tests, pooling_costs, scoring_cost
from panelscore.studies.models.panel import Panel
from panelscore.studies.models.settings import PRESETS, Settings
from panelscore.studies.models.weighting_comparison import Advice, ComparedWeighting, Contest, JudgedPool, Verdict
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
# The contests have these rows too.
_CONTESTED = {"median": _COMPARED["equal"] | {"pool": "median"}, "forecast": _PLAIN | PRESETS["forecast"].settings}
# These test every expert anew for each fold. They are left out, in this order, to keep within a limit.
_DEAR = ("optimized", "item", "global")
_LABELS = {"median": "The plain median", "forecast": "The forecast preset", "own": "These settings"}
# Shared out among the rows by Bonferroni's rule, so that all their intervals hold together with 95%.
_RISK = 0.05
# With fewer items, the spread of the losses is too uncertain for any interval.
_FEWEST_ITEMS = 5
# A smaller gain than this is not worth a choice, and a smaller difference than the second is rounding.
_SMALL_GAIN, _ROUNDING = 0.05, 1e-9
_UNUSED = Settings().model_dump(
    include={"preset", "user_weights", "default_weight", *presentation_fields(Settings)} - {"tests"}
)


def compare_weightings(
    panel: Panel, settings: Settings | None = None, limits: Limits | None = None, *, with_own: bool = False
) -> WeightingComparison:
    """Judge the pools of one study on items that they have not seen, and say whether they can be told apart.

    Every calibration item in turn is forecast with weights from the others. `contests` set the preset and the
    weightings against the plain median, or the plain mean of probabilities. `weightings` set the mixtures against that
    of equal weights, and add the Classical Model's scores. To keep within `limits`, the rows with Classical Model
    weights are left out as needed, with a warning. Work that is still past them is refused first.

    Each row has its own `weighting`, `cutoff`, `pool` and `recalibrate`. If those of the settings are in no row,
    `with_own` adds the row `own` for them, which the verdicts pass over.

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
        compared = _affordable(panel, settings, compared, limits, own_row(given) if with_own else None)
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

    left_out = {name: items.forecast(**options) for name, options in (_CONTESTED | compared).items()}
    rows = [_row(name, options, assessed, items, left_out) for name, options in compared.items()]
    pools = _CONTESTED | {name: options for name, options in compared.items() if options not in _CONTESTED.values()}
    kinds = {"quantities": items.quantities & np.isfinite(items.rescaling), "probabilities": ~items.quantities}
    return WeightingComparison(
        engine_version=__version__,
        settings=settings,
        n_calibration=count,
        nominal_coverage=round(_mean(items.nominal, items.quantities), 12),
        weightings=rows,
        verdict=Verdict(**_verdict(rows, count, "equal")),
        contests=[_contest(kind, on, pools, items, left_out) for kind, on in kinds.items() if on.sum() > 1],
        warnings=list(_notices(rows, left_out, len(assessed.calibration_items()) - count)),
    )


def weightings_cost(
    panel: Panel, settings: Settings | None = None, rows: Iterable[dict[str, Any]] = _COMPARED.values()
) -> float:
    """The rough cost of `compare_weightings` with these rows, in units of about 10 ns."""
    settings = _shared(settings).model_copy(update={"tests": []})  # their cost is counted once, for all rows
    experts, n = len(panel.experts), sum(item.realization is not None for item in panel.items)
    answers = (answer for expert in panel.experts for answer in expert.assessments.values())
    has_probabilities = any(item.kind != "quantity" for item in panel.items)
    folds = count_folds(n, experts, not has_probabilities and {list, type(None)}.issuperset(map(type, answers)))
    scoring, tested = scoring_cost(panel, settings), 0
    fenced = pooling_costs(panel, settings.model_copy(update={"pool": "median"}))[0]
    cost = fenced + len(_CONTESTED) * (folds + 1) * 3.5 * n * experts
    for row in (settings.model_copy(update=options) for options in rows):
        repeats, searched = 1 + FOLDS * (has_probabilities and row.recalibrate), row.cutoff == "optimize"
        search = pooling_costs(panel, row)[1] / 3 + cost_of_lumpy_pools(panel, row) if searched else 0
        cost += 2 * scoring + (folds + 1) * repeats * (3.5 * n * experts + search)
        tested += (folds + 4) * repeats * row.has_cutoff * (1 + searched)
    return cost + cost_of_tests(panel, [settings.test], tested * experts, calls=tested, left_out=1)


def _affordable(
    panel: Panel, settings: Settings, rows: dict[str, dict[str, Any]], limits: Limits, kept: dict[str, Any] | None
) -> dict[str, dict[str, Any]]:
    """The rows without as many dear ones as the limits need. The row with the settings `kept` stays."""
    check_panel(panel, limits)
    rows, dear = dict(rows), [name for name in _DEAR if rows[name] != kept]
    while (cost := weightings_cost(panel, settings, rows.values())) > limits.max_request_cost and dear:
        del rows[dear.pop(0)]
    check_cost(cost, limits, "The command line has no such limit.")
    return rows


def own_row(settings: Settings) -> dict[str, Any]:
    """The `settings` of the row that stands for a scoring."""
    return settings.model_dump(include=set(_PLAIN)) | ({} if settings.has_cutoff else {"cutoff": 0.0})


def _label(name: str, options: dict[str, Any]) -> str:
    ways = "optimised " * (options["cutoff"] == "optimize") + "recalibrated " * options["recalibrate"]
    return _LABELS.get(name) or f"{ways}{WEIGHTINGS[options['weighting']].label} weights".capitalize()


def _shared(settings: Settings | None) -> Settings:
    return (settings or Settings()).model_copy(update=_PLAIN | _UNUSED)


def _row(
    name: str, options: dict[str, Any], assessed: Assessed, items: ItemsLeftOut, left_out: dict[str, LeftOut]
) -> ComparedWeighting:
    scores = PanelScores(assessed.with_options(tests=(), **options))
    sa, information = scores.tests[assessed.options.test].p_value[-1], scores.information[-1]
    losses, against = _against(left_out[name].loss, left_out["equal"].loss, len(_COMPARED), name == "equal")
    return ComparedWeighting(
        name=name,
        label=_label(name, options),
        settings=options,
        sa=sa,
        information=information,
        combined_score=sa * information,
        **losses,
        against_equal=against,
        coverage=_mean(left_out[name].covered, items.quantities),
        weights=dict(zip(assessed.options.expert_ids, scores.weights.tolist(), strict=True)),
    )


def _contest(
    kind: Any, on: Bools, pools: dict[str, dict[str, Any]], items: ItemsLeftOut, left_out: dict[str, LeftOut]
) -> Contest:
    """On the items of one kind."""
    of_quantities, count, rows = kind == "quantities", int(on.sum()), []
    yardstick: Any = "median" if of_quantities else "equal"
    with np.errstate(over="ignore"):
        loss = {name: np.minimum(left_out[name].loss[on] * items.rescaling[on], 1e150) for name in pools}
    for name, options in ({yardstick: pools[yardstick]} | pools).items():
        losses, against = _against(loss[name], loss[yardstick], len(_CONTESTED | _COMPARED), name == yardstick)
        label = "The plain mean" if name == yardstick == "equal" else _label(name, options)
        coverage = _mean(left_out[name].covered, on) if of_quantities else None
        rows.append(
            JudgedPool(name=name, label=label, settings=options, **losses, against_plain=against, coverage=coverage)
        )
    return Contest(
        kind=kind,
        yardstick=yardstick,
        n_calibration=count,
        nominal_coverage=round(_mean(items.nominal, on), 12) if of_quantities else None,
        pools=rows,
        verdict=Advice(**_verdict(rows, count, "plain")),
    )


def _mean(values: Floats | Bools, among: Bools) -> float:
    return float(values[among].mean()) if among.any() else 1.0


def _against(loss: Floats, reference: Floats, rows: int, is_yardstick: bool) -> tuple[dict[str, Any], Any]:
    """A row's fields of the loss, and how it stands against the yardstick."""
    lower = upper = None
    standing = None if is_yardstick else "unclear"
    enough = not is_yardstick and len(loss) >= _FEWEST_ITEMS
    if enough and (ends := jackknife_interval(loss, reference, 1 - _RISK / (rows - 1))) is not None:
        lower, upper = ends
        standing = "better" if upper < 1 - _ROUNDING else "worse" if lower > 1 + _ROUNDING else "unclear"
    ratio = loss.mean() / reference.mean() if reference.any() else None
    return {"loss": loss.mean(), "loss_ratio": ratio, "loss_ratio_lower": lower, "loss_ratio_upper": upper}, standing


def _verdict(rows: Sequence[ComparedWeighting | JudgedPool], count: int, against: str) -> dict[str, Any]:
    """The first row is the yardstick, which the codes call `against`."""
    first, *others = rows = [row for row in rows if row.name != "own"]
    yardstick, on_items = first.label.lower(), f"the {count} items left out"
    better, worse = (
        [row for row in others if getattr(row, f"against_{against}") == side] for side in ("better", "worse")
    )
    also = f" Clearly worse than {yardstick}: {listing(row.label.lower() for row in worse)}." if worse else ""
    lowest = min(better or rows, key=lambda row: row.loss)
    gain = f"with {100 * (1 - (lowest.loss_ratio or 0)):.2g}% less loss"
    if better:
        message = f"{lowest.label} did clearly better than {yardstick} on {on_items}, {gain}."
        if len(better) > 1:
            message += f" So did {listing(row.label.lower() for row in better if row is not lowest)}."
        return {"code": f"beats_{against}", "best": lowest.name, "message": message + also}
    if len(worse) == len(others):
        message = f"{first.label} did clearly better than every other way to pool on {on_items}."
        return {"code": f"{against}_is_best", "best": first.name, "message": message}
    if all((row.loss_ratio_lower or 0) > 1 - _SMALL_GAIN for row in others):
        message = f"On {on_items}, no weighting gains as much as {_SMALL_GAIN:.0%} on {yardstick}."
        return {"code": "no_difference", "best": None, "message": message + also}
    gain = "" if lowest is first else f", {gain} than {yardstick}"
    message = (
        f"There are too few calibration items ({count}) to tell which weighting is best. {lowest.label} did best on "
        f"the items left out{gain}, but that could be chance.{also} Choose on other grounds: Classical Model weights "
        "reward honest answers, and the forecast preset had the lowest mean loss on published studies."
    )
    return {"code": "too_few_items", "best": None, "message": message}


def _notices(rows: list[ComparedWeighting], left_out: dict[str, LeftOut], without_spread: int) -> Iterator[Notice]:
    if absent := [_label(name, options).lower() for name, options in _COMPARED.items() if name not in left_out]:
        message = (
            f"The comparison is without {listing(absent)}, which would pass the limit max_request_cost on a panel of "
            "this size. The command panelscore weightings has no such limit."
        )
        yield Notice(code="weightings_left_out", message=message)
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
