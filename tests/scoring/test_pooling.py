"""The two ways of pooling against a mixture evaluated in exact rational arithmetic."""

from fractions import Fraction

import numpy as np
import pytest

from panelscore.scoring.interpolation.linear import cdf_limits, intrinsic_range, knot_probabilities, with_ends
from panelscore.scoring.pooling import pool, tabulate_cdfs
from tests.support.release import for_a_release

LEVELS = np.array([0.05, 0.5, 0.95])
PROBABILITIES = knot_probabilities(LEVELS)


def exact_cdf(knots, weights, x, *, inclusive):
    total, x = Fraction(0), Fraction(x)
    for row, weight in zip(knots, weights, strict=True):
        for bin_ in range(len(row) - 1) if weight else ():
            low, high = Fraction(row[bin_]), Fraction(row[bin_ + 1])
            share = min(max((x - low) / (high - low), 0), 1) if high > low else int(x > low or (inclusive and x == low))
            total += Fraction(weight) * (Fraction(PROBABILITIES[bin_ + 1]) - Fraction(PROBABILITIES[bin_])) * share
    return float(total)


def panel(kind, seed):
    rng = np.random.default_rng(seed)
    shape = (3, 6, 3)
    values = {
        "plain": rng.normal(size=shape),
        "ties": rng.integers(0, 4, size=shape).astype(float),
        "forty orders of magnitude": 10.0 ** rng.uniform(-20, 20, size=(3, 6, 1)) * rng.uniform(1, 2, size=shape),
    }[kind]
    quantiles = np.sort(values, axis=-1)
    quantiles[0, 1] = np.nan
    weights = rng.random(shape[:2]) * ~np.isnan(quantiles[..., 0])
    start, end = intrinsic_range(quantiles, np.full(3, np.nan), overshoot=0.1 * (seed % 2))
    return with_ends(quantiles, start, end), weights / weights.sum(axis=1, keepdims=True)


def by_table(knots, probabilities, weights):
    return tabulate_cdfs(knots, probabilities).mix(weights[:, None])


@pytest.mark.slow
@pytest.mark.parametrize("method", [pool, by_table])
@pytest.mark.parametrize("kind", ["plain", "ties", "forty orders of magnitude"])
@pytest.mark.parametrize("seed", [0, *for_a_release(1, 2, 3)])
def test_the_mixture_and_its_quantiles_are_exact_to_rounding(method, kind, seed):
    knots, weights = panel(kind, seed)
    mixture = method(knots, PROBABILITIES, weights)
    for levels in (LEVELS, np.linspace(0.01, 0.99, 21)):
        quantiles = mixture.quantiles(levels)
        for item in range(len(knots)):
            points = [*zip(mixture.values[item], mixture.cdf[item, 0], strict=True)]
            for x, p in [*points, *zip(quantiles[item, 0], levels, strict=True)]:
                below, at = (exact_cdf(knots[item], weights[item], x, inclusive=side) for side in (False, True))
                assert below - 1e-13 <= p <= at + 1e-13


@pytest.mark.parametrize("method", [pool, by_table])
def test_an_item_without_weight_has_no_quantiles_and_spares_the_others(method):
    knots, weights = panel("plain", 1)
    whole = method(knots, PROBABILITIES, weights).quantiles(LEVELS)
    weights[1] = 0
    found = method(knots, PROBABILITIES, weights).quantiles(LEVELS)
    assert np.isnan(found[1]).all()
    np.testing.assert_allclose(found[[0, 2]], whole[[0, 2]], rtol=1e-14)


@pytest.mark.parametrize(
    ("x", "limits"),
    [
        (-1, (0, 0)),
        (0, (0, 0)),
        (1, (0.025, 0.025)),
        (2, (0.05, 0.5)),
        (3, (0.725, 0.725)),
        (4, (0.95, 1)),
        (9, (1, 1)),
    ],
)
def test_cdf_limits_show_point_masses(x, limits):
    below, at = cdf_limits(np.array([[0.0, 2, 2, 4, 4]]), PROBABILITIES, np.array([float(x)]))
    assert (below[0], at[0]) == pytest.approx(limits)
