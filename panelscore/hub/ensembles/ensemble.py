"""A round's ensemble, as hubverse model output."""

import numpy as np
import polars as pl

from panelscore import __version__
from panelscore.hub.data.hub_data import HubData
from panelscore.hub.data.row_numbers import row_numbers
from panelscore.hub.data.selection import TASK, Selection
from panelscore.hub.data.spelling import respelled
from panelscore.hub.ensembles.combining import model_output, weightless
from panelscore.hub.ensembles.levels import align, warn_of_levels
from panelscore.hub.ensembles.members import warn_of_members, warn_of_wild_values
from panelscore.hub.ensembles.weights import open_round, weigh_and_warn
from panelscore.hub.formats.columns import LOG_WEIGHT, MODEL, VALUES
from panelscore.hub.messages import bad_option, describe_task
from panelscore.hub.models.ensembles import (
    EnsembleOptions,
    EnsembleQuantile,
    EnsembleValue,
    GivenWeight,
    ModelWeight,
    Shift,
)
from panelscore.hub.output_types import SAMPLE
from panelscore.hub.results import Ensemble
from panelscore.scoring.arrays import Floats
from panelscore.wording import listing, plural


def build_ensemble(hub: HubData, options: EnsembleOptions) -> Ensemble:
    """One round's forecasts combined by `method`, with given weights or those of a scheme.

    On each task the weights are scaled to sum to 1 over the members that forecast it.

    References
    ----------
    Shandross and others, hubEnsembles: Ensembling Methods in R.
    """
    options, weigher = open_round(hub, options)
    selection, round_id = weigher.selection, str(options.round_id)
    members = weigher.history.forecasts(round_id)
    if members.is_empty():
        raise selection.nothing_left(f"The round {round_id} has no forecast that can be used.", "no_forecasts")
    if options.n_samples and selection.output_type is not SAMPLE:
        raise bad_option(
            "n_samples", f"it is for a pool of samples, but the output_type is {selection.output_type.name}"
        )
    if options.weights is None:
        found = weigh_and_warn(weigher, round_id, members)
        weights, records, log_weights = found.rows(), found.track_records(), found.of(members)
    else:
        weights, records = [ModelWeight(**_as_text(given), weight=given.weight) for given in options.weights], []
        log_weights = _given_log_weights(options.weights, members, selection)
    if len(rows := weightless(members, log_weights)):
        example = describe_task(members.row(int(rows[0]), named=True), selection.task_ids)
        what = f"No model with weight forecast {plural(members[TASK][rows].n_unique(), 'task')}, such as {example}."
        if options.weights is None:
            log_weights[rows] = 0.0
        selection.warn(
            "tasks_without_weight", f"{what} They {'are left out' if options.weights else 'get equal weights'}."
        )

    # Only the models with weight have a say in a task's levels, and in the range of a linear pool.
    aligned = align(
        members.with_columns(pl.Series(LOG_WEIGHT, log_weights)).filter(np.isfinite(log_weights)), selection
    )
    if aligned.forecasts.is_empty():
        raise selection.nothing_left("No model with weight has a forecast in this round.", "no_forecasts")
    hub.check_work(aligned.forecasts.unique(TASK).select(pl.col(VALUES).list.len().sum()).item())
    pooled = weigher.pool(round_id, aligned.forecasts, options.method, options.n_samples)
    warn_of_levels(aligned.cut[MODEL].to_list(), aligned.dropped[MODEL].to_list(), selection)
    warn_of_members(aligned.forecasts[MODEL].unique(), selection)
    warn_of_wild_values(pooled.wild, selection)
    counts = selection.account([round_id], len(members), dropped=len(aligned.dropped))
    task_ids = round_task_ids(hub, [round_id])
    row = EnsembleQuantile if selection.output_type.id_label == "level" else EnsembleValue
    output = model_output(pooled.forecasts, selection, task_ids)
    return Ensemble(
        engine_version=__version__,
        revision=hub.revision,
        options=options,
        counts=counts,
        task_ids=task_ids,
        weights=weights,
        track_records=records,
        shifts=[] if pooled.shifts is None else _shifts(pooled.shifts.sort(TASK), selection, task_ids),
        rows=[row.model_validate(each) for each in output.iter_rows(named=True)],
        n_rows=len(output),
        warnings=selection.warnings,
    )


def round_task_ids(hub: HubData, rounds: list[str]) -> list[str]:
    """The task ids of these rounds' files."""
    own = (submission for submission in hub.forecasts.submissions if submission.round_id in rounds)
    return list(dict.fromkeys(name for submission in own for name in submission.task_ids))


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
