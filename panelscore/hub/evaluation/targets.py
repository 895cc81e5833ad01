"""What an evaluation says of each target as a whole: its dates, and the models' skill by horizon and by round."""

import numpy as np
import polars as pl

from panelscore.hub.data.observations import Observations
from panelscore.hub.data.selection import Selection
from panelscore.hub.evaluation.entries import Entries, distinct_ids
from panelscore.hub.evaluation.examples import Examples
from panelscore.hub.evaluation.ranking import baseline_among
from panelscore.hub.formats.columns import HORIZON, MODEL
from panelscore.hub.models.evaluation import Breakdown, EvaluationOptions, TargetSummary
from panelscore.scoring.arrays import Ints, nullable
from panelscore.scoring.hub.skill import ScoreTable
from panelscore.scoring.kinds.base import Scores
from panelscore.wording import listing

_DRAWN_MODELS = 2


class Targets:
    """The targets that the groups keep apart. Pooled targets count as one."""

    def __init__(
        self,
        selection: Selection,
        observations: Observations,
        forecasts: pl.DataFrame,
        entries: Entries,
        scores: Scores,
        examples: Examples,
        options: EvaluationOptions,
    ) -> None:
        self._selection, self._observations, self._options, self._rows = selection, observations, options, entries
        self._by = [column for column in options.by if column in selection.target_columns]
        self._entries = entries if self._by == options.by else Entries(forecasts, self._by)
        self._examples = examples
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
        names = list(
            dict.fromkeys(
                " ".join(filter(None, row)) for row in distinct_ids(tasks, selection.target_columns)[0].iter_rows()
            )
        )
        baseline = table.place_of(baseline_among(self._entries, self._options.baseline)) if table else None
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
