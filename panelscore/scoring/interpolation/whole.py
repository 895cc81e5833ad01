"""Answers that are whole distributions or histograms. They need no interpolation, and mix with those that do."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.special import ndtr, ndtri

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.interpolation.linear import Curves, cdf_limits, values_at, with_ends
from panelscore.scoring.interpolation.smooth import VERTEX_LEVELS

# The normal score at which a normal distribution is taken to end. Less than 5e-324 lies beyond.
END_SCORE = 40.0
# The vertices of a curved CDF go out to this normal score, which leaves 4e-11.
_LAST_VERTEX = 6.5
# What a distribution has at or below 0 is put this far below the range on a log axis: at 1e-13 of its start.
_NEARLY_ZERO = 30.0
# Less probability than this beyond an item's bounds is not worth a warning.
_SPILL = 0.01


class Outline(NamedTuple):
    """A CDF that has the `heights` at the `knots` and is linear between them. An infinite knot is an open end.

    Attributes:
        normal: Whether the heights are normal scores, and not probabilities.
        scale: What the knots are: x for `uniform`, ln x for `log`, and x with lines on the item's axis for `axis`.
    """

    knots: Sequence[float]
    heights: Sequence[float]
    normal: bool = False
    scale: str = "uniform"

    @property
    def most_vertices(self) -> int:
        """What it can take to draw it."""
        return len(self.knots) + len(VERTEX_LEVELS) * (self.scale != "axis")

    def reaches_zero(self, level: float) -> bool:
        """Whether its quantile at this level is 0 or less, if its lines are straight in x."""
        height = ndtri(level) if self.normal else level
        return self.scale == "uniform" and bool(np.interp(height, self.heights, self.knots) <= 0)


class Outlines(NamedTuple):
    """The outlines of a block's answers, filled up by repeating the last knot.

    Attributes:
        knots, heights: (items, experts, K). The knots are NaN where an answer is not whole.
        normal: (items, experts, 1)
        warp: (items, experts, 1) 0 if the knots are on the item's axis, 1 if they are its exp, and -1 if its log.
    """

    knots: Floats
    heights: Floats
    normal: Bools
    warp: Ints

    @classmethod
    def of(cls, outlines: dict[tuple[int, int], Outline], log_scale: Bools, experts: int) -> Self:
        """From the outlines by item and expert."""
        size, places = max(len(each.knots) for each in outlines.values()), tuple(zip(*outlines, strict=True))
        lines, traits = (
            np.full((len(log_scale), experts, 2, size), np.nan),
            np.zeros((len(log_scale), experts, 3), bool),
        )
        lines[places] = [[[*row, *[row[-1]] * (size - len(row))] for row in each[:2]] for each in outlines.values()]
        traits[places] = [(each.normal, each.scale == "log", each.scale == "axis") for each in outlines.values()]
        (normal, logged, on_axis), log_axis = np.split(traits, 3, axis=-1), log_scale[:, None, None]
        knots = np.where(on_axis & log_axis, _log(lines[..., 0, :]), lines[..., 0, :])
        return cls(knots, lines[..., 1, :], normal, np.where(on_axis, 0, log_axis.astype(int) - logged))

    @property
    def given(self) -> Bools:
        return ~np.isnan(self.knots[..., 0])

    def take(self, rows: Rows) -> "Outlines":
        return Outlines(self.knots[rows], self.heights[rows], self.normal[rows], self.warp[rows])

    def scaled(self, exponent: Ints) -> Self:
        """On axes that are divided by 2**exponent."""
        exponent = exponent[:, None, None]
        knots = np.where(self.warp < 0, self.knots - exponent * np.log(2), np.ldexp(self.knots, -exponent))
        return self._replace(knots=knots)

    def to_axis(self, points: Floats) -> Floats:
        """From the scale of the knots to the item's axis."""
        return _warped(points, -self.warp)

    def from_axis(self, points: Floats) -> Floats:
        return _warped(points, self.warp)

    def closed(self, start: Floats, end: Floats) -> Self:
        """With open bins that go to these points (items, 1, 1), or have no width where those are NaN or inside."""
        low, high = self.finite_ends()
        knots = np.where(self.knots == -np.inf, np.fmin(low, start), self.knots)
        return self._replace(knots=np.where(knots == np.inf, np.fmax(high, end), knots))

    def finite_ends(self) -> tuple[Floats, Floats]:
        finite = np.where(np.isinf(self.knots), np.nan, self.knots)
        return np.fmin.reduce(finite, axis=-1, keepdims=True), np.fmax.reduce(finite, axis=-1, keepdims=True)

    def open_edges(self) -> Floats:
        """(items, experts, 2) the inner edges of the open bins, or NaN."""
        return np.where(np.isinf(self.knots[..., [0, -1]]), np.concatenate(self.finite_ends(), axis=-1), np.nan)

    def cut(self, lower: Floats, upper: Floats) -> Self:
        """With the probability that is beyond these points (items, experts or 1, 1) on them. NaN cuts nothing."""
        knots, heights = self.knots, self.heights
        lower, upper = np.fmax(self.from_axis(lower), knots[..., :1]), np.fmin(self.from_axis(upper), knots[..., -1:])
        floor, ceiling = cdf_limits(knots, heights, lower[..., 0])[0], cdf_limits(knots, heights, upper[..., 0])[1]
        inner = np.clip(heights, floor[..., None], ceiling[..., None])
        return self._replace(
            knots=np.clip(np.concatenate((knots[..., :1], knots, knots[..., -1:]), axis=-1), lower, upper),
            heights=np.concatenate((heights[..., :1], inner, heights[..., -1:]), axis=-1),
        )

    def values_at(self, scores: Floats) -> Floats:
        """The quantiles on the axis (items, experts, points) at these normal scores."""
        return self.to_axis(values_at(self.knots, self.heights, np.where(self.normal, scores, ndtr(scores))))

    def probability(self, heights: Floats) -> Floats:
        return np.where(self.normal, ndtr(heights), heights)


