"""One round's weighted forecasts, combined task by task.

An ensemble is a table like the members' own: a row for each task, with `TASK`, `LEVELS` and `VALUES`.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from panelscore.hub.columns import (
    LEVEL,
    LEVELS,
    LOG_WEIGHT,
    MODEL,
    ORDERED,
    OUTPUT_TYPE,
    SAMPLE_IDS,
    TASK,
    VALUE,
    VALUES,
)
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.selection import Selection
from panelscore.hub.messages import bad_option
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.base import Members
from panelscore.scoring.kinds import samples
from panelscore.scoring.weights import normalise
from panelscore.wording import listing, plural

# The quantiles of this many members' forecasts are laid out at a time.
_CHUNK_FORECASTS = 10_000
_TRAJECTORY, _UNIT, _COPY, _DRAWN, _LENGTH, _LOT = "_trajectory", "_unit", "_copy", "_drawn", "_length", "_lot"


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


def combine(members: pl.DataFrame, method: str, selection: Selection, n_samples: int | None = None) -> pl.DataFrame:
    """The ensemble of aligned forecasts with a finite `LOG_WEIGHT`."""
    output_type, pools = selection.output_type, selection.output_type.kind.pools
    if method not in (known := list(pools) or ["linear_pool", "mean"]):
        cause = f"{output_type.name} forecasts cannot be combined by {method}; use {' or '.join(known)}"
        raise bad_option("method", cause)
    if not pools:
        return _pool_trajectories(members, selection, n_samples)
    if output_type.has_categories and method == "median":
        message = "Medians of probabilities need not sum to 1, and they are not rescaled. The method mean keeps it."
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


def model_output(ensemble: pl.DataFrame, selection: Selection, task_ids: Sequence[str]) -> pl.DataFrame:
    """An ensemble as the rows of a hubverse file."""
    output_type = selection.output_type
    if LEVEL not in ensemble.columns:
        ids = pl.col(LEVELS).str.split(output_type.separator) if output_type.id_label else pl.lit([None])
        ids = ids.cast(pl.List(pl.Float64 if output_type.has_levels else pl.String))
        ensemble = ensemble.with_columns(ids.alias(LEVEL))
    rows = ensemble.sort(TASK).select(TASK, LEVEL, pl.col(VALUES).alias(VALUE)).explode(LEVEL, VALUE)
    kind = pl.lit(output_type.name).alias(OUTPUT_TYPE)
    return selection.tasks[rows[TASK]].hstack(rows).select(*task_ids, kind, LEVEL, VALUE)


def _pool_trajectories(members: pl.DataFrame, selection: Selection, n_samples: int | None) -> pl.DataFrame:
    """The linear pool, which is also the mean of the members' distributions. Its sample ids are 1, 2 and so on.

    A trajectory is the values to which one model gave one sample id. Its tasks, such as the horizons of a location, lie
    in one unit, and the pool is drawn unit by unit.
    """
    rows = members.select(TASK, MODEL, SAMPLE_IDS, VALUES).explode(SAMPLE_IDS, VALUES)
    trajectories, trajectory = distinct_ids(rows, [MODEL, SAMPLE_IDS])
    units = _units(rows[TASK].to_numpy(), trajectory, selection)
    draws = _draws(members.with_columns(pl.Series(_UNIT, units[members[TASK]])), selection, n_samples)
    selection.hub.check_work(int(draws[_DRAWN].sum()))

    # Every task of a unit puts a model's trajectories in the same order, the complete ones first.
    lots = np.random.default_rng(selection.options.seed).random(len(trajectories))[trajectory]
    rows = rows.with_columns(**{_TRAJECTORY: trajectory, _LOT: lots, _UNIT: units[rows[TASK]]})
    rows = rows.join(draws, [TASK, MODEL]).with_columns(pl.len().over(_UNIT, _TRAJECTORY).alias(_LENGTH))
    place, given = (each.over(TASK, MODEL) for each in (pl.int_range(pl.len()), pl.len()))
    copies = (pl.col(_DRAWN) - place + given - 1) // given
    rows = rows.sort(_LENGTH, _LOT, descending=True).with_columns(copies.alias(_COPY)).filter(pl.col(_COPY) > 0)
    if len(repeated := rows.filter(pl.col(_COPY) > 1)):
        message = f"Samples of {listing(repeated[MODEL].unique().sort())} are repeated, being too few for n_samples."
        selection.warn("samples_repeated", message)
    rows = rows.with_columns(pl.int_ranges(_COPY).alias(_COPY)).explode(_COPY)
    rows = rows.select(TASK, pl.struct(_TRAJECTORY, _COPY).rank("dense").alias(LEVEL), VALUES)
    pool = rows.sort(TASK, LEVEL).cast({LEVEL: pl.String}).group_by(TASK, maintain_order=True).agg(LEVEL, VALUES)
    return pool.with_columns(pl.col(VALUES).list.len().cast(pl.String).alias(LEVELS))


def _units(task: Ints, trajectory: Ints, selection: Selection) -> Ints:
    """Each task's unit: by its compound task ids if tasks.json has them, or else by the trajectories in it."""
    units, keys = samples.linked_tasks(task, trajectory, len(selection.tasks)), dict[object, int]()
    used = np.unique(task)
    for number, row in zip(used, selection.tasks[used].iter_rows(named=True), strict=True):
        if (names := selection.compound_task_ids(row)) is not None:
            key = tuple(row.get(name) for name in [*selection.hub.target_columns, *names])
            units[number] = -1 - keys.setdefault(key, len(keys))
    return units


def _draws(members: pl.DataFrame, selection: Selection, n_samples: int | None) -> pl.DataFrame:
    """How many samples each forecast gives to the pool: the same number for all of a model's tasks in a unit."""
    weight = (pl.col(LOG_WEIGHT) - pl.col(LOG_WEIGHT).max().over(_UNIT)).exp()
    members = members.select(_UNIT, TASK, MODEL, weight=weight, given=pl.col(VALUES).list.len())
    models = members.group_by(_UNIT, MODEL).agg(
        pl.col("weight").mean(), pl.col("given").max(), varies=pl.col("weight").max() - pl.col("weight").min() > 1e-9
    )
    if len(varying := models.filter("varies")):
        message = (
            f"The weights of {listing(varying[MODEL].unique().sort())} differ between tasks that share "
            "trajectories. To "
            f"keep these whole, each model has its mean weight in {plural(varying[_UNIT].n_unique(), 'set')} of tasks."
        )
        selection.warn("weights_averaged", message)
    draws = pl.concat(
        unit.with_columns(**{_DRAWN: samples.draws(unit["weight"].to_numpy(), unit["given"].to_numpy(), n_samples)})
        for unit in models.sort(_UNIT, MODEL).partition_by(_UNIT)
    )
    return members.join(draws, [_UNIT, MODEL]).select(
        TASK, MODEL, pl.min_horizontal(_DRAWN, "given").alias(_DRAWN) if n_samples is None else _DRAWN
    )
