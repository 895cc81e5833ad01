"""Relative skill: models compared in pairs on the tasks that they share.

An entry is a model in a group, and those of one group are numbered in a run. `entry`, `task` and `score` have a value
for each forecast. A forecast whose score is NaN takes no part.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy

from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.hub.resampling import FEWEST_ROUNDS, log_interval, round_counts

# A table of models by tasks is dense unless it has more than this many cells for each score in it.
_MOST_CELLS_PER_SCORE = 8


def log_relative_skill(entry: Ints, group_of_entry: Ints, task: Ints, score: Floats, *, floor: float = 0.0) -> Floats:
    """The mean of ln(S_ij / S_ji) for each entry i, over the entries j of its group, itself included.

    S_ij is the sum of i's scores on the tasks that it shares with j, and pairs that share none are passed over. Sums
    below `floor` count as `floor`. Two sums of 0 are a tie, and one sum of 0 makes the logs infinite.

    References
    ----------
    Cramer and others (2022), Evaluation of individual and ensemble probabilistic forecasts of COVID-19 mortality in
    the United States.

    Examples
    --------
    >>> skill = log_relative_skill(np.array([0, 1]), np.array([0, 0]), np.array([7, 7]), np.array([1.0, 4.0]))
    >>> np.exp(skill)
    array([0.5, 2. ])
    """
    log_skill = np.full(len(group_of_entry), np.nan)
    for table in score_tables(entry, group_of_entry, task, score):
        log_skill[table.entries] = table.pairs().log_skill(floor)
    return log_skill


class Pairs(NamedTuple):
    """At [i, j], model i's total score on the tasks that it shares with model j; and whether there are any."""

    sums: Floats
    shared: Bools

    @property
    def rivals(self) -> Ints:
        return self.shared.sum(axis=1) - 1

    @np.errstate(divide="ignore", invalid="ignore")
    def log_skill(self, floor: float = 0.0) -> Floats:
        """NaN for a model with no task."""
        logs = np.log(np.maximum(self.sums, floor))
        return np.where(self.shared & (logs != logs.T), logs - logs.T, 0.0).sum(axis=1) / self.shared.sum(axis=1)

    @np.errstate(invalid="ignore")
    def scaled_log_skill(self, baseline: int) -> Floats:
        """Less the baseline's. NaN for a model that shares no task with it: nothing then says which is better."""
        log_skill = self.log_skill()
        return np.where(self.shared[baseline], log_skill - log_skill[baseline], np.nan)


class ScoreTable:
    """One group's scores, with a row for each of `entries` and a column for each of `tasks`."""

    def __init__(self, entry: Ints, task: Ints, score: Floats) -> None:
        (self.entries, row), (self.tasks, column) = renumber(entry), renumber(task)
        shape = (len(self.entries), len(self.tasks))
        self._dense = shape[0] * shape[1] <= _MOST_CELLS_PER_SCORE * len(score)
        self._scores: Any
        self._present: Any
        if self._dense:
            cell = row + shape[0] * column
            self._scores, self._present = (np.zeros(shape, order="F") for _ in range(2))
            self._scores.ravel("F")[cell], self._present.ravel("F")[cell] = score, 1.0
        else:
            both = (
                scipy.sparse.csc_array((values, (row, column)), shape=shape) for values in (score, np.ones(len(score)))
            )
            self._scores, self._present = both

    def place_of(self, marked: Bools) -> int | None:
        """The row of the first of its entries that is marked, such as the baseline."""
        return next(iter(np.flatnonzero(marked[self.entries]).tolist()), None)

    def pairs(self, columns: Ints | slice = slice(None)) -> Pairs:
        scores, present = self._scores[:, columns], self._present[:, columns]
        sums, counts = scores @ present.T, present @ present.T
        return Pairs(sums, counts > 0) if self._dense else Pairs(sums.toarray(), counts.toarray() > 0)

    def parts(self, part_of_task: Ints) -> Iterator[tuple[int, Pairs]]:
        """The pairs on each part of the tasks, such as a round or a horizon, by rising number of the part."""
        part = part_of_task[self.tasks]
        for columns in _runs(part):
            yield int(part[columns[0]]), self.pairs(columns)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def intervals(self, pairs: Pairs, round_of_task: Ints, baseline: int | None, seed: int) -> Floats:
        """The 95% intervals of the relative skills and of the scaled ones, as (lower, upper, lower, upper).

        To first order, drawing the round r once more changes the log skill of i by the mean over j of
        s_ij / S_ij - s_ji / S_ji, where s is the round's part of S. These changes are resampled in blocks of rounds.
        That costs less than comparing all pairs anew, and no pair can drop out of a resample.
        """
        ends = np.full((4, len(self.entries)), np.nan)
        if len(np.unique(round_of_task[self.tasks])) < FEWEST_ROUNDS:
            return ends
        inverse, changes, held = np.where(pairs.sums > 0, 1 / pairs.sums, 0.0), [], []
        for _, part in self.parts(round_of_task):
            shares = part.sums * inverse
            changes.append(shares.sum(axis=1) - shares.sum(axis=0))
            held.append(part.rivals > 0)
        rounds, own_rounds = len(changes), np.sum(held, axis=0)
        resampled = round_counts(rounds, seed) @ (np.array(changes) / pairs.shared.sum(axis=1))
        ends[:2] = log_interval(pairs.log_skill(), resampled, rounds, own_rounds)
        if baseline is not None:
            scaled, both = resampled - resampled[:, [baseline]], np.minimum(own_rounds, own_rounds[baseline])
            ends[2:] = log_interval(pairs.scaled_log_skill(baseline), scaled, rounds, both)
        return ends


def score_tables(entry: Ints, group_of_entry: Ints, task: Ints, score: Floats) -> Iterator[ScoreTable]:
    """A table for each group that has a score."""
    if (missing := np.isnan(score)).any():
        entry, task, score = entry[~missing], task[~missing], score[~missing]
    if len(score):
        for rows in _runs(group_of_entry[entry]) if group_of_entry.any() else [slice(None)]:
            yield ScoreTable(entry[rows], task[rows], score[rows])


def renumber(numbers: Ints) -> tuple[Ints, Ints]:
    """The distinct numbers, and each number's place among them. Counting is quicker than sorting if they lie close."""
    if not len(numbers) or numbers.max() - (lowest := numbers.min()) > 4 * len(numbers):
        return np.unique(numbers, return_inverse=True)
    numbers = numbers - lowest if lowest else numbers
    used = np.bincount(numbers) > 0
    return np.flatnonzero(used) + lowest, numbers if used.all() else (np.cumsum(used) - 1)[numbers]


def _runs(keys: Ints) -> list[Ints]:
    """The places of each key, from the lowest key up. No key is negative."""
    order = np.argsort(keys.astype(np.min_scalar_type(keys.max())), kind="stable")  # small keys get a radix sort
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)
