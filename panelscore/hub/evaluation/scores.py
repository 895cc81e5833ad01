"""The scores of single forecasts, of any output type."""

import hashlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
import polars as pl

from panelscore.hub.columns import LEVELS, MODEL, ORDERED, TASK, VALUES
from panelscore.hub.data.row_numbers import distinct_values
from panelscore.hub.data.selection import Selection
from panelscore.hub.models.options import ScoringOptions
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub import calibration
from panelscore.scoring.interpolation.linear import intrinsic_range
from panelscore.scoring.kinds.base import Kind, ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, Quantiles

# Values scored at a time, so that the temporaries stay in the processor's cache.
_BATCH_VALUES = 150_000
# Numpy lets go of the interpreter's lock, so a few threads share a large hub's batches.
_MOST_THREADS, _FORECASTS_PER_THREAD = 4, 20_000


def _on_scale(values: Floats, options: ScoringOptions) -> Floats:
    if options.scale == "natural":
        return values
    return np.log1p(values) if options.log_offset == 1 else np.log(values + options.log_offset)


class Batch(NamedTuple):
    """Some forecasts with the same `LEVELS`, on the scale that is scored. `rows` are their places in the table."""

    rows: Ints
    levels: str
    forecasts: Kind


class Scorer:
    """Scores forecasts of a selection. For a PIT, they must include every model's forecast of each of their tasks."""

    def __init__(self, selection: Selection, forecasts: pl.DataFrame, observed: Floats) -> None:
        """`observed` has a value for each of the selection's tasks."""
        self._selection, self._forecasts, self._options = selection, forecasts, selection.options
        self._task: Ints = forecasts[TASK].to_numpy()
        self._observed = _on_scale(observed, self._options)

    def batches(self) -> Iterator[Batch]:
        return (make() for make in self._batch_makers())

    def each(self, score: Callable[[Batch], ScoreColumns]) -> ScoreColumns:
        """Apply a function to every batch, and put its results in the forecasts' order."""

        def scored(make: Callable[[], Batch]) -> tuple[Ints, ScoreColumns]:
            return (batch := make()).rows, score(batch)

        scores: ScoreColumns = defaultdict(lambda: np.empty(len(self._task)))
        threads = min(pl.thread_pool_size(), _MOST_THREADS, len(self._task) // _FORECASTS_PER_THREAD)
        with ThreadPoolExecutor(max(threads, 1)) as pool:
            for rows, own in (pool.map if threads > 1 else map)(scored, self._batch_makers()):
                place = _as_run(rows) or rows
                for name, values in own.items():
                    scores[name][place] = values
        return dict(scores)

    def _batch_makers(self) -> Iterator[Callable[[], Batch]]:
        sets, which = distinct_values(self._forecasts[LEVELS])
        order, sizes, column = np.argsort(which, kind="stable"), np.bincount(which), self._forecasts[VALUES]
        column = column.rechunk() if len(sets) > 1 else column  # or else each gather would do that
        for ids, every in zip(sets, np.split(order, np.cumsum(sizes)[:-1]), strict=True):
            step = max(_BATCH_VALUES // len(column[int(every[0])]), 1)
            for rows in np.split(every, range(step, len(every), step)):
                yield partial(self._batch, column, ids, rows)

    def _batch(self, column: pl.Series, ids: str, rows: Ints) -> Batch:
        values = column[_as_run(rows) or rows].explode().to_numpy().reshape(len(rows), -1)
        ordered = self._forecasts[ORDERED].gather(rows).to_numpy() if ORDERED in self._forecasts else True
        observed = self._selection.places.observed(ids, self._observed[self._task[rows]])
        given = _on_scale(values, self._options), observed, self._selection.levels(ids), ordered
        return Batch(rows, ids, self._selection.output_type.kind_with(ids)(*given))

    def loss(self) -> Floats:
        """The finite score behind weights."""
        return self.each(lambda batch: {"loss": batch.forecasts.loss()})["loss"]

    def pit_limits(self, batch: Batch) -> ScoreColumns:
        assert isinstance(batch.forecasts, Distributional)
        start, end = (ends[batch.rows] for ends in self._ranges)
        below, at = batch.forecasts.pit_limits(start, end, drawn=self._options.point_mass == "random")
        return {"pit_below": below, "pit_at": at}

    def pit(self, scores: ScoreColumns | None = None) -> Floats:
        """The PIT values of quantiles or samples. `scores` saves the work if it includes `pit_limits`."""
        scores = scores or self.each(self.pit_limits)
        position = self._random_positions() if self._options.point_mass == "random" else 0.5
        return scores["pit_below"] + position * (scores["pit_at"] - scores["pit_below"])

    def information(self) -> Floats:
        """The information score of quantiles."""
        narrowest = self.each(lambda batch: {"width": cast(Quantiles, batch.forecasts).narrowest_bin()})["width"]
        bounds = (*self._ranges, self._by_task(np.minimum, narrowest)[self._task])

        def score(batch: Batch) -> ScoreColumns:
            own = (each[batch.rows] for each in bounds)
            return {"information": cast(Quantiles, batch.forecasts).information(*own)}

        return self.each(score)["information"]

    @cached_property
    def _ranges(self) -> tuple[Floats, Floats]:
        """The ends of each forecast's range, from the lowest and highest quantile that any model gave for its task."""
        values = self._forecasts[VALUES].list
        lowest = self._by_task(np.minimum, _on_scale(values.first().to_numpy(), self._options))
        highest = self._by_task(np.maximum, _on_scale(values.last().to_numpy(), self._options))
        start, end = intrinsic_range(
            np.column_stack((lowest, highest))[:, None], self._observed, self._options.overshoot
        )
        return start[self._task], end[self._task]

    def _by_task(self, extreme: np.ufunc, values: Floats) -> Floats:
        """The least or greatest of each task's values."""
        by_task = np.zeros(len(self._selection.tasks))
        by_task[self._task] = values
        extreme.at(by_task, self._task, values)
        return by_task

    def _random_positions(self) -> Floats:
        """They depend on the seed, the model and the task's ids, and on nothing else in the hub."""
        tasks, task_of = np.unique(self._task, return_inverse=True)
        ids = (sorted(each for each in row.items() if each[1]) for row in self._selection.tasks[tasks].to_dicts())
        models, model_of = distinct_values(self._forecasts[MODEL])
        model_keys = _keys((self._options.seed, model) for model in models)
        return calibration.keyed_uniform(model_keys[model_of], _keys(ids)[task_of])


def _as_run(rows: Ints) -> slice | None:
    """Rising numbers as a slice, which is quicker, if they have no gap."""
    return slice(int(rows[0]), int(rows[-1]) + 1) if rows[-1] - rows[0] < len(rows) else None


def _keys(things: Iterable[object]) -> Ints:
    digests = b"".join(hashlib.blake2b(ascii(thing).encode(), digest_size=8).digest() for thing in things)
    return np.frombuffer(digests, dtype="<i8")
