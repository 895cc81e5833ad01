"""The weighted mixture of the experts' CDFs, and its recalibration.

A mixture of honest forecasts is too wide, so recalibration turns its CDF F into F^a / (F^a + (1 - F)^a). That
multiplies the log odds by a, which keeps the median and draws the other quantiles in. The exponent is
a = 1 + `_STRENGTH` (1 - sum of squared weights), so the forecast of a single expert stays as it is.

Ranjan and Gneiting (2010), Combining Probability Forecasts, show why a linear pool needs this. They use a beta CDF.
"""

import numpy as np

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.blocks.base import Options
from panelscore.scoring.blocks.curve_pooler import CurvePooler
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.outcomes import PIT_TOLERANCE, Outcomes, join
from panelscore.scoring.pooling import TABLE_VALUES, CdfTable, Mixture, pool, tabulate_cdfs
from panelscore.scoring.roots import find_roots

# docs/evidence.md says how this was chosen.
_STRENGTH = 0.25
# The most values in the tables of all items, if they are to be kept from batch to batch.
_KEPT_VALUES = 1 << 20
# A sweep costs about as much as tabulating this many experts.
_EXPERTS_PER_SWEEP = 10
# Far more than rounding can add to the information of a mixture.
_ROUNDING = 0.01


class MixturePooler(CurvePooler):
    """If it is `reused`, the experts' CDFs are tabulated only once."""

    def __init__(self, block: QuantileBlock, options: Options, copies: int, reused: bool) -> None:
        super().__init__(block, options, copies, reused)
        self._curves, self._pits = block.curves, _pit_columns(block)
        table_values = block.curves.vertices.size * block.answered.shape[1]
        self._keeps_table = reused and table_values <= _KEPT_VALUES
        self._table: CdfTable | None = None
        if not block.curves.added_vertices:
            self.can_bound, self.search_size = block.densest is None and not options.recalibrate, table_values

    def quantiles(self, weights: Floats, levels: Floats, rows: Rows = ALL, exact: bool = True) -> Floats:
        if self._tabulates(weights.shape[1]):
            return self._invert(self._tabulated(rows).mix(weights), weights, levels, rows, exact)
        vertices, parts = self._curves.vertices[rows], []
        if len(weights) < len(vertices):
            weights = weights.repeat(len(vertices), axis=0)
        for one in weights.swapaxes(0, 1):
            mixture = pool(vertices, self._curves.probabilities, one, small_by_table=True)
            parts.append(self._invert(mixture, one[:, None], levels, rows, exact))
        return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=1)

    def cdf(self, weights: Floats, x: Floats, rows: Rows) -> Floats:
        return self._recalibrated(self._mixture_limits(weights, x, rows)[1], weights)

    def pits(self, weights: Floats, rows: Rows) -> Floats:
        return self._recalibrated(np.minimum(weights @ self._pits[rows], 1.0), weights)

    def polyline(self, weights: Floats) -> tuple[Floats, Floats]:
        if self._curves.added_vertices or self.options.recalibrate:
            return super().polyline(weights)
        mixture = pool(self._curves.vertices, self._curves.probabilities, weights)
        return mixture.values, mixture.cdf[:, 0]

    def footprint(self, pools: int) -> int:
        _, experts, vertices = self._curves.vertices.shape
        return experts * (vertices - 2) * max(pools, experts * self._tabulates(pools))

    def bound(self, log_weights: Floats, members: Bools, items: Ints | None) -> Outcomes:
        """It needs no quantiles, and holds for plain mixtures of straight lines without ties.

        Information is a Kullback-Leibler divergence. It is convex, and falls when a distribution is reduced to its
        quantiles, so a mixture has at most the weighted mean of its members' information.
        """
        theirs, outcomes = np.fmax(self.block.outcomes.information, 0.0)[..., None], []  # NaN becomes 0
        for rows, weights in self._batches(log_weights, members, items, members.size):
            most = (weights @ theirs[rows])[..., 0] + np.where(weights.any(-1), _ROUNDING, np.nan)
            outcomes.append(self._outcomes(weights, rows, most))
        return join(outcomes, axis=0).reshape(-1, *members.shape[:2])

    def _tabulates(self, pools: int) -> bool:
        _, experts, vertices = self._curves.vertices.shape
        return (
            pools > 1 and experts <= _EXPERTS_PER_SWEEP * pools and experts * experts * (vertices - 2) <= TABLE_VALUES
        )

    def _recalibrated(self, probabilities: Floats, weights: Floats, *, back: bool = False) -> Floats:
        """From the mixture's CDF to the recalibrated one, or back."""
        if not self.options.recalibrate:
            return probabilities
        exponent = 1 + _STRENGTH * (1 - np.add.reduce(weights * weights, axis=-1, keepdims=True))
        raised, rest = (each ** (1 / exponent if back else exponent) for each in (probabilities, 1 - probabilities))
        return raised / (raised + rest)

    def _invert(self, mixture: Mixture, weights: Floats, levels: Floats, rows: Rows, exact: bool) -> Floats:
        levels = self._recalibrated(levels, weights, back=True)
        if not (exact and self._curves.added_vertices):
            return mixture.quantiles(levels)

        # Find the levels at which the straight lines have the quantiles that the true curves have at those wanted.
        wanted = np.broadcast_to(levels, (*mixture.cdf.shape[:2], levels.shape[-1]))
        tried = wanted.copy()

        def miss(guess: Floats, which: Ints) -> Floats:
            tried.put(which, guess)
            below, at = self._mixture_limits(weights, mixture.quantiles(tried), rows)
            return (np.clip(wanted, below, at) - wanted).take(which)

        found = find_roots(miss, wanted.ravel(), 0.0, 1.0, PIT_TOLERANCE).reshape(wanted.shape)
        return np.maximum.accumulate(mixture.quantiles(found), axis=-1)  # rounding must not let close levels cross

    def _mixture_limits(self, weights: Floats, x: Floats, rows: Rows) -> tuple[Floats, Floats]:
        """The mixtures' CDFs just below and at x (rows, pools, points), before any recalibration."""
        limits = np.fmax(self._curves.cdf_limits(x.T[..., None], rows), 0.0)  # a skipped answer's NaN becomes 0
        below, at = np.minimum(np.add.reduce(limits * weights.swapaxes(0, 1), axis=-1), 1.0)
        return np.where(np.isnan(x), np.nan, below.T), np.where(np.isnan(x), np.nan, at.T)

    def _tabulated(self, rows: Rows) -> CdfTable:
        if not self._keeps_table:
            return tabulate_cdfs(self._curves.vertices[rows], self._curves.probabilities)
        self._table = self._table or tabulate_cdfs(self._curves.vertices, self._curves.probabilities)
        return CdfTable(self._table.values[rows], self._table.cdf[rows])


def _pit_columns(block: QuantileBlock) -> Floats:
    """What weights mix (rows, experts, 2): the PIT and the CDF just below it, which are 0 for a skipped answer.

    The second is kept clear of the level under it, so a pool's bin is never below the bin of every member.
    """
    (*_, pit, below, bins), answered = block.outcomes, block.answered
    least = np.array([0.0] + [level + 1.01 * PIT_TOLERANCE for level in block.options.bin_levels.tolist()])
    columns = np.empty((*pit.shape, 2))
    columns[..., 0], columns[..., 1] = pit, np.maximum(below, least.take(bins))
    if np.count_nonzero(answered) < answered.size:
        columns[~answered] = 0.0
    return columns