class WholeCurves(Curves):
    """The whole answers as they are, and the `others` as their interpolation draws them.

    Attributes:
        whole: (items, experts) which answers are whole.
        spilled: (items, experts) the answers that have a fair share of their probability beyond the item's bounds.
    """

    def __init__(self, others: Curves, outlines: Outlines, ends: tuple[Floats, Floats], bounds: Floats) -> None:
        self._others, self.whole = others, outlines.given
        (start, end), (lower, upper) = (np.array(pair)[..., None, None] for pair in (ends, bounds))
        is_open, whole = np.isinf(outlines.knots).any(axis=-1), self.whole[..., None]
        # A knot takes the way that a realization takes, so that rounding cannot part the two.
        knots = np.where((outlines.warp > 0) & (outlines.knots > 0), np.exp(_log(outlines.knots)), outlines.knots)
        lower = np.where((outlines.warp > 0) & (knots[..., :1] <= 0), np.fmax(lower, start - _NEARLY_ZERO), lower)
        self._outlines = outlines = outlines._replace(knots=knots).closed(start, end).cut(lower, upper)
        kept = outlines.probability(outlines.heights[..., [1, -2]])
        self.spilled = kept[..., 1] - kept[..., 0] < 1 - _SPILL
        self.infeasible, self.fallback = others.infeasible & ~self.whole, others.fallback
        self.ends_with_range = np.where(self.whole, is_open, others.ends_with_range)

        own = np.where(outlines.normal, outlines.heights, ndtri(outlines.heights.clip(0, 1)))
        self.corners = _either(whole, own, others.corners)
        vertices, probabilities = outlines.knots, outlines.heights
        curved = whole & (outlines.normal | (outlines.warp != 0))
        self.added_vertices = others.added_vertices or len(VERTEX_LEVELS) * bool(curved.any())
        if curved.any():
            grid = np.broadcast_to(ndtri(VERTEX_LEVELS), (*self.whole.shape, len(VERTEX_LEVELS)))
            scores = np.sort(np.concatenate((own, grid), axis=-1)).clip(-_LAST_VERTEX, _LAST_VERTEX)
            vertices = _either(curved, np.maximum.accumulate(outlines.values_at(scores), axis=-1), vertices)
            probabilities = _either(curved, ndtr(scores), probabilities)
        vertices = _either(whole, vertices, others.vertices)
        first = np.fmin(np.fmin.reduce(vertices[..., 0], axis=1), ends[0])
        last = np.fmax(np.fmax.reduce(vertices[..., -1], axis=1), ends[1])
        vertices[np.isnan(vertices).any(axis=-1)] = np.nan
        self.vertices = with_ends(vertices, first, last)
        nothing = np.zeros(len(first))
        self.probabilities = with_ends(_either(whole, probabilities, others.probabilities), nothing, nothing + 1)

    def cdf_limits(self, x: Floats, items: Rows) -> tuple[Floats, Floats]:
        outlines = self._outlines.take(items)
        own = cdf_limits(outlines.knots, outlines.heights, outlines.from_axis(x[..., None])[..., 0])
        below, at = (outlines.probability(limit[..., None])[..., 0] for limit in own)
        theirs, whole = self._others.cdf_limits(x, items), self.whole[items]
        return np.where(whole, below, theirs[0]), np.where(whole, at, theirs[1])

    def values_at(self, scores: Floats, items: Rows = ALL) -> Floats:
        own = self._outlines.take(items).values_at(scores)
        return np.where(self.whole[items][..., None], own, self._others.values_at(scores, items))


def _either(mask: Bools, first: Floats, second: Floats) -> Floats:
    """`np.where` for rows of two lengths. The shorter are filled up with their last value."""
    places = np.arange(max(first.shape[-1], second.shape[-1]))
    return np.where(mask, first.take(places, axis=-1, mode="clip"), second.take(places, axis=-1, mode="clip"))


@np.errstate(divide="ignore")
def _log(values: Floats) -> Floats:
    return np.log(np.maximum(values, 0.0))


@np.errstate(over="ignore")
def _warped(points: Floats, warp: Ints) -> Floats:
    if not np.count_nonzero(warp):
        return points
    return np.where(warp > 0, np.exp(points), np.where(warp < 0, _log(points), points))
