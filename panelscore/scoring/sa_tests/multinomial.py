"""The Classical Model's statistic G = 2 n I(s, p) against its finite-sample distribution; n is the row's own count.

The exact distribution comes from a list of every way to put n realizations in the bins. Outcomes that differ only by
swapping the counts of equally likely bins have the same statistic and are listed once. Where there are too many to
list, G is taken as a multiple of a chi-square variable. The factor and the degrees of freedom give it its true mean and
variance at this n, which the plain chi-square misses by far when some bins expect few realizations.

`bins` are the bins' probabilities in rising order.
"""

import math
from collections import Counter
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlogy

from panelscore.scoring.arrays import Floats
from panelscore.scoring.sa_tests.chi2 import bin_probabilities, chi2_log_sf, cost_on_bins, relative_information
from panelscore.scoring.sa_tests.evidence import Evidence, Load, PValues, SaTest, groups

# A list of this length takes some 50 ms to make and 4 MB to keep.
MAX_OUTCOMES = 250_000
# Lists are kept for later calls: this many long ones, and many more short ones.
KEPT_LONG_LISTS, LONGEST_SHORT_LIST = 32, 10_000
# Only two bins could go further, and there ln n! would start to cost digits.
_MAX_N = 10_000
# Statistics this near, absolutely or relatively, are equal. Their rounding errors are a hundred times smaller.
_TIE = 1e-12


# From this many realizations expected in every bin, the first terms of the moments' series in 1 / n are right to 1e-4.
DENSE = 50
# Smaller moments, which take levels within 1e-10 or so of 0 or 1, drown in rounding.
_SMALLEST_MOMENT = 1e-8


def multinomial_test(evidence: Evidence) -> PValues:
    """The p-value is exact up to `largest_exact_n`, and from a chi-square with matched moments past it."""
    probabilities, bins = bin_probabilities(evidence.levels), sorted_bins(evidence.levels)
    count = evidence.count.ravel()
    information = relative_information(evidence.bin_counts.reshape(-1, len(bins)), count, probabilities)
    largest, log_p = largest_exact_n(bins), np.zeros(len(count))
    for n, rows in groups(count):
        log_p[rows] = (exact_log_sf if n <= largest else matched_log_sf)(bins, n, information[rows])
    return evidence.p_values(information * (2.0 * count), log_p, count <= largest)


def sorted_bins(levels: Floats) -> tuple[float, ...]:
    return tuple(sorted(bin_probabilities(levels).tolist()))


def exact_log_sf(bins: tuple[float, ...], n: int, information: Floats) -> Floats:
    """ln P(I >= information)."""
    values, log_tail = (_short if outcome_counts(bins)[n] <= LONGEST_SHORT_LIST else _long)(bins, n)
    return log_tail[np.searchsorted(values, information * (1 - _TIE) - _TIE)]


def largest_exact_n(bins: tuple[float, ...]) -> int:
    return len(outcome_counts(bins)) - 1


@lru_cache(maxsize=64)
def outcome_counts(bins: tuple[float, ...]) -> Floats:
    """The length of the list for n = 0, 1, ..., as far as it is within `MAX_OUTCOMES`."""
    # The counts of m equally likely bins are a partition into parts of at most m, transposed.
    counts = np.zeros(_MAX_N + 1)
    counts[0] = 1
    for copies in Counter(bins).values():
        for part in range(1, copies + 1):
            counts = np.append(counts, np.zeros(-len(counts) % part)).reshape(-1, part).cumsum(0).ravel()[: len(counts)]
            counts = counts[: np.searchsorted(counts, MAX_OUTCOMES, side="right")]
    return counts


def _distribution(bins: tuple[float, ...], n: int) -> tuple[Floats, Floats]:
    """The values of I in rising order, and the log of the probability of each value and those after it."""
    information, log_probability = _outcomes(bins, n)
    order = np.argsort(information)
    log_tail = np.logaddexp.accumulate(log_probability[order[::-1]])[::-1]
    return information[order], log_tail - log_tail[0]


_long, _short = lru_cache(KEPT_LONG_LISTS)(_distribution), lru_cache(256)(_distribution)


