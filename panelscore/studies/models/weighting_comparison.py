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
    """The `weighting`, `cutoff` and `recalibrate` with which a scoring gives this pool."""
    sa: float
    """The decision maker's statistical accuracy, on the items that also made the weights."""
    information: float
    combined_score: float
    """`sa` times `information`: the Classical Model's measure. Higher is better."""
    loss: float
    """The left-one-out loss: the mean pinball loss on each calibration item when the weights come from the other
    items, over the span of the experts' quantiles. Lower is better."""
    loss_ratio: float | None
    """`loss` over that of equal weights."""
    loss_ratio_lower: float | None
    """The lower end of an interval for `loss_ratio`. It is an approximate 99% interval, because there are five."""
    loss_ratio_upper: float | None
    against_equal: Literal["better", "worse", "unclear"] | None
    """Whether that interval lies below 1, above 1, or holds 1. Null for equal weights."""
    coverage: float
    """The share of left-out realizations between the lowest and the highest pooled quantile."""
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


class WeightingComparisonData(Output):
    """The fields of a `WeightingComparison`."""

    engine_version: str
    settings: Settings
    """The settings that all rows share. Each row has its own `weighting`, `cutoff` and `recalibrate`."""
    n_calibration: int
    """The calibration items that were left out in turn."""
    nominal_coverage: float
    """What `coverage` should be: the highest level less the lowest."""
    weightings: list[ComparedWeighting]
    verdict: Verdict
    warnings: list[Notice]
