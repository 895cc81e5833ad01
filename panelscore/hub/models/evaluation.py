"""A hub's evaluation: its options and its result."""

from datetime import date
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from panelscore.hub.models.options import USUAL_INTERVALS, Columns, Day, Intervals, ScoringOptions
from panelscore.hub.models.results import HubResultData, ScoreName, TaskRow
from panelscore.models.accuracy import TestName, TestResult
from panelscore.models.base import WHOLE, Id, Levels, Number, Output


class EvaluationOptions(ScoringOptions):
    """How a hub is evaluated. Every field has a default."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"where": ["horizon=0,1"], "by": ["location"]}]})

    by: Columns = []
    """Task ids, or `round_id`, to group by. There is a row for each model in each group. Several targets are always
    kept apart, unless `pool_targets` is set."""
    as_of: Day | None = None
    """Score against the truth as it stood on this day. By default the newest."""
    baseline: Id | None = None
    """The model that scales relative skill. By default the stored hub's baseline, if it has one."""
    intervals: Intervals = USUAL_INTERVALS
    test: TestName = "crps"
    """The test behind `sa`."""
    tests: list[TestName] = ["crps", "chi2"]
    """The tests reported. `test` is always among them."""
    bin_levels: Annotated[Levels, Field(min_length=1, max_length=99)] = [0.05, 0.5, 0.95]
    """The levels that bound the bins of `chi2` and `multinomial`."""
    pit_bins: Annotated[int, Field(ge=2, le=100), WHOLE] = 10
    """The number of equal bins in the PIT histogram."""
    min_share: Annotated[Number, Field(ge=0, le=1)] = 0.5
    """The share of the tasks that a model must have forecast to get a rank. It changes no score."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.tests = list(dict.fromkeys([*self.tests, self.test]))
        self.by = [column for column in self.by if column != "model_id"]
        return self


class ModelRow(TaskRow):
    """A model's mean scores in one group, with the group's task ids.

    The scores are named as in hubEvals: `crps` for samples, `log_score` and `rps` for a pmf, `rps` for a cdf,
    `se_point` for a mean and `ae_point` for a median. Each has `<score>_relative_skill` and
    `<score>_scaled_relative_skill`. Samples also have every field of a quantile row that is not named after `wis`.
    """

    model_id: str
    n: int
    """Forecasts scored."""
    n_rounds: int | None = None
    """The rounds that they come from. This field and the next six are null in results that release 1.0.0 stored."""
    task_share: float | None = None
    """`n` over the number of the group's tasks that any model has a score for."""
    rank: int | None = None
    """By the relative skill of the target's `score`; 1 is the best in the group. Null if `task_share` is below the
    option `min_share`, or if the model cannot be compared with the others or the baseline."""
    relative_skill_lower: float | None = None
    """The lower end of the 95% interval of that skill, from resampling blocks of rounds. Null with too few rounds."""
    relative_skill_upper: float | None = None
    scaled_relative_skill_lower: float | None = None
    scaled_relative_skill_upper: float | None = None
    sa_robust: float | None = None
    """The p-value of the CRPS test with dependence between forecasts allowed for: small if observations fall too far
    out. Null with fewer than 5 rounds, and for output types other than quantiles and samples."""


class ModelScores(ModelRow):
    """The row of a model's quantile forecasts, with `interval_coverage_50` and the like.

    A score is null if the levels of any of the forecasts do not allow it, and a warning says so.
    """

    wis: float
    overprediction: float | None
    underprediction: float | None
    dispersion: float | None
    ae_median: float | None
    bias: float | None
    """From -1 to 1. Positive if the forecasts were too high."""
    wis_relative_skill: float | None
    """The geometric mean of the model's ratios to each model, on the tasks that the two share. Lower is better."""
    wis_scaled_relative_skill: float | None
    """Divided by the baseline's. Null without a baseline, or if the model shares no task with it."""
    ae_median_relative_skill: float | None
    ae_median_scaled_relative_skill: float | None
    sa: float
    """Statistical accuracy: the p-value of the test named by the option `test`. It takes the forecasts to be
    independent, as do `tests` and the next two, so it is too small. See `sa_robust`."""
    tests: dict[str, TestResult]
    bias_p_value: float
    """The exact two-sided sign test of observations above and below the median."""
    underconfidence_p_value: float
    """The lower tail of the CRPS statistic: small if the intervals are too wide."""
    too_wide_p_value: float | None = None
    """Small if too many observations fell inside the interval nearest to 20-80%. It drives the warning
    `underconfidence`. This and the next allow for dependence, and are null with fewer than 5 rounds."""
    off_center_p_value: float | None = None
    """Small if too many fell on one side of the median. It drives the warning `location_bias`."""
    pit_histogram: list[int]
    """PIT values in equal bins from 0 to 1."""


class Breakdown(Output):
    """Relative skill within each horizon or round, scaled if the baseline has forecast the target."""

    labels: list[str]
    skill: dict[str, list[float | None]]
    """For each model, a value for each label."""


class Example(Output):
    """Some models' forecasts for one place and horizon through time, beside the observations."""

    ids: dict[str, str | None]
    """The task ids that stay the same."""
    dates: list[str]
    """The dates of the observations, or the rounds if the tasks have no date."""
    observed: list[float | None]
    forecasts: dict[str, list[list[float | None]]]
    """For each model, five series: its quantiles at 0.05, 0.25, 0.5, 0.75 and 0.95. A point forecast is the third."""
    categories: list[str] | None = None
    """For a pmf or a cdf, its categories or thresholds. The numbers are then places in this list, from 0."""


class TargetSummary(Output):
    """What was scored for one target, over all of its groups."""

    name: str
    """Empty if the hub names no target."""
    ids: dict[str, str | None]
    """The fields by which its rows are known. Empty if all rows are its own."""
    score: ScoreName
    """The score by whose relative skill the models are ranked."""
    scaled: bool
    """Whether the baseline has forecast the target."""
    n_tasks: int
    n_rounds: int
    first_round: str
    last_round: str
    first_date: str | None
    """The date of the earliest observation. Null if the tasks have no date."""
    last_date: str | None
    truth_as_of: date | None
    """The newest version among its observations. Null if they have no versions."""
    by_horizon: Breakdown | None
    """Null with fewer than two horizons."""
    by_round: Breakdown | None
    """Null with fewer than two rounds."""
    examples: list[Example]
    """The two best models and the baseline, in up to three places."""


class EvaluationData(HubResultData):
    kind: Literal["hub_evaluation"] = "hub_evaluation"
    options: EvaluationOptions
    """Every option, with defaults filled in. `by` also has the target's column if the rows are by target."""
    truth_as_of: date | None
    """The newest version of the truth that was used. Null if it has no versions."""
    targets: list[TargetSummary] = []
    """What a leaderboard shows besides the rows. Empty in results that release 1.0.0 stored."""
    rows: list[Annotated[ModelScores | ModelRow, Field(union_mode="left_to_right")]] = []
    """By group, then by model."""
