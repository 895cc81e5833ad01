"""The minimum-information distribution behind a set of quantiles: a CDF that is linear between knots."""

from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from panelscore.scoring.arrays import ALL, Bools, Floats, Rows
from panelscore.scoring.pooling import Mixture


class Curves:
    """The CDFs of a panel's answers: straight lines between the knots (items, experts, levels + 2).

    Another interpolation is a subclass. It gives its exact CDF in `cdf_limits` and `values_at`, and straight lines
    close to it in `vertices` and `probabilities`, from which pooling starts. `bounds` (2, items) are the items' own,
    or NaN.

    Attributes:
        vertices: (items, experts, K). All answers to an item share the first and the last.
        probabilities: (K,) or (items, experts, K), the CDF at the vertices.
        ends_with_range: (items, experts) the answers whose tails go to the ends of the item's range.
        infeasible: (items, experts) the answers that the interpolation could not fit.
    """

    # Its name in a menu, and a phrase on what it draws.
    label, description = "Linear", "straight lines between an expert's quantiles, within the item's range"
    # The vertices that it adds to the knots. With none, the straight lines are exact. Its cost follows from them.
    added_vertices = 0
    ends_with_range: Bools | bool = True
    infeasible: Bools | bool = False
    # The warning on those answers.
    fallback = ""

    def __init__(self, knots: Floats, probabilities: Floats, bounds: Floats) -> None:
        self.vertices, self.probabilities, self.levels = knots, probabilities, probabilities[1:-1]

    @cached_property
    def corners(self) -> Floats:
        """The normal scores (k,) or (items, experts, k) between which the quantile functions are smooth."""
        return ndtri(self.levels)

    def lines(self, items: Rows) -> tuple[Floats, Floats]:
        """The vertices and the probabilities of some items."""
        return self.vertices[items], self.probabilities[items] if self.probabilities.ndim > 1 else self.probabilities

    def cdf_limits(self, x: Floats, items: Rows) -> tuple[Floats, Floats]:
        """Each expert's CDF (..., items, experts) just below and at x (..., items, 1)."""
        return cdf_limits(self.vertices[items], self.probabilities, x)

    def values_at(self, scores: Floats, items: Rows = ALL) -> Floats:
        """Each expert's quantiles (items, experts, points) at normal scores, which keep their digits in both tails."""
        return values_at(self.vertices[items], self.probabilities, ndtr(scores))


def knot_probabilities(levels: Floats) -> Floats:
    """The CDF at the knots: 0, the levels, 1."""
    return np.array([0.0, *levels.tolist(), 1.0])


def intrinsic_range(quantiles: Floats, observed: Floats, overshoot: float) -> tuple[Floats, Floats]:
    """From the lowest to the highest of all quantiles and the realization, widened on each side.

    `quantiles` is (items, experts, levels) and `observed` is (items,). NaN is passed over.
    """
    lowest = np.fmin(np.fmin.reduce(quantiles[..., 0], axis=-1), observed)
    highest = np.fmax(np.fmax.reduce(quantiles[..., -1], axis=-1), observed)
    margin = overshoot * (highest - lowest)
    return lowest - margin, highest + margin


def with_ends(quantiles: Floats, start: Floats, end: Floats) -> Floats:
    """The knots (items, forecasts, levels + 2): each item's range start, the quantiles, its range end."""
    # In memory the short last axis comes first, which makes numpy's loops long and several times as fast.
    knots = np.empty((quantiles.shape[2] + 2, *quantiles.shape[:2])).transpose(1, 2, 0)
    knots[..., 0] = start[:, None]
    knots[..., 1:-1] = quantiles
    knots[..., -1] = end[:, None]
    return knots


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def cdf_limits(knots: Floats, probabilities: Floats, x: Floats) -> tuple[Floats, Floats]:
    """The CDF just below and at `x`. The two differ only where `x` falls on equal knots, a point mass.

    `knots` is (..., K), `probabilities` is the same or (K,), and `x` broadcasts against (...). Both are NaN where `x`
    or the quantiles are.
    """
    size, flat, each = knots.shape[-1], knots.ravel(), x[..., None]
    left = np.add.reduce(knots[..., 1:-1] < each, axis=-1)
    starts = np.arange(0, knots.size, size).reshape(knots.shape[:-1])
    index, heights, shared = left + starts, probabilities.ravel(), probabilities.ndim == 1
    left_knot, right_knot = flat.take(index), flat[1:].take(index)
    foot, top = heights.take(left if shared else index), heights[1:].take(left if shared else index)
    share = np.minimum(np.maximum((x - left_knot) / (right_knot - left_knot), 0.0), 1.0)
    between = np.where(x == right_knot, top, foot + share * (top - foot))
    equal = knots == each
    if not np.count_nonzero(tied := equal[..., 1:] & equal[..., :-1]):
        return between, between
    on_jump, first = tied.any(axis=-1), equal.argmax(axis=-1) + (0 if shared else starts)
    last = first + np.add.reduce(tied, axis=-1)
    return np.where(on_jump, heights.take(first), between), np.where(on_jump, heights.take(last), between)


def values_at(knots: Floats, heights: Floats, wanted: Floats) -> Floats:
    """The reverse: where lines through the knots (items, experts, K) first reach the wanted heights (..., points)."""
    shape, size = knots.shape[:2], knots.shape[-1]
    heights, wanted = np.broadcast_to(heights, knots.shape), np.broadcast_to(wanted, (*shape, wanted.shape[-1]))
    lines = Mixture(knots.reshape(-1, size), heights.reshape(-1, 1, size))
    return lines.quantiles(wanted.reshape(-1, 1, wanted.shape[-1])).reshape(wanted.shape)


def quantile_at(knots: Floats, probabilities: Floats, level: float) -> Floats:
    """The quantile of each distribution in `knots` (..., K) at one level strictly between 0 and 1."""
    right = int(np.searchsorted(probabilities, level))
    share = (probabilities[right] - level) / (probabilities[right] - probabilities[right - 1])
    return knots[..., right] - share * (knots[..., right] - knots[..., right - 1])
