import numpy as np
import pytest
from mpmath import mp, mpf
from scipy import stats

from panelscore.scoring.sa_tests import evidence_from_pit
from panelscore.scoring.sa_tests.ks import _durbin_cdf, kolmogorov_log_sf, ks_test


@pytest.mark.parametrize("n", [1, 2, 3, 10, 37, 64, 65, 140])
def test_against_scipy_where_that_is_exact(n):
    pit = np.random.default_rng(n).random((40, n)) ** np.geomspace(1, 6, 40)[:, None]
    result = ks_test(evidence_from_pit(pit.clip(1e-3)))
    expected = stats.ks_1samp(pit.clip(1e-3), stats.uniform.cdf, method="exact", axis=1)
    np.testing.assert_allclose(result.statistic, expected.statistic, rtol=1e-12)
    np.testing.assert_allclose(result.p_value, expected.pvalue, rtol=1e-9)


@pytest.mark.parametrize(("n", "distance"), [(300, 0.2), (1000, 0.07), (2000, 0.9)])
def test_the_far_tail_against_smirnovs_sum_in_high_precision(n, distance):
    with mp.workdps(30):
        d = mpf(distance)
        terms = (
            mp.binomial(n, j) * (1 - d - mpf(j) / n) ** (n - j) * (d + mpf(j) / n) ** (j - 1)
            for j in range(int(n * (1 - d)) + 1)
        )
        expected = float(mp.log(2 * d * mp.fsum(terms)))
    assert kolmogorov_log_sf(n, np.array([1 - distance]))[0] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("n", [200, 1000])
def test_the_matrix_and_the_one_sided_sum_meet(n):
    before, after = kolmogorov_log_sf(n, 1 - np.sqrt(4 / n) * np.array([1 - 1e-13, 1 + 1e-13]))
    assert before == pytest.approx(after, abs=1e-9)


@pytest.mark.parametrize("scaled", [0.3, 0.6, 1.0, 1.48, 1.49, 1.9])
def test_the_series_for_large_n_is_near_the_matrix(scaled):
    n = 1001
    distance = np.array([scaled / n**0.5])
    exact = 1 - _durbin_cdf(n, int(np.ceil(n * distance[0])), distance)
    np.testing.assert_allclose(np.exp(kolmogorov_log_sf(n, 1 - distance)), exact, rtol=1e-5)


def test_a_sample_at_one_end_has_a_closed_form():
    assert ks_test(evidence_from_pit([1e-14] * 30)).log_p == pytest.approx(np.log(2) + 30 * np.log(1e-14), rel=1e-12)
