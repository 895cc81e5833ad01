"""Keelin's metalog: a smooth quantile function through all the stated quantiles, with tails that have no end.

With L = logit p and c = p - 1/2, it is Q(p) = a1 + a2 L + a3 c L + a4 c + a5 c^2 + a6 c^2 L + ..., with a term for
each level. It is feasible if it rises everywhere. For any other answer Q is linear in L between the quantiles, and
goes on past the outer ones. That also keeps every quantile, and is the same curve for three symmetric ones.

Keelin (2016), The Metalog Distributions, Decision Analysis 13(4).
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit, logit

from panelscore.scoring.arrays import Floats, Ints, Rows
from panelscore.scoring.interpolation.smooth import SmoothCurves
from panelscore.scoring.roots import find_roots

# Where the slope is checked. With three terms it is least at +-2.39936, which gives the limit |a3| / a2 < 1.66711.
_CHECKED_LOGITS = np.append(np.linspace(-12, 12, 481), (-2.39936, 2.39936, -40, 40))
# Levels that make the fit worse conditioned than this, as about 16 or more do, have no usable metalog.
_WORST_CONDITION = 1e9


class Metalogs(SmoothCurves):
    label, description = "Metalog", "Keelin's smooth curve through an expert's quantiles, with tails that have no end"
    fallback = (
        "No metalog fits what {expert} gave on {items}. The same quantiles are joined by lines that are straight in "
        "the log odds instead."
    )
    score, probability, spreads_ties = logit, expit, True

    @np.errstate(divide="ignore", invalid="ignore", over="ignore")
    def __init__(self, knots: Floats, probabilities: Floats, bounds: Floats) -> None:
        quantiles = knots[..., 1:-1]
        self._coefficients = _fit(quantiles - quantiles[..., :1], logit(probabilities[1:-1]))
        self.infeasible = np.isnan(self._coefficients[..., 0]) & ~np.isnan(quantiles[..., 0])
        super().__init__(knots, probabilities, bounds)

    def _value_at(self, scores: Floats, items: Rows) -> Floats:
        fitted = self._lines[items, :, 1:2] + _metalog(self._coefficients[items, :, None], scores)
        return np.where(np.isnan(fitted), super()._value_at(scores, items), fitted)

    def _score_at(self, x: Floats, items: Rows) -> Floats:
        """The lines give it for an infeasible answer, and a start for the others."""
        lines, coefficients, logits = self._lines[items], self._coefficients[items], super()._score_at(x, items)
        fitted = np.nonzero(~np.isnan(logits + coefficients[..., 0]))
        answers, (lowest, highest) = fitted[-2:], self._scores[[0, -1]]
        slope = (lines[..., -2] - lines[..., 1])[answers] / (self._scores[-2] - self._scores[1])
        scaled, wanted = coefficients[answers] / slope[:, None], (x - lines[..., 1])[fitted] / slope
        far_left, far_right = _metalog(scaled, lowest), _metalog(scaled, highest)
        start = np.select([wanted <= far_left, wanted >= far_right], [lowest, highest], logits[fitted])
        wanted = np.clip(wanted, far_left, far_right)

        def miss(guess: Floats, which: Ints) -> Floats:
            return _metalog(scaled.take(which, axis=0), guess) - wanted.take(which)

        logits[fitted] = find_roots(miss, start, lowest, highest, tolerance=1e-13)
        return logits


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
