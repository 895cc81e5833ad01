"""Forecasts that are quantiles. Their values do not fall along a row, and their levels rise within [0, 1]."""

from abc import abstractmethod
from functools import partial
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.information import information
from panelscore.scoring.interpolation.linear import (
    cdf_limits,
    intrinsic_range,
    knot_probabilities,
    quantile_at,
    with_ends,
)
from panelscore.scoring.interpolation.normal import normal_pool
from panelscore.scoring.kinds.base import Kind, ScoreColumns, within_members
from panelscore.scoring.pooling import pool

_LEVEL_TOLERANCE = 1e-9
# Rows taken at a time, so that the temporaries stay in the processor's cache.
_CHUNK_ROWS = 2048
# Values are at most 1e100. With nothing between 0 and this, a range divided by a bin's width stays finite.
_NEGLIGIBLE = 1e-100


def weighted_interval_score(quantiles: Floats, levels: Floats, observed: Floats) -> Floats:
    """The mean over levels t of 2 (1[y <= q] - t)(q - y), summed from terms of one sign so that nothing cancels.

    References
    ----------
    Bracher, Ray, Gneiting and Reich (2021), Evaluating epidemic forecasts in an interval format.

    Examples
    --------
    >>> weighted_interval_score(np.array([[1.0, 2, 3]]), np.array([0.25, 0.5, 0.75]), np.array([5.0])).round(3)
    array([2.667])
    """
    score = np.empty(len(observed))
    for start in range(0, len(observed), _CHUNK_ROWS):
        rows = slice(start, start + _CHUNK_ROWS)
        error = quantiles[rows] - observed[rows, None]
        over = np.maximum(error, 0.0)
        error -= over
        score[rows] = over @ (1 - levels) - error @ levels
    return score * (2 / len(levels))


def pinball_loss(quantiles: Floats, levels: Floats, observed: Floats) -> Floats:
    """The mean over the levels (items, forecasters) for quantiles (items, forecasters, levels): half their WIS."""
    items, forecasters, _ = quantiles.shape
    scores = weighted_interval_score(quantiles.reshape(-1, len(levels)), levels, observed.repeat(forecasters))
    return scores.reshape(items, forecasters) / 2


def interval_score(
    lower: ArrayLike, upper: ArrayLike, observed: ArrayLike, *, lower_level: ArrayLike, upper_level: ArrayLike
) -> Floats:
    """The width of an interval plus a penalty for a miss. Lower is better, and NaN gives NaN.

        (upper - lower) + max(lower - y, 0) / lower_level + max(y - upper, 0) / (1 - upper_level)

    This is proper for the quantiles at any two levels. For a central interval of probability 1 - alpha, both slopes
    are 2 / alpha.

    Parameters
    ----------
    lower, upper : The ends of the interval.
    observed : The realization y.
    lower_level, upper_level : The levels of the ends, such as 0.05 and 0.95.

    References
    ----------
    Gneiting and Raftery (2007), Strictly Proper Scoring Rules, Prediction, and Estimation.

    Examples
    --------
    >>> float(interval_score(1, 3, 4, lower_level=0.25, upper_level=0.75))
    6.0
    """
    low, high, y = (np.asarray(value, dtype=float) for value in (lower, upper, observed))
    with np.errstate(over="ignore"):
        below, above = np.maximum(low - y, 0), np.maximum(y - high, 0)
        return high - low + below / np.asarray(lower_level) + above / (1 - np.asarray(upper_level))


def linear_pool(
    quantiles: Floats, weights: Floats, levels: Floats, overshoot: float, interpolation: str = "linear"
) -> Floats:
    """The exact quantiles of the weighted mixture of the members' CDFs, F = sum of w_m F_m.

    A `linear` CDF runs straight to the ends of the task's range. That comes from the members alone: it never holds the
    observation, which a forecast cannot know. A `normal` one has tails of its own, and needs no range.

    References
    ----------
    Stone (1961), The opinion pool.

    Examples
    --------
    >>> members, levels = np.array([[[0.0, 1, 2], [2, 3, 4]]]), np.array([0.25, 0.5, 0.75])
    >>> float(linear_pool(members, np.array([[0.5, 0.5]]), levels, 0.0)[0, 1].round(9))
    2.0
    """
    members = _flushed(quantiles)
    if interpolation == "normal":
        pooled = normal_pool(members, weights, levels)
    else:
        knots = with_ends(members, *intrinsic_range(members, np.full(len(members), np.nan), overshoot))
        pooled = pool(knots, knot_probabilities(levels), weights).quantiles(levels)[:, 0]
    pooled[:, levels == 0], pooled[:, levels == 1] = -np.inf, np.inf  # the members' extremes, once clipped
    return within_members(np.maximum.accumulate(pooled, axis=1), quantiles)


