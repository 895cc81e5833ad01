"""The distribution of a sum of n squared uniforms, which is the null distribution of the CRPS test.

Each function takes a whole n and a number or an array, and gives a number or an array of that shape.
"""

import math
from collections.abc import Callable
from functools import partial
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import Floats
from panelscore.scoring.sum_of_squares import regimes

# Floats hold every whole number up to 9e15, which the exact distance from the mean relies on.
MAX_N = 10**15


def sum_of_squares_cdf(n: int, s: ArrayLike) -> Floats:
    """P(U1² + ... + Un² ≤ s) for independent uniforms on [0, 1].

    It is the volume of the part of the unit cube that lies within a ball of radius √s around a corner. A small value
    means intervals that are too wide. The relative error is below 1e-9; below 1e-308 use `sum_of_squares_log_cdf`.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_cdf(2, 1)), 10)  # a quarter of the unit disc
    0.7853981634
    """
    return np.exp(sum_of_squares_log_cdf(n, s))


def sum_of_squares_sf(n: int, s: ArrayLike) -> Floats:
    """P(U1² + ... + Un² > s) for independent uniforms on [0, 1]: the p-value of the CRPS test.

    An accurate expert has uniform PITs, so each |2 PIT - 1| is such a U. The relative error is below 1e-9; below
    1e-308 use `sum_of_squares_log10_sf`.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_sf(10, 7.0)), 12)
    0.000112387255
    """
    return np.exp(sum_of_squares_log_sf(n, s))


def sum_of_squares_log_cdf(n: int, s: ArrayLike) -> Floats:
    """ln P(U1² + ... + Un² ≤ s) for independent uniforms on [0, 1]. It is finite for every s above 0.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_log_cdf(1, 0.25)), 10)  # ln 1/2
    -0.6931471806
    """
    return _evaluate(partial(regimes.log_tail, upper=False), n, s)


def sum_of_squares_log_sf(n: int, s: ArrayLike) -> Floats:
    """ln P(U1² + ... + Un² > s) for independent uniforms on [0, 1].

    It is finite for every s below n, and keeps its relative accuracy where it is near 0.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_log_sf(1, 0.25)), 10)  # ln 1/2
    -0.6931471806
    """
    return _evaluate(partial(regimes.log_tail, upper=True), n, s)


def sum_of_squares_log10_sf(n: int, s: ArrayLike) -> Floats:
    """log10 P(U1² + ... + Un² > s): the p-value of the CRPS test, also where a float cannot hold it.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> float(sum_of_squares_sf(1000, 900)), bool(-1000 < sum_of_squares_log10_sf(1000, 900) < -800)
    (0.0, True)
    """
    return sum_of_squares_log_sf(n, s) / math.log(10)


def sum_of_squares_pdf(n: int, s: ArrayLike) -> Floats:
    """The density of U1² + ... + Un² at s, for independent uniforms on [0, 1].

    It is 0 outside [0, n]. At the two ends it is its limit, which for n = 1 is infinite at 0.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    s : The sum of (2 PIT - 1)² over them: a number or an array.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_pdf(2, 0.5)), 10)  # π/4 all the way from 0 to 1
    0.7853981634
    """
    density, values = np.exp(_evaluate(regimes.log_density, n, s)), _numbers("s", s)
    return np.where((values < 0) | (values > n), 0.0, density)[()]


def sum_of_squares_quantile(n: int, p: ArrayLike) -> Floats:
    """The s with P(U1² + ... + Un² ≤ s) = p, for independent uniforms on [0, 1].

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    p : A probability, or an array of them.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_quantile(1, 0.5)), 10)
    0.25
    """
    return _invert(n, p, upper=False)


def sum_of_squares_isf(n: int, p: ArrayLike) -> Floats:
    """The s with P(U1² + ... + Un² > s) = p: the critical value of the CRPS test at level p.

    Parameters
    ----------
    n : The number of calibration items, a whole number from 1.
    p : A probability, or an array of them.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> round(float(sum_of_squares_isf(1, 0.05)), 10)  # 0.95²
    0.9025
    """
    return _invert(n, p, upper=True)


def _evaluate(function: Callable[[int, Floats, Floats], Floats], n: int, s: ArrayLike) -> Floats:
    n, values = _whole(n), _numbers("s", s)
    inside = np.minimum(np.maximum(values.ravel(), 0.0), n)
    # Adding 0 turns the -0.0 of a certain event into 0.0.
    return (function(n, inside, n - inside) + 0.0).reshape(values.shape)[()]


def _invert(n: int, p: ArrayLike, *, upper: bool) -> Floats:
    n, probability = _whole(n), _numbers("p", p)
    if ((probability < 0) | (probability > 1)).any():
        raise InvalidInputError("p must be a probability from 0 to 1.")
    flat = probability.ravel()
    with np.errstate(divide="ignore"):
        target = np.log(flat)
    # Positive floats are ordered as their bits are, so bisecting the bits ends on neighbouring floats.
    low, high = np.zeros(flat.shape, dtype=np.int64), np.full(flat.shape, float(n)).view(np.int64)
    for _ in range(63):
        middle = low + (high - low) // 2
        s = middle.view(np.float64)
        log_tail = regimes.log_tail(n, s, n - s, upper=upper)
        reached = log_tail <= target if upper else log_tail >= target
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    ends = (n, 0) if upper else (0, n)
    return np.select([flat == 0, flat == 1], ends, high.view(np.float64)).reshape(probability.shape)[()]


def _whole(n: object) -> int:
    if isinstance(n, bool) or not isinstance(n, Real) or n < 1 or not n <= MAX_N or n % 1:
        raise InvalidInputError(f"n must be a whole number from 1 to {MAX_N:,}.")
    return math.floor(float(n))


def _numbers(name: str, values: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float) if np.isrealobj(values) else None
    except (TypeError, ValueError, OverflowError):
        numbers = None
    if numbers is None:
        raise InvalidInputError(f"{name} must be a real number or an array of them.")
    if np.isnan(numbers).any():
        raise InvalidInputError(f"{name} must not be NaN.")
    return numbers
