"""The continuous ranked probability score, the integral of (F(x) - [x >= y])^2, in closed form."""

import numpy as np
from numpy.typing import ArrayLike

from app.scoring.arrays import Floats


def crps_piecewise_linear(knots: ArrayLike, probabilities: ArrayLike, observed: ArrayLike) -> Floats:
    """The CRPS of a CDF that is linear between the points (knots, probabilities).

    Args:
        knots: (..., K) non-decreasing values. Equal neighbours are a point mass.
        probabilities: (K,) or (..., K), non-decreasing from 0 to 1.
        observed: (...) the realizations. NaN, here or in a row of `knots`, gives NaN.

    >>> float(crps_piecewise_linear([0, 3], [0, 1], 0))
    1.0
    """
    x, p = np.asarray(knots, dtype=float), np.asarray(probabilities, dtype=float)
    y = np.asarray(observed, dtype=float)[..., None]
    # Halved values have differences that cannot overflow.
    x, y = x / 2, y / 2
    start, end, first, last = x[..., :-1], x[..., 1:], p[..., :-1], p[..., 1:]
    split = np.clip(y, start, end)
    width = end - start
    at_split = first + (last - first) * ((split - start) / np.where(width > 0, width, 1))
    inside = (split - start) * _mean_square(first, at_split) + (end - split) * _mean_square(1 - at_split, 1 - last)
    outside = np.maximum(x[..., :1] - y, 0) + np.maximum(y - x[..., -1:], 0)
    with np.errstate(over="ignore"):
        return 2 * (inside.sum(axis=-1) + outside[..., 0])


def _mean_square(first: Floats, last: Floats) -> Floats:
    """The mean square of a straight line between two heights."""
    return (first * first + first * last + last * last) / 3
