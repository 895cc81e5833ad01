"""One target's ensembles, round after round: each is pooled, then shifted and stretched by what earlier ones taught."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.adaptive.consensus import Consensus, middle
from panelscore.scoring.hub.schemes.adaptive.constants import Constants, decay
from panelscore.scoring.hub.schemes.adaptive.signals import SIGNALS, Earlier, read_signals

# How many rounds with a signal of one spread weigh as much as the first guess of its coefficient. Reversal is seen in
# every series apart, so a round says more of it.
_FIRMNESS = np.array([4.0, 1.5, 4.0])
# In spreads. A larger error teaches no more than this.
_LARGEST_ERROR = 2
_LEAST_STRETCH, _MOST_STRETCH = 0.6, 2.5
# A target whose forecasts and observations have never passed one of these is a proportion or a percentage.
_CEILINGS = (1.0, 100.0, np.inf)


class Corrected(NamedTuple):
    """A round's ensemble in the target's unit, and what was done to each task.

    Attributes:
        quantiles: An array for each block of the round.
        shifts: The middle of the pool before any correction, what each signal added to it and their sum, and by how
            much the distances from the middle were multiplied on the round's scale.
    """

    quantiles: list[Floats]
    shifts: dict[str, Floats]


@dataclass(frozen=True)
class _Round:
    """What is remembered of a round. `shifted` has each block's quantiles before the stretch, in the target's unit."""

    number: int
    consensus: Consensus
    centre: Floats
    signals: Floats
    shifted: list[Floats]
    newest_tasks: Ints
    newest_values: Floats


class Corrector:
    """Takes the rounds in order. `observed` always has a value for every task of the hub: what is known in that round.

    The middle of the pool moves by spread x (b . signals). The coefficients b are the ridge regression of the pool's
    earlier errors on its earlier signals, centred on the first guesses in `Constants`. Distances from the middle are
    then multiplied by (misses / expected misses) ** `stretch_power`.

    Examples
    --------
    The members' quartiles are too close: the observation falls outside them, so the second ensemble is wider.

    >>> from panelscore.scoring.hub.schemes.base import Members
    >>> corrector, levels = Corrector(np.full(2, np.nan), Constants()), np.array([0.25, 0.5, 0.75])
    >>> for task, observed in enumerate([np.array([np.nan, np.nan]), np.array([20.0, np.nan])]):
    ...     members = Members(np.array([task]), levels, np.array([[[9.0, 10, 11]]]), np.array([[0]]))
    ...     now = Consensus([members], np.zeros(2, int))
    ...     print(corrector.correct(task, now, [now.blocks[0].median], observed).quantiles[0].round(1))
    [[ 9. 10. 11.]]
    [[ 8.7 10.  11.4]]
    """

    def __init__(self, days: Floats, constants: Constants) -> None:
        """`days` has the day that each task of the hub is about. Where it is NaN there is no shift."""
        self._days, self._constants = days, constants
        self._guess = np.array([getattr(constants, name) for name in SIGNALS])
        self._rounds: list[_Round] = []
        self._highest = -np.inf

    def reach(self, now: Consensus, observed: Floats) -> Floats:
        """How far from the members' median a value is wild. A median that is often far off is no ground for that."""
        misses, worth = 0.0, 0.0
        for past in (each.consensus for each in self._rounds):
            errors = np.abs(past.scale.of(observed[past.tasks]) - past.centre) / past.spread
            misses += float(np.nansum(past.size * errors))
            worth += float(past.size @ ~np.isnan(errors))
        return self._constants.wild * max(misses / (worth or 1), 1) * now.spread

    def correct(self, number: int, now: Consensus, pooled: Sequence[Floats], observed: Floats) -> Corrected:
        """`number` counts the hub's rounds. `pooled` has the quantiles of each block of `now`, on its scale."""
        self._rounds = [past for past in self._rounds if number - past.number <= self._constants.memory]
        centre = np.concatenate([middle(q, block.members.levels) for q, block in zip(pooled, now.blocks, strict=True)])
        signals, newest = np.zeros((len(centre), len(SIGNALS))), np.zeros(0, np.int64)
        coefficients, stretch = self._guess, 1.0
        if self._rounds:
            tasks, age = (
                self._each(lambda past: past.consensus.tasks),
                self._each(lambda past: number - 1 - past.number),
            )
            breadth = now.breadth(self._constants.half_breadth)
            earlier = self._earlier(now, tasks, age, observed)
            signals, rows = read_signals(now, self._days[now.tasks], centre, earlier, breadth)
            newest = tasks[rows]
            coefficients, stretch = self._coefficients(age, observed), self._stretch(age, observed)
            self._highest = np.fmax.reduce(observed[tasks], initial=self._highest)
        self._highest = max(self._highest, now.highest)
        ceiling = np.inf if now.scale.signed else next(each for each in _CEILINGS if each >= self._highest)
        parts = signals * coefficients * now.spread[:, None]

        def moved(stretch: float) -> list[Floats]:
            blocks = []
            for values, block in zip(pooled, now.blocks, strict=True):
                start, own = centre[block.rows, None], parts[block.rows]
                lean = own[:, :1] * self._constants.growth_lean * (2 * block.members.levels - 1)
                result = now.scale.back(start + own.sum(axis=1, keepdims=True) + lean + stretch * (values - start))
                if not now.scale.signed:
                    result[values == 0] = 0  # the members agree on a chance of exactly nothing
                blocks.append(np.minimum(result, ceiling))
            return blocks

        self._rounds.append(_Round(number, now, centre, signals, moved(1.0), newest, observed[newest]))
        steps = np.minimum(now.scale.back(np.column_stack([centre, parts]).cumsum(axis=1)), ceiling)
        if not now.scale.signed:
            steps[centre == 0] = 0
        shifts = {"pooled_median": steps[:, 0], "shift": np.diff(steps).sum(axis=1)}
        shifts |= dict(zip(SIGNALS, np.diff(steps).T, strict=True), stretch=np.full(len(centre), stretch))
        return Corrected([_without_noise(each) for each in moved(stretch)], shifts)

    def _each(self, of_round: Callable[[_Round], np.ndarray | int]) -> np.ndarray:
        """A value for every remembered task."""
        found = ((of_round(past), len(past.centre)) for past in self._rounds)
        return np.concatenate([np.full(count, each) if isinstance(each, int) else each for each, count in found])

    def _earlier(self, now: Consensus, tasks: Ints, age: Floats, observed: Floats) -> Earlier:
        first_seen = np.full(len(observed), np.nan)
        for past in reversed(self._rounds):
            first_seen[past.newest_tasks] = past.newest_values
        outcome = now.scale.of(observed[tasks])
        return Earlier(
            series=self._each(lambda past: past.consensus.series),
            day=self._days[tasks],
            centre=now.scale.of(self._each(lambda past: past.consensus.scale.back(past.centre))),
            spread=self._each(lambda past: past.consensus.spread),
            observed=outcome,
            revised=outcome - now.scale.of(first_seen[tasks]),
            recency=np.asarray(decay(age, self._constants.half_life)),
        )

    def _coefficients(self, age: Floats, observed: Floats) -> Floats:
        def errors(past: _Round) -> Floats:
            return (past.consensus.scale.of(observed[past.consensus.tasks]) - past.centre) / past.consensus.spread

        def shares(past: _Round) -> Floats:
            return past.consensus.size * past.consensus.spread / (past.consensus.size @ past.consensus.spread)

        signals = self._each(lambda past: past.signals)
        residuals = (self._each(errors) - signals @ self._guess).clip(-_LARGEST_ERROR, _LARGEST_ERROR)
        known = ~np.isnan(residuals)
        weighted = signals[known].T * (self._each(shares) * decay(age, self._constants.half_life))[known]
        change = np.linalg.solve(weighted @ signals[known] + np.diag(_FIRMNESS), weighted @ residuals[known])
        coefficients: Floats = (self._guess + change).clip(0, 2 * self._guess)
        return coefficients

    def _stretch(self, age: Floats, observed: Floats) -> float:
        def misses(past: _Round) -> Floats:
            members = (block.members for block in past.consensus.blocks)
            pairs = zip(past.shifted, members, strict=True)
            return np.concatenate([_misses(values, each.levels, observed[each.tasks]) for values, each in pairs])

        ratios = self._each(misses)
        known = ~np.isnan(ratios)
        weights = (self._each(lambda past: past.consensus.size) * decay(age, self._constants.stretch_half_life))[known]
        ratio = (weights @ ratios[known] + 1) / (weights.sum() + 1)
        return float(np.clip(ratio**self._constants.stretch_power, _LEAST_STRETCH, _MOST_STRETCH))


def _misses(quantiles: Floats, levels: Floats, observed: Floats) -> Floats:
    """How many quantiles an observation is beyond, on their side of the median, over the number to be expected."""
    tail, outcome = np.minimum(levels, 1 - levels) * (levels != 0.5), observed[:, None]
    beyond = np.where(levels < 0.5, outcome < quantiles, outcome > quantiles)[:, levels != 0.5]
    return np.where(np.isnan(observed), np.nan, beyond.sum(axis=1) / (tail.sum() or np.nan))


def _without_noise(values: Floats) -> Floats:
    """To 12 digits. Members who all say 3 must give 3 after the logarithm and back, or a count of 3 is not covered."""
    power = 10 ** (11 - np.floor(np.log10(np.maximum(np.abs(values), 1e-250))))
    return np.maximum.accumulate(np.round(values * power) / power, axis=1)
