"""Forecasts gathered into entries. An entry is one model in one group, and becomes one row of a result."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl

from panelscore.hub.columns import MODEL, TASK
from panelscore.hub.data.row_numbers import distinct_ids, distinct_values
from panelscore.hub.data.selection import Selection, check_columns
from panelscore.hub.messages import bad_option
from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.hub.skill import ScoreTable, renumber, score_tables
from panelscore.wording import listing, plural

Columns = dict[str, list[Any]]

_MOST_NAMED = 12


class Entries:
    """Entries are in order of group, then of model.

    Attributes:
        table: The groups' task ids and `MODEL`, a row for each entry.
        of_forecast: Each forecast's entry.
        task: Each forecast's task.
        group: Each entry's group.
        count: Each entry's number of forecasts.
    """

    def __init__(self, selection: Selection, forecasts: pl.DataFrame, by: Sequence[str]) -> None:
        self.selection, self.forecasts = selection, forecasts
        self.task: Ints = forecasts[TASK].to_numpy()
        tasks, task_place = renumber(self.task)
        a_forecast = np.empty(len(tasks), dtype=np.int64)
        a_forecast[task_place] = np.arange(len(forecasts))
        groups, group_of_task = distinct_ids(pl.DataFrame([forecasts[name][a_forecast] for name in [*by, TASK]]), by)
        models, model = distinct_values(forecasts[MODEL])
        keys, self.of_forecast = renumber(group_of_task[task_place] * len(models) + model)
        self.group: Ints = keys // len(models)
        self.table = pl.DataFrame([*(column[self.group] for column in groups), models[keys % len(models)]])
        self.count: Ints = np.bincount(self.of_forecast)
        self._tasks_in_group = np.bincount(group_of_task)

    def __len__(self) -> int:
        return len(self.table)

    @property
    def task_share(self) -> Floats:
        """Each entry's share of the tasks that any model of its group has forecast."""
        return self.count / self._tasks_in_group[self.group]

    def total(self, values: Any) -> Floats:
        return np.bincount(self.of_forecast, values, len(self)).astype(float)

    def mean(self, values: Floats) -> Floats:
        """NaN if any of an entry's values is."""
        return self.total(values) / self.count

    def count_rounds(self, among: Bools | slice = slice(None)) -> Ints:
        """The number of rounds in which each entry has a forecast, or one of those that are marked."""
        round_of_task, rounds = self.selection.round_of_task, len(self.selection.hub.rounds)
        cells = renumber(self.of_forecast[among] * rounds + round_of_task[self.task[among]])[0]
        return np.bincount(cells // rounds, minlength=len(self))

    def score_tables(self, score: Floats) -> Iterator[ScoreTable]:
        """A table for each group, of the entries whose scores are all finite."""
        if not np.isfinite(score).all():
            score = np.where(np.isfinite(self.total(score))[self.of_forecast], score, np.nan)
        return score_tables(self.of_forecast, self.group, self.task, score)

    def of_model(self, model: str | None) -> Bools:
        return self.table[MODEL].eq_missing(model).to_numpy()

    def warn(self, code: str, rows: Bools, message: str) -> None:
        """One warning for all these entries, if there are any. Their models take the place of {} in the message."""
        if rows.any():
            where = f"for {listing(self.table[MODEL].filter(rows), _MOST_NAMED)}"
            where += f" ({plural(int(rows.sum()), 'row')})" if self.group[-1] else ""
            self.selection.warn(code, message.replace("{}", where, 1))


def check_grouping(option: str, by: Sequence[str], selection: Selection, taken: Collection[str]) -> None:
    check_columns(option, by, selection.groupings)
    for index, column in enumerate(by):
        if column in taken:
            raise bad_option(f"{option}/{index}", f"the result has a column of its own called {column}")
