"""Keelin's metalog: a smooth quantile function through all the stated quantiles, with tails that have no end.

With L = logit p and c = p - 1/2, it is Q(p) = a1 + a2 L + a3 c L + a4 c + a5 c^2 + a6 c^2 L + ..., with a term for
each level. It is feasible if it rises everywhere. For any other answer Q is linear in L between the quantiles, and
goes on past the outer ones. That also keeps every quantile, and is the same curve for three symmetric ones.

Keelin (2016), The Metalog Distributions, Decision Analysis 13(4).
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from panelscore.scoring.arrays import ALL, Floats, Ints, Rows
from panelscore.scoring.interpolation.linear import Curves, cdf_limits, knot_probabilities, with_ends
from panelscore.scoring.roots import find_roots

# The vertices, closest where the probability is. Straight lines between them are mostly within 0.0005 of the CDF.
_VERTEX_LOGITS = 4 * np.sinh(np.arange(-70, 71) * 0.035)
# Where the slope is checked. With three terms it is least at +-2.39936, which gives the limit |a3| / a2 < 1.66711.
_CHECKED_LOGITS = np.append(np.linspace(-12, 12, 481), (-2.39936, 2.39936, -40, 40))
# The tails are followed this far in L past the outer levels, which leaves less probability than rounding does.
_TAIL = 40.0
# A tail with no slope to go on with takes this much of L to reach the end of the item's range.
_TO_RANGE_END = 3.0
# Levels that make the fit worse conditioned than this, as about 16 or more do, have no usable metalog.
_WORST_CONDITION = 1e9


class Metalogs(Curves):
    """A tail is cut at the item's bound, if it has one, and what is left is scaled up to the tail's probability."""

    label, description = "Metalog", "Keelin's smooth curve through an expert's quantiles, with tails that have no end"
    added_vertices = len(_VERTEX_LOGITS)
    fallback = (
        "No metalog fits what {expert} gave on {items}. The same quantiles are joined by lines that are straight in "
        "the log odds instead."
    )

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def __init__(self, knots: Floats, probabilities: Floats, bounds: Floats) -> None:
        quantiles, levels = knots[..., 1:-1], probabilities[1:-1]
        self._knot_probabilities, logits = probabilities, logit(levels)
        self._logits = np.concatenate(([logits[0] - _TAIL], logits, [logits[-1] + _TAIL]))
        self._lines = _logit_lines(knots, logits)
        self._coefficients = _fit(quantiles - quantiles[..., :1], logits)
        self.infeasible = np.isnan(self._coefficients[..., 0]) & ~np.isnan(quantiles[..., 0])

        # The knots again, ending where each distribution does: at a bound, at a point mass, or nowhere.
        self._knots = with_ends(quantiles, np.fmax(bounds[0], -np.inf), np.fmin(bounds[1], np.inf))
        for end, outer in ((0, 1), (-1, -2)):
            np.copyto(self._knots[..., end], knots[..., outer], where=self._lines[..., end] == knots[..., outer])
        floor, ceiling = self._uncut_cdf(bounds[..., None], ALL)
        self._floor, self._ceiling = np.fmax(floor, 0.0), np.fmin(ceiling, 1.0)

        grid = np.union1d(expit(_VERTEX_LOGITS), levels)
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
        floor, ceiling, cdf = self._floor[items], self._ceiling[items], self._uncut_cdf(x, items)
        cdf = np.where(x < knots[..., 1], first * np.fmin(np.fmax((cdf - floor) / (first - floor), 0), 1), cdf)
        beyond = np.fmin(np.fmax((ceiling - cdf) / (ceiling - last), 0), 1)
        cdf = np.where(x > knots[..., -2], 1 - (1 - last) * beyond, cdf)
        stated = (knots == x[..., None]).any(axis=-1) | (x < knots[..., 0]) | (x > knots[..., -1])
        below, at = cdf_limits(knots, self._knot_probabilities, x)
        return np.where(stated, below, cdf), np.where(stated, at, cdf)

    def _quantiles(self, grid: Floats) -> Floats:
        """Every answer's quantiles (items, experts, grid)."""
        first, last = self._knot_probabilities[[1, -2]]
        floor, ceiling = self._floor[..., None], self._ceiling[..., None]
        uncut = np.where(grid < first, floor + (first - floor) * grid / first, grid)
        uncut = np.where(grid > last, ceiling - (ceiling - last) * (1 - grid) / (1 - last), uncut)
        logits = np.clip(logit(uncut), self._logits[0], self._logits[-1])
        right = np.maximum(self._logits.searchsorted(logits), 1)
        low, high = (np.take_along_axis(self._lines, side, axis=-1) for side in (right - 1, right))
        share = (logits - self._logits[right - 1]) / np.diff(self._logits)[right - 1]
        fitted = self._lines[..., 1:2] + _metalog(self._coefficients[..., None, :], logits)
        return np.where(np.isnan(fitted), low + share * (high - low), fitted)

    def _uncut_cdf(self, x: Floats, items: Rows) -> Floats:
        """The CDF without regard to bounds. The lines give it for an infeasible answer, and a start for the others."""
        lines, coefficients = self._lines[items], self._coefficients[items]
        logits = cdf_limits(lines, self._logits, x)[0]
        fitted = np.nonzero(~np.isnan(logits + coefficients[..., 0]))
        answers, (lowest, highest) = fitted[-2:], self._logits[[0, -1]]
        slope = (lines[..., -2] - lines[..., 1])[answers] / (self._logits[-2] - self._logits[1])
        scaled, wanted = coefficients[answers] / slope[:, None], (x - lines[..., 1])[fitted] / slope
        far_left, far_right = _metalog(scaled, lowest), _metalog(scaled, highest)
        start = np.select([wanted <= far_left, wanted >= far_right], [lowest, highest], logits[fitted])
        wanted = np.clip(wanted, far_left, far_right)

        def miss(guess: Floats, which: Ints) -> Floats:
            return _metalog(scaled.take(which, axis=0), guess) - wanted.take(which)

        logits[fitted] = find_roots(miss, start, lowest, highest, tolerance=1e-13)
        return expit(logits)


