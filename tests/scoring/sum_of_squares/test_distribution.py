import math

import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring import sum_of_squares as law
from panelscore.scoring.sum_of_squares.regimes import log_tail

SIZES = [1, 2, 7, 48, 49, 1000, 100_000]
FUNCTIONS = [getattr(law, name) for name in dir(law) if name.startswith("sum_of_squares_")]


def test_the_example_in_the_docstring():
    assert round(float(law.sum_of_squares_sf(10, 7.0)), 12) == 0.000112387255


@pytest.mark.parametrize("n", [*SIZES, law.MAX_N])
def test_the_tails_are_monotone_and_sum_to_one(n):
    s = np.linspace(0, n, 20_001)[1:-1]
    lower, upper = law.sum_of_squares_log_cdf(n, s), law.sum_of_squares_log_sf(n, s)
    assert np.isfinite([lower, upper]).all()
    assert (np.diff(lower) >= 0).all()
    assert (np.diff(upper) <= 0).all()
    np.testing.assert_allclose(np.exp(lower) + np.exp(upper), 1, rtol=1e-14)


@pytest.mark.parametrize("n", SIZES)
def test_at_and_past_the_ends(n):
    s = [-math.inf, -1, -0.0, 0, n, n + 1, 1e308, math.inf]
    assert law.sum_of_squares_sf(n, s).tolist() == [1, 1, 1, 1, 0, 0, 0, 0]
    assert law.sum_of_squares_cdf(n, s).tolist() == [0, 0, 0, 0, 1, 1, 1, 1]
    assert str(law.sum_of_squares_log10_sf(n, [0, n]).tolist()) == "[0.0, -inf]"
    at_zero, at_n = {1: (math.inf, 0.5), 2: (math.pi / 4, 0)}.get(n, (0, 0))
    assert law.sum_of_squares_pdf(n, s).tolist() == pytest.approx([0, 0, at_zero, at_zero, at_n, 0, 0, 0])
    assert law.sum_of_squares_quantile(n, [0, 1]).tolist() == [0, n]
    assert law.sum_of_squares_isf(n, [0, 1]).tolist() == [n, 0]


@pytest.mark.parametrize("n", SIZES)
def test_quantiles_invert_the_tails(n):
    p = np.array([1e-300 if n >= 48 else 1e-5, 1e-4, 0.05, 0.5, 0.95, 1 - 1e-9])
    np.testing.assert_allclose(law.sum_of_squares_cdf(n, law.sum_of_squares_quantile(n, p)), p, rtol=1e-9)
    p[0] = max(p[0], 1e-100)  # further out, neighbouring floats near n differ by more than the tolerance
    np.testing.assert_allclose(law.sum_of_squares_sf(n, law.sum_of_squares_isf(n, p)), p, rtol=1e-9)


@pytest.mark.parametrize("n", [20, 300, 100_000])
def test_the_density_has_the_known_moments(n):
    sd = math.sqrt(4 * n / 45)
    s, step = np.linspace(n / 3 - 12 * sd, n / 3 + 12 * sd, 4001, retstep=True)
    mass = law.sum_of_squares_pdf(n, s) * step
    assert [mass.sum(), mass @ s, mass @ (s - n / 3) ** 2] == pytest.approx([1, n / 3, sd**2], rel=1e-9)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("n", [10, 100])
def test_the_result_has_the_shape_of_the_argument(function, n):
    grid = np.array([[0.1, 0.2, 0.3], [0.4, 0.5, 0.6]])
    assert isinstance(function(n, 0.5), float)
    assert function(n, grid.T).T.tolist() == [[function(n, value) for value in row] for row in grid]
    assert function(n, [0.5, 1]).tolist() == [function(np.int32(n), 0.5), function(float(n), 1)]
    assert function(n, []).shape == (0,)
    assert function(n, np.empty((3, 0))).shape == (3, 0)


def test_a_long_batch_of_mixed_sizes_gives_the_same_bits():
    rng = np.random.default_rng(1)
    n = rng.integers(1, 100, 10_000)
    s = n * rng.random(len(n))
    together = log_tail(n, s, n - s, upper=True)
    for size in np.unique(n):
        assert together[n == size].tolist() == law.sum_of_squares_log_sf(size, s[n == size]).tolist()


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("n", [0, -3, 2.5, math.nan, math.inf, True, "10", None, [10], law.MAX_N + 1, 10**400])
def test_a_bad_n_is_refused(function, n):
    with pytest.raises(InvalidInputError, match="n must be a whole number"):
        function(n, 0.5)


@pytest.mark.parametrize("function", FUNCTIONS)
@pytest.mark.parametrize("value", [math.nan, [0.5, math.nan], None, "many", [[0.1], [0.1, 0.2]], 1j, np.array([1j])])
def test_what_is_not_a_real_number_is_refused(function, value):
    with pytest.raises(InvalidInputError, match=r"^[sp] must"):
        function(10, value)


@pytest.mark.parametrize("function", [law.sum_of_squares_quantile, law.sum_of_squares_isf])
@pytest.mark.parametrize("p", [-0.1, [0.5, 1.1], math.inf])
def test_what_is_not_a_probability_is_refused(function, p):
    with pytest.raises(InvalidInputError, match="from 0 to 1"):
        function(10, p)
