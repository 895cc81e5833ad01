"""What an evaluation says of each target as a whole: its dates, skill by horizon and round, and forecasts to draw."""

from dataclasses import replace

import numpy as np
import polars as pl

from panelscore.hub.columns import HORIZON, MODEL, ROUND, TASK, is_date_name
from panelscore.hub.data.observations import Observations
from panelscore.hub.data.row_numbers import distinct_ids
from panelscore.hub.evaluation.entries import Entries
from panelscore.hub.evaluation.scores import Scorer
from panelscore.hub.models.options import EvaluationOptions
from panelscore.hub.models.results import Breakdown, Example, TargetSummary
from panelscore.hub.output_types import BETWEEN_LABELS
from panelscore.hub.rounds import ordered_rounds
from panelscore.scoring.arrays import Floats, Ints, nullable
from panelscore.scoring.hub.skill import ScoreTable
from panelscore.scoring.kinds.base import ScoreColumns
from panelscore.wording import listing

_DRAWN_MODELS = 2
_MOST_SERIES = 3
# The ends of the 90% and 50% intervals, and the median.
_DRAWN_LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class Targets:
    """The targets that the groups keep apart. Pooled targets count as one."""

    def __init__(
        self,
        entries: Entries,
        scores: ScoreColumns,
        observations: Observations,
        observed: Floats,
        options: EvaluationOptions,
    ) -> None:
        selection, forecasts = entries.selection, entries.forecasts
        self._selection, self._observations, self._options, self._rows = selection, observations, options, entries
        self._by = [column for column in options.by if column in selection.hub.target_columns]
        self._entries = entries if self._by == options.by else Entries(selection, forecasts, self._by)
        self._examples = _Examples(entries, observations, observed)
        target = self._entries.group[self._entries.of_forecast]
        self._target_of_task = np.full(len(selection.tasks), -1)
        self._target_of_task[entries.task] = target
        self._names = list(selection.output_type.kind.labels)
        self._choice = np.argmin([np.bincount(target, np.isnan(scores[name])) > 0 for name in self._names], axis=0)
        self._score = np.choose(self._choice[target], [scores[name] for name in self._names])

    def ranked_by(self) -> list[str]:
        """The score that ranks each row of the evaluation."""
        target = np.empty(len(self._rows), dtype=np.int64)
        target[self._rows.of_forecast] = self._target_of_task[self._rows.task]
        return [self._names[choice] for choice in self._choice[target]]

    def summaries(self) -> list[TargetSummary]:
        tables = {self._entries.group[each.entries[0]]: each for each in self._entries.score_tables(self._score)}
        return [self._summary(target, tables.get(target)) for target in range(len(self._choice))]

    def _summary(self, target: int, table: ScoreTable | None) -> TargetSummary:
        """There is no `table` if no model has a finite score."""
        selection, own = self._selection, self._target_of_task == target
        tasks, rounds = selection.tasks.filter(own), np.unique(selection.round_of_task[own])
        dates = pl.Series() if self._observations.dates is None else self._observations.dates.filter(own)
        dates = dates.drop_nulls().sort()
        keys = distinct_ids(tasks, selection.hub.target_columns)[0].iter_rows()
        names = list(dict.fromkeys(" ".join(filter(None, key)) for key in keys))
        baseline = table.place_of(self._entries.of_model(self._options.baseline)) if table else None
        horizons, horizon_of_task = distinct_ids(selection.tasks, [HORIZON] if HORIZON in tasks.columns else [])
        return TargetSummary(
            name=", ".join(names) if len(names) <= 5 else listing(names),
            ids={column: tasks[column][0] for column in self._by},
            score=self._names[self._choice[target]],
            scaled=baseline is not None,
            n_tasks=len(tasks),
            n_rounds=len(rounds),
            first_round=selection.hub.rounds[rounds[0]],
            last_round=selection.hub.rounds[rounds[-1]],
            first_date=str(dates[0]) if len(dates) else None,
            last_date=str(dates[-1]) if len(dates) else None,
            truth_as_of=self._observations.newest_version(self._options.as_of, own),
            by_horizon=self._breakdown(table, baseline, horizon_of_task, [row[0] for row in horizons.iter_rows()]),
            by_round=self._breakdown(table, baseline, selection.round_of_task, selection.hub.rounds),
            examples=self._examples.of(np.flatnonzero(own), self._drawn_models(target, table, baseline)),
        )

    @np.errstate(over="ignore")
    def _breakdown(
        self, table: ScoreTable | None, baseline: int | None, part_of_task: Ints, labels: list[str]
    ) -> Breakdown | None:
        if table is None or np.ptp(part_of_task[table.tasks]) == 0:
            return None
        logs = {
            labels[part] or "NA": pairs.log_skill() if baseline is None else pairs.scaled_log_skill(baseline)
            for part, pairs in table.parts(part_of_task)
        }
        models, skill = self._entries.table[MODEL][table.entries], np.exp(list(logs.values())).T
        return Breakdown(labels=list(logs), skill=dict(zip(models, map(nullable, skill), strict=True)))

    def _drawn_models(self, target: int, table: ScoreTable | None, baseline: int | None) -> list[str]:
        """The best of those with enough tasks, then the baseline or else one more."""
        models = self._entries.table[MODEL]
        if table is None:
            return models.filter(self._entries.group == target).head(_DRAWN_MODELS + 1).to_list()
        few = self._entries.task_share[table.entries] < self._options.min_share
        best = [place for place in np.lexsort((table.pairs().log_skill(), few)).tolist() if place != baseline]
        places = best[: _DRAWN_MODELS + 1] if baseline is None else [*best[:_DRAWN_MODELS], baseline]
        return models[table.entries[places]].to_list()


class _Examples:
    """Forecasts beside their observations. A series is the tasks that differ only in their round and their dates."""

    def __init__(self, entries: Entries, observations: Observations, observed: Floats) -> None:
        selection, self._forecasts, self._observed = entries.selection, entries.forecasts, observed
        self._selection = replace(selection, options=selection.options.model_copy(update={"scale": "natural"}))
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
            for batch in Scorer(self._selection, forecasts, self._observed).batches():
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
