"""Answers on their items' axes, drawn as curves. A block has one drawing, and a robust pool makes its own."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelscore.scoring.arrays import ALL, Floats, Ints
from panelscore.scoring.blocks.base import Options
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import Curves, intrinsic_range, knot_probabilities, with_ends
from panelscore.scoring.interpolation.whole import Outlines, WholeCurves


class AxisAnswers(NamedTuple):
    """NaN stands for what is absent.

    Attributes:
        quantiles: (items, experts, levels). Those of a whole answer stop at the edge of an open bin.
        observed: (items,) the realizations.
        bounds: (2, items)
        jumps: (items, 1) where on a point mass a realization is put, from its foot at 0. By default in the middle.
    """

    quantiles: Floats
    outlines: Outlines | None
    observed: Floats
    bounds: Floats
    jumps: Floats | None

    def take(self, rows: Ints) -> "AxisAnswers":
        outlines, jumps = self.outlines and self.outlines.take(rows), None if self.jumps is None else self.jumps[rows]
        return AxisAnswers(self.quantiles[rows], outlines, self.observed[rows], self.bounds[:, rows], jumps)

    def extents(self) -> Floats:
        """(items, experts, k) from the lowest to the highest value that the item's range has to take in."""
        if self.outlines is None:
            return self.quantiles
        edges = np.concatenate((self.quantiles, self.outlines.open_edges()), axis=-1)
        return np.stack((np.fmin.reduce(edges, axis=-1), np.fmax.reduce(edges, axis=-1)), axis=-1)


class Drawing:
    """The items' ranges come from the answers' own `extents`, unless others are given.

    Attributes:
        start, end: (items,) the ranges.
        knots: (items, experts, levels + 2) the quantiles between those ends, with NaN for a skipped answer.
        probabilities: (levels + 2,) the CDF at the knots.
    """

    def __init__(self, answers: AxisAnswers, levels: Floats, options: Options, extents: Floats | None = None) -> None:
        quantiles, outlines, observed, bounds, _ = self.answers = answers
        start, end = intrinsic_range(answers.extents() if extents is None else extents, observed, options.overshoot)
        self.start, self.end = np.fmax(start, bounds[0]), np.fmin(end, bounds[1])
        self.knots, self.probabilities = with_ends(quantiles, self.start, self.end), knot_probabilities(levels)
        interpolation = INTERPOLATIONS[options.interpolation]
        if outlines is None or not outlines.given.any():
            self.curves = interpolation(self.knots, self.probabilities, bounds)
            return
        whole = outlines.given[..., None]
        others = with_ends(np.where(whole, np.nan, quantiles), self.start, self.end)
        if np.isnan(others[..., 1]).all():  # straight lines add the fewest vertices
            interpolation = Curves
        self.curves = WholeCurves(
            interpolation(others, self.probabilities, bounds), outlines, (self.start, self.end), bounds
        )
        in_open_bins = whole & np.isinf(outlines.knots).any(axis=-1, keepdims=True)
        np.copyto(self.knots[..., 1:-1], self.curves.values_at(ndtri(levels)), where=in_open_bins)

    @cached_property
    def pits(self) -> tuple[Floats, Floats]:
        """(items, experts) the PITs, and the CDFs just below the realizations."""
        jumps, (below, at) = self.answers.jumps, self.curves.cdf_limits(self.answers.observed[:, None], ALL)
        return below if below is at else below + (0.5 if jumps is None else jumps) * (at - below), below
