"""The two-sided Kolmogorov-Smirnov test of the PIT values against the uniform distribution.

The distribution of its distance D is worked out here in log space: scipy's `kstwo` takes one value at a time,
underflows in the tail and approximates from n = 141. The functions take gap = 1 - d, on which the far tail depends.
"""

import math
from functools import cache

import numpy as np
from scipy.special import gammaln, rgamma

from panelscore.scoring.arrays import Bools, Floats, Ints
from panelscore.scoring.sa_tests.evidence import Evidence, Load, PValues, SaTest, cost_on_pits, groups, ranks
from panelscore.scoring.sum_of_squares.polynomials import chebyshev_nodes, horner, split_into_panels

# Durbin's matrix has up to 4 sqrt(n) rows. Past this n it would take more than a few milliseconds for each value.
LARGEST_EXACT_N = 1000
# From n d^2 = 4, a sample that crosses both bounds makes up less than exp(-6 n d^2) = 4e-11 of the tail.
_ONE_SIDED_FROM = 4.0
# From here that share, 2e-6, is as small as the error of the asymptotic series.
_SERIES_UP_TO = 2.2
LARGEST_TABULATED_N = 64
_NODES, _PANELS, _DEGREE = 20, 8, 7
_CELLS_AT_ONCE = 1 << 17


def ks_test(evidence: Evidence) -> PValues:
    """The p-value is exact, except for large p-values of large counts (`is_exact`)."""
    pit, count = evidence.ordered_rows()
    n, rank = np.maximum(count, 1)[:, None], ranks(pit)
    # 1 - D, summed from parts that are not negative, so that it keeps its digits as D nears 1.
    gap = np.fmin.reduce(np.minimum(pit + (n - rank) / n, (1 - pit) + (rank - 1) / n), axis=1)
    log_p = np.zeros(len(count))
    for size, rows in groups(count):
        log_p[rows] = kolmogorov_log_sf(size, gap[rows])
    return evidence.p_values(1 - gap, log_p, is_exact(count, 1 - gap))


def is_exact(n: Ints, distance: Floats) -> Bools:
    return (n <= LARGEST_EXACT_N) | (n * distance**2 >= _ONE_SIDED_FROM)


def kolmogorov_log_sf(n: int, gap: Floats) -> Floats:
    """ln P(D >= 1 - gap)."""
    if n > LARGEST_TABULATED_N:
        return _log_sf(n, gap)
    panels = (2 * n - 1) * _PANELS
    position = np.minimum(gap * (2 * n * _PANELS), panels)
    panel = np.minimum(position.astype(np.intp), panels - 1)
    return np.minimum(horner(_table(n).take(panel, axis=1), position - panel) + n * np.log(gap), 0.0)


@cache
def _table(n: int) -> Floats:
    """Cross-validation asks for millions of values. The tail is a polynomial between multiples of 1 / 2n."""
    gap = ((np.arange(2 * n - 1)[:, None] + chebyshev_nodes(_NODES)) / (2 * n)).ravel()
    return split_into_panels((_log_sf(n, gap) - n * np.log(gap)).reshape(-1, _NODES), _PANELS, _DEGREE)


def _log_sf(n: int, gap: Floats) -> Floats:
    distance, log_sf = 1 - gap, np.zeros(len(gap))
    far = (gap <= 0.5) | (n * distance**2 >= (_ONE_SIDED_FROM if n <= LARGEST_EXACT_N else _SERIES_UP_TO))
    for rows in _blocks(np.flatnonzero(far), n):
        log_sf[rows] = math.log(2) + _one_sided_log_sf(n, gap[rows])
    if n <= LARGEST_EXACT_N:
        for steps, same_size in groups(np.where(far, 0, np.ceil(n * distance)).astype(np.int64)):
            for rows in _blocks(same_size, 4 * steps * steps):
                log_sf[rows] = np.log1p(-_durbin_cdf(n, steps, distance[rows]))
    elif not far.all():
        from scipy.stats import kstwo  # slow to import, and seldom needed

        log_sf[~far] = np.log1p(-kstwo.cdf(distance[~far], n))  # the series of Pelz and Good
    return log_sf


def _blocks(rows: Ints, cells_each: int) -> list[Ints]:
    size = max(1, _CELLS_AT_ONCE // cells_each)
    return [rows[start : start + size] for start in range(0, len(rows), size)]


def _one_sided_log_sf(n: int, gap: Floats) -> Floats:
    """The sum of Birnbaum and Tingey (1951), whose terms are all positive."""
    j = np.arange(n)
    below = gap[:, None] - j / n
    with np.errstate(divide="ignore"):
        terms = (n - j) * np.log(np.maximum(below, 0)) + (j - 1) * np.log1p(-below)
    terms += gammaln(n + 1) - gammaln(j + 1) - gammaln(n - j + 1)
    largest = terms.max(axis=1)
    return np.log1p(-gap) + largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))


def _durbin_cdf(n: int, steps: int, distance: Floats) -> Floats:
    """P(D < distance) for ceil(n distance) = steps, by Durbin's matrix (Marsaglia, Tsang and Wang, 2003)."""
    size, short = 2 * steps - 1, steps - n * distance
    index = np.arange(size)
    matrix = np.tile(rgamma(index[:, None] - index + 2.0), (len(distance), 1, 1))
    cut = short[:, None] ** (index + 1) * rgamma(index + 2.0)
    matrix[:, :, 0] -= cut
    matrix[:, -1, :] -= cut[:, ::-1]
    matrix[:, -1, 0] += np.maximum(2 * short - 1, 0) ** size * rgamma(size + 1.0)
    # Divided by e, the entries are the transition probabilities of a Poisson process, so no power overflows.
    stayed_inside = np.linalg.matrix_power(matrix / math.e, n)[:, steps - 1, steps - 1]
    return np.maximum(stayed_inside, 0) * np.prod(np.arange(1, n + 1) * (math.e / n))


def _cost(load: Load) -> float:
    """Past the tables, powers of a matrix with up to 4 sqrt(n) rows, or a sum of n terms."""
    n = load.items
    return cost_on_pits(load) + load.rows * (n > LARGEST_TABULATED_N) * (8 * n + 6 * min(n, LARGEST_EXACT_N) ** 1.5)


KS = SaTest(ks_test, "Kolmogorov\N{EN DASH}Smirnov", "the PITs' largest distance from uniform", _cost, compared=True)
