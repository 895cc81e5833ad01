"""The result of scoring a panel. What is undefined is null, and a warning says why."""

from operator import not_

from pydantic import Field

from panelscore.models.accuracy import Diagnostics, TestResult
from panelscore.models.base import Notice, Output
from panelscore.studies.models.settings import Settings


class Scores(Output):
    """The scores of an expert or of the decision maker."""

    n_calibration: int
    """Calibration items answered. Tests other than `crps`, the bins, the bias and MAPE count only quantities."""
    sa: float | None
    """Statistical accuracy: the p-value of the test named by the setting `test`."""
    tests: dict[str, TestResult]
    bin_counts: list[int]
    """Realizations below, between and above the quantiles. One equal to a quantile is in the bin below it."""
    information: float | None
    """Mean information over the answered calibration items."""
    information_all: float | None
    """Mean information over all answered items."""
    combined_score: float | None
    """`sa` times `information`."""
    location_bias: float | None
    """The distance from 0.5 of the share of realizations strictly above the median."""
    mape: float | None
    """Mean of |median - realization| / |realization|."""
    diagnostics: Diagnostics | None
    brier: float | None = None
    """The mean Brier score over the answered events and choices that have a realization, from 0 (best) to 1."""


class _ScoredId(Output):
    id: str


class ExpertResult(Scores, _ScoredId):
    """An expert's scores and weight."""

    weight: float
    """The expert's share of the decision maker; the weights sum to 1. Under `item` weighting, the mean share over
    the pooled items."""


class Moments(Output):
    """The mean and the standard deviation of a pooled quantity, in its units."""

    mean: float | None
    sd: float | None


class DecisionMaker(Scores):
    """The pooled forecast, scored like an expert."""

    cutoff: float
    """The cutoff used. It is 0 under `equal`, `user` and `skill` weighting, which leave nobody out."""
    quantiles: dict[str, list[float] | None]
    """For each quantity, the quantiles at its levels. Null if nobody with weight answered it."""
    extra_quantiles: dict[str, list[float] | None] | None = None
    """The same at the setting `extra_levels`, if there are any."""
    exceedance: dict[str, list[float] | None] | None = None
    """For each item in the setting `thresholds`, the chance of a value strictly above each of its thresholds."""
    samples: dict[str, list[float] | None] | None = None
    """For each quantity, as many random draws as the setting `samples` asks for. Items are drawn independently."""
    probabilities: dict[str, float | list[float] | None] | None = None
    """For each event its probability, and for each choice a list in the order of its `choices`. Null if nobody with
    weight answered it."""
    moments: dict[str, Moments | None] | None = None
    """For each quantity. Null if nobody with weight answered it."""
    moved: dict[str, list[str]] | None = None
    """Under the pool `robust`: for each quantity, the experts whose answers were moved to the fence. Items with none
    are left out."""


class GroupPool(Output):
    """The pooled forecast of one group of experts, on the whole panel's ranges."""

    name: str
    weights: dict[str, float]
    """Each member's share."""
    decision_maker: DecisionMaker | None
    """It has no `samples`. Null if no member has weight."""


class AnswerDetail(Output):
    """The scores of one answer. Those that need a realization are null on a target."""

    pit: float | None
    """The answer's CDF at the realization."""
    z: float | None
    """The scale-invariant CRPS, (2 PIT - 1)^2."""
    information: float
    crps: float | None
    """The CRPS of the interpolated distribution, on the item's axis (ln x on a log scale)."""
    interval_score: float | None
    """The interval score of the lowest and highest quantile, on the item's axis. Null with one level."""
    brier: float | None = None
    """The Brier score of an event or a choice, which has no `pit`, `z`, `crps` or `interval_score`."""


class ExpertDetail(AnswerDetail):
    """An expert's answer to one item."""

    weight: float
    """The expert's share of the decision maker on this item, after any fence has taken its part."""


class Cdf(Output):
    """A CDF that is linear, on the item's axis, between these points. Equal neighbouring values are a jump.

    With `metalog` or `recalibrate` it is curved, and these lines are within 0.004 of it.
    """

    values: list[float]
    probabilities: list[float]


class DecisionMakerDetail(AnswerDetail):
    """The pooled forecast of one item."""

    cdf: Cdf
    """It has no points on an event or a choice."""


class ItemDetail(Output):
    """Everything about one item."""

    id: str
    range: tuple[float, float] | None
    """What information is measured on, and where `linear` distributions start and end. Null if nobody answered."""
    experts: dict[str, ExpertDetail]
    """By expert id, for those who answered."""
    decision_maker: DecisionMakerDetail | None


class ResultData(Output):
    """The fields of a `Result`."""

    engine_version: str
    settings: Settings
    """Every setting, with defaults filled in."""
    quantile_levels: list[float]
    item_levels: dict[str, list[float]] = Field(default_factory=dict, exclude_if=not_)
    """The `quantile_levels` of the items that have their own. Left out if there are none."""
    outcomes: dict[str, list[str]] = Field(default_factory=dict, exclude_if=not_)
    """What each probability is of: a choice's `choices`, or "yes" for an event. Left out if there are none."""
    experts: list[ExpertResult]
    decision_maker: DecisionMaker
    groups: list[GroupPool] | None = None
    """Given if the setting `groups` names any."""
    items: list[ItemDetail] | None = None
    """Given if the setting `detail` is true."""
    warnings: list[Notice]

    def levels_of(self, item: str) -> list[float]:
        """The levels of an item's quantiles, by its id. An event or a choice has none."""
        return [] if item in self.outcomes else self.item_levels.get(item, self.quantile_levels)
