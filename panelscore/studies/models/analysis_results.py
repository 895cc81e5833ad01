"""What finished analyses give. What is undefined is null, and a row's `reason` or a warning says why."""

from typing import Literal

from pydantic import Field

from panelscore.models.base import AnalysisResult, Output, same_field
from panelscore.studies.models.result import ResultData
from panelscore.studies.models.settings import Settings

Reason = Literal["no_weight", "no_realizations"]


class Range(Output):
    """A score with nothing left out, and its extremes over some rows."""

    baseline: float | None
    lowest: float | None
    highest: float | None
    lowest_without: list[str] | None
    """What was left out in the first row that has the lowest value."""
    highest_without: list[str] | None


class RobustnessRow(Output):
    """The decision maker without some items or experts."""

    excluded: list[str]
    """Empty in the first row, which is the whole panel."""
    n_calibration: int
    sa: float | None
    log10_sa: float | None
    information: float | None
    information_all: float | None
    combined_score: float | None
    cutoff: float | None
    largest_shift: float | None
    """The furthest that a quantile of a target moved, on the item's axis, as a multiple of the distance from the
    lowest to the highest quantile of the whole panel's forecast (of the item's range, if that distance is 0).
    On an event or a choice it is the largest change in a probability."""
    largest_shift_item: str | None
    reason: Reason | None
    """Why the scores are null: nobody has weight, or nobody with weight answered a calibration item."""
    quantiles: dict[str, list[float | None]] | None = Field(None, exclude_if=lambda value: value is None)
    """With the setting `detail`: the quantiles of each target, or the probabilities of its `outcomes`."""


class ExclusionSummary(Output):
    """All the rows that leave out the same number of items or experts."""

    n_excluded: int
    n_subsets: int
    n_scored: int
    """The subsets on which the decision maker has scores."""
    sa: Range
    information: Range
    combined_score: Range
    largest_shift: float | None


class TargetMovement(Output):
    """How far the pooled forecast of one target moves: its quantiles in the item's units, or its probabilities."""

    id: str
    baseline: list[float] | None
    lowest: list[float] | None
    """For each level, the lowest quantile over all the rows."""
    highest: list[float] | None
    largest_shift: float | None
    largest_shift_without: list[str] | None
    n_unpooled: int
    """The rows in which nobody with weight answered this item."""


class RobustnessData(AnalysisResult):
    """The fields of a `RobustnessResult`."""

    kind: Literal["item_robustness", "expert_robustness"]
    settings: Settings
    quantile_levels: list[float]
    item_levels: dict[str, list[float]] = same_field(ResultData, "item_levels")
    outcomes: dict[str, list[str]] = same_field(ResultData, "outcomes")
    by_size: list[ExclusionSummary]
    targets: list[TargetMovement]
    rows: list[RobustnessRow] = []

    def levels_of(self, item: str) -> list[float]:
        """The levels of a target's quantiles, by its id. An event or a choice has none."""
        return [] if item in self.outcomes else self.item_levels.get(item, self.quantile_levels)


class SplitRow(Output):
    """The decision maker of weights from the training items, and that of equal weights, on the other items."""

    training: list[str]
    training_size: int
    cutoff: float | None
    n_calibration: int
    """The other items that somebody with weight answered. Equal weights are scored on all the other items,
    and never recalibrated."""
    sa: float | None
    information: float | None
    combined_score: float | None
    equal_sa: float | None
    equal_information: float | None
    equal_combined_score: float | None
    log10_ratio: float | None
    """Of `combined_score` to `equal_combined_score`. It holds also where the scores underflow, and is null if only one
    of them is truly 0."""
    reason: Reason | None


class MeanScores(Output):
    """Means over the scored splits."""

    sa: float
    information: float
    combined_score: float


class OutOfSample(Output):
    """Trained weights against equal weights, out of sample. Null if no split could be scored."""

    trained: MeanScores | None
    equal: MeanScores | None
    win_share: float | None
    """The share of splits in which trained weights have the higher combined score. A tie counts half."""
    ratio_of_means: float | None
    """The mean combined score of trained weights over that of equal weights."""
    geometric_mean_ratio: float | None
    """The geometric mean of the splits' own ratios. A few very bad splits weigh heavily in it."""


class TrainingSizeSummary(OutOfSample):
    """All the splits with the same number of training items."""

    training_size: int
    n_splits: int
    n_possible: int | None
    """Null if above 2^53."""
    exhaustive: bool
    """True if these are all the splits, false if a seeded sample."""
    n_scored: int


class CrossValidationData(AnalysisResult):
    """The fields of a `CrossValidationResult`."""

    kind: Literal["cross_validation"]
    settings: Settings
    evaluation_test: str
    """The test behind every SA here. `settings.test` made the weights."""
    seed: int
    exhaustive: bool
    """True if no training size was sampled."""
    overall: OutOfSample
    """Every training size counts alike: means of its means and shares, geometric means of its ratios."""
    by_size: list[TrainingSizeSummary]
    rows: list[SplitRow] = []


class ShuffleRow(Output):
    """The experts of one shuffled panel. A spread is the standard deviation over the experts."""

    shuffle: int
    best_sa: float = Field(title="Best SA")
    mean_sa: float = Field(title="Mean SA")
    spread_sa: float = Field(title="Spread of SA")
    best_combined_score: float = Field(title="Best combined score")
    mean_combined_score: float = Field(title="Mean combined score")
    spread_combined_score: float = Field(title="Spread of combined scores")


class ShuffleTest(Output):
    """One statistic of the real panel against the same statistic of the shuffled ones."""

    observed: float
    shuffled_mean: float
    n_at_least: int
    """The shuffles in which the statistic is at least the observed one."""
    p_value: float
    """(n_at_least + 1) / (shuffles + 1)."""
    stands_out: bool
    """Whether the p-value is at most 0.05."""


class RandomExpertData(AnalysisResult):
    """The fields of a `RandomExpertResult`."""

    kind: Literal["random_expert"]
    settings: Settings
    seed: int
    shuffles: int
    statistics: dict[str, ShuffleTest]
    """By the name of the statistic in the rows."""
    rows: list[ShuffleRow] = []
