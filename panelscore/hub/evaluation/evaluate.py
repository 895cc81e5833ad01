"""Every model's mean scores, relative skill and statistical accuracy, in each group."""

import numpy as np

from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import select
from panelscore.hub.evaluation import accuracy
from panelscore.hub.evaluation.entries import Columns, Entries, check_grouping
from panelscore.hub.evaluation.ranking import ranking_columns
from panelscore.hub.evaluation.scores import Batch, Scorer
from panelscore.hub.evaluation.targets import Targets
from panelscore.hub.messages import bad_option
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.results import ModelRow, ModelScores, coverage_column
from panelscore.hub.output_types import QUANTILE
from panelscore.hub.results import Evaluation, score_columns
from panelscore.scoring.arrays import nullable
from panelscore.scoring.hub import calibration
from panelscore.scoring.kinds.base import Kind, ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, interval_levels
from panelscore.wording import listing, plural

_ROW_COST = 10_000


def evaluate(hub: HubData, options: EvaluationOptions) -> Evaluation:
    """Score every model of a hub against its target data."""
    if options.baseline is not None and options.baseline not in (models := hub.forecasts.models):
        raise bad_option("baseline", f"the hub has no model {options.baseline}; it has {listing(models, 20)}")
    selection = select(hub, options, keep=[baseline := options.baseline or hub.baseline])
    options = options.model_copy(update={"baseline": baseline, "output_type": selection.output_type.name})
    taken = {"tests", "pit_histogram", "sa_robust", *score_columns(options, scaled=True)}
    check_grouping("by", options.by, selection, taken)
    observations = Observations(selection)
    observed, forecasts = observations.scorable(options.as_of)
    apart = [column for column in selection.split_by(forecasts) if column not in options.by]
    options = options.model_copy(update={"by": [*apart, *options.by]})
    entries, scorer = Entries(selection, forecasts, options.by), Scorer(selection, forecasts, observed)
    kind, price = selection.output_type.kind, 0.0
    selection.warn_of_unlike_levels()
    if issubclass(kind, Distributional):
        price = calibration.accuracy_price(entries.count, options.tests, options.bin_levels)
    hub.check_work(len(entries), _ROW_COST * len(entries) + price)
    counts = selection.account(hub.rounds, len(forecasts))

    scores = scorer.each(lambda batch: _score(scorer, batch, options))
    targets = Targets(entries, scores, observations, observed, options)
    columns: Columns = {
        **entries.table.to_dict(as_series=False),
        "n": entries.count.tolist(),
        "n_rounds": entries.count_rounds().tolist(),
        **_means(entries, kind, scores, options),
        **ranking_columns(entries, scores, targets.ranked_by(), options),
    }
    if issubclass(kind, Distributional):
        columns |= accuracy.robust_columns(entries, scores)
        columns |= accuracy.panel_columns(entries, scores, scorer.pit(scores), options)
    model = ModelScores if selection.output_type is QUANTILE else ModelRow
    rows = [model.model_validate(dict(zip(columns, row, strict=True))) for row in zip(*columns.values(), strict=True)]
    as_of = observations.newest_version(options.as_of)
    return selection.result(Evaluation, options, rows, counts=counts, targets=targets.summaries(), truth_as_of=as_of)


def _score(scorer: Scorer, batch: Batch, options: EvaluationOptions) -> ScoreColumns:
    scores = batch.forecasts.score()
    if isinstance(batch.forecasts, Distributional):
        scores |= accuracy.interval_outcomes(batch.forecasts, options.intervals) | scorer.pit_limits(batch)
    return scores


def _means(entries: Entries, kind: type[Kind], scores: ScoreColumns, options: EvaluationOptions) -> Columns:
    coverages = {
        coverage_column(percent): "the levels {:.10g} and {:.10g}".format(*interval_levels(percent))
        for percent in options.intervals
        if issubclass(kind, Distributional)
    }
    means = {name: entries.mean(scores[name]) for name in [*kind.scores, *coverages]}
    for name, need in {**kind.needs, **coverages}.items():
        message = f"{name} is null {{}}: it needs every forecast to have {need}."
        entries.warn("score_undefined", np.isnan(means[name]), message)
    for name in kind.scores:
        if (infinite := np.isinf(means[name])).any():
            cases = plural(int(np.isinf(scores[name]).sum()), "forecast")
            message = (
                f"{name} is infinite in {cases} that gave the probability 0 to what was observed. Its mean and "
                "relative skill are null {}."
            )
            entries.warn("infinite_score", infinite, message)
    return {name: nullable(values) for name, values in means.items()}
