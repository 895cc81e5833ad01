"""The linear pool of samples, which is also the mean of the members' distributions.

A trajectory is the values to which one model gave one sample id. Its tasks, such as the horizons of a location, lie in
one unit, and the pool is drawn unit by unit. Under a config it has one structure and one size, as a file must.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
import polars as pl

from panelscore.hub.columns import HORIZON, LEVEL, LEVELS, LOG_WEIGHT, MODEL, SAMPLE_IDS, TASK, VALUES, is_date_name
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.data.selection import Selection
from panelscore.hub.ensembles.conforming import specs_of
from panelscore.hub.tasks import Output
from panelscore.scoring.arrays import Ints
from panelscore.scoring.kinds import samples
from panelscore.wording import listing, plural

_TRAJECTORY, _UNIT, _COPY, _DRAWN, _LENGTH, _LOT = "_trajectory", "_unit", "_copy", "_drawn", "_length", "_lot"
_STEP, _ROW = "_step", "_row"
_MOST_SETS_OF_STEPS = 20


def pool_trajectories(members: pl.DataFrame, selection: Selection, n_samples: int | None) -> pl.DataFrame:
    """Its sample ids are 1, 2 and so on, and each lies in one unit, unless the config lists the ids to use."""
    rows = members.select(TASK, MODEL, SAMPLE_IDS, VALUES).explode(SAMPLE_IDS, VALUES)
    trajectories, trajectory = distinct_ids(rows, [MODEL, SAMPLE_IDS])
    units, outputs = samples.linked_tasks(rows[TASK].to_numpy(), trajectory, len(selection.tasks)), dict[int, Output]()
    for output, tasks, compound, _ in _structures(members, selection):
        own = -1 - len(outputs) - distinct_ids(selection.tasks[tasks], compound)[1]
        units[tasks], outputs = own, outputs | dict.fromkeys(own.tolist(), output)
    draws = _draws(members.with_columns(pl.Series(_UNIT, units[members[TASK]])), selection, outputs, n_samples)
    selection.hub.check_work(int(draws[_DRAWN].sum()))

    # Every task of a unit puts a model's trajectories in the same order, the complete ones first.
    lots = np.random.default_rng(selection.options.seed).random(len(trajectories))[trajectory]
    rows = rows.with_columns(**{_TRAJECTORY: trajectory, _LOT: lots, _UNIT: units[rows[TASK]]})
    rows = rows.join(draws, [TASK, MODEL]).with_columns(pl.len().over(_UNIT, _TRAJECTORY).alias(_LENGTH))
    place, given = (each.over(TASK, MODEL) for each in (pl.int_range(pl.len()), pl.len()))
    copies = (pl.col(_DRAWN) - place + given - 1) // given
    rows = rows.sort(_LENGTH, _LOT, descending=True).with_columns(copies.alias(_COPY)).filter(pl.col(_COPY) > 0)
    if len(repeated := rows.filter(pl.col(_COPY) > 1)):
        message = f"Samples of {listing(repeated[MODEL].unique().sort())} are repeated, being too few for the pool."
        selection.warn("samples_repeated", message)
    rows = rows.with_columns(pl.int_ranges(_COPY).alias(_COPY)).explode(_COPY)
    number = pl.struct(_TRAJECTORY, _COPY, _UNIT).rank("dense").alias(LEVEL)
    rows = rows.select(TASK, number.over(_UNIT) if any(it.ids.listed for it in outputs.values()) else number, VALUES)
    pool = rows.sort(TASK, LEVEL).cast({LEVEL: pl.String}).group_by(TASK, maintain_order=True).agg(LEVEL, VALUES)
    return pool.with_columns(pl.col(VALUES).list.len().cast(pl.String).alias(LEVELS))


def on_common_steps(members: pl.DataFrame, selection: Selection) -> pl.DataFrame:
    """The forecasts that can be in one file, whose trajectories must all have the same steps, such as horizons.

    It takes the steps that keep the most forecasts, and among equals the most steps. Longer trajectories are cut.
    """
    members, lost = members.with_row_index(_ROW), list[int]()
    for _, tasks, compound, steps in _structures(members, selection):
        ids = {
            name: distinct_ids(selection.tasks[tasks], by)[1] for name, by in {_UNIT: compound, _STEP: steps}.items()
        }
        own = members.select(_ROW, TASK, MODEL).join(pl.DataFrame({TASK: tasks, **ids}), TASK)
        own = own.with_columns(given=pl.col(_STEP).unique().sort().implode().over(_UNIT, MODEL))
        best = _best_steps(Counter(map(frozenset, own.unique([_UNIT, MODEL]).sort(_UNIT, MODEL)["given"].to_list())))
        wanted = pl.col(_STEP).is_in(best)
        lost.extend(own.filter(~wanted | (wanted.sum().over(_UNIT, MODEL) < len(best)))[_ROW])
    if lost:
        which = f"{plural(len(lost), 'forecast')} of {listing(members[MODEL][lost].sort())}"
        selection.warn("uneven_trajectories", f"All samples of a file must cover the same tasks. Left out: {which}.")
    return members.filter(~pl.col(_ROW).is_in(lost)).drop(_ROW)


def _best_steps(given: Counter[frozenset[int]]) -> frozenset[int]:
    """Among the members' own sets of steps, and what two or all of them have in common."""
    common = [steps for steps, _ in given.most_common(_MOST_SETS_OF_STEPS)]
    choices = [*given, *(one & other for one in common for other in common), frozenset.intersection(*given)]
    kept = {choice: len(choice) * sum(count for each, count in given.items() if choice <= each) for choice in choices}
    return max(kept, key=lambda choice: (kept[choice], len(choice)))


