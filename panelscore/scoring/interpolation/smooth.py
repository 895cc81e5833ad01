"""Curves on which a score of the CDF, such as its log odds, is linear between the quantiles and on past them."""

from collections.abc import Callable
from typing import ClassVar

import numpy as np
from scipy.special import expit, ndtr, ndtri

from panelscore.scoring.arrays import ALL, Floats, Rows
from panelscore.scoring.interpolation.linear import Curves, cdf_limits, knot_probabilities, with_ends

# The vertices, closest where the probability is. Straight lines between them are mostly within 0.0005 of the CDF.
VERTEX_LEVELS = expit(4 * np.sinh(np.arange(-70, 71) * 0.035))
# The tails are followed this far in the score past the outer levels, which leaves less probability than rounding does.
_TAIL = 40.0
# A tail with no slope to go on with takes this much of the score to reach the end of the item's range.
_TO_RANGE_END = 3.0


class SmoothCurves(Curves):
    """A tail is cut at the item's bound, if it has one, and what is left is scaled up to the tail's probability.

    Attributes:
        score, probability: From the CDF to its score, and back.
        spreads_ties: Whether there is a tail past two equal outer quantiles. If not, its probability is on them.
    """

    added_vertices, ends_with_range = len(VERTEX_LEVELS), False
    score: ClassVar[Callable[..., Floats]]
    probability: ClassVar[Callable[..., Floats]]
    spreads_ties: ClassVar[bool] = False

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def __init__(self, knots: Floats, probabilities: Floats, bounds: Floats) -> None:
        quantiles, levels = knots[..., 1:-1], probabilities[1:-1]
        self._knot_probabilities, self.levels = probabilities, levels
        self._lines, self._scores = with_tails(knots, type(self).score(levels), self.spreads_ties)

        # The knots again, ending where each distribution does: at a bound, at a point mass, or nowhere.
        self._knots = with_ends(quantiles, np.fmax(bounds[0], -np.inf), np.fmin(bounds[1], np.inf))
        for end, outer in ((0, 1), (-1, -2)):
            np.copyto(self._knots[..., end], knots[..., outer], where=self._lines[..., end] == knots[..., outer])
        floor, ceiling = type(self).probability(self._score_at(bounds[..., None], ALL))
        self._floor, self._ceiling = np.fmax(floor, 0.0), np.fmin(ceiling, 1.0)

        grid = np.union1d(VERTEX_LEVELS, levels)
        inner = self._quantiles(grid)
        for position, level in enumerate(grid.searchsorted(levels)):  # rounding must not move a stated quantile
            stated = quantiles[..., position, None]
            np.minimum(inner[..., :level], stated, out=inner[..., :level])
            inner[..., level, None] = stated
        inner = np.clip(np.maximum.accumulate(inner, axis=-1), self._knots[..., :1], self._knots[..., -1:])
        self.vertices = with_ends(inner, np.fmin.reduce(inner[..., 0], axis=1), np.fmax.reduce(inner[..., -1], axis=1))
        self.probabilities = knot_probabilities(grid)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def cdf_limits(self, x: Floats, items: Rows) -> tuple[Floats, Floats]:
        knots, (first, last) = self._knots[items], self._knot_probabilities[[1, -2]]
        floor, ceiling, cdf = self._floor[items], self._ceiling[items], type(self).probability(self._score_at(x, items))
        cdf = np.where(x < knots[..., 1], first * np.fmin(np.fmax((cdf - floor) / (first - floor), 0), 1), cdf)
        beyond = np.fmin(np.fmax((ceiling - cdf) / (ceiling - last), 0), 1)
        cdf = np.where(x > knots[..., -2], 1 - (1 - last) * beyond, cdf)
        stated = (knots == x[..., None]).any(axis=-1) | (x < knots[..., 0]) | (x > knots[..., -1])
        below, at = cdf_limits(knots, self._knot_probabilities, x)
        return np.where(stated, below, cdf), np.where(stated, at, cdf)

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def values_at(self, scores: Floats, items: Rows = ALL) -> Floats:
        """Each tail is reckoned from its own end."""
        upper, (first, last) = scores > ndtri(self.levels).mean(), self.levels[[0, -1]]
        tail, outer = ndtr(np.where(upper, -scores, scores)), np.where(upper, 1 - last, first)
        cut = np.where(upper, 1 - self._ceiling[items][..., None], self._floor[items][..., None])
        own = type(self).score(np.where(tail < outer, cut + (outer - cut) * tail / outer, tail))
        knots = self._knots[items]
        return np.clip(self._value_at(np.where(upper, -own, own), items), knots[..., :1], knots[..., -1:])

    def _quantiles(self, grid: Floats) -> Floats:
        """Every answer's quantiles (items, experts, grid)."""
        first, last = self._knot_probabilities[[1, -2]]
        floor, ceiling = self._floor[..., None], self._ceiling[..., None]
        uncut = np.where(grid < first, floor + (first - floor) * grid / first, grid)
        uncut = np.where(grid > last, ceiling - (ceiling - last) * (1 - grid) / (1 - last), uncut)
        return self._value_at(np.clip(type(self).score(uncut), self._scores[0], self._scores[-1]), ALL)

    def _value_at(self, scores: Floats, items: Rows) -> Floats:
        """Where each curve has these scores (items, experts, points), without regard to bounds."""
        right = self._scores[1:-1].searchsorted(scores) + 1
        low, high = (np.take_along_axis(self._lines[items], side, axis=-1) for side in (right - 1, right))
        share = (scores - self._scores[right - 1]) / np.diff(self._scores)[right - 1]
        return low + share * (high - low)

    def _score_at(self, x: Floats, items: Rows) -> Floats:
        """The reverse."""
        return cdf_limits(self._lines[items], self._scores, x)[0]


def with_tails(knots: Floats, scores: Floats, spreads_ties: bool = False) -> tuple[Floats, Floats]:
    """The knots with their ends moved to where the outer lines are `_TAIL` further on, and the scores at all of them.

    A single level has no line, so its tails go by the ends that it had.
    """
    lines = knots.copy()
    for end, outer, inner in ((0, 1, 2), (-1, -2, -3)):
        slope = (knots[..., end] - knots[..., outer]) / _TO_RANGE_END
        if len(scores) > 1:
            own = (knots[..., outer] - knots[..., inner]) / np.diff(scores)[end]
            slope = np.where((own == 0) & spreads_ties, slope, own)
        lines[..., end] = knots[..., outer] + slope * _TAIL
    return lines, np.concatenate(([scores[0] - _TAIL], scores, [scores[-1] + _TAIL]))