class Distributional(Kind):
    """A kind that gives a number's whole distribution, and so has coverage and statistical accuracy too."""

    @abstractmethod
    def quantiles(self, wanted: Floats) -> "Quantiles":
        """At the levels that are `wanted`, as far as the forecasts give them."""

    @abstractmethod
    def pit_limits(self, start: Floats, end: Floats, *, drawn: bool) -> tuple[Floats, Floats]:
        """The lowest and the highest PIT that each observation can be given, by the conventions of a panel.

        `start` and `end` are the range of each forecast's task. A PIT is `drawn` between the limits, or lies midway.
        """

    @abstractmethod
    def stated_limits(self) -> tuple[Floats, Floats]:
        """The limits of each PIT with nothing interpolated. An accurate model's PIT is uniform between them."""

    def outline(self, wanted: Floats) -> tuple[Floats, Floats]:
        """A level that was not given is interpolated, but not beyond the outer ones."""
        given = self.quantiles(wanted)
        return np.array([np.interp(wanted, given.levels, row, np.nan, np.nan) for row in given.values]), self.observed

    def passed(self) -> tuple[Ints, Ints]:
        """How many of each row's values are below the observation, and how many are at or below it."""
        narrow = np.min_scalar_type(self.values.shape[1])  # bytes are added many at a time
        below, reached = (
            compare(self.values, self.observed[:, None]).view(np.uint8).sum(axis=1, dtype=narrow).astype(np.int64)
            for compare in (np.less, np.less_equal)
        )
        return below, reached


