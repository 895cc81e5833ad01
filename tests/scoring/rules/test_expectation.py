"""Expected scores against independent routes to them: exact formulas in mpmath, and integration over the truth."""

from itertools import product

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.integrate import quad

from panelscore.scoring import interval_score
from panelscore.scoring.rules.expectation import expected_crps, expected_interval_score
from panelscore.scoring.rules.families import LogNormal, Normal, PiecewiseLinear

LEVELS = {"lower_level": 0.1, "upper_level": 0.95}


def linear(knots, probabilities=(0, 1)):
    return PiecewiseLinear(np.array(knots, dtype=float), np.array(probabilities, dtype=float))


def close(expected):
    return pytest.approx(float(expected), rel=1e-12, abs=0)


# Each with its quantile function, which does not come from the code under test.
ORDINARY = {
    "uniform": (linear([0.5, 3]), stats.uniform(0.5, 2.5).ppf),
    "point": (linear([1.2, 1.2]), lambda p: 1.2),
    "normal": (Normal(1.0, 0.8), stats.norm(1, 0.8).ppf),
    "lognormal": (LogNormal(0.2, 0.6), stats.lognorm(0.6, scale=np.exp(0.2)).ppf),
    "quantiles": (
        linear([-1, 0, 2, 2, 6], [0, 0.1, 0.5, 0.9, 1]),
        lambda p: np.interp(p, [0, 0.1, 0.5, 0.9, 1], [-1, 0, 2, 2, 6]),
    ),
}


def average(score, truth, kinks):
    """The mean of score(y) over the truth, with the integral cut wherever either has a kink."""
    distribution, quantile = ORDINARY[truth]
    cuts = {0.1, 0.5, 0.9, *distribution.tails(0.0, np.array(kinks, dtype=float))[0]} - {0, 1}
    return quad(lambda p: score(quantile(p)), 0, 1, points=sorted(cuts), epsabs=1e-9, limit=200)[0]


@pytest.mark.slow
@pytest.mark.parametrize(("forecast", "truth"), list(product(ORDINARY, repeat=2)))
def test_the_expected_crps_is_the_mean_crps_for_every_pair_of_families(forecast, truth):
    stated = ORDINARY[forecast][0]
    expected = average(stated.crps, truth, getattr(stated, "knots", []))
    assert expected_crps(stated, ORDINARY[truth][0]) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("truth", ORDINARY)
@pytest.mark.parametrize(("lower", "upper"), [(0.7, 2.5), (2, 2), (-30, -20), (1.2, 50)])
def test_the_expected_interval_score_is_the_mean_interval_score(truth, lower, upper):
    expected = average(lambda y: interval_score(lower, upper, y, **LEVELS), truth, [lower, upper])
    assert expected_interval_score(lower, upper, ORDINARY[truth][0], **LEVELS) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize(
    ("forecast", "truth"),
    [((0, 1), (0.5, 2)), ((0, 1e-9), (0, 1e9)), ((3, 1e9), (0, 1e-9)), ((-1e12, 1), (1e12, 1)), ((1e9, 1e-9),) * 2],
)
@mp.workdps(40)
def test_normals_that_are_narrow_or_far_apart(forecast, truth):
    gap, sd = mp.mpf(forecast[0]) - truth[0], mp.hypot(forecast[1], truth[1])
    mean_distance = gap * mp.erf(gap / sd / mp.sqrt(2)) + 2 * sd * mp.npdf(gap / sd)
    assert expected_crps(Normal(*forecast), Normal(*truth)) == close(mean_distance - forecast[1] / mp.sqrt(mp.pi))


def lognormal_distance(first, second):
    """E|X - Y| for independent lognormals, by Margrabe's formula."""
    (x, y), sigma = (mp.exp(mu + mp.mpf(s) ** 2 / 2) for mu, s in (first, second)), mp.hypot(first[1], second[1])
    d = mp.log(x / y) / sigma
    return x * mp.erf((d + sigma / 2) / mp.sqrt(2)) - y * mp.erf((d - sigma / 2) / mp.sqrt(2))


AWKWARD_LOGNORMALS = [(0, 1), (0, 1e-13), (0, 0.3), (2, 5), (-100, 20), (100, 20), (30, 1e-3), (-40, 2)]


@pytest.mark.parametrize(("forecast", "truth"), list(product(AWKWARD_LOGNORMALS, repeat=2)))
@mp.workdps(150)
def test_lognormals_that_are_heavy_narrow_or_far_apart(forecast, truth):
    expected = lognormal_distance(forecast, truth) - lognormal_distance(forecast, forecast) / 2
    assert expected_crps(LogNormal(*forecast), LogNormal(*truth)) == close(expected)


@pytest.mark.parametrize("truth", AWKWARD_LOGNORMALS)
@pytest.mark.parametrize(("lower", "upper"), [(1, 1), (1e-9, 1e6)])
@mp.workdps(150)
def test_the_expected_interval_score_under_awkward_lognormals(truth, lower, upper):
    mean = mp.exp(truth[0] + mp.mpf(truth[1]) ** 2 / 2)
    under = (lognormal_distance((mp.log(lower), 0), truth) + lower - mean) / 2
    over = (lognormal_distance((mp.log(upper), 0), truth) + mean - upper) / 2
    expected = upper - lower + under / 0.1 + over / (1 - 0.95)
    assert expected_interval_score(lower, upper, LogNormal(*truth), **LEVELS) == close(expected)


@pytest.mark.parametrize(
    "forecast", [Normal(2.0, 1e-3), Normal(-1e8, 5.0), *(LogNormal(*p) for p in AWKWARD_LOGNORMALS)]
)
@pytest.mark.parametrize("value", [-7, 0, 1e-300, 1, 1e15])
def test_under_a_certain_truth_the_expectation_is_the_score(forecast, value):
    assert expected_crps(forecast, linear([value, value])) == close(forecast.crps(value))


ends = st.tuples(st.integers(-1000, 1000), st.integers(1, 500)).map(lambda pair: (pair[0] / 7, sum(pair) / 7))


@given(ends, ends)
@mp.workdps(40)
def test_any_pair_of_uniforms_is_exact_to_rounding(forecast, truth):
    a, b, c, d = map(mp.mpf, (*forecast, *truth))
    distance = (abs(b - c) ** 3 + abs(a - d) ** 3 - abs(a - c) ** 3 - abs(b - d) ** 3) / (6 * (b - a) * (d - c))
    assert expected_crps(linear(forecast), linear(truth)) == pytest.approx(float(distance - (b - a) / 6), rel=1e-13)


@pytest.mark.parametrize("truth", ORDINARY)
def test_the_crps_is_proper(truth):
    scores = {name: expected_crps(forecast, ORDINARY[truth][0]) for name, (forecast, _) in ORDINARY.items()}
    assert min(scores, key=scores.get) == truth


def test_the_interval_score_is_proper_for_levels_that_are_not_central():
    truth, best = Normal(0.0, 1.0), stats.norm.ppf(list(LEVELS.values()))
    steps = [(0, 0), (0.01, 0), (-0.01, 0), (0, 0.01), (0, -0.01)]
    assert np.argmin([expected_interval_score(*(best + step), truth, **LEVELS) for step in steps]) == 0
