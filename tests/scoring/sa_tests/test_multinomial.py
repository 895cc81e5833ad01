import math
from dataclasses import replace
from fractions import Fraction
from itertools import combinations_with_replacement, pairwise

import numpy as np
import pytest

from panelscore.scoring.sa_tests import Evidence, multinomial
from panelscore.scoring.sa_tests.chi2 import bin_probabilities, chi2_test
from panelscore.scoring.sa_tests.multinomial import multinomial_test

THREE, FIVE = [0.05, 0.5, 0.95], [0.05, 0.25, 0.5, 0.75, 0.95]
HUB = [0.01, 0.025, *(k / 20 for k in range(1, 20)), 0.975, 0.99]


def sample(levels, counts):
    return Evidence(np.empty((len(counts), 0)), np.array(levels), np.array(counts))


def bins_of(levels):
    return multinomial.sorted_bins(np.array(levels))


def brute_force(levels, n):
    """Every outcome with its p-value. The statistic is ordered by the likelihood ratio, in exact fractions."""
    bins = [high - low for low, high in pairwise([0, *(Fraction(str(level)) for level in levels), 1])]
    outcomes = [
        [draws.count(b) for b in range(len(bins))] for draws in combinations_with_replacement(range(len(bins)), n)
    ]
    ratios, mass = [], {}
    for counts in outcomes:
        likelihood = math.prod(p**x for p, x in zip(bins, counts, strict=True) if x)
        ratios.append(likelihood / math.prod(x**x for x in counts))
        ways = math.factorial(n) // math.prod(map(math.factorial, counts))
        mass[ratios[-1]] = mass.get(ratios[-1], 0) + ways * likelihood
    total = 0
    for ratio in sorted(mass):
        total = mass[ratio] = total + mass[ratio]
    return outcomes, [float(mass[ratio]) for ratio in ratios]


@pytest.mark.parametrize(
    ("levels", "n"),
    [
        *((THREE, n) for n in (1, 2, 3, 10, 20)),
        ([0.5], 31),
        ([0.3], 30),
        ([0.1, 0.3, 0.6], 12),  # unequal bins, whose outcomes still tie
        ([0.25, 0.5, 0.75], 12),
        ([0.2, 0.6, 0.8], 10),
        (FIVE, 8),
        (HUB, 3),
    ],
)
def test_against_brute_force(levels, n):
    outcomes, expected = brute_force(levels, n)
    result = multinomial_test(sample(levels, outcomes))
    np.testing.assert_allclose(result.p_value, expected, rtol=1e-11)
    assert result.exact.all()


def test_the_statistic_is_that_of_chi2_at_the_rows_own_count():
    plain = sample(THREE, [[3, 4, 2, 1], [0, 9, 5, 4]])
    result = multinomial_test(replace(plain, common_count=5, calibration_power=0.5))
    assert result.statistic.tolist() == chi2_test(plain).statistic.tolist()
    assert result.log_p.tolist() == multinomial_test(plain).log_p.tolist()


@pytest.mark.parametrize(("levels", "largest"), [(THREE, 178), (FIVE, 42), (HUB, 19), ([0.1, 0.5, 0.8], 112)])
def test_the_stated_sizes(levels, largest):
    counts = np.zeros((2, len(levels) + 1), dtype=int)
    counts[:, 0] = largest, largest + 1
    result = multinomial_test(sample(levels, counts))
    assert result.exact.tolist() == [True, False]
    worst_bins = bins_of(levels).count(levels[0])
    assert result.log_p[0] == pytest.approx(math.log(worst_bins) + largest * math.log(levels[0]), rel=1e-12)


@pytest.mark.parametrize(("levels", "n"), [(THREE, 60), (HUB, 12), ([0.001, 0.5], 200), ([0.3], 5000), ([0.05], 1000)])
def test_the_moments_are_those_of_the_list_of_outcomes(levels, n):
    information, log_tail = multinomial._distribution(bins_of(levels), n)
    assert len(information) == multinomial.outcome_counts(bins_of(levels))[n]
    mass, statistic = -np.diff(np.exp(log_tail), append=0), 2 * n * information
    mean = mass @ statistic
    expected = (mean, mass @ (statistic - mean) ** 2)
    tolerance = 1e-3 if n * levels[0] >= multinomial.DENSE else 1e-9
    assert multinomial.mean_and_variance(bins_of(levels), n) == pytest.approx(expected, rel=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize(("levels", "n"), [(THREE, 179), (FIVE, 43), (HUB, 20), (HUB, 100), (HUB, 6000)])
def test_the_fallback_is_near_simulation(levels, n):
    counts = np.random.default_rng(n).multinomial(n, bin_probabilities(np.array(levels)), 100_000)
    result = multinomial_test(sample(levels, counts))
    assert not result.exact.any()
    for level in 0.5, 0.05, 0.01:
        assert (result.p_value <= level).mean() == pytest.approx(level, rel=0.2)


@pytest.mark.parametrize("levels", [[5e-324, 1e-300, 1e-200], [1e-12, 3e-12, 0.5, 1 - 2**-53], np.arange(1, 200) / 200])
@pytest.mark.parametrize("n", [3, 300, 100_000])
def test_odd_levels_give_finite_and_ordered_results(levels, n):
    probabilities = bin_probabilities(np.array(levels))
    likely = np.random.default_rng(0).multinomial(n, probabilities)
    result = multinomial_test(sample(levels, [likely, n * (np.arange(len(likely)) == 0)]))
    assert -np.inf < result.log_p[1] < result.log_p[0] <= 0
