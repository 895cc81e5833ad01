from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest

from panelscore.scoring.kinds.base import weighted_mean, weighted_median
from panelscore.scoring.kinds.quantiles import linear_pool


def exact_pool(members, weights, levels, overshoot):
    """The lowest x at which the mixture's CDF reaches each level, in rational numbers."""
    lowest, highest = min(row[0] for row in members), max(row[-1] for row in members)
    margin = overshoot * (highest - lowest)
    bins = [
        (a, b, weight * (q - p))
        for row, weight in zip(members, weights, strict=True)
        for (a, p), (b, q) in pairwise(zip([lowest - margin, *row, highest + margin], [0, *levels, 1], strict=True))
    ]

    def cdf(x):
        return sum(mass if x >= b else mass * (x - a) / (b - a) for a, b, mass in bins if x >= a)

    points = sorted({end for a, b, mass in bins if mass for end in (a, b)})
    heights = list(map(cdf, points))
    for level in levels:
        index = next(index for index, height in enumerate(heights) if height >= level)
        right = points[index]
        before_jump = heights[index] - sum(mass for a, b, mass in bins if a == b == right)
        if index == 0 or before_jump <= level:
            yield right
        else:
            left, foot = points[index - 1], heights[index - 1]
            yield left + (right - left) * (level - foot) / (before_jump - foot)


@pytest.mark.parametrize("percents", [[50], [5, 50, 95], [0, 25, 50, 75, 100], [1, *range(10, 100, 10), 99]])
@pytest.mark.parametrize("overshoot", [Fraction(0), Fraction(1, 10)])
@pytest.mark.parametrize("top", [4, 10**6], ids=["ties", "no ties"])
def test_the_linear_pool_is_exact(percents, overshoot, top):
    rng, levels = np.random.default_rng(5), [Fraction(percent, 100) for percent in percents]
    quantiles = np.sort(rng.integers(0, top, (20, 4, len(levels))))
    shares = rng.integers(1, 4, (20, 4))
    shares[::2, -1] = 0  # an empty place
    pooled = linear_pool(
        np.where(shares[..., None] > 0, quantiles, np.nan),
        shares / shares.sum(axis=1, keepdims=True),
        np.array(levels, dtype=float),
        float(overshoot),
    )
    for ours, rows, share in zip(pooled, quantiles, shares, strict=True):
        members = [list(map(Fraction, row)) for row in rows[share > 0].tolist()]
        weights = [Fraction(part, int(share.sum())) for part in share[share > 0].tolist()]
        assert ours == pytest.approx(list(map(float, exact_pool(members, weights, levels, overshoot))), abs=1e-12 * top)


def test_the_weighted_median_is_that_of_repeated_members():
    rng = np.random.default_rng(6)
    quantiles, shares = np.sort(rng.normal(size=(200, 6, 3))), rng.integers(1, 4, (200, 6))
    quantiles[::2, -1], shares[::2, -1] = np.nan, 0
    expected = [np.median(rows.repeat(share, axis=0), axis=0) for rows, share in zip(quantiles, shares, strict=True)]
    assert np.array_equal(weighted_median(quantiles, shares / shares.sum(axis=1, keepdims=True)), expected)


def test_the_weighted_mean_passes_over_empty_places():
    quantiles = np.array([[[0, 4], [4, 12], [np.nan, np.nan]]])
    assert weighted_mean(quantiles, np.array([[0.75, 0.25, 0]])).tolist() == [[1, 6]]


def test_members_that_agree_give_their_own_values_to_the_last_digit():
    row, weights = [3.0, 3.0, 7.0], np.full((1, 7), 1 / 7)
    quantiles = np.tile(row, (1, 7, 1))
    assert weighted_mean(quantiles, weights).tolist() == [row]
    assert linear_pool(quantiles, weights, np.array([0.1, 0.5, 0.9]), 0.1).tolist() == [row]
