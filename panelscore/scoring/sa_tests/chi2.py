"""The Classical Model's test: 2 N I(s, p) against a chi-square distribution (Cooke, Experts in Uncertainty, 1991)."""

from fractions import Fraction
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.special import chdtrc, gammaln, xlogy

from panelscore.scoring.arrays import Floats, Ints, divisor
from panelscore.scoring.sa_tests.evidence import Evidence, Load, PValues, SaTest

# Below this, `chdtrc` nears the subnormal numbers and loses digits.
_SMALLEST_PLAIN_TAIL = 1e-290
# That far out, the continued fraction has converged to rounding long before this depth.
_FRACTION_DEPTH = 20


def chi2_test(evidence: Evidence) -> PValues:
    """The p-value is asymptotic, with as many degrees of freedom as there are levels."""
    count = evidence.count
    size = count if evidence.common_count is None else evidence.common_count
    information = relative_information(evidence.bin_counts, count, bin_probabilities(evidence.levels))
    statistic = information * (2.0 * evidence.calibration_power * size)
    return PValues(statistic, chi2_log_sf(len(evidence.levels), statistic), np.zeros(statistic.shape, dtype=bool))


def chi2_log_sf(degrees: float, statistic: Floats) -> Floats:
    """The natural log of the chi-square survival function, finite also where that underflows."""
    tail = chdtrc(degrees, statistic)
    far = tail < _SMALLEST_PLAIN_TAIL
    if not np.count_nonzero(far):
        return np.log(tail)
    log_tail = np.asarray(np.log(np.where(far, 1.0, tail)))
    log_tail[far] = _log_far_gamma_tail(degrees / 2, np.asarray(statistic)[far] / 2)
    return log_tail


def _log_far_gamma_tail(shape: float, x: Floats) -> Floats:
    """ln Q(shape, x) for x far above shape, by Legendre's continued fraction."""
    fraction = np.zeros_like(x)
    for k in range(_FRACTION_DEPTH, 0, -1):
        fraction = k * (shape - k) / (x + 2 * k + 1 - shape + fraction)
    return shape * np.log(x) - x - gammaln(shape) - np.log(x + 1 - shape + fraction)


def bin_probabilities(levels: Floats) -> Floats:
    """The probability of each bin between the levels. The result is shared and read-only."""
    return _bin_probabilities(tuple(levels.tolist()))


@lru_cache(maxsize=64)
def _bin_probabilities(levels: tuple[float, ...]) -> Floats:
    # Subtract the levels as the decimals that were written. In floats 1 - 0.95 is not 0.05, and two experts who
    # mirror each other would land on different sides of a cutoff.
    edges = [Fraction(0), *(Fraction(repr(level)) for level in levels), Fraction(1)]
    probabilities = np.array([float(high - low) for low, high in pairwise(edges)])
    probabilities.flags.writeable = False
    return probabilities


def relative_information(bin_counts: Ints, count: Ints, probabilities: Floats) -> Floats:
    """I(s, p) of the observed shares s against the bins' probabilities p. NaN for a row with no count."""
    shares = bin_counts / divisor(count)[..., None]
    terms = xlogy(shares, shares) - shares * np.log(probabilities)
    terms.sort(axis=-1)  # so that the same terms in another order give the same bits
    return np.maximum(np.add.reduce(terms, axis=-1), 0.0)


def cost_on_bins(load: Load) -> float:
    return load.rows * (30 + 3 * len(load.levels))


CHI2 = SaTest(chi2_test, "Chi-square", "the Classical Model's test of counts in bins", cost_on_bins, compared=True)
