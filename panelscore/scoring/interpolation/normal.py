"""Normal interpolation: the normal score of the CDF is linear between the quantiles, and goes on so into the tails.

It always rises, it is exact for a normal belief, and one forecaster's tails owe nothing to another's answers. Equal
quantiles are a point mass, and if they are the outer two, the whole tail is on them.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.interpolation.smooth import SmoothCurves, with_tails
from panelscore.scoring.roots import find_roots

# The levels 0 and 1 have no normal score. They count as this far out, or one further than a level that nearly is.
_END_SCORE = 6.0
# A sum of weights or probabilities that is this close to a level is at the level, but for rounding.
_SNAP = 1e-13
# So many values are pooled at a time, so that the temporaries stay in the processor's cache.
_CHUNK_VALUES = 1 << 15


class Normals(SmoothCurves):
    label = "Normal"
    description = "pieces of normal curves between an expert's quantiles, with normal tails"
    fallback = "One quantile says nothing of a spread, so the tails of {expert} on {items} go by the item's range."
    score, probability = ndtri, ndtr

    def __init__(self, knots: Floats, probabilities: Floats, bounds: Floats) -> None:
        super().__init__(knots, probabilities, bounds)
        self.infeasible = len(probabilities) == 3 and ~np.isnan(knots[..., 1])


def normal_pool(quantiles: Floats, weights: Floats, levels: Floats) -> Floats:
    """The quantiles (tasks, levels) of the mixture of the members' normal curves, at their own levels.

    `quantiles` is (tasks, members, levels), with NaN for an empty place, and `weights` sum to 1 for each task. With a
    single level each member is a point mass. A pooled quantile lies between the members' own at that level, so a
    tail that reaches below 0 never makes it negative.

    Examples
    --------
    >>> levels = np.array([0.1, 0.5, 0.9])
    >>> members = np.array([[ndtri(levels), 100 + ndtri(levels)]])
    >>> normal_pool(members, np.array([[0.5, 0.5]]), levels).round(3)
    array([[ -0.842,  50.   , 100.842]])
    """
    step = max(_CHUNK_VALUES // quantiles[0].size, 1)
    chunks = (slice(first, first + step) for first in range(0, len(quantiles), step))
    return np.concatenate([_Mixtures(quantiles[rows], weights[rows], levels).quantiles() for rows in chunks])


class _Mixtures:
    """Each member's curve in pieces, on which its score is `_score` + `_slope` (x - `_start`).

    There is a piece from each knot to the next, and a flat one beyond each tail. Rows are tasks times levels.
    """

    @np.errstate(divide="ignore", invalid="ignore")
    def __init__(self, quantiles: Floats, weights: Floats, levels: Floats) -> None:
        tasks, members, count = quantiles.shape
        quantiles = np.where(np.isnan(quantiles), np.fmin.reduce(quantiles, axis=1, keepdims=True), quantiles)
        scores = ndtri(levels)
        end = np.max(np.abs(scores) + 1, where=np.isfinite(scores), initial=_END_SCORE)
        lines, scores = with_tails(quantiles[..., [0, *range(count), -1]], scores.clip(-end, end))
        self._width = width = 1 << (count + 2).bit_length()  # padded, so that a bisection needs no check of its ends
        start, slope, score = np.full((tasks, members, width), np.inf), *np.zeros((2, tasks, members, width))
        start[..., 0], start[..., 1 : count + 3] = lines[..., 0], lines
        score[..., 0], score[..., 1 : count + 3] = scores[0], scores
        slope[..., 1 : count + 2] = np.diff(scores) / np.diff(lines)
        self._start, self._slope, self._score = start.ravel(), slope.ravel(), score.ravel()
        self._first = (width * np.arange(tasks * members)).reshape(tasks, members).repeat(count, axis=0)
        self._weights, self._levels = weights.repeat(count, axis=0), np.tile(levels, tasks)
        self._points = np.sort(quantiles.reshape(tasks, -1))

    def quantiles(self) -> Floats:
        (tasks, size), points = self._points.shape, self._points.ravel()
        first = (size * np.arange(tasks)).repeat(len(self._levels) // tasks)
        below = first - 1  # the last of the members' quantiles at which the CDF is below the level
        for power in reversed(range((size - 1).bit_length())):
            trial = np.minimum(below + (1 << power), first + size - 2)
            cdf = np.einsum("rm,rm->r", ndtr(self._lines_at(points[trial])[0]), self._weights)
            below = np.where(cdf < self._levels - _SNAP, trial, below)
        return self._between(points[np.maximum(below, first)], points[below + 1]).reshape(tasks, -1)

    def _lines_at(self, x: Floats) -> tuple[Floats, Floats]:
        """The members' scores (rows, members) at x, and their slopes from there on."""
        piece, x = self._first.copy(), x[:, None]
        for power in reversed(range(self._width.bit_length() - 1)):
            piece += (self._start[1 << power :].take(piece) <= x) << power
        slope = self._slope.take(piece)
        return self._score.take(piece) + slope * (x - self._start.take(piece)), slope

    @np.errstate(divide="ignore", invalid="ignore")
    def _between(self, low: Floats, high: Floats) -> Floats:
        """Where the CDF reaches the level, between two neighbouring quantiles. If it jumps over it, that is `high`.

        The equation sets the members' lower tails against their upper tails. Halfway between two members that are far
        apart, the CDF itself is one half to the last digit.
        """
        scores, slope = self._lines_at(low)
        rise = slope * (high - low)[:, None]
        passed = scores + rise / 2 > 0
        lower, upper = self._weights * ~passed, self._weights * passed
        rest = upper.sum(axis=1) - self._levels
        rest[np.abs(rest) < _SNAP] = 0.0
        scores, rise = np.where(passed, -scores, scores), np.where(passed, -rise, rise)

        def miss(share: Floats, rows: Ints) -> Floats:
            tails = ndtr(scores[rows] + share[:, None] * rise[rows])
            over = np.einsum("rm,rm->r", tails, lower[rows]) + rest[rows].clip(0)
            return np.log(over / (np.einsum("rm,rm->r", tails, upper[rows]) - rest[rows].clip(max=0)))

        rows = np.flatnonzero(high > low)
        rows = rows[~(miss(np.ones(len(rows)), rows) <= 10 * _SNAP)]
        share = find_roots(lambda x, which: miss(x, rows[which]), np.full(len(rows), 0.5), 0.0, 1.0, _SNAP)
        high[rows] = low[rows] + share * (high - low)[rows]
        return high
