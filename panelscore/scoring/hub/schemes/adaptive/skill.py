"""Each member's recent skill against the members' median, and the weight that follows from it."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus
from panelscore.scoring.hub.schemes.adaptive.constants import Constants, decay
from panelscore.scoring.kinds.quantiles import weighted_interval_score

# In spreads. Added to every score, it keeps a ratio defined when a forecast is perfect.
_LEAST_LOSS = 1e-3


class RecentSkill(NamedTuple):
    """For each entry. `relative_wis` is its recent WIS over that of the members' median, and NaN with no record."""

    log_weights: Floats
    relative_wis: Floats
    rounds: Ints
    n: Ints


class Scorecard:
    """The scores of one round's members. A task is scored again only when its observation has changed."""

    def __init__(self, consensus: Consensus, n_entries: int, constants: Constants) -> None:
        self.consensus, self._constants = consensus, constants
        self._observed = np.full(len(consensus.tasks), np.nan)
        self._losses = [np.zeros((2, *block.members.entries.shape)) for block in consensus.blocks]
        self._totals = np.zeros((4, n_entries))

    def totals(self, observed: Floats) -> Floats:
        """For each entry: its loss, the median's on the same tasks, its share of the round, and its count of tasks."""
        consensus, observed = self.consensus, observed[self.consensus.tasks]
        changed = (observed != self._observed) & ~(np.isnan(observed) & np.isnan(self._observed))
        if not changed.any():
            return self._totals
        self._observed, self._totals = observed, np.zeros_like(self._totals)
        on_scale, breadth = consensus.scale.of(observed), consensus.breadth(self._constants.half_breadth)
        for block, losses in zip(consensus.blocks, self._losses, strict=True):
            known, entries = ~np.isnan(observed[block.rows]), block.members.entries
            again = np.flatnonzero(changed[block.rows] & known)
            outcome, spread = (values[block.rows][again] for values in (on_scale, consensus.spread))
            losses[:, again] = self._scores(
                block.values[again], block.median[again], block.members.levels, outcome, spread
            )
            task, place = np.nonzero(known[:, None] & (entries >= 0))
            size = consensus.size[block.rows][task]
            own, median = losses[:, task, place] * (size / (consensus.size @ consensus.spread))
            for total, amounts in zip(self._totals, (own, median, breadth * size, None), strict=True):
                total += np.bincount(entries[task, place], amounts, len(total))
        return self._totals

    def _scores(self, values: Floats, median: Floats, levels: Floats, outcome: Floats, spread: Floats) -> Floats:
        tasks, places, _ = values.shape
        own = weighted_interval_score(values.reshape(-1, len(levels)), levels, outcome.repeat(places))
        usual, spread = weighted_interval_score(median, levels, outcome)[:, None], spread[:, None]
        # A slip of the pen is then forgiven in a few rounds. Half a spread is about a good forecast's mean WIS.
        worst = usual + (self._constants.worst_loss - 1) * np.maximum(usual, spread / 2)
        return (
            np.stack(np.broadcast_arrays(np.minimum(own.reshape(tasks, places), worst), usual)) + _LEAST_LOSS * spread
        )


def track_record(
    cards: Iterable[tuple[int, Scorecard]], observed: Floats, group: Ints, constants: Constants
) -> RecentSkill:
    """Weights from the scorecards of earlier rounds, each with its age, and the observations that are known now.

    A member's L is the log of its summed WIS over that of the members' median on the same tasks, with older rounds
    counting less, minus the median of those logs. With a record worth n rounds, its skill is L n / (n + `skill_prior`),
    so a newcomer starts as the middling member. Its weight is

        exp(-`sharpness` skill min(N / `crowd` + L^4, 1)),

    where N counts the members, each by the worth of its record over that of the longest. Among few members only a plain
    difference, such as a factor of 2 in WIS, is worth giving up the gain from averaging.

    Parameters
    ----------
    group : Each entry's group. The entries of one group share their weight.

    References
    ----------
    Cesa-Bianchi and Lugosi (2006), Prediction, Learning, and Games, on exponential weights.

    Examples
    --------
    >>> from panelscore.scoring.hub.schemes.base import Members
    >>> medians = Members(np.array([0]), np.array([0.5]), np.array([[[9.0], [12], [16]]]), np.array([[0, 1, 2]]))
    >>> card = Scorecard(Consensus([medians], np.array([0])), 3, Constants())
    >>> record = track_record([(0, card)], np.array([10.0]), np.zeros(3, int), Constants())
    >>> record.relative_wis.round(1)
    array([0.6, 1. , 2.6])
    """
    sums, n, scored_at = np.zeros((3, len(group))), np.zeros(len(group)), np.zeros((constants.memory, len(group)), bool)
    for age, card in cards:
        totals = card.totals(observed)
        sums += decay(age, constants.half_life) * totals[:3]
        n += totals[3]
        scored_at[age] |= totals[3] > 0
    own, median, worth = sums
    scored = np.flatnonzero(median > 0)
    ratio, excess, longest = np.full(len(group), np.nan), np.zeros(len(group)), np.zeros(len(group))
    ratio[scored] = own[scored] / median[scored]
    excess[scored] = np.log(ratio[scored]) - _group_medians(np.log(ratio[scored]), group[scored])
    np.maximum.at(longest, group, worth)
    members = np.bincount(group[scored], worth[scored] / longest[group[scored]], len(group))[group]
    sharpness = constants.sharpness * np.minimum(members / constants.crowd + excess**4, 1)
    skill = excess * worth / (worth + constants.skill_prior)
    return RecentSkill(-sharpness * skill, ratio, scored_at.sum(axis=0), n.astype(np.int64))


def _group_medians(values: Floats, group: Ints) -> Floats:
    """For each value, the median of its group."""
    ordered, count = values[np.lexsort((values, group))], np.bincount(group)
    first, count = (np.cumsum(count) - count)[group], count[group]
    return (ordered[first + (count - 1) // 2] + ordered[first + count // 2]) / 2
