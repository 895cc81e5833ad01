import numpy as np
import pytest

from panelscore.client import Client
from panelscore.models.distributions import UniformDistribution

UNIFORM = UniformDistribution(family="uniform", lower=0, upper=1)


@pytest.fixture
def rules(sqlite_api):
    return Client(http=sqlite_api, retries=0).rules


def test_crps(rules):
    assert (rules.crps(UNIFORM, 0), rules.crps(UNIFORM, truth=UNIFORM)) == pytest.approx((1 / 3, 1 / 6))
    assert rules.crps_batch([{"forecast": {"family": "point", "value": 1}, "realization": y} for y in (0, 3)]) == [1, 2]


def test_interval_score(rules):
    assert rules.interval_score(1, 3, 0, coverage=0.5) == 6
    assert rules.interval_score(0.1, 0.9, coverage=0.8, truth=UNIFORM) == pytest.approx(0.9)
    assert rules.interval_score_batch([{"lower": 1, "upper": 3, "coverage": 0.5, "realization": 2}]) == [2]


def test_scale_invariant_crps(rules):
    score = rules.scale_invariant_crps(UNIFORM, 0.25)
    assert [score] == [rules.scale_invariant_crps(pit=0.25)] == rules.scale_invariant_crps_batch([{"pit": 0.25}])
    assert rules.scale_invariant_crps_null(score.score).cdf == pytest.approx(0.5)


def test_quadratic(rules):
    bins = [{"probability": 0.5, "assessed": 4, "occurred": 4}]
    assert rules.quadratic(bins).calibration == rules.quadratic_batch([{"bins": bins}])[0].calibration == 0.5


def test_tests_take_arrays_and_forecasts(rules):
    from_array = rules.tests(np.array([[0.9], [0.3]]), tests=["crps"])
    assert [row["crps"].p_value for row in from_array.results] == pytest.approx([0.2, 0.6])
    assert rules.tests(forecasts=[[{"forecast": UNIFORM, "realization": 0.9}]]).pit == [[0.9]]