def _structures(members: pl.DataFrame, selection: Selection) -> Iterator[tuple[Output, Ints, list[str], list[str]]]:
    """For each model task of the config: its tasks, the task ids that are fixed along a trajectory, and the others.

    Where the config does not name the first, they are those that some member keeps fixed.
    """
    date = selection.hub.date_column(selection.options)
    for spec, output, tasks in specs_of(members[TASK], selection):
        derived = {
            *spec.round.derived_task_ids,
            date if HORIZON in (spec.round.task_ids or selection.task_ids) else None,
        }
        names = [name for name in selection.task_ids if name not in derived]
        if (compound := output.compound_task_ids) is None:
            own = members.filter(pl.col(TASK).is_in(tasks))
            compound = tuple(name for name in names if _is_kept_fixed(own, name))
        fixed = [name for name in names if name in compound]
        yield output, tasks, fixed, [name for name in names if name not in fixed]


def _is_kept_fixed(members: pl.DataFrame, name: str) -> bool:
    """A member that gives one horizon or date is no reason to take the others' trajectories apart."""
    rows, values = members.select(MODEL, SAMPLE_IDS, name).explode(SAMPLE_IDS), pl.col(name).n_unique()
    rows = rows.filter(values.over(MODEL) > 1) if name == HORIZON or is_date_name(name) else rows
    return bool((rows.group_by(MODEL, SAMPLE_IDS).agg(values).group_by(MODEL).max()[name] == 1).any())


def _draws(
    members: pl.DataFrame, selection: Selection, outputs: dict[int, Output], n_samples: int | None
) -> pl.DataFrame:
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
    units = {unit: own for (unit,), own in models.sort(_UNIT, MODEL).partition_by(_UNIT, as_dict=True).items()}
    offers = {unit: (own["weight"].to_numpy(), own["given"].to_numpy()) for unit, own in units.items()}
    totals = dict.fromkeys(units, n_samples)
    if outputs and not n_samples:
        total = min(int(samples.draws(*offers[unit]).sum()) for unit in outputs)
        for output in outputs.values():
            total = _allowed(total, output)
        totals |= {unit: _allowed(total, output) for unit, output in outputs.items()}
    draws = pl.concat(
        own.with_columns(**{_DRAWN: samples.draws(*offers[unit], totals[unit])}, capped=totals[unit] is None)
        for unit, own in units.items()
    )
    drawn = pl.when("capped").then(pl.min_horizontal(_DRAWN, "given")).otherwise(_DRAWN)
    return members.join(draws, [_UNIT, MODEL]).select(TASK, MODEL, drawn.alias(_DRAWN))


def _allowed(count: int, output: Output) -> int:
    """Before version 3 of the schema, the limits are the ids that it lists."""
    least, most = output.min_samples or len(output.ids.required), output.max_samples or len(output.ids.listed)
    return max(min(count, most or count), least, 1)
