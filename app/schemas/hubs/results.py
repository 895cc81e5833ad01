"""What a hub's evaluation, weights, ensemble and back-test give. Rows are flat, and task ids are text."""

from datetime import date
from typing import Literal

from pydantic import ConfigDict

from app.schemas.base import Output
from app.schemas.hubs.options import BacktestOptions, EnsembleOptions, EvaluationOptions, WeightsOptions
from app.schemas.jobs import AnalysisResult
from app.schemas.result import TestResult


def coverage_column(percent: float) -> str:
    return f"interval_coverage_{percent:.15g}"


class Row(Output):
    """A row that also has a field for each task id, or each interval, that applies."""

    model_config = ConfigDict(extra="allow")


class Counts(Output):
    """Where the quantile forecasts went: `forecasts` is the sum of the four counts after it."""

    files: int
    forecasts: int
    """One model's quantiles for one task are one forecast."""
    filtered_out: int
    """Left out by `where`, or outside the rounds that were asked for."""
    refused: int
    """Not usable as they are. The warnings name them."""
    without_truth: int
    used: int
    other_output_types: dict[str, int]
    """Rows of the files that are not quantiles, by output type. They are not scored."""


class HubResult(AnalysisResult):
    """A result has the same form whether it is answered at once or computed in the background."""

    engine_version: str
    revision: int | None = None
    """The revision of the stored hub that was used. Null for a folder."""
    counts: Counts


class ModelScores(Row):
    """A model's mean scores in one group, with the group's task ids and `interval_coverage_50` and the like.

    A score is null if the levels of any of the forecasts do not allow it, and a warning says so.
    """

    model_id: str
    n: int
    """Forecasts scored."""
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
    """Divided by the baseline's. Null without a baseline."""
    ae_median_relative_skill: float | None
    ae_median_scaled_relative_skill: float | None
    sa: float
    """Statistical accuracy: the p-value of the test named by the option `test`."""
    tests: dict[str, TestResult]
    bias_p_value: float
    """The exact two-sided sign test of observations above and below the median."""
    underconfidence_p_value: float
    """The lower tail of the CRPS statistic: small if the intervals are too wide."""
    pit_histogram: list[int]
    """PIT values in equal bins from 0 to 1."""


class Evaluation(HubResult):
    """Every model's scores."""

    kind: Literal["hub_evaluation"] = "hub_evaluation"
    options: EvaluationOptions
    """Every option, with defaults filled in."""
    truth_as_of: date | None
    """The newest version of the truth that was used. Null if it has no versions."""
    rows: list[ModelScores] = []
    """By group, then by model."""


class ModelWeight(Row):
    """A row of hubEnsembles' weights table, with the task ids of the option `by`."""

    model_id: str
    weight: float


class TrackRecord(Row):
    """What a weight rests on, with the task ids of the option `by`. What the scheme does not use is null."""

    model_id: str
    rounds: int
    """Rounds of the window in which the model has scored forecasts."""
    n: int
    """Scored forecasts in the window."""
    wis_relative_skill: float | None = None
    mean_z: float | None = None
    """The mean of (2 PIT - 1)^2. It is 1/3 for a calibrated model, and higher for an overconfident one."""
    log10_sa: float | None = None
    information: float | None = None


class Weights(HubResult):
    """The weights of one round. The counts are of the earlier rounds."""

    kind: Literal["hub_weights"] = "hub_weights"
    options: WeightsOptions
    """Every option, with defaults filled in."""
    rows: list[ModelWeight] = []
    """They sum to 1, in each group if there are groups, and can be given as an ensemble's `weights`."""
    effective_models: float
    """1 over the sum of squared weights; the mean of that if there are groups."""
    track_records: list[TrackRecord]
    """Empty under `equal`, which needs none."""


class EnsembleQuantile(Row):
    """A row of a hubverse model-output file, with its task ids."""

    output_type: str
    output_type_id: float
    value: float


class Ensemble(HubResult):
    """The ensemble of one round. The counts are of that round, and need no truth."""

    kind: Literal["hub_ensemble"] = "hub_ensemble"
    options: EnsembleOptions
    """Every option, with defaults filled in."""
    task_ids: list[str]
    weights: list[ModelWeight]
    """On each task they are scaled to sum to 1 over the models that forecast it."""
    rows: list[EnsembleQuantile] = []


class CandidateScores(Row):
    """The mean scores of one candidate's ensembles, with `interval_coverage_50` and the like."""

    name: str
    n: int
    """Tasks scored. All candidates are scored on the same tasks."""
    wis: float
    relative_wis: float | None
    """Divided by the first candidate's."""
    effective_models: float
    """The mean over tasks of 1 over the sum of squared weights."""


class RoundScores(CandidateScores):
    """The same for one round."""

    round_id: str


class Backtest(HubResult):
    """What each candidate would have done, had it been used in each round with what was known then."""

    kind: Literal["hub_backtest"] = "hub_backtest"
    options: BacktestOptions
    """Every option, with defaults filled in."""
    summary: list[CandidateScores]
    rows: list[RoundScores] = []
    """By round, then by candidate."""


AnyHubResult = Evaluation | Weights | Ensemble | Backtest
