"""cvm and ad. test_every_test.py compares their p-values with simulation."""

import numpy as np
import pytest
from scipy import stats

from panelscore.scoring.sa_tests import ad, cvm, evidence_from_pit
from scripts import make_quadratic_tables as tables


def test_the_statistics_are_the_textbook_ones():
    n = 13
    pit = np.sort(np.random.default_rng(0).random(n))
    sample = evidence_from_pit(pit[::-1])
    assert cvm.cvm_test(sample).statistic == pytest.approx(stats.cramervonmises(pit, "uniform").statistic, rel=1e-12)
    expected = -n - np.mean((2 * np.arange(n) + 1) * (np.log(pit) + np.log(1 - pit[::-1])))
    assert ad.ad_test(sample).statistic == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("table", "points"), [(cvm.TABLE, [0.34730, 0.46136, 0.74346]), (ad.TABLE, [1.93296, 2.49237, 3.87813])]
)
def test_the_limits_have_the_classical_critical_values(table, points):
    np.testing.assert_allclose(np.exp(table.log_sf(0, np.array(points))), [0.1, 0.05, 0.01], rtol=1e-3)


@pytest.mark.parametrize(("n", "tolerance"), [(2, 0.005), (5, 0.005), (20, 0.01), (64, 0.03), (500, 2)])
@pytest.mark.parametrize("distance", [1e-6, 1e-14])
def test_cvm_at_one_end_is_the_volume_of_a_simplex(n, tolerance, distance):
    """There n / 3 - W^2 is linear in the spacings, with weights (n^2 - j^2) / n."""
    gap = n * distance * (1 - distance)
    expected = np.log(2) + np.log(gap * n / (n * n - np.arange(n) ** 2)).sum()
    assert cvm.cvm_test(evidence_from_pit([distance] * n)).log_p == pytest.approx(expected, abs=tolerance)


@pytest.mark.release
@pytest.mark.parametrize(("test", "statistic"), [(cvm.cvm_test, tables.CVM), (ad.ad_test, tables.AD)])
def test_past_the_tables_against_direct_inversion(test, statistic):
    n = 100
    result = test(evidence_from_pit(((np.arange(n) + 0.5) / n) ** np.array([1.1, 1.2, 1.3, 1.5, 1.8, 2.5])[:, None]))
    assert result.p_value[0] > 0.5
    assert result.p_value[-1] < 1e-10
    np.testing.assert_allclose(result.log_p, tables.log_sf(statistic, n, result.statistic), atol=0.003)


@pytest.mark.release
@pytest.mark.parametrize("statistic", [tables.CVM, tables.AD])
def test_the_script_reproduces_the_tables(statistic):
    stored = np.load(statistic.table.path)
    made = {0: tables.limit_row(statistic), 1: tables.single_row(statistic), 12: tables.finite_row(statistic, 12)}
    for n, row in made.items():
        np.testing.assert_allclose(stored[:, n], row, rtol=1e-4, atol=1e-4)


def test_the_script_reproduces_the_rate_table():
    np.testing.assert_allclose(np.load(cvm.RATE_TABLE), tables.cvm_rate_table(), rtol=1e-4, atol=1e-4)
