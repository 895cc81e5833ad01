"""The references are the definitions, written out over all pairs."""

import numpy as np
import pytest
from scipy import stats

from panelscore.scoring.kinds.samples import Samples, draws


@pytest.fixture(params=[1, 2, 7, 300])
def case(request):
    """Small counts, so that samples and observations often tie."""
    rng = np.random.default_rng(request.param)
    return np.sort(rng.poisson(4, (40, request.param)).astype(float)), rng.poisson(4, 40).astype(float)


def by_pairs(samples, observed):
    spread = np.abs(samples[:, None] - samples[..., None]).mean(axis=(1, 2))
    return np.abs(samples - observed[:, None]).mean(axis=1) - spread / 2


def test_the_crps_and_its_parts(case):
    scores = Samples(*case).score()
    assert scores["crps"] == pytest.approx(by_pairs(*case), rel=1e-12)
    parts = scores["overprediction"], scores["underprediction"], scores["dispersion"]
    assert sum(parts) == pytest.approx(by_pairs(*case), rel=1e-12)
    assert scores["dispersion"] == pytest.approx(by_pairs(case[0], np.median(case[0], axis=1)), rel=1e-12)


def test_a_large_offset_costs_the_crps_no_digits(case):
    samples, observed = case
    assert Samples(samples + 1e15, observed + 1e15).loss() == pytest.approx(by_pairs(*case), rel=1e-12)


def test_the_bias_of_counts(case):
    samples, observed = case
    expected = 1 - (samples <= observed[:, None]).mean(axis=1) - (samples <= observed[:, None] - 1).mean(axis=1)
    assert Samples(*case).score()["bias"] == pytest.approx(expected)


def test_quantiles_are_those_of_numpy(case):
    levels = np.array([0, 0.025, 0.25, 0.5, 0.95, 1])
    assert Samples(*case).quantiles(levels).values == pytest.approx(np.quantile(case[0], levels, axis=1).T)


def test_a_draw_between_the_rank_limits_is_uniform_even_for_three_counts():
    rng = np.random.default_rng(0)
    counts = rng.poisson(1, (20_000, 4)).astype(float)
    low, high = Samples(counts[:, 1:], counts[:, 0]).stated_limits()
    assert stats.kstest(rng.uniform(low, high), "uniform").pvalue > 0.01


@pytest.mark.parametrize(
    ("weights", "given", "total", "expected"),
    [
        ([1, 1, 1], [100, 100, 100], None, [100, 100, 100]),
        ([1, 1], [100, 30], None, [30, 30]),
        ([3, 1], [90, 90], None, [90, 30]),
        ([1, 1, 1], [100, 100, 100], 100, [34, 33, 33]),
        ([1, 0], [10, 10], None, [10, 0]),
    ],
)
def test_a_pool_draws_in_proportion_to_the_weights(weights, given, total, expected):
    assert draws(np.array(weights, float), np.array(given), total).tolist() == expected
