"""The kernels against their definitions, one forecast at a time."""

import numpy as np
import pytest

from panelscore.scoring.kinds.quantiles import (
    Quantiles,
    interval_score,
    pinball_loss,
    weighted_interval_score,
    wis_parts,
)

LEVEL_SETS = [[0.5], [0.25, 0.75], [0.05, 0.25, 0.5, 0.75, 0.95], [0, 0.1, 0.5, 0.9, 1], [0.1, 0.4, 0.5, 0.6]]


def counts(levels, rows=3000):
    """Small whole numbers, so that quantiles tie with each other and with the observation."""
    rng = np.random.default_rng(0)
    quantiles = np.sort(rng.integers(0, 8, (rows, len(levels)))).astype(float)
    return quantiles, np.array(levels, dtype=float), rng.integers(-1, 9, rows).astype(float)


@pytest.mark.parametrize("levels", LEVEL_SETS)
def test_wis_is_the_mean_quantile_score(levels):
    quantiles, levels, observed = counts(levels)
    y = observed[:, None]
    expected = (2 * ((y <= quantiles) - levels) * (quantiles - y)).mean(axis=1)
    assert weighted_interval_score(quantiles, levels, observed) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("levels", LEVEL_SETS[:-1])
def test_the_parts_add_up(levels):
    given = counts(levels)
    parts = wis_parts(*given).values()
    assert min(part.min() for part in parts) >= 0
    assert sum(parts) == pytest.approx(weighted_interval_score(*given), abs=1e-13)


@pytest.mark.parametrize("levels", [levels for levels in LEVEL_SETS if 0.5 in levels])
def test_bias_follows_its_definition(levels):
    def expected(row, y):
        median = row[levels.index(0.5)]
        if y < median:
            return 1 - 2 * max((t for t, q in zip(levels, row, strict=True) if q <= y), default=0)
        return 0 if y == median else 1 - 2 * min((t for t, q in zip(levels, row, strict=True) if q >= y), default=1)

    quantiles, stated, observed = counts(levels)
    assert Quantiles(quantiles, observed, stated).bias().tolist() == list(map(expected, quantiles, observed))


@pytest.mark.parametrize(("observed", "expected"), [(0.5, 1), (1.5, 0.5), (2, 0), (2.5, -0.5), (4, -1)])
def test_bias_interpolates_a_missing_median(observed, expected):
    assert Quantiles(np.array([[1.0, 3]]), np.array([observed], float), np.array([0.25, 0.75])).bias() == [expected]


def test_coverage_includes_both_ends_and_needs_its_levels():
    given = Quantiles(np.tile([1.0, 2, 3], (5, 1)), np.array([0.99, 1, 2, 3, 3.01]), np.array([0.05, 0.5, 0.95]))
    assert given.coverage(90).tolist() == [0, 1, 1, 1, 0]
    assert np.isnan(given.coverage(50)).all()


def test_the_pinball_loss_and_the_interval_score_are_multiples_of_the_wis():
    quantiles, levels, observed = given = counts([0.1, 0.9])
    wis = weighted_interval_score(*given)
    assert 2 * pinball_loss(quantiles[:, None], levels, observed)[:, 0] == pytest.approx(wis)
    assert 0.1 * interval_score(*quantiles.T, observed, lower_level=0.1, upper_level=0.9) == pytest.approx(wis)


def test_the_check_levels_rounding_noise_and_marks_a_true_fall():
    values, bad = Quantiles.check(np.array([[2.0000000000000004, 2, 3], [4, 8, 7], [1, np.nan, 1e101]]))
    assert values[0].tolist() == [2, 2, 3]
    assert bad.tolist() == [[False] * 3, [False, False, True], [False, True, True]]
