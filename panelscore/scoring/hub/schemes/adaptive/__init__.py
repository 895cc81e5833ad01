"""Weights by recent skill, a trimmed mean, and corrections learned from earlier rounds.

| Module | Step |
|---|---|
| `consensus` | A round's scale and spread, from the members' median |
| `skill` | Weights, from each member's recent scores against that median |
| `pool` | The trimmed mean |
| `corrections` | Shifts and a stretch, from the pool's own errors |
| `constants` | Every number that was chosen by trial |
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus
from panelscore.scoring.hub.schemes.adaptive.constants import Constants
from panelscore.scoring.hub.schemes.adaptive.corrections import Corrector
from panelscore.scoring.hub.schemes.adaptive.pool import robust_pool
from panelscore.scoring.hub.schemes.adaptive.skill import RecentSkill, Scorecard, track_record
from panelscore.scoring.hub.schemes.base import Pooled, Ratings, Scheme
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.weights import normalise


@dataclass
class Adaptive(Scheme):
    label = "Adaptive"
    description = "by recent skill, with no tuning; in an ensemble it also trims the mean and corrects it"
    takes, walk_cost = Quantiles, 20
    constants: ClassVar[Constants] = Constants()

    def __post_init__(self) -> None:
        self.min_rounds = 0
        self._cards: dict[str, dict[int, Scorecard]] = {}
        self._records: dict[tuple[str, ...], RecentSkill] = {}
        self._start: tuple[str, str] | None = None

    def rate(self, round_id: str) -> Ratings:
        record = self._record(round_id, self.past.earlier(round_id))
        return Ratings(record.log_weights, {"wis_relative_skill": record.relative_wis}, (record.rounds, record.n))

    def pool(self, round_id: str, method: str) -> list[Pooled]:
        """It is the ensemble that the scheme would give had the hub begun with the window."""
        rounds = [*self.past.earlier(round_id), round_id]
        if self._start != (rounds[0], method):
            self._start, self._built = (rounds[0], method), dict[str, list[Pooled]]()
            self._correctors = defaultdict[int, Corrector](lambda: Corrector(self.past.days, self.constants))
        for number in range(len(self._built), len(rounds)):
            self._built[rounds[number]] = list(self._build(rounds[number], rounds[:number], method))
        return self._built[round_id]

    def _record(self, round_id: str, earlier: list[str]) -> RecentSkill:
        recent = earlier[-self.constants.memory :]
        if (key := (*recent, round_id)) not in self._records:
            cards = ((age, card) for age, each in enumerate(reversed(recent)) for card in self._round(each).values())
            self._records[key] = track_record(cards, self.past.observed(round_id), self.past.group, self.constants)
        return self._records[key]

    def _build(self, round_id: str, earlier: list[str], method: str) -> Iterator[Pooled]:
        for target, card in self._round(round_id).items():
            log_weights = np.append(self._record(round_id, earlier).log_weights, -np.inf)
            now, corrector, observed = card.consensus, self._correctors[target], self.past.observed(round_id)
            reach, pooled, wild = corrector.reach(now, observed), [], []
            for block in now.blocks:
                members, weights = block.members, normalise(log_weights[block.members.entries])
                if method == "mean":
                    values, aside = robust_pool(block, weights, reach[block.rows], self.constants, now.scale.signed)
                else:
                    values = Quantiles.pools[method](members.values, weights, members.levels, self.past.overshoot)
                    values, aside = now.scale.of(values), np.zeros(weights.shape, dtype=bool)
                pooled.append(values)
                wild.append(members.entries[aside])
            done = corrector.correct(len(earlier), now, pooled, observed)
            for block, values, entries in zip(now.blocks, done.quantiles, wild, strict=True):
                yield Pooled(block.members, values, {name: of[block.rows] for name, of in done.shifts.items()}, entries)

    def _round(self, round_id: str) -> dict[int, Scorecard]:
        """Targets have their own units, so each has its own scale and corrections, even if they share weights."""
        if round_id not in self._cards:
            self._cards[round_id] = {
                target: Scorecard(Consensus(members, self.past.series), len(self.past.group), self.constants)
                for target, members in self.past.members(round_id).items()
            }
        return self._cards[round_id]
