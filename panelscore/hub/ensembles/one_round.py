"""One round's weights, from the models' track records, and its ensemble as hubverse model output."""

from typing import TypeVar

import numpy as np
import polars as pl

from panelscore.hub.columns import LOG_WEIGHT, MODEL, ROUND, TASK, VALUES
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.row_numbers import row_numbers
from panelscore.hub.data.selection import Selection, select
from panelscore.hub.data.spelling import respelled
from panelscore.hub.ensembles.combining import model_output, weightless
from panelscore.hub.ensembles.members import align, warn_of_members, warn_of_pool
from panelscore.hub.ensembles.weighing import History, RoundWeights, Weigher, last_known_day
from panelscore.hub.messages import bad_option, describe_task
from panelscore.hub.models.options import EnsembleOptions, GivenWeight, RoundOptions, WeightsOptions
from panelscore.hub.models.results import EnsembleQuantile, EnsembleValue, ModelWeight, Shift, TrackRecord
from panelscore.hub.output_types import SAMPLE
from panelscore.hub.results import Ensemble, Weights
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing, plural

_COLLAPSED_BELOW = 3

_Asked = TypeVar("_Asked", bound=RoundOptions)


def find_weights(hub: HubData, options: WeightsOptions) -> Weights:
    """The weights of a round's models, by a scheme, from the forecasts and truth that were known at its deadline.

    Each target has its own weights unless `pool_targets` is set. The schemes' formulas are in their modules.
    """
    options, weigher = _open_round(hub, options)
    selection, round_id = weigher.selection, str(options.round_id)
    forecasts = weigher.history.forecasts(round_id)
    if forecasts.is_empty():
        message = f"The round {round_id} has no forecasts yet, so the weights are for the models of earlier rounds."
        selection.warn("no_forecasts_yet", message)
        forecasts = selection.forecasts
    found = _weigh_and_warn(weigher, round_id, forecasts)
    hub.check_work(len(found.members))
    warn_of_members(found.members[MODEL].filter(found.weights > 0), selection)
    counts = selection.account(weigher.earlier(round_id) if options.needs_truth else [], found.used)
    about = {"effective_models": found.effective_models, "track_records": found.track_records()}
    return selection.result(Weights, options, found.rows(), counts=counts, **about)


def _open_round(hub: HubData, options: _Asked) -> tuple[_Asked, Weigher]:
    """The options with their defaults filled in, and their scheme. It is given no truth from after the deadline."""
    round_id = options.chosen_round(hub.rounds)
    day = last_known_day(round_id, options.lag_days, options.as_of) if options.needs_truth else None
    selection = select(hub.published_by(day) if day else hub, options)
    if day and hub.truths and all(truth.table.is_empty() for truth in selection.truths):
        selection.warn("truth_too_late", f"Every version of the target data has an as_of after {day}, so none is used.")
    taken = [*ModelWeight.model_fields, *TrackRecord.model_fields]
    weigher = Weigher(History(selection, options.lag_days, day), options, taken=taken)
    by = [] if dict(options).get("weights") else weigher.by
    return options.model_copy(update={"round_id": round_id, "as_of": day, "by": by}), weigher


def _weigh_and_warn(weigher: Weigher, round_id: str, forecasts: pl.DataFrame) -> RoundWeights:
    history, selection, scheme = weigher.history, weigher.selection, weigher.scheme
    found = weigher.weigh(round_id, forecasts)
    if scheme.learns:
        window = selection.forecasts.filter(pl.col(ROUND).is_in(weigher.earlier(round_id)))
        history.observations.warn_of_missing(history.observed(round_id), window)
    needed = f"scored forecasts in {plural(max(scheme.min_rounds, 1), 'earlier round')}"
    place = " in some groups" if weigher.by else ""
    if found.fallback.any():
        selection.warn("equal_weights_used", f"The weights are equal{place}: no model has earned any, with {needed}.")
    if (short := found.unproven & ~found.fallback).any():
        models = listing(found.members[MODEL].filter(short), 20)
        selection.warn("short_track_record", f"No weight{place} for {models}: it takes {needed}.")
    models_in_group = len(found.members) / (found.group[-1] + 1)
    if found.effective_models < min(_COLLAPSED_BELOW, models_in_group / 2):
        message = f"The weights rest on about {found.effective_models:.1f} of {models_in_group:.0f} models."
        advice = "Back-test them against equal weights before relying on them."
        selection.warn("weights_concentrated", f"{message} {advice}")
    return found


