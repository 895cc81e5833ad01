"""The worked numbers of sections 1 to 4 of Nane and Cooke's paper."""

import numpy as np
import pytest
from scipy.integrate import quad

from panelscore.scoring import crps_uniform, quadratic_score, scale_invariant_crps
from panelscore.scoring.rules import scale_invariant
from panelscore.scoring.rules.expectation import expected_crps, expected_interval_score
from panelscore.scoring.rules.families import PiecewiseLinear

RAIN = np.arange(5, 100, 10)


def uniform(lower, upper):
    return PiecewiseLinear(np.array([lower, upper], dtype=float), np.array([0.0, 1.0]))


def expected_pis(lower, upper, coverage):
    levels = {"lower_level": (1 - coverage) / 2, "upper_level": (1 + coverage) / 2}
    return expected_interval_score(lower, upper, uniform(0, 1), **levels)


def test_a_hundred_heads_score_as_fifty_do():
    assert quadratic_score(0.5, 100, 100).score == quadratic_score(0.5, 100, 50).score == 0.5


def test_the_quadratic_score_runs_from_minus_one_to_one():
    assert [quadratic_score(r, 1, 1).score for r in (0, 0.3, 1)] == pytest.approx([-1, 2 * 0.3 - 0.3**2 - 0.7**2, 1])


def test_the_inaccurate_rain_forecaster_gets_the_better_score():
    accurate = quadratic_score(RAIN / 100, 100, RAIN)
    inaccurate = quadratic_score(RAIN / 100, 100, [0] * 5 + [100] * 5)
    # The paper rounds these up to 0.67 and 0.84.
    assert accurate[:3] == pytest.approx((0.665, 0, 0.665))
    assert inaccurate[:3] == pytest.approx((0.835, 0.165, 1))


@pytest.mark.parametrize(
    ("lower", "upper", "coverage", "expected"),
    [(0.05, 0.95, 0.9, 0.95), (0.1, 0.9, 0.8, 0.9), (0.49, 0.51, 0.02, 0.51), (0.5, 0.5, 0.4, 5 / 6)],
)
def test_expected_interval_scores(lower, upper, coverage, expected):
    assert expected_pis(lower, upper, coverage) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(("lower", "upper", "alpha"), [(0.2, 0.3, 0.1), (0, 0.6, 0.5), (0.7, 1, 0.05)])
def test_the_formula_for_the_expected_interval_score(lower, upper, alpha):
    assert expected_pis(lower, upper, 1 - alpha) == pytest.approx(upper - lower + (lower**2 + (upper - 1) ** 2) / alpha)


@pytest.mark.parametrize(("low", "high"), [(0.3, 0.4), (0.6, 0.7), (0.3, 0.7)])
def test_the_three_branches_of_the_uniform_crps(low, high):
    y, width = np.linspace(0, 1, 101), high - low
    inside = ((y - low) ** 3 - (y - high) ** 3) / (3 * width**2)
    expected = np.select([y < low, y > high], [low - y + width / 3, y - high + width / 3], inside)
    assert crps_uniform(low, high, y) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("high", [0.1, 0.5, 0.7, 0.99])
def test_the_expected_crps_of_a_forecast_that_stops_short(high):
    inside, outside = high**2 / 6, high * (1 - high) / 3 + (1 - high) ** 2 / 2
    assert quad(lambda y: crps_uniform(0, high, y), 0, high)[0] == pytest.approx(inside)
    assert quad(lambda y: crps_uniform(0, high, y), high, 1)[0] == pytest.approx(outside)
    assert expected_crps(uniform(0, high), uniform(0, 1)) == pytest.approx(inside + outside, rel=1e-14)
    assert inside + outside > 1 / 6


def central_formula(low, high):
    return (high - low) ** 2 / 6 + 2 * (high - low) * (1 - high) / 3 + (1 - high) ** 2


@pytest.mark.parametrize("high", [0.5, 0.6, 0.7, 0.95])
def test_a_central_forecast_expects_the_same_as_one_that_stops_short(high):
    central = expected_crps(uniform(1 - high, high), uniform(0, 1))
    assert central == pytest.approx(central_formula(1 - high, high), rel=1e-14)
    assert central == pytest.approx(expected_crps(uniform(0, high), uniform(0, 1)), rel=1e-14)


