"""Weighted mixtures of curves, and their recalibration. Every pool of quantities is one, of some drawing.

A mixture of honest forecasts is too wide, so recalibration turns its CDF F into F^a / (F^a + (1 - F)^a). That
multiplies the log odds by a, which keeps the median and draws the other quantiles in.

Ranjan and Gneiting (2010), Combining Probability Forecasts, show why a linear pool needs this. They use a beta CDF.
"""

from dataclasses import dataclass, replace

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints, Rows
from panelscore.scoring.blocks.drawing import Drawing
from panelscore.scoring.moments import line_moments, node_moments, nodes, sharpened_line, sharpened_nodes
from panelscore.scoring.outcomes import PIT_TOLERANCE
from panelscore.scoring.pooling import CdfTable, Mixture, pool
from panelscore.scoring.roots import find_roots

# A curved CDF is written down at these levels, which are at most 0.004 apart and closer in the tails.
CURVE_LEVELS = np.sin(np.linspace(0, np.pi / 2, 401)[1:-1]) ** 2
# How near to 0 and 1 a smooth tail is followed for that.
_CURVE_END = 1e-7
# Quantiles and moments are sought in batches of about this many values for all experts, which bounds memory.
_BATCH_VALUES = 1 << 18


@dataclass(slots=True)
class CurvePools:
    """Everything is on the items' axes. The methods from `part` on are for one pool on each row of the drawing.

    Attributes:
        weights: (rows or 1, pools, experts)
        exponents: (rows or 1, pools, 1) the a of a recalibration, if there is one.
        table: The rows' CDFs, where that is the quicker way.
        moved: (rows, experts) the answers that a fence has moved, if there is one.
    """

    drawing: Drawing
    rows: Rows
    weights: Floats
    exponents: Floats | None
    table: CdfTable | None = None
    moved: Bools | None = None

    def quantiles(self, levels: Floats, exact: bool = True) -> Floats:
        """(rows, pools, levels), at levels that are the same for all or have that shape.

        Without `exact`, straight lines between the vertices may stand in for smooth curves, and the levels need not
        rise.
        """
        levels, weights = self.recalibrated(levels, back=True), self.weights
        if self.table is not None:
            return self._invert(self.table.mix(weights), weights, levels, exact)
        (vertices, probabilities), parts = self.drawing.curves.lines(self.rows), []
        if len(weights) < len(vertices):
            weights = weights.repeat(len(vertices), axis=0)
        for number, one in enumerate(weights.swapaxes(0, 1)):
            mixture = pool(vertices, probabilities, one, small_by_table=True)
            parts.append(self._invert(mixture, one[:, None], levels[:, [number]] if levels.ndim > 1 else levels, exact))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def cdf(self, x: Floats) -> Floats:
        """At x (rows, pools, points)."""
        return self.recalibrated(self._limits(self.weights, x)[1])

    def recalibrated(self, probabilities: Floats, *, back: bool = False) -> Floats:
        """From the mixture's CDF to the recalibrated one, or back."""
        if self.exponents is None:
            return probabilities
        exponent = 1 / self.exponents if back else self.exponents
        raised, rest = probabilities**exponent, (1 - probabilities) ** exponent
        return raised / (raised + rest)

    def part(self, rows: slice) -> "CurvePools":
        exponents = None if self.exponents is None else self.exponents[rows]
        return replace(self, rows=rows, weights=self.weights[rows], exponents=exponents)

    def quantiles_by_item(self, levels: Floats) -> Floats:
        """The quantiles (items, levels), in bounded memory."""
        parts = np.array_split(levels, -(-len(levels) // max(1, _BATCH_VALUES // self.weights.shape[-1])))
        return np.block([[batch.quantiles(part)[:, 0] for part in parts] for batch in self._batches(len(levels))])

    def polyline(self) -> tuple[Floats, Floats]:
        """Points (items, points) and the CDF at them, which is all but linear between them."""
        curves, weights = self.drawing.curves, self.weights[:, 0]
        if self.exponents is None and not curves.added_vertices:
            values, cdf = pool(curves.vertices, curves.probabilities, weights)
            return values, cdf[:, 0]
        levels = np.union1d(np.append(CURVE_LEVELS, self.drawing.probabilities[1:-1]), (_CURVE_END, 1 - _CURVE_END))
        values = np.maximum.accumulate(self.quantiles_by_item(levels), axis=1)
        if not curves.added_vertices:
            values[:, 0], values[:, -1] = curves.vertices[:, 0, 0], curves.vertices[:, 0, -1]
        levels[0], levels[-1] = 0.0, 1.0
        return values, np.where(weights.any(axis=1, keepdims=True), levels, 0.0)

    def moments(self, log_scale: Bools) -> Floats:
        """(2, items) the mean and the standard deviation, of exp(x) on a log axis."""
        curves = self.drawing.curves
        if self.exponents is None and not curves.added_vertices:
            parts = self._batches(16 * curves.vertices.shape[-1])  # so small that they stay in the cache
            found = [line_moments(*curves.lines(p.rows), p.weights[:, 0], log_scale[p.rows]) for p in parts]
            return np.concatenate(found, axis=1)
        batches = self._batches(curves.vertices.shape[-1] * (4 if curves.added_vertices else 20))
        return np.hstack([node_moments(*batch._nodes(), log_scale[batch.rows]) for batch in batches])

    def _nodes(self) -> tuple[Floats, Floats]:
        """Values and their probabilities, for a quadrature."""
        curves, weights = self.drawing.curves, self.weights[:, 0]
        if self.exponents is not None and not curves.added_vertices:
            values, cdf = pool(*curves.lines(self.rows), weights)
            return sharpened_line(values, cdf[:, 0], self.exponents[:, 0])
        corners = curves.corners[self.rows] if curves.corners.ndim > 1 else curves.corners
        scores, mass = nodes(corners, fine=self.exponents is not None)
        values, mass = curves.values_at(scores, self.rows), weights[..., None] * mass
        return (values, mass) if self.exponents is None else sharpened_nodes(values, mass, self.exponents[:, 0])

    def _batches(self, values_per_answer: int) -> list["CurvePools"]:
        step = max(1, _BATCH_VALUES // (self.weights.shape[-1] * values_per_answer))
        if step >= len(self.weights):
            return [self]
        return [self.part(slice(first, first + step)) for first in range(0, len(self.weights), step)]

    def _invert(self, mixture: Mixture, weights: Floats, levels: Floats, exact: bool) -> Floats:
        if not (exact and self.drawing.curves.added_vertices):
            return mixture.quantiles(levels)

        # Find the levels at which the straight lines have the quantiles that the true curves have at those wanted.
        wanted = np.broadcast_to(levels, (*mixture.cdf.shape[:2], levels.shape[-1]))
        tried = wanted.copy()

        def miss(guess: Floats, which: Ints) -> Floats:
            tried.put(which, guess)
            below, at = self._limits(weights, mixture.quantiles(tried))
            return (np.clip(wanted, below, at) - wanted).take(which)

        found = find_roots(miss, wanted.ravel(), 0.0, 1.0, PIT_TOLERANCE).reshape(wanted.shape)
        return np.maximum.accumulate(mixture.quantiles(found), axis=-1)  # rounding must not let close levels cross

    def _limits(self, weights: Floats, x: Floats) -> tuple[Floats, Floats]:
        """The mixtures' CDFs just below and at x (rows, pools, points), before any recalibration."""
        limits = np.fmax(self.drawing.curves.cdf_limits(x.T[..., None], self.rows), 0.0)  # a skipped answer's NaN is 0
        below, at = np.minimum(np.add.reduce(limits * weights.swapaxes(0, 1), axis=-1), 1.0)
        return np.where(np.isnan(x), np.nan, below.T), np.where(np.isnan(x), np.nan, at.T)
