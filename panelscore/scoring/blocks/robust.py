"""Pools of curves that one wild answer cannot ruin: the mixture inside a fence, and the median of each quantile.

The fence of an item is set by medians, so it does not depend on how far out a wild answer lies:

1. The votes are the weights, cut down to the third heaviest, so that one expert cannot place the fence.
2. The centre is the median, by votes, of all stated quantiles.
3. The reach below goes from the centre to the median of the lowest quantiles, and is at least the median distance of
   all quantiles from the centre. The reach above is its mirror.
4. The fence is `_REACHES` reaches from the centre.

docs/evidence.md says how the constants were chosen.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelscore.scoring.arrays import ALL, Bools, Floats, Rows
from panelscore.scoring.blocks.base import Options, Size
from panelscore.scoring.blocks.curve_pools import CurvePools
from panelscore.scoring.blocks.drawing import AxisAnswers, Drawing
from panelscore.scoring.blocks.mixture import MixturePooler
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.blocks.wild import is_light
from panelscore.scoring.interpolation.whole import END_SCORE, Outlines
from panelscore.scoring.kinds.base import weighted_median
from panelscore.scoring.moments import SCORES
from panelscore.scoring.outcomes import Outcomes, join

_REACHES = 5.0
# The most values in the curves that are drawn at one time.
_BATCH_VALUES = 1 << 19


class Fenced(NamedTuple):
    """Answers with a row for each pool, their weights, and which of them are no longer as they were given."""

    answers: AxisAnswers
    weights: Floats
    moved: Bools


class RobustPooler(MixturePooler):
    """Each pool has a fence of its own, and so curves of its own."""

    keeps_curves = False

    def __init__(self, block: QuantileBlock, options: Options, copies: int, reused: bool) -> None:
        super().__init__(block, options, copies, reused)
        # Those outside a group, and those whom the analyst gave no weight, have no say even in the fence.
        self._members = getattr(options, "among", True)
        self._voters = self._members & (options.weighting != "user" or options.user_weights > 0)

    def pools(self, weights: Floats, rows: Rows) -> CurvePools:
        fenced = self._fenced(*self._row_for_each(weights, rows))
        drawing, weights = Drawing(fenced.answers, self.block.levels, self.options), fenced.weights[:, None]
        return CurvePools(drawing, ALL, weights, self.exponents(weights), moved=fenced.moved & self._members)

    def combine(self, weights: Floats, rows: Rows, exact: bool) -> tuple[Outcomes, Floats]:
        step, combine = max(1, _BATCH_VALUES // self.footprint(1)), super().combine
        parts = [combine(weights[:, first : first + step], rows, exact) for first in range(0, weights.shape[1], step)]
        return join([outcomes for outcomes, _ in parts], axis=1), np.concatenate([part[1] for part in parts], axis=1)

    def footprint(self, pools: int) -> int:
        return self._curves.vertices[0].size * pools

    @classmethod
    def costs(cls, size: Size, options: Options) -> tuple[float, float, float]:
        (pool, _, extras), one = super().costs(size, options), cls._cost_of_item(size, options)
        return pool + 2 * len(size.item_ids) * one, size.calibration * size.experts * one, extras

    @classmethod
    def trial_cost(cls, size: Size, options: Options, *, restacked: bool, searched: bool) -> tuple[float, int]:
        cost, values = super().trial_cost(size, options, restacked=True, searched=searched)
        pools = len(size.item_ids) + searched * size.experts * size.calibration
        return cost + pools * cls._cost_of_item(size, options), values

    @classmethod
    def _cost_of_item(cls, size: Size, options: Options) -> float:
        """Of placing a fence, drawing the curves and mixing them."""
        curves = MixturePooler.trial_cost(size._replace(item_ids=[""]), options, restacked=True, searched=False)[0]
        return curves + size.experts * (40 * size.width + 20 * size.vertices)

    def _row_for_each(self, weights: Floats, rows: Rows) -> tuple[AxisAnswers, Floats]:
        """The answers and the weights, with a row for each pool of each row."""
        numbers = np.arange(len(self.block.answered))[rows]
        flat = np.broadcast_to(weights, (len(numbers), *weights.shape[1:])).reshape(-1, weights.shape[-1])
        return self.block.drawing.answers.take(numbers.repeat(weights.shape[1])), flat

    def _fenced(self, answers: AxisAnswers, weights: Floats) -> Fenced:
        """Values beyond the fence are moved to it, and an answer loses the share of its weight that they are.

        The values of a light answer go further in, to the outermost that is left, so that they do not set the range.
        A whole answer with such a quantile counts by its quantiles alone.
        """
        quantiles, outlines, answered = answers.quantiles, answers.outlines, ~np.isnan(answers.quantiles[..., 0])
        votes = _votes(weights, answered & self._voters)
        low, high = _fence(quantiles, votes)
        outside = (quantiles < low) | (quantiles > high)
        inside = 1 - outside.mean(axis=-1)
        left = weights * inside
        weights = _shares(np.where(left.any(axis=1, keepdims=True), left, votes * inside))
        counted = np.where(outside & is_light(weights, answered)[..., None], np.nan, quantiles.clip(low, high))
        lowest, highest = (pick.reduce(counted, axis=(1, 2), keepdims=True) for pick in (np.fmin, np.fmax))
        moved = inside < 1
        if outlines:
            edges = outlines.to_axis(outlines.knots)
            far = ~outlines.normal & np.isfinite(edges) & ((edges < low) | (edges > high))
            knots = np.where(far, outlines.from_axis(edges.clip(low, high)), outlines.knots)
            outlines = outlines._replace(knots=np.where(moved[..., None], np.nan, knots))
            moved |= far.any(axis=-1)
        return Fenced(answers._replace(quantiles=quantiles.clip(lowest, highest), outlines=outlines), weights, moved)


class MedianPooler(RobustPooler):
    """The weighted medians of the quantiles are interpolated as one answer.

    Its range is that of the answers inside the fence that are not light. If some answers to an item are whole, the
    medians are taken at all of `SCORES`, and joined by normal curves.
    """

    def pools(self, weights: Floats, rows: Rows) -> CurvePools:
        (answers, weights), levels = self._row_for_each(weights, rows), self.block.levels
        pooled = weights[:, None].any(axis=2, keepdims=True)
        medians = np.where(pooled, weighted_median(answers.quantiles, weights)[:, None], np.nan)
        fenced = self._fenced(answers, weights)
        light = is_light(fenced.weights, ~np.isnan(answers.quantiles[..., 0]))[..., None]
        extents = np.where(light, np.nan, fenced.answers.extents()[..., [0, -1]])
        extents = np.concatenate((extents, medians[..., [0, -1]]), axis=1)
        outlines = None
        if (
            answers.outlines
            and (whole := (answers.outlines.given & (weights > 0))[:, None].any(axis=2, keepdims=True)).any()
        ):
            lowest, highest = (pick.reduce(extents, axis=(1, 2), keepdims=True) for pick in (np.fmin, np.fmax))
            within = answers._replace(quantiles=answers.quantiles.clip(lowest, highest))
            scores = np.union1d([-END_SCORE, *SCORES, END_SCORE], ndtri(levels))
            theirs = Drawing(within, levels, self.options, extents).curves.values_at(scores.clip(SCORES[0], SCORES[-1]))
            knots = np.where(whole, weighted_median(theirs.clip(-1e300, 1e300), weights)[:, None], np.nan)
            outlines = Outlines(
                knots, np.broadcast_to(scores, knots.shape), np.array(whole), np.zeros(whole.shape, dtype=int)
            )
        drawing = Drawing(answers._replace(quantiles=medians, outlines=outlines), levels, self.options, extents)
        return CurvePools(drawing, ALL, pooled.astype(float), self.exponents(weights[:, None]))

    def footprint(self, pools: int) -> int:
        return super().footprint(pools) + bool(self.block.outlines) * self.block.answered.shape[1] * len(SCORES) * pools

    @classmethod
    def _cost_of_item(cls, size: Size, options: Options) -> float:
        return super()._cost_of_item(size, options) + bool(size.vertices) * size.experts * len(SCORES) * 25


def _votes(weights: Floats, voters: Bools) -> Floats:
    """If fewer than three have weight, as after a cutoff, all voters vote alike."""
    third = np.sort(weights, axis=1)[:, [-3]] if weights.shape[1] > 2 else np.zeros((len(weights), 1))
    votes = np.where(third > 0, np.minimum(weights, third), voters & weights.any(axis=1, keepdims=True))
    return _shares(votes)


def _fence(quantiles: Floats, votes: Floats) -> tuple[Floats, Floats]:
    """Its two sides (rows, 1, 1)."""
    rows, _, levels = quantiles.shape
    each = votes.repeat(levels, axis=1) / levels
    centre = weighted_median(quantiles.reshape(rows, -1, 1), each)
    distances = np.abs(quantiles - centre[:, None])
    typical = weighted_median(distances.reshape(rows, -1, 1), each)
    reach = _REACHES * np.maximum((weighted_median(quantiles[..., [0, -1]], votes) - centre) * (-1, 1), typical)
    if np.count_nonzero(reach == 0):
        # Most answers are one value. The fence is then as far out as half of the others go, if there are two.
        farthest = distances.max(axis=-1)
        others = (farthest > 0) & (votes > 0)
        count, ordered = others.sum(axis=1, keepdims=True), np.sort(np.where(others, farthest, np.inf), axis=1)
        half = np.take_along_axis(ordered, np.maximum(count - 1, 0) // 2, axis=1) * (1 + 1e-9)
        reach = np.where((reach == 0) & (count > 1), half, reach)
    reach[~votes.any(axis=1)] = np.inf
    return (centre - reach[:, :1])[:, None], (centre + reach[:, 1:])[:, None]


def _shares(weights: Floats) -> Floats:
    total = weights.sum(axis=1, keepdims=True)
    return weights / np.where(total > 0, total, 1.0)
