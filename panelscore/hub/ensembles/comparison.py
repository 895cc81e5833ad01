"""A back-test's scores summed up: over the tasks of a round, and over the rounds."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl
from pydantic import BaseModel

from panelscore.hub.columns import TASK
from panelscore.hub.data.row_numbers import finite_or_null, in_order
from panelscore.hub.data.selection import Selection
from panelscore.hub.models.options import BacktestOptions
from panelscore.hub.models.results import CandidateScores, RoundScores, coverage_column, grouped
from panelscore.pages.numbers import percent
from panelscore.scoring.arrays import Bools, Floats, nullable
from panelscore.scoring.hub.resampling import FEWEST_ROUNDS, ratio_interval
from panelscore.wording import listing

# The numbers of a score's target and candidate. The yardstick is the candidate 0.
GROUP, NAME = "_group", "_name"
# With fewer tasks it is no news that one has half of the total.
_FEWEST_TASKS = 5
# A warm-up with most of a total decides the comparison if its mean score is this many times that of the later rounds.
_DECISIVE = 4


class WorstTask(BaseModel):
    """The task of a round and target on which a candidate had its highest score."""

    name: str
    target: list[str | None]
    task: str
    score: float


def mean_scores(scores: pl.DataFrame) -> Iterator[tuple[dict[str, Any], tuple[int, float]]]:
    """A round's means for each `GROUP` and `NAME`, each with its worst task and that task's score."""
    means = (
        scores.sort(GROUP, NAME, TASK)
        .group_by(GROUP, NAME, maintain_order=True)
        .agg(
            pl.exclude(TASK).mean(),
            n=pl.len(),
            _worst=pl.col("wis").max(),
            _at=pl.col(TASK).get(pl.col("wis").arg_max()),
        )
        .with_columns(relative_wis=pl.col("wis") / pl.col("wis").first().over(GROUP))
    )
    for row in finite_or_null(means).to_dicts():
        yield row, (row.pop("_at"), row.pop("_worst"))


def summarise(
    rows: list[RoundScores], worst: list[WorstTask], by: list[str], options: BacktestOptions, selection: Selection
) -> list[CandidateScores]:
    """The summary of each target. What should make a reader doubt it becomes a warning."""
    targets = grouped(rows, by)
    keys = in_order(pl.DataFrame(list(targets), dict.fromkeys(by, pl.String), orient="row")).rows() if by else [()]
    summary = []
    for key in keys:
        table = _Table(targets[key], dict(zip(by, key, strict=True)), selection)
        counted = table.rounds_to_count(options.warm_up)
        table.warn_of_one_task([task for task in worst if tuple(task.target) == key])
        summary += table.summary(counted, list(map(coverage_column, options.intervals)))
    reasons = dict.fromkeys(map(coverage_column, options.intervals), "some ensembles lack its levels")
    for column, reason in (reasons | {"relative_wis": f"the score of {rows[0].name} is 0"}).items():
        if any(getattr(row, column) is None for row in rows):
            selection.warn("score_undefined", f"{column} is null where {reason}.")
    return summary


class _Table:
    """One target's scores, as arrays of rounds by candidates."""

    def __init__(self, rows: list[RoundScores], target: dict[str, str | None], selection: Selection) -> None:
        self._rows, self._target, self._selection = rows, target, selection
        self._names = list(dict.fromkeys(row.name for row in rows))
        self._rounds = np.array([row.round_id for row in rows[:: len(self._names)]])
        self._warm_up: Bools = self._column("warm_up")[:, 0] > 0
        self._n = self._column("n")
        self._totals = self._column("wis") * self._n
        self._place = f" of {listing(target.values())}" if target else ""

    def rounds_to_count(self, warm_up: str) -> Bools:
        early, everything = self._warm_up, np.ones(len(self._rounds), dtype=bool)
        if early.all() and len(self._names) > 1:
            message = f"No scheme had a track record in any round{self._place}, so their weights are not compared."
            self._selection.warn("only_warm_up", message)
        if early.all() or not early.any():
            return everything
        share = float(_ratio(self._totals[early].sum(axis=0), self._totals.sum(axis=0), 0).max())
        tasks = self._n[early].sum() / self._n.sum()
        decisive = share > 0.5 and share / tasks > _DECISIVE * (1 - share) / (1 - tasks)
        message = (
            f"No scheme had a track record yet in {listing(self._rounds[early])}. These rounds carry {percent(share)} "
            f"of a total score{self._place}"
        )
        if warm_up == "skip" or (decisive and warm_up == "auto"):
            self._selection.warn("warm_up_skipped", f"{message}, and the summary leaves them out.")
            return ~early
        if decisive:
            self._selection.warn("warm_up_decides", f"{message}, so go by relative_wis_after_warm_up.")
        return everything

    def warn_of_one_task(self, worst: list[WorstTask]) -> None:
        totals = dict(zip(self._names, self._totals.sum(axis=0), strict=True))
        heavy = [task for task in worst if task.score > totals[task.name] / 2]
        if heavy and self._n[:, 0].sum() >= _FEWEST_TASKS:
            task, share = heavy[0].task, percent(heavy[0].score / totals[heavy[0].name])
            message = f"One task carries {share} of the total score of {heavy[0].name} over all rounds: {task}."
            others = f" One task carries most of the total of {listing(each.name for each in heavy[1:])} too."
            self._selection.warn("one_task_decides", message + others * (len(heavy) > 1))

    def summary(self, counted: Bools, coverages: list[str]) -> list[CandidateScores]:
        n, totals = self._n[counted], self._totals[counted]
        columns = {
            name: (self._column(name)[counted] * n).sum(axis=0) / n.sum(axis=0)
            for name in ("wis", "effective_models", *coverages)
        }
        trained = self._totals[~self._warm_up].sum(axis=0)
        columns["relative_wis"] = _ratio(columns["wis"], columns["wis"][:1])
        columns["relative_wis_after_warm_up"] = _ratio(trained, trained[:1])
        columns["relative_wis_low"], columns["relative_wis_high"] = ratio_interval(
            totals, totals[:, :1], self._selection.options.seed
        )
        if len(totals) < FEWEST_ROUNDS and len(self._names) > 1:
            message = f"The ratios{self._place} have no interval: that takes {FEWEST_ROUNDS} scored rounds."
            self._selection.warn("too_few_rounds", message)
        values = zip(self._names, *map(nullable, columns.values()), strict=True)
        shared = {"n": int(n[:, 0].sum()), **self._target}
        return [
            CandidateScores.model_validate(shared | dict(zip(["name", *columns], row, strict=True))) for row in values
        ]

    def _column(self, name: str) -> Floats:
        return np.array([getattr(row, name) for row in self._rows], dtype=float).reshape(-1, len(self._names))


def _ratio(above: Floats, below: Floats, otherwise: float = np.nan) -> Floats:
    ratio: Floats = np.divide(above, below, out=np.full(len(above), otherwise, float), where=below > 0)
    return ratio
