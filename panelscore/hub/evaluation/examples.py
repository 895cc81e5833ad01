"""A few series of forecasts with their observations, for a leaderboard to draw."""

import numpy as np
import polars as pl

from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import TASK, Selection
from panelscore.hub.evaluation.entries import distinct_ids
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.formats.columns import HORIZON, MODEL, ROUND, is_date_name
from panelscore.hub.models.evaluation import EvaluationOptions, Example
from panelscore.hub.output_types import BETWEEN_LABELS
from panelscore.hub.rounds import ordered_rounds
from panelscore.scoring.arrays import Floats, Ints, nullable

_MOST_SERIES = 3
# The ends of the 90% and 50% intervals, and the median.
_DRAWN_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class Examples:
    """A series is the tasks that differ only in their round and their dates."""

    def __init__(
        self,
        selection: Selection,
        observations: Observations,
        forecasts: pl.DataFrame,
        observed: Floats,
        options: EvaluationOptions,
    ) -> None:
        self._selection, self._forecasts, self._observed = selection, forecasts, observed
        self._options = options.model_copy(update={"scale": "natural"})
        tasks, in_time = selection.tasks, {ROUND, observations.date_column}
        self._columns = [name for name in tasks.columns if name not in in_time and not is_date_name(name)]
        self._dates = tasks[ROUND] if observations.dates is None else observations.dates.cast(pl.String)
        self._dates = self._dates.fill_null(tasks[ROUND])

    def of(self, tasks: Ints, models: list[str]) -> list[Example]:
        """At the middle horizon: of the most complete series, those with the largest, middle and least observations."""
        if HORIZON in self._columns:
            horizon = distinct_ids(self._selection.tasks[tasks], [HORIZON])[1]
            tasks = tasks[horizon == horizon.max() // 2]
        series = distinct_ids(self._selection.tasks[tasks], self._columns)[1]
        wanted = np.isin(self._forecasts[TASK].to_numpy(), tasks, kind="table")
        mask = self._forecasts[MODEL].is_in(models) & pl.Series(wanted)
        # Column by column, since Polars would first copy the whole table into like chunks.
        forecasts = pl.DataFrame([column.filter(mask).rechunk() for column in self._forecasts])
        held = np.bincount(series[np.searchsorted(tasks, forecasts[TASK].to_numpy())], minlength=series.max() + 1)
        order = np.argsort(-np.bincount(series, self._observed[tasks]), kind="stable")
        order = order[held[order] >= max(0.9 * held.max(), 1)]
        places = np.unique(np.linspace(0, len(order) - 1, min(_MOST_SERIES, len(order))).astype(int))
        return [self._example(tasks[series == number], forecasts, models) for number in order[places]]

    def _example(self, tasks: Ints, forecasts: pl.DataFrame, models: list[str]) -> Example:
        """Where several rounds are about one date, one of them is drawn."""
        task_of_date = dict(zip(self._dates[tasks], tasks.tolist(), strict=True))
        dates = ordered_rounds(task_of_date)
        place = {task_of_date[day]: number for number, day in enumerate(dates)}
        forecasts = forecasts.filter(forecasts[TASK].is_in(list(place)))
        drawn, observed = np.full((len(models), len(dates), len(_DRAWN_LEVELS)), np.nan), np.full(len(dates), np.nan)
        categories = None
        if len(forecasts):
            scorer = Scorer(self._selection, forecasts, self._observed, self._options)
            for batch in scorer.batches():
                own = batch.levels.split(BETWEEN_LABELS) if self._selection.output_type.has_labels else None
                if own == (categories := categories or own):  # other thresholds would need another axis
                    at = [place[task] for task in forecasts[TASK][batch.rows]]
                    whose = [models.index(model) for model in forecasts[MODEL][batch.rows]]
                    drawn[whose, at], observed[at] = batch.forecasts.outline(_DRAWN_LEVELS)
        ids = self._selection.tasks.row(int(tasks[0]), named=True)
        return Example(
            ids={name: ids[name] for name in self._columns},
            dates=dates,
            observed=nullable(observed if categories else self._observed[list(place)]),
            forecasts={model: list(map(nullable, own.T)) for model, own in zip(models, drawn, strict=True)},
            categories=categories,
        )
