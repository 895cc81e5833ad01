"""One round's weighted forecasts, combined task by task.

An ensemble is a table like the members' own: a row for each task, with `TASK`, `LEVELS` and `VALUES`.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from panelscore.hub.columns import LEVELS, LOG_WEIGHT, MODEL, ORDERED, TASK, VALUES
from panelscore.hub.data.selection import Selection
from panelscore.hub.ensembles.trajectories import pool_trajectories
from panelscore.hub.messages import bad_option
from panelscore.hub.output_types import OutputType
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.base import Members
from panelscore.scoring.weights import normalise

# The quantiles of this many members' forecasts are laid out at a time.
_CHUNK_FORECASTS = 10_000


def weightless(forecasts: pl.DataFrame, log_weights: Floats) -> Ints:
    """The rows of the tasks that no model with weight has forecast."""
    task = forecasts[TASK].to_numpy()
    return np.flatnonzero(~np.isin(task, task[np.isfinite(log_weights)]))


def effective_models(forecasts: pl.DataFrame, n_tasks: int) -> Floats:
    """For each task, 1 over the sum of its members' squared weights. NaN if it has no member."""
    task, log_weights = forecasts[TASK].to_numpy(), forecasts[LOG_WEIGHT].to_numpy()
    highest = np.full(n_tasks, -np.inf)
    np.maximum.at(highest, task, log_weights)
    weights = np.exp(log_weights - highest[task])
    with np.errstate(invalid="ignore"):
        return np.square(np.bincount(task, weights, n_tasks)) / np.bincount(task, np.square(weights), n_tasks)


def methods_for(output_type: OutputType) -> list[str]:
    return list(output_type.kind.pools) or ["linear_pool", "mean"]


def pool_name(method: str, interpolation: str, output_type: OutputType) -> str:
    """What the output type's kind calls a method with this interpolation."""
    return "normal_pool" if (method, interpolation) == ("linear_pool", "normal") and output_type.has_levels else method


def combine(members: pl.DataFrame, method: str, selection: Selection, n_samples: int | None = None) -> pl.DataFrame:
    """The ensemble of aligned forecasts with a finite `LOG_WEIGHT`."""
    output_type, pools = selection.output_type, selection.output_type.kind.pools
    if method not in (known := methods_for(output_type)):
        cause = f"{output_type.name} forecasts cannot be combined by {method}; use {' or '.join(known)}"
        raise bad_option("method", cause)
    if not pools:
        return pool_trajectories(members, selection, n_samples)
    are_shares = not output_type.id_label and any(
        it.type == "compositional" for it in selection.hub.config.tasks.targets
    )
    if method == "median" and (output_type.has_categories or are_shares):
        message = (
            "Medians of probabilities or shares need not sum to 1, and they are not rescaled. The method mean keeps it."
        )
        selection.warn("pmf_not_normalised", message)
    log_weights, parts = np.append(members[LOG_WEIGHT].to_numpy(), -np.inf), []
    for part in side_by_side(members, np.arange(len(members)), selection):
        weights = normalise(log_weights[part.entries])
        values = pools[method](part.values, weights, part.levels, selection.options.overshoot)
        parts.append(as_forecasts(part, values))
    if ORDERED in members:
        return pl.concat(parts).join(members.select(TASK, ORDERED).unique(TASK), TASK, maintain_order="left")
    return pl.concat(parts)


def side_by_side(forecasts: pl.DataFrame, entries: Ints, selection: Selection) -> Iterator[Members]:
    """Aligned forecasts as arrays of tasks by members. `entries` numbers the rows."""
    order = forecasts.select(TASK, MODEL, LEVELS).with_row_index().sort(TASK, MODEL)
    for (text,), part in order.partition_by(LEVELS, as_dict=True).items():
        levels, index = selection.levels(text), part["index"].to_numpy()
        tasks, first, sizes = np.unique(part[TASK].to_numpy(), return_index=True, return_counts=True)
        values = forecasts[VALUES].gather(index).explode().to_numpy().reshape(len(part), -1)
        step = max(_CHUNK_FORECASTS // sizes.max(), 1)
        for chunk in (slice(start, start + step) for start in range(0, len(tasks), step)):
            held = (place := np.arange(sizes[chunk].max())) < sizes[chunk, None]
            rows = np.where(held, first[chunk, None] + place, 0)
            laid_out = values[rows]
            laid_out[~held] = np.nan
            yield Members(tasks[chunk], levels, laid_out, np.where(held, entries[index[rows]], -1), text)


def as_forecasts(members: Members, pooled: Floats) -> pl.DataFrame:
    values = pl.Series(np.ascontiguousarray(pooled)).arr.to_list()
    return pl.DataFrame({TASK: members.tasks, LEVELS: members.ids, VALUES: values})