def build_ensemble(hub: HubData, options: EnsembleOptions) -> Ensemble:
    """One round's forecasts combined by `method`, with given weights or those of a scheme.

    On each task the weights are scaled to sum to 1 over the members that forecast it.

    References
    ----------
    Shandross and others, hubEnsembles: Ensembling Methods in R.
    """
    options, weigher = _open_round(hub, options)
    selection, round_id = weigher.selection, str(options.round_id)
    members = weigher.history.forecasts(round_id)
    if members.is_empty():
        raise selection.nothing_left(f"The round {round_id} has no forecast that can be used.", "no_forecasts")
    if options.n_samples and selection.output_type is not SAMPLE:
        raise bad_option(
            "n_samples", f"it is for a pool of samples, but the output_type is {selection.output_type.name}"
        )
    if options.weights is None:
        found = _weigh_and_warn(weigher, round_id, members)
        weights, records, log_weights = found.rows(), found.track_records(), found.of(members)
    else:
        weights, records = [ModelWeight(**_as_text(given), weight=given.weight) for given in options.weights], []
        log_weights = _given_log_weights(options.weights, members, selection)
    if len(rows := weightless(members, log_weights)):
        example = describe_task(members.row(int(rows[0]), named=True), selection.task_ids)
        what = f"No model with weight forecast {plural(members[TASK][rows].n_unique(), 'task')}, such as {example}."
        if options.weights is None:
            log_weights[rows] = 0.0
        effect = "are left out" if options.weights else "get equal weights"
        selection.warn("tasks_without_weight", f"{what} They {effect}.")

    # Only the models with weight have a say in a task's levels, and in the range of a linear pool.
    aligned = align(
        members.with_columns(pl.Series(LOG_WEIGHT, log_weights)).filter(np.isfinite(log_weights)), selection
    )
    if aligned.forecasts.is_empty():
        raise selection.nothing_left("No model with weight has a forecast in this round.", "no_forecasts")
    hub.check_work(aligned.forecasts.unique(TASK).select(pl.col(VALUES).list.len().sum()).item())
    pooled = weigher.pool(round_id, aligned.forecasts, options.method, options.n_samples)
    cut, dropped = aligned.cut[MODEL].to_list(), aligned.dropped[MODEL].to_list()
    warn_of_pool(selection, aligned.forecasts[MODEL].unique(), cut, dropped, pooled.wild)
    counts = selection.account([round_id], len(members), dropped=len(dropped))
    task_ids = hub.forecasts.task_ids_in([round_id])
    row = EnsembleQuantile if selection.output_type.has_levels else EnsembleValue
    output = model_output(pooled.forecasts, selection, task_ids)
    return selection.result(
        Ensemble,
        options,
        [row.model_validate(each) for each in output.iter_rows(named=True)],
        counts=counts,
        task_ids=task_ids,
        weights=weights,
        track_records=records,
        shifts=[] if pooled.shifts is None else _shifts(pooled.shifts.sort(TASK), selection, task_ids),
    )


def _shifts(shifts: pl.DataFrame, selection: Selection, task_ids: list[str]) -> list[Shift]:
    rows = selection.tasks[shifts[TASK]].select(task_ids).with_columns(shifts.drop(TASK))
    return [Shift.model_validate(row) for row in rows.iter_rows(named=True)]


def _as_text(given: GivenWeight) -> dict[str, str | None]:
    return {name: None if value is None else str(value) for name, value in given if name != "weight"}


def _given_log_weights(given: list[GivenWeight], forecasts: pl.DataFrame, selection: Selection) -> Floats:
    rows = [_as_text(row) for row in given]
    for index, row in enumerate(rows):
        if row.keys() != rows[0].keys():
            raise bad_option(f"weights/{index}", "every row of weights must have the same fields")
    if unknown := [name for name in rows[0] if name not in {MODEL, *selection.groupings}]:
        cause = f"weights can depend on {listing(selection.groupings, 50)}, but not on {listing(unknown)}"
        raise bad_option("weights", cause)
    table = pl.DataFrame(rows, dict.fromkeys(rows[0], pl.String))
    table = table.with_columns(respelled(table[name], forecasts[name]).alias(name) for name in table.columns)
    for index in table.is_duplicated().arg_true().tail(1):
        raise bad_option(f"weights/{index}", f"{describe_task(rows[index], table.columns)} has two weights")

    found, values = row_numbers(forecasts, table), np.array([row.weight for row in given])
    if (found < 0).any():
        models = listing(forecasts[MODEL].filter(found < 0), 20)
        selection.warn("no_weight_given", f"The weights do not cover all forecasts of {models}; the rest take no part.")
    if absent := sorted(set(table[MODEL].filter(values > 0)) - set(forecasts[MODEL].unique())):
        selection.warn("weight_unused", f"There is a weight but no forecast in this round for {listing(absent, 20)}.")
    with np.errstate(divide="ignore"):
        return np.log(np.append(values, 0.0))[found]
