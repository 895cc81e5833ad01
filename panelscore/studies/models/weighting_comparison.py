"""The weightings of one study side by side."""

from typing import Literal

from panelscore.models.base import Notice, Output
from panelscore.studies.models.settings import Settings


class ComparedWeighting(Output):
    """One way to pool the panel. What is undefined is null, and a warning says why."""

    name: str
    """`equal`, `global`, `item`, `optimized` (global weights with the best cutoff), `skill` or `skill_recalibrated`.
    A report may add `own`, for the settings of its scoring."""
    label: str
    """The name in words, such as "Recalibrated skill weights"."""
    settings: dict[str, str | float | bool]
    """The `weighting`, `cutoff`, `pool` and `recalibrate` with which a scoring gives this pool."""
    sa: float
    """The decision maker's statistical accuracy, on the items that also made the weights."""
    information: float
    combined_score: float
    """`sa` times `information`: the Classical Model's measure. Higher is better."""
    loss: float
    """The left-one-out loss: the mean pinball loss on each calibration item when the weights come from the other
    items, over the span of the experts' quantiles. On an event or a choice it is the Brier score. Lower is better."""
    loss_ratio: float | None
    """`loss` over that of equal weights."""
    loss_ratio_lower: float | None
    """The lower end of an interval for `loss_ratio`. It is an approximate 99% interval, because there are five."""
    loss_ratio_upper: float | None
    against_equal: Literal["better", "worse", "unclear"] | None
    """Whether that interval lies below 1, above 1, or holds 1. Null for equal weights."""
    coverage: float
    """The share of left-out realizations between the lowest and the highest pooled quantile. With no quantity, 1."""
    weights: dict[str, float]
    """Each expert's share, from all the calibration items."""


class Verdict(Output):
    """What the comparison shows."""

    code: Literal["beats_equal", "equal_is_best", "too_few_items", "no_difference"]
    """Some weighting is clearly better than equal weights; all are clearly worse; the items are too few to tell; or
    none can gain as much as 5%."""
    best: str | None
    """The `name` of the weighting to use, if the study itself shows one."""
    message: str
    """The verdict in plain words."""


class JudgedPool(Output):
    """One way to pool, on the calibration items of one kind, each forecast from the others."""

    name: str
    """`median` (the plain median), `forecast` (the preset), or the name of a row of `weightings`."""
    label: str
    settings: dict[str, str | float | bool]
    """The settings with which a scoring gives this pool."""
    loss: float
    """On quantities, the mean pinball loss over the median distance of the experts' quantiles from their common
    median. On events and choices, the mean Brier score. Lower is better."""
    loss_ratio: float | None
    """`loss` over that of the yardstick."""
    loss_ratio_lower: float | None
    """The lower end of an approximate interval for `loss_ratio`. All of them hold together with about 95%."""
    loss_ratio_upper: float | None
    against_plain: Literal["better", "worse", "unclear"] | None
    """Whether that interval lies below 1, above 1, or holds 1. Null for the yardstick."""
    coverage: float | None
    """The share of realizations between the lowest and the highest pooled quantile. Null on events and choices."""


class Advice(Output):
    """What a contest shows."""

    code: Literal["beats_plain", "plain_is_best", "too_few_items", "no_difference"]
    """Some pool is clearly better than the yardstick; all are clearly worse; the items are too few to tell; or none
    can gain as much as 5%."""
    best: str | None
    """The `name` of the pool to use, if the study itself shows one."""
    message: str


class Contest(Output):
    """The pools against the best that takes one line of code, by a loss that does not hide a wild answer's damage."""

    kind: Literal["quantities", "probabilities"]
    """The second is for events and choices."""
    yardstick: Literal["median", "equal"]
    """The plain median of each quantile, or the plain mean of the probabilities. It is the first of `pools`."""
    n_calibration: int
    nominal_coverage: float | None
    """What `coverage` should be."""
    pools: list[JudgedPool]
    verdict: Advice


class WeightingComparisonData(Output):
    """The fields of a `WeightingComparison`."""

    engine_version: str
    settings: Settings
    """The settings that all rows share. Each row has its own `weighting`, `cutoff`, `pool` and `recalibrate`."""
    n_calibration: int
    """The calibration items that were left out in turn."""
    nominal_coverage: float
    """What `coverage` should be: the highest level less the lowest, as a mean over the quantities."""
    weightings: list[ComparedWeighting]
    """On a panel too large for them, those with Classical Model weights are left out, and a warning names them."""
    verdict: Verdict
    """Of `weightings`, against equal weights. `contests` have the stronger yardstick."""
    contests: list[Contest] = []
    """One for the quantities and one for the events and choices, if there are at least 2 to judge on."""
    warnings: list[Notice]
