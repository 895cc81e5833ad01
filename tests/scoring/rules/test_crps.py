"""The closed forms against the defining integral, which mpmath evaluates to 30 digits."""

from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest

from panelscore.errors import InvalidInputError
from panelscore.scoring import crps_lognormal, crps_normal, crps_piecewise_linear, crps_uniform


@mp.workdps(30)
def integral_over_z(observed_z, slope, marks):
    """The CRPS of an increasing function of a standard normal z, whose derivative is `slope`."""
    cuts = sorted({-12, -6, -3, 0, 3, 6, 12, observed_z, *marks})
    return sum(
        mp.quad(lambda z, sign=sign: mp.ncdf(sign * z) ** 2 * slope(z), [a, b], method="gauss-legendre")
        for a, b in pairwise(cuts)
        for sign in [1 if b <= observed_z else -1]
    )


@pytest.mark.parametrize(("mean", "sd", "y"), [(0, 1, 0), (2, 3, -1.5), (1e6, 1e-6, 1e6 + 2e-6), (0, 1, 40)])
def test_normal(mean, sd, y):
    assert crps_normal(mean, sd, y) == pytest.approx(
        sd * integral_over_z((y - mean) / sd, lambda z: 1, []), rel=1e-13, abs=0
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("mu", "sigma", "y"),
    [
        (0, 1, 1),
        (1.5, 0.4, 9),
        (0, 3, 1e-4),
        (-2, 8, 5),
        (0, 20, 1e10),
        (0, 0.051, 1.02),
        (0, 0.049, 1.02),
        (0, 0.049, 2.7),
        (0, 0.049, 2.8),
        (0, 1e-6, 1.000002),
        (0, 1e-14, 1),
    ],
)
@mp.workdps(30)
def test_lognormal_from_heavy_to_narrow(mu, sigma, y):
    z = (mp.log(y) - mu) / sigma
    scale = crps_lognormal(mu, sigma, y)  # mpmath's tolerance is absolute
    marks = [sigma / 2 + step for step in (-4, 0, 4, 10)]
    ratio = integral_over_z(z, lambda z: sigma * mp.exp(mu + sigma * z) / float(scale), marks)
    assert float(ratio) == pytest.approx(1, rel=1e-12)


def test_a_lognormal_forecast_pays_the_distance_to_zero_for_a_negative_realization():
    at_zero, below, tiny = crps_lognormal(0.3, 1.2, [0, -2.5, 1e-300])
    assert (below, tiny) == pytest.approx((at_zero + 2.5, at_zero))


@pytest.mark.parametrize("y", [-3, 0, 1, 1.5, 2, 4, 9, 11])
def test_quantiles_with_a_point_mass(y):
    knots, probabilities = [0, 1, 2, 2, 9], [0, 0.05, 0.5, 0.95, 1]

    def squared_gap(x):
        return (np.interp(float(x), knots, probabilities) - (x >= y)) ** 2

    expected = mp.quad(squared_gap, sorted({*knots, y}), method="gauss-legendre")
    assert crps_piecewise_linear(knots, probabilities, y) == pytest.approx(expected, rel=1e-13)


def test_a_point_forecast_scores_its_absolute_error():
    assert crps_uniform(2, 2, [-1, 2, 2.5]).tolist() == [3, 0, 0.5]


def test_many_quantiles_of_a_normal_score_as_the_normal():
    z = np.linspace(-7, 7, 4001)
    probabilities = [0, *(float(mp.ncdf(value)) for value in z[1:-1]), 1]
    assert crps_piecewise_linear(z, probabilities, 0.7) == pytest.approx(crps_normal(0, 1, 0.7), rel=1e-5)


def test_batches_broadcast_and_nan_stays_in_its_own_row():
    scores = crps_piecewise_linear([[0, 3], [0, np.nan]], [0, 1], [[0], [np.nan], [4]])
    np.testing.assert_allclose(scores, [[1, np.nan], [np.nan, np.nan], [2, np.nan]])
    for rule in (crps_normal, crps_lognormal):
        np.testing.assert_allclose(rule([0, 1], [[0.01], [2]], [1, np.nan])[1], [rule(0, 2, 1), np.nan])


def test_extreme_magnitudes():
    assert crps_uniform(-1.5e308, 1.5e308, 0) == pytest.approx(1.5e308 / 6)
    assert crps_normal(0, 5e-324, 3) == 3
    assert crps_lognormal(0, 5e-324, [1.5, 3]) == pytest.approx([0.5, 2])


@pytest.mark.parametrize(("rule", "message"), [(crps_normal, "sd"), (crps_lognormal, "sigma"), (crps_uniform, "upper")])
def test_impossible_parameters_are_refused(rule, message):
    with pytest.raises(InvalidInputError, match=message):
        rule(1, [2, 0], 1)
