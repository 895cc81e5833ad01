"""Weights by recent skill, a trimmed mean, and corrections learned from earlier rounds.

The mathematics is in `panelscore.scoring.hub.adaptive`. This module lays the hub out for it, and walks the rounds.
"""

from collections import defaultdict
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import polars as pl

from panelscore.hub.data.row_numbers import distinct_in_order, group_numbers, in_order, row_numbers
from panelscore.hub.data.selection import TASK
from panelscore.hub.ensembles.combining import as_forecasts, side_by_side
from panelscore.hub.ensembles.history import History
from panelscore.hub.ensembles.levels import align
from panelscore.hub.ensembles.schemes.base import Pooled, Ratings, Scheme
from panelscore.hub.formats.columns import MODEL, ROUND, is_date_name
from panelscore.hub.models.ensembles import Method, Weighting
from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.adaptive.consensus import Block, Consensus
from panelscore.scoring.hub.adaptive.constants import Constants
from panelscore.scoring.hub.adaptive.corrections import Corrector
from panelscore.scoring.hub.adaptive.pool import robust_pool
from panelscore.scoring.hub.adaptive.signals import SIGNALS
from panelscore.scoring.hub.adaptive.skill import Record, Scorecard, track_record
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.weights import normalise


class _Target(NamedTuple):
    """One round's forecasts of one target, with the `LEVELS` of each of its blocks."""

    number: int
    levels: list[str]
    card: Scorecard


class _Walk(NamedTuple):
    """The ensembles of the rounds from one start on, and what each target has learned from them."""

    start: str
    method: Method
    correctors: dict[int, Corrector]
    built: dict[str, Pooled | None]


class Adaptive(Scheme):
    output_types = ("quantile",)
    walks = True
    constants: ClassVar[Constants] = Constants()

    def __init__(self, history: History, weighting: Weighting) -> None:
        super().__init__(history, weighting)
        self._entries = in_order(self.selection.forecasts.select(*weighting.by, MODEL).unique())
        self._group = group_numbers(self._entries, weighting.by)
        self._targets: dict[str, list[_Target]] = {}
        self._records: dict[tuple[str, ...], Record] = {}
        self._walk: _Walk | None = None

    def least_rounds(self) -> int:
        return 0

    def rate(self, round_id: str) -> Ratings:
        record = self._record(round_id, self.history.earlier(round_id, self.weighting))
        measures = {"wis_relative_skill": record.relative_wis}
        return Ratings(self._entries, record.log_weights, record.rounds, record.n, measures)

    def pool(self, round_id: str, members: pl.DataFrame, method: Method, n_samples: int | None = None) -> Pooled:
        """It is the ensemble that the scheme would give had the hub begun with the window."""
        rounds = [*self.history.earlier(round_id, self.weighting), round_id]
        if self._walk is None or self._walk[:2] != (rounds[0], method):
            self._walk = _Walk(rounds[0], method, defaultdict(lambda: Corrector(self._days, self.constants)), {})
        walk = self._walk
        for number in range(len(walk.built), len(rounds)):
            walk.built[rounds[number]] = self._build(rounds[number], rounds[:number], walk)
        built = walk.built[round_id]
        assert built is not None
        return built

    def _record(self, round_id: str, earlier: list[str]) -> Record:
        recent = earlier[-self.constants.memory :]
        if (key := (*recent, round_id)) not in self._records:
            cards = ((age, target.card) for age, each in enumerate(reversed(recent)) for target in self._round(each))
            self._records[key] = track_record(cards, self.history.observed(round_id), self._group, self.constants)
        return self._records[key]

    def _build(self, round_id: str, earlier: list[str], walk: _Walk) -> Pooled | None:
        if not (targets := self._round(round_id)):
            return None
        log_weights = np.append(self._record(round_id, earlier).log_weights, -np.inf)
        observed, forecasts, shifts, wild = self.history.observed(round_id), list[pl.DataFrame](), [], []
        for target in targets:
            now, corrector = target.card.consensus, walk.correctors[target.number]
            reach, pooled = corrector.reach(now, observed), []
            for block in now.blocks:
                weights = normalise(log_weights[block.members.entries])
                if walk.method == "mean":
                    values, aside = robust_pool(block, weights, reach[block.rows], self.constants, now.scale.signed)
                    wild += self._entries[MODEL].gather(block.members.entries[aside]).to_list()
                else:
                    values = now.scale.of(self._by_method(block, weights, walk.method))
                pooled.append(values)
            done = corrector.correct(len(earlier), now, pooled, observed)
            forecasts += map(as_forecasts, (block.members.tasks for block in now.blocks), target.levels, done.quantiles)
            parts = {"shift": done.shifts.sum(axis=1), **dict(zip(SIGNALS, done.shifts.T, strict=True))}
            shifts.append(
                pl.DataFrame({TASK: now.tasks, "pooled_median": done.pooled, **parts, "stretch": done.stretch})
            )
        return Pooled(pl.concat(forecasts), pl.concat(shifts), wild)

    def _by_method(self, block: Block, weights: Floats, method: Method) -> Floats:
        rule = Quantiles.pools[method]
        return rule(block.members.values, weights, block.members.levels, self.selection.options.overshoot)

    def _round(self, round_id: str) -> list[_Target]:
        """Targets have their own units, so each has its own scale and corrections, even if they share weights."""
        if round_id not in self._targets:
            forecasts = align(self.history.forecasts(round_id), self.selection).forecasts
            entries, target = row_numbers(forecasts, self._entries), self._target[forecasts[TASK].to_numpy()]
            self._targets[round_id] = []
            for number in np.unique(target).tolist():
                own = target == number
                levels, members = zip(*side_by_side(forecasts.filter(own), entries[own], self.selection), strict=True)
                card = Scorecard(Consensus(members, self._series), len(self._entries), self.constants)
                self._targets[round_id].append(_Target(number, list(levels), card))
        return self._targets[round_id]

    @cached_property
    def _target(self) -> Ints:
        return self._numbered(self.selection.target_columns)

    @cached_property
    def _series(self) -> Ints:
        """Tasks that differ only in time are one series."""
        dated_by = self.history.observations.date_column
        timeless = (name for name in self.selection.task_ids if name not in {"horizon", ROUND, dated_by})
        return self._numbered([name for name in timeless if not is_date_name(name) and "week" not in name])

    @cached_property
    def _days(self) -> Floats:
        dates = self.history.observations.dates
        return np.full(len(self._series), np.nan) if dates is None else dates.cast(pl.Int32).cast(pl.Float64).to_numpy()

    def _numbered(self, columns: list[str]) -> Ints:
        tasks = self.selection.tasks
        return distinct_in_order(tasks.select(columns))[1] if columns else np.zeros(len(tasks), np.int64)


SCHEME = Adaptive