class Quantiles(Distributional):
    """Scored by the weighted interval score, on their own levels.

    Examples
    --------
    >>> quartiles = Quantiles(np.array([[1.0, 2, 3]]), np.array([5.0]), np.array([0.25, 0.5, 0.75]))
    >>> np.ravel(list(quartiles.score().values())).round(3)
    array([ 2.667,  0.   ,  2.333,  0.333,  3.   , -1.   ])
    """

    scores = ("wis", "overprediction", "underprediction", "dispersion", "ae_median", "bias")
    relative = ("wis", "ae_median")
    labels: ClassVar = {"wis": "WIS"}
    needs: ClassVar = {
        "dispersion": "levels in pairs, t and 1 - t, as do overprediction and underprediction; wis uses them all",
        "ae_median": "the level 0.5",
        "bias": "levels on both sides of 0.5",
    }
    pools: ClassVar = {
        **Kind.pools,
        "linear_pool": linear_pool,
        "normal_pool": partial(linear_pool, interpolation="normal"),
    }
    rising = True

    def score(self) -> ScoreColumns:
        error = np.abs(self.observed - self.stated(0.5))
        return {
            "wis": self.loss(),
            **wis_parts(self.values, self.levels, self.observed),
            "ae_median": error,
            "bias": self.bias(),
        }

    def loss(self) -> Floats:
        return weighted_interval_score(self.values, self.levels, self.observed)

    def stated(self, level: float) -> Floats:
        """The quantiles at one level, or NaN if it was not given."""
        nearest = int(np.abs(self.levels - level).argmin())
        given = abs(self.levels[nearest] - level) <= _LEVEL_TOLERANCE
        return self.values[:, nearest] if given else np.full(len(self.values), np.nan)

    def coverage(self, percent: float) -> Floats:
        """1 where the central interval holds the observation, both ends included, and 0 where it does not."""
        lower, upper = map(self.stated, interval_levels(percent))
        return np.where(np.isnan(lower + upper), np.nan, (lower <= self.observed) & (self.observed <= upper))

    def bias(self) -> Floats:
        """0 at the median, 1 - 2 max{t: q <= y} below it, and 1 - 2 min{t: q >= y} above it.

        It runs from -1, all quantiles too low, to +1, all too high. A missing median is interpolated, as in
        scoringutils.
        """
        levels, observed = self.levels, self.observed
        if not levels[0] <= 0.5 <= levels[-1]:
            return np.full(len(observed), np.nan)
        median = self.stated(0.5) if 0.5 in levels else quantile_at(self.values, levels, 0.5)
        below, reached = self.passed()
        level = knot_probabilities(levels)[np.where(observed < median, reached, below + 1)]
        return np.where(observed == median, 0.0, 1 - 2 * level)

    def quantiles(self, wanted: Floats) -> Self:
        return self

    def pit_limits(self, start: Floats, end: Floats, *, drawn: bool) -> tuple[Floats, Floats]:
        """The CDF just below and at the observation. The two differ on a point mass."""
        knots = with_ends(self.values[:, None], start, end)[:, 0]
        return cdf_limits(knots, knot_probabilities(self.levels), self.observed)

    def stated_limits(self) -> tuple[Floats, Floats]:
        """The levels of the two quantiles that enclose the observation.

        For an accurate model the PIT is uniform between them, however few the levels. An interpolated PIT is not.

        A count that equals some quantiles falls on a jump of the CDF. The jump spans their levels, and each of its
        ends lies somewhere before the next level. The ends with the least mean of z = (2 PIT - 1)² are taken, which is
        in the model's favour.

        Examples
        --------
        >>> Quantiles(np.array([[1.0, 2, 3]] * 2), np.array([2.5, 3]), np.array([0.25, 0.5, 0.75])).stated_limits()
        (array([0.5, 0.5]), array([0.75, 0.75]))
        """
        below, reached = self.passed()
        knots = knot_probabilities(self.levels)
        low, high = knots[below], knots[reached + 1]
        tied = np.flatnonzero(reached > below)
        starts, ends = (low[tied], knots[below[tied] + 1]), (knots[reached[tied]], high[tied])
        # Given one end x, the mean of z is least with the other at 3/4 - x/2. Two turns reach the minimum.
        end = np.clip(0.5, *ends)
        for _ in range(2):
            start = np.clip(0.75 - end / 2, *starts)
            end = np.clip(0.75 - start / 2, *ends)
        low[tied], high[tied] = start, end
        return low, high

    def narrowest_bin(self) -> Floats:
        """Each forecast's smallest gap between unequal neighbours; infinite if it has none."""
        widths = np.diff(_flushed(self.values), axis=1)
        return np.where(widths > 0, widths, np.inf).min(axis=1, initial=np.inf)

    def information(self, start: Floats, end: Floats, resolution: Floats) -> Floats:
        """The information score. Tied quantiles are `resolution` apart, or a whole range if that is infinite."""
        inner = (self.levels > 0) & (self.levels < 1)  # the bins outside levels 0 and 1 hold no probability
        knots = _flushed(with_ends(self.values[:, None, inner], start, end))
        with np.errstate(divide="ignore"):
            log_resolution = np.log(np.minimum(resolution, knots[:, 0, -1] - knots[:, 0, 0]))
        return information(knots, knot_probabilities(self.levels[inner]), lambda: log_resolution)[:, 0]

    def _arranged(self, values: Floats) -> Floats:
        return np.asfortranarray(values)  # every score is quickest in this order


def wis_parts(quantiles: Floats, levels: Floats, observed: Floats) -> ScoreColumns:
    """Sums over the central intervals [l, u] at levels t and 1 - t, each divided by half the number of levels.

    Overprediction sums max(l - y, 0), underprediction max(y - u, 0), and dispersion t (u - l). The median counts as
    half an interval. The parts add up to the weighted interval score, and exist only if each level has its partner.
    """
    half = (len(levels) + 1) // 2
    lower, upper = quantiles[:, :half], quantiles[:, ::-1][:, :half]
    paired = np.abs(levels + levels[::-1] - 1).max() <= _LEVEL_TOLERANCE
    share = np.full(half, 2 / len(levels) if paired else np.nan)
    if len(levels) % 2:
        share[-1] /= 2
    return {
        "overprediction": np.maximum(lower - observed[:, None], 0.0) @ share,
        "underprediction": np.maximum(observed[:, None] - upper, 0.0) @ share,
        "dispersion": (upper - lower) @ (share * levels[:half]),
    }


def interval_levels(percent: float) -> tuple[float, float]:
    return 0.5 - percent / 200, 0.5 + percent / 200


def _flushed(values: Floats) -> Floats:
    return np.where(np.abs(values) < _NEGLIGIBLE, 0.0, values)
