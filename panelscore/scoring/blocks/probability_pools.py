"""Pools of probabilities, and their recalibration.

Recalibration raises a pool's probabilities to a power, and scales them to sum to 1. For an event that multiplies the
log odds. The power is learned from the calibration items, and the forecast is the mean over what it may be.

Satopää and others (2014), Combining Multiple Probability Predictions Using a Simple Logit Model, find that a crowd's
mean log odds need such a factor.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import softmax

from panelscore.scoring.arrays import Bools, Floats, Ints, Rows
from panelscore.scoring.blocks.base import Forecast, Options, Pooler, Size
from panelscore.scoring.blocks.probabilities import ChoiceBlock, ProbabilityForecast, outcomes_of, totals
from panelscore.scoring.kinds.base import weighted_median
from panelscore.scoring.outcomes import Outcomes
from panelscore.scoring.sum_of_briers import FINE_COST

# The power's prior is lognormal, with median 1.2 and sigma 0.5. These are its standard scores.
_SCORES = np.linspace(-4, 4, 49)
_POWERS = 1.2 * np.exp(0.5 * _SCORES)
# In the mean of logs no probability is below the first, or below this share of the median answer if that is less.
_FLOOR, _FLOOR_SHARE = 0.01, 0.1
_SMALLEST = 1e-300


class MeanPooler(Pooler[ChoiceBlock]):
    """The weighted mean.

    Attributes:
        cost: Of one probability in one pool.
    """

    cost = 1.0

    def unscaled(self, weights: Floats, rows: Rows) -> Floats:
        """The pools (rows, pools, outcomes), before they are scaled to sum to 1."""
        return weights @ self.block.chances[rows]

    def combine(self, weights: Floats, rows: Rows, exact: bool) -> tuple[Outcomes, Floats]:
        pools = self._pools(weights, rows)
        return outcomes_of(pools, self.block.realizations[rows]), self.block.as_answers(pools)

    def recalibrated(self, outcomes: Outcomes, values: Floats, powers: Floats) -> tuple[Outcomes, Floats]:
        pools, realizations = _averaged(self.block.as_chances(values), powers[:, None]), self.block.realizations
        found = outcomes_of(pools.reshape(len(realizations), -1, pools.shape[-1]), realizations)
        return found.reshape(*values.shape[1:-1]), self.block.as_answers(pools)

    def judge(self, weights: Floats, rows: Ints, powers: Floats | None = None) -> tuple[Floats, Bools]:
        pools = self._pools(weights, rows)
        pools = pools if powers is None else _averaged(pools, powers[:, None])
        return outcomes_of(pools, self.block.truths[rows]).term[:, 0], np.ones(len(rows), dtype=bool)

    def forecast(self, log_weights: Floats, values: Floats, outcomes: Outcomes) -> Forecast:
        return ProbabilityForecast(self.block, log_weights, values, outcomes)

    @classmethod
    def costs(cls, size: Size, options: Options) -> tuple[float, float, float]:
        items, numbers = len(size.item_ids), size.experts * size.width
        pool = items * numbers * (15 + cls.cost + 10 * options.recalibrate) + size.calibration * FINE_COST
        return pool, size.experts * size.calibration * (numbers * cls.cost + FINE_COST), 0.0

    @classmethod
    def trial_cost(cls, size: Size, options: Options, *, restacked: bool, searched: bool) -> tuple[float, int]:
        items, numbers, pools = len(size.item_ids), size.experts * max(size.width, 2), 1 + searched * size.experts
        cost = items * (numbers * (15 * restacked + 10 * options.recalibrate) + 1_000 * options.recalibrate)
        cost += pools * (items * numbers * cls.cost + size.calibration * FINE_COST)
        return cost, items * numbers + pools * (size.experts + items * size.width)

    @np.errstate(invalid="ignore")
    def _pools(self, weights: Floats, rows: Rows) -> Floats:
        pools = self.unscaled(weights, rows) * weights.any(axis=-1, keepdims=True)
        return pools / totals(pools)


class GeometricPooler(MeanPooler):
    """The weighted mean of the logs. Its floor keeps one answer of 0 from deciding it, and sinks for a rare outcome.

    An outcome that everybody holds impossible stays so.
    """

    def unscaled(self, weights: Floats, rows: Rows) -> Floats:
        logs, possible = self._logs
        return np.exp(weights @ logs[rows]) * possible[rows]

    @cached_property
    def _logs(self) -> tuple[Floats, Bools]:
        chances, among = self.block.chances, getattr(self.options, "among", None)
        ordered = np.sort(chances if among is None else chances[:, among], axis=1)
        positive = np.count_nonzero(ordered, axis=1, keepdims=True)
        medians = np.take_along_axis(ordered, -1 - positive // 2, axis=1)
        return np.log(np.maximum(chances, np.clip(_FLOOR_SHARE * medians, _SMALLEST, _FLOOR))), positive > 0


class MedianPooler(MeanPooler):
    """The weighted median of each outcome's probability. If those of a choice are all 0, the mean stands in."""

    cost = 8.0

    def unscaled(self, weights: Floats, rows: Rows) -> Floats:
        chances = self.block.chances[rows]
        each = np.broadcast_to(weights, (len(chances), *weights.shape[1:])).reshape(-1, chances.shape[1])
        medians = weighted_median(chances.repeat(weights.shape[1], axis=0), each)
        medians = medians.reshape(len(chances), weights.shape[1], -1)
        return np.where(totals(medians) > 0, medians, super().unscaled(weights, rows))


def learn_powers(forecasts: list[Floats]) -> Floats:
    """The posterior (trials, powers), from blocks of pools (items, trials, outcomes) with what happened first.

    A pool that is NaN does not count. Nor does one that gave no chance to what happened, which no power would change.
    """
    logs = -(_SCORES**2) / 2
    with np.errstate(divide="ignore"):
        for pools in forecasts:
            counts, happened = pools[..., 0] > 0, (np.maximum(each[..., 0], _SMALLEST) for each in _raised(pools))
            logs = logs + np.column_stack([np.add.reduce(np.log(each), where=counts) for each in happened])
    return softmax(logs, axis=-1)


def _raised(pools: Floats) -> Iterator[Floats]:
    """Calibration items say little of rare outcomes, so a probability below the floor gets the factor of the floor."""
    floored = np.maximum(pools, _FLOOR)
    for power in _POWERS:
        raised = pools * floored ** (power - 1)
        yield raised / totals(raised)


def _averaged(pools: Floats, posterior: Floats) -> Floats:
    mean = np.zeros_like(pools)
    for share, raised in zip(np.moveaxis(posterior, -1, 0), _raised(pools), strict=True):
        mean += share[..., None] * raised
    return mean / totals(mean)
