"""Samples, pooled as whole trajectories.

A trajectory is the values to which one model gave one sample id. Its tasks, such as the horizons of a location, lie
in one unit, and the pool is drawn unit by unit.
"""

import numpy as np
import polars as pl

from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.selection import Selection
from panelscore.hub.formats.columns import LEVEL, LEVELS, LOG_WEIGHT, MODEL, SAMPLE_IDS, TASK, VALUES
from panelscore.scoring.arrays import Ints
from panelscore.scoring.kinds import samples
from panelscore.wording import listing, plural

_TRAJECTORY, _UNIT, _COPY, _DRAWN, _LENGTH, _LOT = "_trajectory", "_unit", "_copy", "_drawn", "_length", "_lot"


def pool_trajectories(members: pl.DataFrame, selection: Selection, n_samples: int | None) -> pl.DataFrame:
    """The linear pool, which is also the mean of the members' distributions. Its sample ids are 1, 2 and so on."""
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
            key = tuple(row.get(name) for name in [*selection.target_columns, *names])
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
