"""What a hub's evaluation, weights, ensemble and back-test give. Rows are flat, and task ids are text."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date
from typing import Annotated, Literal, TypeVar

from pydantic import ConfigDict, Field

from panelscore.hub.models.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions
from panelscore.hub.output_types import OUTPUT_TYPES
from panelscore.models.accuracy import TestResult
from panelscore.models.base import AnalysisResult, Output

_LABELS = {name: {"label": label} for each in OUTPUT_TYPES.values() for name, label in each.kind.labels.items()}
# Any text, so that a client can read the scores of a later release.
ScoreName = Annotated[str, Field(json_schema_extra={"x-choices": {**_LABELS}})]


def coverage_column(percent: float) -> str:
    return f"interval_coverage_{percent:.15g}"


class TaskRow(Output):
    """A row that also has a field for each task id, or each interval, that applies."""

    model_config = ConfigDict(extra="allow")


_Row = TypeVar("_Row", bound=TaskRow)


def grouped(rows: Iterable[_Row], by: Sequence[str]) -> dict[tuple[str | None, ...], list[_Row]]:
    """The rows by the values of these task ids. A group that has none is empty."""
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(map(dict(row).get, by))].append(row)  # as an attribute, the task id `schema` would be pydantic's
    return groups


class Counts(Output):
    """Where the forecasts of the output type went: `forecasts` is the sum of the four counts after it."""

    files: int
    forecasts: int
    """One model's values for one task are one forecast."""
    filtered_out: int
    """Left out by `where` or `members`, or outside the rounds that were asked for."""
    refused: int
    """Not usable as they are. The warnings name them."""
    without_truth: int
    used: int
    other_output_types: dict[str, int]
    """Rows of the files that are of other output types, by type. They are not scored."""
    files_skipped: int = 0
    """Files that could not be used, and are not among `files`. The warnings name them."""
    rows_skipped: int = 0
    """Rows of model output or target data that could not be used, and are part of no forecast or observation."""


class HubResultData(AnalysisResult):
    """A result has the same form whether it is answered at once or computed in the background."""

    engine_version: str
    revision: int | None = None
    """The revision of the stored hub that was used. Null for a folder."""
    counts: Counts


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


class ModelWeight(TaskRow):
    """A row of hubEnsembles' weights table, with the task ids of the option `by`."""

    model_id: str
    weight: float


class TrackRecord(TaskRow):
    """What a weight rests on, with the task ids of the option `by`. What the scheme does not use is null."""

    model_id: str
    rounds: int
    """Rounds of the window in which the model has scored forecasts."""
    n: int
    """Scored forecasts in the window."""
    wis_relative_skill: float | None = None
    """Relative skill by WIS, or by the main score of another output type. Under `adaptive` it is the model's recent WIS
    over that of the members' median. Lower is better."""
    mean_z: float | None = None
    """The mean of (2 PIT - 1)^2. It is 1/3 for a calibrated model, and higher for an overconfident one."""
    log10_sa: float | None = None
    information: float | None = None


class WeightsData(HubResultData):
    kind: Literal["hub_weights"] = "hub_weights"
    options: WeightsOptions
    """Every option, with defaults filled in."""
    rows: list[ModelWeight] = []
    """They sum to 1, in each group if there are groups, and can be given as an ensemble's `weights`."""
    effective_models: float
    """1 over the sum of squared weights; the mean of that if there are groups."""
    track_records: list[TrackRecord]
    """Empty under `equal`, which needs none."""


class EnsembleQuantile(TaskRow):
    """A row of a hubverse model-output file, with its task ids."""

    output_type: str
    output_type_id: float
    value: float


class EnsembleValue(TaskRow):
    """The same for the other output types. The id is a sample's, a category or a threshold; a point has none."""

    output_type: str
    output_type_id: str | None
    value: float


class Shift(TaskRow):
    """What `adaptive` did to one task, with its task ids. All but `stretch` are in the target's unit.

    Under `blend` that ensemble is one half of the result.
    """

    pooled_median: float
    """The median of the members' pool, before any correction."""
    shift: float
    """What was added to it: the sum of the next three."""
    growth: float
    """For a rise that all series share, and that the last forecasts fell short of."""
    reversal: float
    """Against the series' own latest surprise, of which a part is noise."""
    revision: float
    """For the revision that the newest observations can expect."""
    stretch: float
    """The factor on the width of the intervals, from how often earlier ones missed."""


class EnsembleFile(Output):
    """How the rows are written as a file that the hub accepts."""

    name: str | None = None
    """`<round_id>-<model_id>`, if there is a `model_id`."""
    formats: list[str] = []
    """Those that the hub allows, if it says."""
    column_types: dict[str, str] = {}
    """For Parquet: `character`, `double`, `integer`, `logical` or `Date`."""
    levels: dict[str, str] = {}
    """The levels that the config spells in a way of its own."""
    plain_labels: list[str] = []
    """The config's labels, such as +1, that CSV has without the apostrophe which keeps text from being a formula."""


class EnsembleData(HubResultData):
    kind: Literal["hub_ensemble"] = "hub_ensemble"
    options: EnsembleOptions
    """Every option, with defaults filled in."""
    task_ids: list[str]
    file: EnsembleFile = EnsembleFile()
    weights: list[ModelWeight]
    """On each task they are scaled to sum to 1 over the models that forecast it."""
    track_records: list[TrackRecord] = []
    """What the weights rest on, if a scheme found them."""
    shifts: list[Shift] = []
    """A row for each task, if the scheme corrects the pool."""
    rows: list[Annotated[EnsembleValue | EnsembleQuantile, Field(union_mode="left_to_right")]] = []


class _Scores(TaskRow):
    name: str
    n: int
    """Tasks scored. All candidates are scored on the same tasks."""
    wis: float
    """The mean WIS, or for another output type the mean of the back-test's `score`."""
    relative_wis: float | None
    """Divided by that of the reference, or else of the first candidate."""
    effective_models: float
    """The mean over tasks of 1 over the sum of squared weights."""


class CandidateScores(_Scores):
    """The mean scores of one candidate's ensembles of one target, with `interval_coverage_50` and the like."""

    relative_wis_low: float | None = None
    """The lower end of the ratio's 95% interval, from resampling blocks of rounds. Null with fewer than 4 rounds."""
    relative_wis_high: float | None = None
    relative_wis_after_warm_up: float | None = None
    """The ratio over the rounds in which a scheme had a track record."""


class RoundScores(_Scores):
    """The mean scores of one candidate's ensemble of one target in one round."""

    round_id: str
    warm_up: bool = False
    """Whether no scheme had a track record yet."""


class RoundWeight(TaskRow):
    """A member's weight in one candidate's ensemble of one target and round. With `by`, the mean over the groups."""

    round_id: str
    name: str
    model_id: str
    weight: float


class BacktestData(HubResultData):
    kind: Literal["hub_backtest"] = "hub_backtest"
    options: BacktestOptions
    """Every option, with defaults filled in."""
    score: ScoreName = "wis"
    """What `wis` and `relative_wis` hold: the output type's main score, such as `wis`, `crps` or `rps`."""
    by: list[str] = []
    """The task ids that keep the targets apart, in the summary, the rows and the weights."""
    summary: list[CandidateScores]
    """By target, then by candidate. A reference comes first."""
    rows: list[RoundScores] = []
    """By round, then in the same order."""
    weights: list[RoundWeight] = []
    """Those of the candidates that have weights to learn."""
    forecasts: list[dict[str, str | float | None]] = []
    """If they were asked for: every ensemble as hubverse rows, with the candidate's name as `model_id`."""
