"""The expected score of a forecast when the realization is drawn from a true distribution.

Each expectation is an integral over x of a product of tail probabilities. Nothing is subtracted, so no digits are lost
to heavy tails or to distributions far apart. The line is cut at the landmarks of both distributions and each piece
gets a Gauss-Legendre rule. Between uniform, point and quantile distributions the integrand is a cubic on each piece,
and the sum is the exact integral; otherwise the relative error is below 1e-12.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss

from panelscore.scoring.arrays import Floats
from panelscore.scoring.rules.families import Family

_NODES, _WEIGHTS = leggauss(12)


def expected_crps(forecast: Family, truth: Family) -> float:
    """With F the forecast's CDF and G the true one, the integral of F^2 (1 - G) + (1 - F)^2 G."""
    origin = truth.median()
    x, weights = _rule(forecast.landmarks(origin), truth.landmarks(origin))
    (below, above), (truly_below, truly_above) = forecast.tails(origin, x), truth.tails(origin, x)
    return float(weights @ (below**2 * truly_above + above**2 * truly_below))


def expected_interval_score(
    lower: float, upper: float, truth: Family, *, lower_level: float, upper_level: float
) -> float:
    """The width plus both penalties. The expected miss on each side is the area under the true tail beyond that end."""
    origin = truth.median()
    start, end = lower - origin, upper - origin
    x, weights = _rule(np.array([start, end]), truth.landmarks(origin))
    below, above = truth.tails(origin, x)
    penalty = np.where(x < start, below / lower_level, 0) + np.where(x > end, above / (1 - upper_level), 0)
    return upper - lower + float(weights @ penalty)


def nodes_needed(*distributions: Family) -> int:
    """The number of points at which an expectation over these distributions is evaluated, at most."""
    return len(_NODES) * sum(len(distribution.landmarks(0.0)) for distribution in distributions)


def _rule(first: Floats, second: Floats) -> tuple[Floats, Floats]:
    edges = np.union1d(first, second)
    half = np.diff(edges)[:, None] / 2
    return (edges[:-1, None] + half * (1 + _NODES)).ravel(), (half * _WEIGHTS).ravel()
