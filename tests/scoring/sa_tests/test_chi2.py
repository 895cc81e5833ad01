from dataclasses import replace

import numpy as np
import pytest
from mpmath import mp
from scipy import stats

from panelscore.scoring.sa_tests import Evidence
from panelscore.scoring.sa_tests.chi2 import chi2_log_sf, chi2_test


def sample(*counts):
    return Evidence(np.empty((len(counts), 0)), np.array([0.05, 0.5, 0.95]), np.array(counts))


def test_it_is_the_likelihood_ratio_test():
    result = chi2_test(sample([3, 4, 2, 1]))
    expected = stats.power_divergence([3, 4, 2, 1], [0.5, 4.5, 4.5, 0.5], lambda_="log-likelihood")
    assert (result.statistic[0], result.p_value[0]) == pytest.approx(tuple(expected), rel=1e-12)


def test_the_common_count_and_the_power_scale_the_statistic():
    plain = sample([3, 4, 2, 1], [6, 8, 4, 2])
    scaled = chi2_test(replace(plain, common_count=5, calibration_power=0.5)).statistic
    assert scaled == pytest.approx(chi2_test(plain).statistic * [0.25, 0.125])


def test_mirrored_counts_give_the_same_bits():
    counts = np.random.default_rng(0).integers(0, 9, (200, 4)) + np.array([0, 1, 0, 0])
    assert chi2_test(sample(*counts)).log_p.tolist() == chi2_test(sample(*counts[:, ::-1])).log_p.tolist()


@pytest.mark.parametrize("degrees", [0.01, 1, 3, 23, 199])
def test_the_log_tail_on_both_sides_of_underflow(degrees):
    statistic = np.array([*np.linspace(1200, 2400, 13), 1e7])
    expected = [float(mp.log(mp.gammainc(degrees / 2, x / 2, regularized=True))) for x in statistic]
    np.testing.assert_allclose(chi2_log_sf(degrees, statistic), expected, rtol=1e-12)
