"""Relative accuracy in both tails, against reference values and against methods that do not use the tables."""

import math

import numpy as np
import pytest
from mpmath import mp, mpf

from benchmarks.null_distribution import series_sf
from panelscore.scoring import sum_of_squares as law
from tests.support.release import for_a_release
from tests.support.studies import expected_rows
from tests.support.sum_of_squares import ball_cdf, contour_tail, corner_sf, exact_cdf


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(30):
        yield


def log_of(reference):
    """Matches the log of a value that is right to 1e-10. Past the range of floats it is the log that is compared."""
    return pytest.approx(float(mp.log(reference)), abs=1e-10, rel=1e-12)


def test_the_reference_table(shared_data):
    rows = expected_rows("sum_of_squares_sf.csv")
    assert len(rows) > 100
    for row in rows:
        n, s = int(row["n"]), float(row["s"])
        assert law.sum_of_squares_log10_sf(n, s) == pytest.approx(float(row["log10_sf"]), rel=1e-9, abs=0), row
        assert law.sum_of_squares_sf(n, s) == pytest.approx(float(row["sf"]), rel=1e-9, abs=1e-320), row


@pytest.mark.parametrize("s", [5e-324, 1e-30, 0.01, 0.5, 1 - 1e-9, 1 - 2**-53])
def test_one_term(s):
    assert law.sum_of_squares_log_cdf(1, s) == log_of(mp.sqrt(s))
    assert law.sum_of_squares_log_sf(1, s) == log_of(1 - mp.sqrt(s))
    assert math.log(law.sum_of_squares_pdf(1, s)) == log_of(0.5 / mp.sqrt(s))


@pytest.mark.parametrize("s", [1, 1 + 2**-52, 1 + 1e-9, 1.001, 1.5, 1.99, 2 - 1e-7])
def test_two_terms(s):
    angle = mp.pi / 4 - mp.atan(mp.sqrt(mpf(s) - 1))
    cdf = mp.sqrt(mpf(s) - 1) + s * angle
    assert law.sum_of_squares_log_cdf(2, s) == log_of(cdf)
    assert law.sum_of_squares_log_sf(2, s) == log_of(1 - cdf)
    assert math.log(law.sum_of_squares_pdf(2, s)) == log_of(angle)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "s"), [(3, 1 + 1e-6), (3, 2 - 1e-6), (4, 2 + 1e-6), (6, 3.7)])
def test_few_terms_against_laplace_inversion(n, s):
    cdf = exact_cdf(n, s)
    assert law.sum_of_squares_log_cdf(n, s) == log_of(cdf)
    assert law.sum_of_squares_log_sf(n, s) == log_of(1 - cdf)


@pytest.mark.slow
@pytest.mark.parametrize("n", [49, *for_a_release(48, 33, 77, 2345, 99_999, 10**7)])
def test_many_terms_against_contour_integrals(n):
    for s in n * np.array([0.004, 0.2, 1 / 3 - 0.5 / n**0.5, 1 / 3 + 1e-9, 1 / 3 + 2 / n**0.5, 0.7, 0.98]):
        smaller = law.sum_of_squares_log_sf if 3 * s > n else law.sum_of_squares_log_cdf
        assert smaller(n, s) == log_of(contour_tail(n, s))
    for s in n / 3 + n**0.5 * np.array([-1, 2]):
        assert math.log(law.sum_of_squares_pdf(n, s)) == log_of(contour_tail(n, s, density=True))


@pytest.mark.parametrize("n", [2, 3, 8, 25, 48, 49, 50, 600, 100_000])
def test_both_ends(n):
    for s in 5e-324, 1e-100, 1e-5, 0.3, 1:
        assert law.sum_of_squares_log_cdf(n, s) == log_of(ball_cdf(n, mpf(s)))
    for gap in 0.5, 2**-10, 2**-30, n - math.nextafter(n, 0):
        assert law.sum_of_squares_log_sf(n, n - gap) == log_of(corner_sf(n, gap))


@pytest.mark.slow
@pytest.mark.parametrize("n", [*range(2, 53), 120])
def test_each_n_is_the_one_before_plus_a_term(n):
    """With the closed form for n = 1, this checks every interval of every table, and the step between the methods."""
    s = (np.arange(n)[:, None] + [1e-3, *np.random.default_rng(n).uniform(0.01, 0.99, 3), 0.999]).ravel()
    # The tanh-sinh rule on each side of the u at which s - u^2 is whole, as the integrand has a kink there.
    t = np.arange(-100, 101) / 32
    nodes, weights = (1 + np.tanh(1.5 * np.sinh(t))) / 2, 1.5 * np.cosh(t) / np.cosh(1.5 * np.sinh(t)) ** 2 / 64
    kink = np.sqrt(s % 1)[:, None]
    u, weights = np.hstack([kink * nodes, kink + (1 - kink) * nodes]), np.hstack([kink * weights, (1 - kink) * weights])
    for log_tail in law.sum_of_squares_log_sf, law.sum_of_squares_log_cdf:
        ratio = np.exp(log_tail(n - 1, s[:, None] - u * u) - log_tail(n, s)[:, None])
        np.testing.assert_allclose((weights * ratio).sum(axis=1), 1, rtol=1e-10)


@pytest.mark.parametrize("n", range(2, 53))
def test_the_density_follows_from_the_tails(n):
    """2 s f_n(s) = n (F_n(s) - F_(n-1)(s - 1)), as the moment generating function M of U^2 has 2 t M' + M = e^t."""
    s = np.arange(0.11, n, 0.37)
    lower = law.sum_of_squares_cdf(n, s) - law.sum_of_squares_cdf(n - 1, s - 1)
    upper = law.sum_of_squares_sf(n - 1, s - 1) - law.sum_of_squares_sf(n, s)
    np.testing.assert_allclose(law.sum_of_squares_pdf(n, s), n * np.where(3 * s < n, lower, upper) / (2 * s), rtol=1e-9)


@pytest.mark.parametrize(("n", "tolerance"), [(3, 1e-6), (10, 1e-11), (55, 1e-11)])
def test_the_papers_series_agrees_in_absolute_terms(n, tolerance):
    s = np.linspace(0.01, n - 0.01, 41)
    np.testing.assert_allclose(law.sum_of_squares_sf(n, s), series_sf(n, s), rtol=0, atol=tolerance)


def test_the_papers_series_is_noise_in_the_far_tail():
    true = float(corner_sf(10, 0.125))
    assert law.sum_of_squares_sf(10, 9.875) == pytest.approx(true, rel=1e-10, abs=0)
    assert series_sf(10, np.array([9.875]))[0] != pytest.approx(true, rel=0.5, abs=0)
