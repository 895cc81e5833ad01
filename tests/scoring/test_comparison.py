import numpy as np
import pytest
from scipy import stats

from panelscore.scoring.comparison import least_squares, pearson, spearman


@pytest.fixture
def data():
    x, z, noise = np.random.default_rng(3).normal(size=(3, 40))
    return 1 + 0.5 * x - 0.2 * z + noise, x, z


def test_one_predictor_agrees_with_scipy(data):
    y, x, _ = data
    fit, expected = least_squares(y, x), stats.linregress(x, y)
    assert fit.estimates == pytest.approx([expected.intercept, expected.slope])
    assert fit.standard_errors == pytest.approx([expected.intercept_stderr, expected.stderr])
    assert (fit.p_values[1], fit.r_squared) == pytest.approx((expected.pvalue, expected.rvalue**2))


def test_two_predictors_agree_with_the_normal_equations(data):
    y, x, z = data
    design = np.column_stack((np.ones(40), x, z))
    inverse = np.linalg.inv(design.T @ design)
    residuals = y - design @ inverse @ design.T @ y
    fit = least_squares(y, x, z)
    assert fit.estimates == pytest.approx(inverse @ design.T @ y)
    assert fit.standard_errors == pytest.approx(np.sqrt(np.diag(inverse) * (residuals @ residuals) / 37))
    assert fit.adjusted_r_squared == pytest.approx(1 - residuals.var() / y.var() * 39 / 37)


def test_a_predictor_that_differs_only_by_rounding_is_left_out(data):
    y, x, _ = data
    fit = least_squares(y, np.abs(np.tile([0.3, 0.7], 20) - 0.5), x)
    assert np.isnan(fit.estimates[1])
    assert fit.estimates[[0, 2]] == pytest.approx(least_squares(y, x).estimates)


def test_the_unit_of_a_predictor_does_not_matter(data):
    y, x, _ = data
    assert least_squares(y, x * 1e300).p_values == pytest.approx(least_squares(y, x).p_values)


def test_what_the_data_cannot_determine_is_none(data):
    y, x, z = data
    assert least_squares(y[:3], x[:3], z[:3]) is None
    assert least_squares(y[:0], x[:0]) is None
    assert least_squares(y, x, 2 * x + 1) is None
    assert least_squares(np.ones(40), x) is None
    assert least_squares(y, np.ones(40)) is None


def test_correlations_agree_with_scipy_also_with_ties_and_infinities(data):
    y, x, _ = data
    assert pearson(x, y) == pytest.approx(stats.pearsonr(x, y).statistic)
    tied = np.append(x[1:].round(), -np.inf)
    assert spearman(tied, y) == pytest.approx(stats.spearmanr(tied, y).statistic)


@pytest.mark.parametrize("correlation", [pearson, spearman])
@pytest.mark.parametrize(("first", "second"), [([], []), ([1, 2], [2, 1]), ([1, 1, 1], [1, 2, 3])])
def test_a_correlation_needs_three_pairs_that_vary(correlation, first, second):
    assert correlation(np.array(first, dtype=float), np.array(second, dtype=float)) is None
