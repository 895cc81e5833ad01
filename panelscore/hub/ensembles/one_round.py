"""One round's weights, from the models' track records, and its ensemble of one output type."""

from collections.abc import Iterable, Iterator
from typing import TypeVar

import numpy as np
import polars as pl

from panelscore.hub.columns import LOG_WEIGHT, MODEL, ROUND, TASK, VALUES
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.selection import Selection, select
from panelscore.hub.data.units import unit_notices
from panelscore.hub.ensembles.combining import pool_name, weightless
from panelscore.hub.ensembles.conforming import fitted, model_output
from panelscore.hub.ensembles.given_weights import GivenWeights
from panelscore.hub.ensembles.members import align, check_members, eligible, warn_of_members, warn_of_pool
from panelscore.hub.ensembles.trajectories import on_common_steps
from panelscore.hub.ensembles.weighing import History, RoundEnsemble, RoundWeights, Weigher, last_known_day
from panelscore.hub.messages import bad_option, describe_task
from panelscore.hub.models.options import EnsembleOptions, RoundOptions, WeightsOptions
from panelscore.hub.models.results import EnsembleQuantile, EnsembleValue, ModelWeight, Shift, TrackRecord
from panelscore.hub.output_types import SAMPLE
from panelscore.hub.results import Ensemble, Weights
from panelscore.models.conditions import condition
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
    selection.warnings.extend(unit_notices(selection, forecasts))
    counts = selection.account(weigher.earlier(round_id) if options.needs_truth else [], found.used)
    about = {"effective_models": found.effective_models, "track_records": found.track_records()}
    return selection.result(Weights, options, found.rows(), counts=counts, **about)


def _open_round(hub: HubData, options: _Asked, conditions: Iterable[str] = ()) -> tuple[_Asked, Weigher]:
    """The options with their defaults filled in, and their scheme. It is given no truth from after the deadline."""
    round_id = options.chosen_round(hub.rounds)
    day = last_known_day(round_id, options.lag_days, options.as_of) if options.needs_truth else None
    chosen = options.model_copy(update={"where": [*options.where, *conditions]})
    selection = eligible(select(hub.published_by(day) if day else hub, chosen), [round_id], options.complete)
    if day and hub.truths and all(truth.table.is_empty() for truth in selection.truths):
        selection.warn("truth_too_late", f"Every version of the target data has an as_of after {day}, so none is used.")
    taken = [*ModelWeight.model_fields, *TrackRecord.model_fields]
    weigher = Weigher(History(selection, options.lag_days, day), options, taken=taken)
    by = [] if isinstance(options, EnsembleOptions) and options.has_own_weights else weigher.by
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


def combine_round(hub: HubData, options: EnsembleOptions) -> tuple[Ensemble, pl.DataFrame]:
    """The ensemble of one output type, and its rows as a frame."""
    options, weigher = _open_round(hub, options, _member_conditions(hub, options))
    selection, round_id, output_type = weigher.selection, str(options.round_id), weigher.selection.output_type
    members = weigher.history.forecasts(round_id)
    if members.is_empty():
        raise selection.nothing_left(f"The round {round_id} has no forecast that can be used.", "no_forecasts")
    if options.n_samples and output_type is not SAMPLE:
        raise bad_option("n_samples", f"it is for a pool of samples, but the output_type is {output_type.name}")
    if any((each.model_id, each.round_id) == (options.model_id, round_id) for each in hub.forecasts.submissions):
        selection.warn("own_model_left_out", f"{options.model_id} is this ensemble's model_id, so it is no member.")
    given = GivenWeights(options.weights or [], selection) if options.has_own_weights else None
    if given:
        weights, records, log_weights = given.rows, [], given.of(members)
    else:
        found = _weigh_and_warn(weigher, round_id, members)
        weights, records, log_weights = found.rows(), found.track_records(), found.of(members)
    if len(rows := weightless(members, log_weights)):
        example = describe_task(members.row(int(rows[0]), named=True), selection.task_ids)
        what = f"No model with weight forecast {plural(members[TASK][rows].n_unique(), 'task')}, such as {example}."
        if not given:
            log_weights[rows] = 0.0
        selection.warn("tasks_without_weight", f"{what} They {'are left out' if given else 'get equal weights'}.")

    # Only the models with weight have a say in a task's levels, and in the range of a linear pool.
    weighted = members.with_columns(pl.Series(LOG_WEIGHT, log_weights)).filter(np.isfinite(log_weights))
    if weighted.is_empty():
        raise selection.nothing_left("No model with weight has a forecast in this round.", "no_forecasts")
    aligned = align(weighted, selection)
    used = on_common_steps(aligned.forecasts, selection) if output_type is SAMPLE else aligned.forecasts
    check_members(used, selection, options.min_members)
    hub.check_work(used.unique(TASK).select(pl.col(VALUES).list.len().sum()).item())
    method = pool_name(options.method_for(output_type), options.interpolation, output_type)
    if given and given.by_level:
        pooled = RoundEnsemble(given.combine_by_level(used, method))
    else:
        pooled = weigher.pool(round_id, used, method, options.n_samples)
    warn_of_pool(selection, used[MODEL].unique(), list(aligned.cut[MODEL]), list(aligned.dropped[MODEL]), pooled.wild)
    counts = selection.account([round_id], len(members), dropped=len(weighted) - len(used))
    task_ids = hub.forecasts.task_ids_in([round_id])
    output = model_output(pooled.forecasts, selection, task_ids)
    output, rounding = fitted(pooled.forecasts, output, selection, options.rounding)
    row = EnsembleQuantile if output_type.has_levels else EnsembleValue
    result = selection.result(
        Ensemble,
        options.model_copy(update={"rounding": rounding}),
        [row.model_validate(each) for each in output.iter_rows(named=True)],
        counts=counts,
        task_ids=task_ids,
        weights=weights,
        track_records=records,
        shifts=[] if pooled.shifts is None else _shifts(pooled.shifts.sort(TASK), selection, task_ids),
    )
    return result, output


def _member_conditions(hub: HubData, options: EnsembleOptions) -> Iterator[str]:
    """An ensemble is no member of itself, and beside a scheme `weights` is a list of members."""
    if options.model_id in hub.forecasts.models:
        yield condition(MODEL, "!=", str(options.model_id))
    if options.weights and not options.has_own_weights:
        yield condition(MODEL, "=", *(row.model_id for row in options.weights if row.weight))


def _shifts(shifts: pl.DataFrame, selection: Selection, task_ids: list[str]) -> list[Shift]:
    rows = selection.tasks[shifts[TASK]].select(task_ids).with_columns(shifts.drop(TASK))
    return [Shift.model_validate(row) for row in rows.iter_rows(named=True)]
