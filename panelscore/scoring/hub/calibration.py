"""Tests of calibration for hub forecasts. A task is an item, and the models that forecast it are its experts.

A panel's tests take forecasts to be independent. The robust ones allow for dependence, from the means in each round.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.skill import renumber
from panelscore.scoring.kinds.quantiles import Quantiles
from panelscore.scoring.outcomes import PIT_TOLERANCE
from panelscore.scoring.rules.scale_invariant import z_of
from panelscore.scoring.sa_tests import SA_TESTS, Evidence, PValues, accuracy_cost

# A shorter series could lie wholly within the overlap of the usual four horizons.
FEWEST_ROUNDS = 5
# Intervals that are too wide show soonest in a short one, which should often be missed.
CHECKED_LEVELS = (0.2, 0.5, 0.8)


def count_in_bins(entry: Ints, entries: int, pit: Floats, edges: Floats) -> Ints:
    """Counts (entries, edges + 1) of PIT values. One that is on an edge falls in the bin below it."""
    slots = len(edges) + 1
    slot = entry * slots + np.searchsorted(edges, pit - PIT_TOLERANCE)
    return np.bincount(slot, minlength=entries * slots).reshape(entries, slots)


def accuracy_by_entry(
    entry: Ints, pit: Floats, levels: Floats, bin_counts: Ints, tests: Sequence[str]
) -> dict[str, PValues]:
    """Each test on each entry's own PIT values. Every entry has at least one."""
    count = bin_counts.sum(axis=1)
    ordered, first = pit[np.argsort(entry, kind="stable")], np.cumsum(count) - count
    results = {name: PValues(np.empty(len(count)), np.empty(len(count)), np.empty(len(count), bool)) for name in tests}
    for rows in _batches(count):
        place = np.arange(count[rows].max())
        padded = np.where(place < count[rows, None], ordered.take(first[rows, None] + place, mode="clip"), np.nan)
        for name, whole in results.items():
            part = SA_TESTS[name](Evidence(padded, levels, bin_counts[rows]))
            whole.statistic[rows], whole.log_p[rows], whole.exact[rows] = part.statistic, part.log_p, part.exact
    return results


def accuracy_price(count: Ints, tests: Sequence[str], levels: Sequence[float]) -> float:
    """What `accuracy_by_entry` costs for entries with these numbers of PIT values, in units of about 10 ns."""
    sizes = [count[rows] for rows in _batches(count)]
    return sum(accuracy_cost(tests, len(each), int(each.max()), levels, len(np.unique(each))) for each in sizes)


def _batches(count: Ints) -> list[Ints]:
    """Entries of about the same size go together, so that padding never more than doubles the work."""
    size_class = np.frexp(count)[1]
    return [np.flatnonzero(size_class == size) for size in np.unique(size_class)]


def keyed_uniform(first: Ints, second: Ints) -> Floats:
    """A uniform number for each pair of 64-bit keys, by SplitMix64's mixing function.

    A generator's stream would make each number depend on which other forecasts are there, later ones included.
    """
    state = first.view(np.uint64) + second.view(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return ((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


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
