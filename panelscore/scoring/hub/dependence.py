"""Tests of calibration for forecasts that depend on each other, from their means in each round."""

from typing import NamedTuple

import numpy as np
from scipy import special

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.skill import renumber
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.rules.scale_invariant import z_of

# A shorter series could lie wholly within the overlap of the usual four horizons.
FEWEST_ROUNDS = 5
# Intervals that are too wide show soonest in a short one, which should often be missed.
CHECKED_LEVELS = (0.2, 0.5, 0.8)


@np.errstate(divide="ignore", invalid="ignore")
def cosine_test(series: Floats) -> Floats:
    """The one-sided p-value that a series (..., R) with dependent terms has a mean above 0.

    With v = int(0.4 R^(2/3)) + 1 cosine transforms c_j = sqrt(2 / R) Σ_r x_r cos(π j (r - 1/2) / R), the statistic

        t = sqrt(R) mean(x) / sqrt(mean(c_1², ..., c_v²))

    is referred to Student's t with v degrees of freedom. The result is NaN if R is below 5.

    References
    ----------
    Lazarus, Lewis, Stock and Watson (2018), HAR Inference: Recommendations for Practice (the EWC test).

    Examples
    --------
    >>> round(float(cosine_test(np.array([2.0, 3, 4, 3, 1, 2, 3, 4, 2]))), 4)
    0.0013
    """
    rounds = series.shape[-1]
    terms = int(0.4 * rounds ** (2 / 3)) + 1
    if rounds < FEWEST_ROUNDS:
        return np.full(series.shape[:-1], np.nan)
    cosines = np.cos(np.outer(np.arange(rounds) + 0.5, np.arange(1, terms + 1)) * (np.pi / rounds))
    variance = np.square(series @ cosines).mean(axis=-1) * (2 / rounds)
    statistic = np.where(series.any(axis=-1), series.mean(axis=-1) * np.sqrt(rounds / variance), 0.0)
    return special.stdtr(terms, -statistic)


def share_test(shares: Floats, chances: Floats) -> Floats:
    """The one-sided p-value that an event is more frequent than forecast, from its share in each round (..., R).

    It is the greater of two. One is `cosine_test` of the shares less their chances. That alone is too eager, since
    shares are skewed: a 90% interval can hold every observation for many rounds, which then show no variance. The
    other allows for the worst case within a round, that its forecasts all fare alike. It is the binomial tail
    P(K >= Σ shares) for R trials at the mean chance, with the beta function between whole numbers.

    Examples
    --------
    >>> round(float(share_test(np.ones(12), np.full(12, 0.9))), 3)  # 0.9 ** 12
    0.282
    """
    count = shares.sum(axis=-1)
    binomial = special.betainc(np.maximum(count, 1e-9), shares.shape[-1] - count + 1, chances.mean(axis=-1))
    return np.maximum(cosine_test(shares - chances), binomial)


def mean_z(low: Floats, high: Floats) -> Floats:
    """The mean of z = (2 PIT - 1)² for a PIT that is only known to lie between `low` and `high`.

    Examples
    --------
    >>> mean_z(np.array([0.0, 0.25, 0.9]), np.array([1.0, 0.75, 0.9])).round(3)
    array([0.333, 0.083, 0.64 ])
    """
    return z_of((low + high) / 2) + np.square(high - low) / 3


class Events(NamedTuple):
    """For each forecast, 1 if the observation fell there and 0 if not; then the chances of `inside` and `below`."""

    inside: Floats
    above: Floats
    below: Floats
    inside_chance: Floats
    below_chance: Floats


def stated_events(forecasts: Quantiles) -> Events:
    """Whether observations fell inside the stated interval nearest to 20-80%, and above or below the median.

    The median's place is taken by the level nearest to 0.5. An observation on a quantile counts for no event, which
    is in the model's favour. So for an accurate model no event exceeds its chance, counts included.

    Examples
    --------
    >>> np.ravel(stated_events(Quantiles(np.array([[1.0, 2, 3]]), np.array([2.5]), np.array([0.25, 0.5, 0.75]))))
    array([1. , 1. , 0. , 0.5, 0.5])
    """
    quantiles, levels, observed = forecasts.values, forecasts.levels, forecasts.observed
    low, middle, high = (int(np.abs(levels - aim).argmin()) for aim in CHECKED_LEVELS)
    return Events(
        inside=((quantiles[:, low] < observed) & (observed < quantiles[:, high])).astype(float),
        above=(observed > quantiles[:, middle]).astype(float),
        below=(observed < quantiles[:, middle]).astype(float),
        inside_chance=np.full(len(observed), levels[high] - levels[low] if low < high else np.nan),
        below_chance=np.full(len(observed), levels[middle]),
    )


class RobustTests(NamedTuple):
    """P-values for each entry, NaN if it has too few rounds."""

    accuracy: Floats
    too_wide: Floats
    off_center: Floats


def robust_tests(entry: Ints, round_number: Ints, z: Floats, events: Events) -> RobustTests:
    """The CRPS test and the checks for its blind spots, on each entry's means in its rounds.

    `accuracy` is the `cosine_test` that the mean of z exceeds 1/3, so it is small when outcomes fall too far out.
    `too_wide` is the `share_test` of `events.inside`, and `off_center` twice the lesser of those of `above`
    and `below`. Forecasts of one round may depend on each other in any way, and those of neighbouring rounds too.

    Parameters
    ----------
    entry : Each forecast's entry, from 0 up with none left out.
    round_number : Each forecast's round, in order of time. Rounds that an entry skipped are closed up.
    z : Each forecast's (2 PIT - 1)², or its `mean_z`.

    References
    ----------
    Nane and Cooke, Convolution of Scale Invariant Continuous Ranked Probability Scores for Testing Experts'
    Statistical Accuracy.

    Examples
    --------
    >>> z = z_of(np.array([0.01, 0.9, 0.97, 0.05, 0.99, 0.02]))
    >>> tests = robust_tests(np.zeros(6, int), np.arange(6), z, Events(*np.zeros((5, 6))))
    >>> tests.accuracy.round(3)
    array([0.003])
    """
    rounds = int(round_number.max()) + 1
    cells, cell = renumber(entry * rounds + round_number)
    means = np.array([np.bincount(cell, values) for values in (z, *events)]) / np.bincount(cell)
    lengths = np.bincount(cells // rounds)
    first, p = np.cumsum(lengths) - lengths, np.empty((3, len(lengths)))
    for length in np.unique(lengths):
        alike = lengths == length
        z_means, *rest = means[:, first[alike, None] + np.arange(length)]
        excess, shares = (z_means - 1 / 3).round(12), Events(*rest)  # a z that is always 1/3 leaves rounding noise
        side = np.minimum(
            share_test(shares.above, 1 - shares.below_chance), share_test(shares.below, shares.below_chance)
        )
        p[:, alike] = cosine_test(excess), share_test(shares.inside, shares.inside_chance), np.minimum(2 * side, 1.0)
    return RobustTests(*p)
