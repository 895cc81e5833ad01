"""The weighted mixture of the experts' CDFs. Another pool of curves is a subclass that mixes other curves."""

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints, Rows
from panelscore.scoring.blocks.base import Forecast, Options, Pooler, Size
from panelscore.scoring.blocks.curve_forecast import CurveForecast
from panelscore.scoring.blocks.curve_pools import CURVE_LEVELS, CurvePools
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.information import information
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import with_ends
from panelscore.scoring.interpolation.smooth import VERTEX_LEVELS
from panelscore.scoring.kinds.quantiles import pinball_loss
from panelscore.scoring.outcomes import PIT_TOLERANCE, Outcomes, bins_of, join
from panelscore.scoring.pooling import TABLE_VALUES, CdfTable, tabulate_cdfs
from panelscore.scoring.rules.scale_invariant import z_of

# Of a recalibration. docs/evidence.md says how it was chosen.
_STRENGTH = 0.25
# The most values in the tables of all items, if they are to be kept from batch to batch.
_KEPT_VALUES = 1 << 20
# A sweep costs about as much as tabulating this many experts.
_EXPERTS_PER_SWEEP = 10
# Far more than rounding can add to the information of a mixture.
_ROUNDING = 0.01


class MixturePooler(Pooler[QuantileBlock]):
    """If it is `reused`, the experts' CDFs are tabulated only once."""

    # Whether the curves that it mixes are the block's own.
    keeps_curves = True

    def __init__(self, block: QuantileBlock, options: Options, copies: int, reused: bool) -> None:
        super().__init__(block, options, copies, reused)
        self._curves, self._pits = block.drawing.curves, _pit_columns(block)
        table_values = self._curves.vertices.size * block.answered.shape[1]
        self._keeps_table = reused and table_values <= _KEPT_VALUES
        self._table: CdfTable | None = None
        self._plain = self.keeps_curves and block.outlines is None and not options.recalibrate
        if self.keeps_curves and not self._curves.added_vertices:
            self.can_bound, self.search_size = self._plain and block.densest is None, table_values

    def pools(self, weights: Floats, rows: Rows) -> CurvePools:
        """Its rows and pools may be laid out in another way, but are in the order of the weights."""
        table = self._tabulated(rows) if self._tabulates(weights.shape[1]) else None
        return CurvePools(self.block.drawing, rows, weights, self.exponents(weights), table)

    def exponents(self, weights: Floats) -> Floats | None:
        """Of the recalibration. They are 1 for a single expert, whose forecast stays as it is."""
        if not self.options.recalibrate:
            return None
        return 1 + _STRENGTH * (1 - np.add.reduce(weights * weights, axis=-1, keepdims=True))

    def combine(self, weights: Floats, rows: Rows, exact: bool) -> tuple[Outcomes, Floats]:
        """The information is on the experts' own range, whatever the pool makes of it."""
        block, drawing, pools = self.block, self.block.drawing, self.pools(weights, rows)
        quantiles = pools.quantiles(block.levels, exact).reshape(-1, weights.shape[1], block.width)
        knots = with_ends(quantiles, drawing.start[rows], drawing.end[rows])
        if not self._plain:  # levels all on one side of the median can be drawn out of the range
            knots = np.clip(knots, knots[..., :1], knots[..., -1:])
        densest = None if block.densest is None else block.densest[rows]
        found = information(knots, drawing.probabilities, lambda: block.resolution[rows], densest)
        return self._outcomes(pools, found), quantiles

    def judge(self, weights: Floats, rows: Ints, powers: Floats | None = None) -> tuple[Floats, Bools]:
        block = self.block
        quantiles = self.pools(weights, rows).quantiles(block.levels)
        observed = block.to_axes(block.answers.truths[rows], rows)
        covered = (quantiles[:, 0, 0] <= observed) & (observed <= quantiles[:, 0, -1])
        return pinball_loss(quantiles, block.levels, observed)[:, 0], covered

    def forecast(self, log_weights: Floats, values: Floats, outcomes: Outcomes) -> Forecast:
        return CurveForecast(self.block, self.options, log_weights, values, outcomes, self.pools)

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
            outcomes.append(self._outcomes(CurvePools(self.block.drawing, rows, weights, None), most))
        return join(outcomes, axis=0).reshape(*members.shape[:2])

    @classmethod
    def costs(cls, size: Size, options: Options) -> tuple[float, float, float]:
        ids, calibration, experts, levels = size[:4]
        items, (added, exact) = len(ids), _curve_costs(size, options)
        thresholds = [len(options.thresholds[item]) for item in options.thresholds.keys() & ids]
        points, vertices = items * len(options.extra_levels) + sum(thresholds), experts * (levels + added)
        pool = experts * items * 40.0 * (levels + 2 + added) + points * (200 + 5 * experts)
        pool += (20_000 + 100 * added * experts) * len(thresholds) + (points + items * levels) * exact
        pool += items * vertices * (30 * bool(exact) + 100 * options.recalibrate)  # the moments, by quadrature
        per_value = 2 + experts / 200 if experts * vertices <= TABLE_VALUES else 20
        curved = options.detail and (exact > 0 or options.recalibrate)
        extras = items * (curved * len(CURVE_LEVELS) * (500 + exact) + 1_000 * options.samples)  # 0.5 KB a sample
        return pool, calibration * experts * (vertices + 2 * experts) * per_value, extras

    @classmethod
    def trial_cost(cls, size: Size, options: Options, *, restacked: bool, searched: bool) -> tuple[float, int]:
        (ids, calibration, experts, levels), (added, exact) = size[:4], _curve_costs(size, options)
        items, knots, points = len(ids), levels + 2, experts * (levels + added)
        swept = 8 * points + 10 * knots
        mixed = swept if experts * points > TABLE_VALUES else points * (0.6 + experts / 100) + 10 * knots
        cost = items * (swept + 5 * experts * knots if restacked else mixed)
        cost += items * (levels * exact + 20 * points * restacked * bool(added))
        cost += searched * experts * calibration * (mixed + points * restacked)
        values = items * experts * (knots + added if restacked else 1) + items * knots + points
        return cost, values + searched * experts * (points + calibration * knots)

    def _outcomes(self, pools: CurvePools, information: Floats) -> Outcomes:
        """The bin comes from the CDF just below the realization, so that one on a point mass falls below the tied
        quantiles, as it does for an expert."""
        columns = self._pits[pools.rows] if self.keeps_curves else np.fmax(np.stack(pools.drawing.pits, axis=-1), 0.0)
        pits = pools.recalibrated(np.minimum(pools.weights @ columns, 1.0))
        if not self.keeps_curves:  # a target has no PIT, which the columns no longer show
            pits = (pits + 0 * pools.drawing.answers.observed[:, None, None]).reshape(*information.shape, 2)
        unpooled = information - information  # NaN where nobody with weight answered, and 0 elsewhere
        pit, below = pits[..., 0] + unpooled, pits[..., 1] + unpooled
        return Outcomes(z_of(pit), information, pit, below, bins_of(below, self.options.bin_levels))

    def _tabulates(self, pools: int) -> bool:
        _, experts, vertices = self._curves.vertices.shape
        return (
            pools > 1 and experts <= _EXPERTS_PER_SWEEP * pools and experts * experts * (vertices - 2) <= TABLE_VALUES
        )

    def _tabulated(self, rows: Rows) -> CdfTable:
        if not self._keeps_table:
            return tabulate_cdfs(*self._curves.lines(rows))
        self._table = self._table or tabulate_cdfs(self._curves.vertices, self._curves.probabilities)
        return CdfTable(self._table.values[rows], self._table.cdf[rows])


def _curve_costs(size: Size, options: Options) -> tuple[int, float]:
    """The vertices that a curve has beyond its knots, and the cost of one pooled quantile if curves are smooth."""
    smooth = INTERPOLATIONS[options.interpolation].added_vertices
    return max(smooth, size.vertices), bool(smooth or size.vertices > len(VERTEX_LEVELS)) * size.experts * (
        300.0 + 100 * size.width
    )


def _pit_columns(block: QuantileBlock) -> Floats:
    """What weights mix (rows, experts, 2): the PIT and the CDF just below it, which are 0 for a skipped answer.

    The second is kept clear of the level under it, so a pool's bin is never below the bin of every member.
    """
    outcomes, answered = block.outcomes, block.answered
    least = np.array([0.0] + [level + 1.01 * PIT_TOLERANCE for level in block.options.bin_levels.tolist()])
    columns = np.empty((*answered.shape, 2))
    columns[..., 0], columns[..., 1] = outcomes.pit, np.maximum(outcomes.pit_below, least.take(outcomes.bins))
    if np.count_nonzero(answered) < answered.size:
        columns[~answered] = 0.0
    return columns