def _terms(count: int) -> Iterator[tuple[int, bool]]:
    """Each term's power of c, and whether it has the factor L.

    Even and odd functions of c take turns. Keelin's order is the same up to six terms, but his seven terms cannot be
    fitted to symmetric levels.
    """
    return ((term // 2, term % 4 in (1, 2)) for term in range(count))


def _metalog(coefficients: Floats, logits: Floats) -> Floats:
    """The quantile function, for coefficients (..., terms)."""
    centred, location, scale = expit(logits) - 0.5, np.zeros(()), np.zeros(())
    for term, (power, has_logit) in enumerate(_terms(coefficients.shape[-1])):
        part = coefficients[..., term] * centred**power
        location, scale = (location, scale + part) if has_logit else (location + part, scale)
    return location + scale * logits


def _fit(quantiles: Floats, logits: Floats) -> Floats:
    """The coefficients (items, experts, terms) of the metalogs through the quantiles; NaN where none is feasible."""
    units = np.eye(len(logits))
    basis = _metalog(units, logits[:, None])
    if len(logits) < 2 or np.linalg.cond(basis) > _WORST_CONDITION:
        return np.full((*quantiles.shape[:2], 1), np.nan)
    coefficients = np.einsum("tl,iel->iet", np.linalg.inv(basis), quantiles)
    step = 1e-5
    rises = _metalog(units[:, None], _CHECKED_LOGITS + step) - _metalog(units[:, None], _CHECKED_LOGITS - step)
    least = np.min([(coefficients @ part).min(axis=-1) for part in np.array_split(rises, 8, axis=1)], axis=0)
    return np.where(least[..., None] > 0, coefficients, np.nan)


def _logit_lines(knots: Floats, logits: Floats) -> Floats:
    """The quantiles, between the two points that the outer lines reach `_TAIL` further on."""
    lines = knots.copy()
    for end, outer, inner in ((0, 1, 2), (-1, -2, -3)):
        slope = (knots[..., end] - knots[..., outer]) / _TO_RANGE_END
        if len(logits) > 1:
            own = (knots[..., outer] - knots[..., inner]) / np.diff(logits)[end]
            slope = np.where(own == 0, slope, own)
        lines[..., end] = knots[..., outer] + slope * _TAIL
    return lines