def _outcomes(bins: tuple[float, ...], n: int) -> tuple[Floats, Floats]:
    """I and the log probability, up to a constant, of each outcome. Equally likely bins get falling counts."""
    x = np.arange(n + 1)
    entropy, log_factorial = xlogy(x / n, x / n), gammaln(x + 1)
    left, previous, run = np.array([n]), np.array([n]), np.array([0])
    sums, finished = np.zeros((2, 1)), []
    for probability, copies in Counter(bins).items():
        log_bin = np.log(probability)
        terms = np.array([entropy - x / n * log_bin, x * log_bin - log_factorial])
        previous, run = left, np.zeros_like(left)
        for place in range(copies):
            # The last bins must take all that is left, and none may take more than the one before it.
            least = -(-left // (copies - place)) if probability == bins[-1] else np.zeros_like(left)
            choices = np.minimum(left, previous) - least + 1
            parent = np.repeat(np.arange(len(left)), choices)
            taken = np.arange(len(parent)) + (least + choices - np.cumsum(choices))[parent]
            run = np.where(taken == previous[parent], run[parent] + 1, 1)
            left, previous, sums = left[parent] - taken, taken, sums[:, parent] + terms[:, taken]
            # Over the bins that are not empty, these factors multiply to the number of ways to arrange the counts.
            sums[1] += np.log(np.where(taken > 0, (copies - place) / run, 1.0))
            finished.append(sums[:, left == 0])
            going = np.flatnonzero(left)
            left, previous, run, sums = left[going], previous[going], run[going], sums[:, going]
    information, log_probability = np.concatenate(finished, axis=1)
    return information, log_probability


def matched_log_sf(bins: tuple[float, ...], n: int, information: Floats) -> Floats:
    mean, variance = mean_and_variance(bins, n)
    factor = variance / (2 * mean)
    return chi2_log_sf(mean / factor, information * (2 * n / factor))


@lru_cache(maxsize=4096)
def mean_and_variance(bins: tuple[float, ...], n: int) -> tuple[float, float]:
    """Of G."""
    if n * bins[0] >= DENSE:
        excess = (sum(1 / probability for probability in bins) - 1) / (6 * n)  # Williams, 1976
        return len(bins) - 1 + excess, 2 * (len(bins) - 1) + 4 * excess
    # The counts are independent Poisson variables given that they sum to n. The condition is a convolution, which a
    # circle of this length holds without overlap.
    length = 2 ** math.ceil(math.log2(16 * math.sqrt(n) + 16))
    total, first, second, offset = 1.0 + 0j, 0j, 0j, 0
    for probability, copies in zip(*np.unique(bins, return_counts=True), strict=True):
        expected = n * probability
        start = max(0, int(expected) - length // 2)
        x = np.arange(start, start + length)
        log_expected = math.log(expected)
        chance = np.exp(x * log_expected - expected - gammaln(x + 1))
        term = 2 * (xlogy(x, x) - x * log_expected - x + expected)
        plain, once, twice = np.fft.rfft([chance, chance * term, chance * term * term])
        for _ in range(copies):
            second = second * plain + 2 * first * once + total * twice
            first, total, offset = first * plain + total * once, total * plain, offset + start
    mass, mean, square = np.fft.irfft([total, first, second])[:, (n - offset) % length].tolist()
    return max(mean / mass, _SMALLEST_MOMENT), max(square / mass - (mean / mass) ** 2, _SMALLEST_MOMENT)


def _cost(load: Load) -> float:
    """Each different count needs its list of outcomes, or past the longest list its moments.

    If there are more long lists than are kept, every call makes those that its rows need again.
    """
    rows, items, levels, sizes, calls = load
    if not sizes:
        return cost_on_bins(load)
    outcomes = outcome_counts(sorted_bins(levels))[: items + 1]
    lists = 65 * outcomes[-sizes:] + 15_000 * len(levels)
    again = lists[outcomes[-sizes:] > LONGEST_SHORT_LIST]
    repeats = min(calls, rows / len(again)) - 1 if len(again) > KEPT_LONG_LISTS else 0
    moments = min(sizes, items + 1 - len(outcomes)) * (len(levels) + 1) * (10_000 + 400 * items**0.5)
    return cost_on_bins(load) + lists.sum() + max(repeats, 0) * again.sum() + moments


MULTINOMIAL = SaTest(multinomial_test, "Multinomial", "`chi2` made exact", _cost, prepares=True, compared=True)