def test_the_central_formula_does_not_hold_off_centre():
    exact = quad(lambda y: crps_uniform(0.3, 0.4, y), 0, 1, points=[0.3, 0.4])[0]
    assert expected_crps(uniform(0.3, 0.4), uniform(0, 1)) == pytest.approx(exact)
    assert central_formula(0.3, 0.4) - exact > 0.1


@pytest.mark.parametrize(
    ("low", "high", "expected"),
    # 59/300 is 0.19667, which the paper cuts to 0.1966.
    [(0, 0.7, 59 / 300), (0.3, 0.7, 59 / 300), (0, 0.5, 1 / 4), (0.5, 0.5, 1 / 4), (0, 1, 1 / 6)],
)
def test_expected_crps_values(low, high, expected):
    assert expected_crps(uniform(low, high), uniform(0, 1)) == pytest.approx(expected, rel=1e-14)


def test_a_narrowing_forecast_tends_to_the_point_forecast():
    assert expected_crps(uniform(0.5 - 1e-9, 0.5 + 1e-9), uniform(0, 1)) == pytest.approx(1 / 4, abs=1e-9)


def test_the_expected_crps_has_the_unit_of_x_not_its_square():
    # The paper has the expert expect H^2 / 6, and so a factor 10^4 from metres to centimetres. That is the integral
    # over y without the density 1 / H. The expectation is H / 6.
    metres, centimetres = (expected_crps(uniform(0, high), uniform(0, high)) for high in (0.7, 70))
    assert metres == pytest.approx(0.7 / 6)
    assert centimetres / metres == pytest.approx(100)


def test_the_scale_invariant_crps_is_the_crps_of_a_uniform_forecast():
    v = np.linspace(0, 1, 41)
    score = scale_invariant_crps(v)
    for same in (crps_uniform(0, 1, v), (v**3 - (v - 1) ** 3) / 3, 1 / 3 - v + v**2, score[::-1]):
        assert score == pytest.approx(same, rel=1e-14)
    assert (score.min(), score.argmin(), score.max()) == (1 / 12, 20, 1 / 3)
    assert scale_invariant.z_score(v) == pytest.approx(4 * score - 1 / 3)


@pytest.mark.parametrize("score", [0.09, 1 / 6, 0.3])
def test_the_null_cdf_is_the_mass_between_the_roots_and_the_area_under_the_density(score):
    between = np.ptp(np.roots([1, -1, 1 / 3 - score]))
    assert scale_invariant.null_cdf(score) == pytest.approx(between)
    assert quad(scale_invariant.null_pdf, 1 / 12, score)[0] == pytest.approx(between)
    assert scale_invariant.null_cdf(score) == pytest.approx(np.sqrt(4 * score - 1 / 3))


def test_the_null_distribution_at_and_past_its_ends():
    scores = [-1e308, 1 / 12, 1 / 3, 1e308]
    assert scale_invariant.null_cdf(scores).tolist() == [0, 0, 1, 1]
    assert scale_invariant.null_pdf(scores).tolist() == [0, np.inf, 2, 0]


def test_the_null_moments():
    mean, second = (quad(lambda v, k=k: scale_invariant_crps(v) ** k, 0, 1)[0] for k in (1, 2))
    assert (mean, second, second - mean**2) == pytest.approx((1 / 6, (1 / 5 + 1 / 3) / 16, 0.00555555555))
    stated = (scale_invariant.NULL_MEAN, scale_invariant.NULL_SECOND_MOMENT, scale_invariant.NULL_VARIANCE)
    assert stated == pytest.approx((mean, second, second - mean**2))


def test_z_is_distributed_as_a_squared_uniform():
    z = scale_invariant.z_score((np.arange(10_000) + 0.5) / 10_000)
    for x in (0.01, 0.25, 0.81):
        assert np.mean(z <= x) == pytest.approx(np.sqrt(x))
