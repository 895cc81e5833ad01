"""What all pools of curves share. A subclass of `CurvePooler` gives quantiles, CDFs and PITs; the rest follows."""

import hashlib
import math
import sys
from abc import abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows, random_bits
from panelscore.scoring.blocks.base import ByItem, Forecast, Options, Pooler, Remark, Size
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.diagnostics import Tally, stated_counts
from panelscore.scoring.information import information
from panelscore.scoring.interpolation import INTERPOLATIONS
from panelscore.scoring.interpolation.linear import quantile_at, with_ends
from panelscore.scoring.kinds.quantiles import interval_score, pinball_loss
from panelscore.scoring.outcomes import PIT_TOLERANCE, Outcomes, bins_of
from panelscore.scoring.pooling import TABLE_VALUES
from panelscore.scoring.rules.crps import crps_piecewise_linear
from panelscore.scoring.rules.scale_invariant import z_of

# A curved CDF is written down at these levels, which are at most 0.004 apart and closer in the tails.
_CURVE_LEVELS = np.sin(np.linspace(0, np.pi / 2, 401)[1:-1]) ** 2
# How near to 0 and 1 a smooth tail is followed for that.
_CURVE_END = 1e-7
# Quantiles are sought in batches of about this many values for all experts, which bounds memory.
_BATCH_VALUES = 1 << 18
# A median that differs from the realization by no more than this share is equal to it but for rounding.
_SAME = 4 * np.finfo(float).eps

_PARTIAL = "{Expert} gave only some of the quantiles of {items}, which counts as skipped."
_TIED = "{Expert} gave equal quantiles on {items}, read as a probability on that one value."
_FLAT = "All values on {item} are equal, so its information is 0 for everybody."
_AT_END = (
    "The realization of {item} is at the very end of its range, where a PIT is 0 or 1. "
    "The tests count that as nearly impossible; a larger overshoot or wider bounds would soften it."
)
_ZERO = "The realization of {item} is 0, so MAPE is undefined for those who answered it."


class CurvePooler(Pooler[QuantileBlock]):
    """Everything is on the items' axes. The costs are those of a mixture."""

    @abstractmethod
    def quantiles(self, weights: Floats, levels: Floats, rows: Rows = ALL, exact: bool = True) -> Floats:
        """The pools' quantiles (rows, pools, levels), at levels that are the same for all or have that shape.

        Without `exact`, straight lines between the vertices may stand in for a smooth interpolation, and the levels
        need not rise.
        """

    @abstractmethod
    def cdf(self, weights: Floats, x: Floats, rows: Rows) -> Floats:
        """The pools' CDFs at x (rows, pools, points)."""

    @abstractmethod
    def pits(self, weights: Floats, rows: Rows) -> Floats:
        """(rows, pools, 2) the PIT, and the CDF just below the realization."""

    def polyline(self, weights: Floats) -> tuple[Floats, Floats]:
        """Points (items, points) of one pool an item, and its CDF at them, which is all but linear between them."""
        block = self.block
        levels = np.union1d(np.append(_CURVE_LEVELS, block.levels), (_CURVE_END, 1 - _CURVE_END))
        values = np.maximum.accumulate(self.quantiles_by_item(weights, levels), axis=1)
        if not block.curves.added_vertices:
            values[:, 0], values[:, -1] = block.start, block.end
        levels[0], levels[-1] = 0.0, 1.0
        return values, np.where(weights.any(axis=1, keepdims=True), levels, 0.0)

    def quantiles_by_item(self, weights: Floats, levels: Floats) -> Floats:
        """The quantiles (items, levels) for weights (items, experts), in bounded memory."""
        per_batch = max(1, _BATCH_VALUES // weights.shape[-1])
        step = max(1, per_batch // len(levels))
        batches = [slice(first, first + step) for first in range(0, len(weights), step)]
        parts = np.array_split(levels, -(-len(levels) // per_batch))
        return np.block([[self.quantiles(weights[b, None], part, b)[:, 0] for part in parts] for b in batches])

    def combine(self, weights: Floats, rows: Rows, exact: bool) -> tuple[Outcomes, Floats]:
        block = self.block
        quantiles = self.quantiles(weights, block.levels, rows, exact)
        knots = with_ends(quantiles, block.start[rows], block.end[rows])
        if self.options.recalibrate:  # levels all on one side of the median can be drawn out of the range
            knots = np.clip(knots, knots[..., :1], knots[..., -1:])
        densest = None if block.densest is None else block.densest[rows]
        found = information(knots, block.probabilities, lambda: block.resolution[rows], densest)
        return self._outcomes(weights, rows, found), quantiles

    def judge(self, weights: Floats, rows: Ints) -> tuple[Floats, Bools]:
        block = self.block
        quantiles = self.quantiles(weights, block.levels, rows)
        observed = block.to_axes(block.answers.truths[rows], rows)
        covered = (quantiles[:, 0, 0] <= observed) & (observed <= quantiles[:, 0, -1])
        return pinball_loss(quantiles, block.levels, observed)[:, 0], covered

    def forecast(self, log_weights: Floats, values: Floats, outcomes: Outcomes) -> Forecast:
        return CurveForecast(self, log_weights, values, outcomes)

    @classmethod
    def costs(cls, size: Size, options: Options) -> tuple[float, float, float]:
        (ids, calibration, experts, levels), added = size, INTERPOLATIONS[options.interpolation].added_vertices
        items, exact = len(ids), bool(added) * _exact_quantile_cost(size)
        thresholds = [len(options.thresholds[item]) for item in options.thresholds.keys() & ids]
        points, vertices = items * len(options.extra_levels) + sum(thresholds), experts * (levels + added)
        pool = experts * items * 40.0 * (levels + 2 + added) + points * (200 + 5 * experts)
        pool += (20_000 + 100 * added * experts) * len(thresholds) + (points + items * levels) * exact
        per_value = 2 + experts / 200 if experts * vertices <= TABLE_VALUES else 20
        curved = options.detail and (added > 0 or options.recalibrate)
        extras = items * (curved * len(_CURVE_LEVELS) * (500 + exact) + 1_000 * options.samples)  # 0.5 KB a sample
        return pool, calibration * experts * (vertices + 2 * experts) * per_value, extras

    @classmethod
    def trial_cost(cls, size: Size, options: Options, *, restacked: bool, searched: bool) -> tuple[float, int]:
        (ids, calibration, experts, levels), added = size, INTERPOLATIONS[options.interpolation].added_vertices
        items, knots, points = len(ids), levels + 2, experts * (levels + added)
        swept = 8 * points + 10 * knots
        mixed = swept if experts * points > TABLE_VALUES else points * (0.6 + experts / 100) + 10 * knots
        cost = items * (swept + 5 * experts * knots if restacked else mixed)
        cost += bool(added) * items * (levels * _exact_quantile_cost(size) + 20 * points * restacked)
        cost += searched * experts * calibration * (mixed + points * restacked)
        values = items * experts * (knots + added if restacked else 1) + items * knots + points
        return cost, values + searched * experts * (points + calibration * knots)

    def _outcomes(self, weights: Floats, rows: Rows, information: Floats) -> Outcomes:
        """The bin comes from the CDF just below the realization, so that one on a point mass falls below the tied
        quantiles, as it does for an expert."""
        pits = self.pits(weights, rows)
        unpooled = information - information  # NaN where nobody with weight answered, and 0 elsewhere
        pit, below = pits[..., 0] + unpooled, pits[..., 1] + unpooled
        return Outcomes(z_of(pit), information, pit, below, bins_of(below, self.options.bin_levels))


def _exact_quantile_cost(size: Size) -> float:
    """The cost of one pooled quantile of smooth curves."""
    return size.experts * (300.0 + 100 * size.width)


class CurveForecast(Forecast):
    """The quantiles, chances and samples of one pool. `quantiles` are its `values` in the panel's units."""

    def __init__(self, pooler: CurvePooler, log_weights: Floats, values: Floats, outcomes: Outcomes) -> None:
        super().__init__(pooler.block, log_weights, values, outcomes)
        self._pooler, self._block, self._options = pooler, pooler.block, pooler.options
        self.quantiles = self._own_quantiles()

    def fields(self) -> dict[str, ByItem]:
        options, ids = self._options, self.item_ids
        fields = {"quantiles": _by_item(ids, self.quantiles.tolist())}
        if options.extra_levels:
            fields["extra_quantiles"] = _by_item(ids, self._quantiles_at(np.array(options.extra_levels)).tolist())
        if options.thresholds:
            rows = {item: row for row, item in enumerate(ids) if item in options.thresholds}
            chances = (self._exceedance(row, np.array(options.thresholds[item])).tolist() for item, row in rows.items())
            fields["exceedance"] = _by_item(rows, chances)
        if options.samples:
            fields["samples"] = _by_item(ids, self._samples(options.samples, options.seed).tolist())
        return fields

    def detail(self) -> tuple[dict[str, Floats], list[dict[str, Any]], list[dict[str, Any]]]:
        """Each answer's CRPS and interval score on the item's axis, each item's range, and the pool's whole CDF."""
        block, levels, (points, cdf) = self._block, self._block.levels, self._pooler.polyline(self.weights)
        curves, observed = block.curves, block.observed[:, None]
        theirs = crps_piecewise_linear(curves.vertices, curves.probabilities, observed)
        crps = np.column_stack((theirs, crps_piecewise_linear(points, cdf, block.observed)))
        interval = np.full(crps.shape, np.nan)
        if len(levels) > 1:
            lower, *_, upper = np.concatenate((block.knots[..., 1:-1], self.values[:, None]), axis=1).transpose(2, 0, 1)
            interval = interval_score(lower, upper, observed, lower_level=levels[0], upper_level=levels[-1])
        raw = np.where(np.isnan(self.outcomes.pit), np.nan, (crps, interval))
        with np.errstate(over="ignore", under="ignore"):
            crps, interval = np.ldexp(raw, block.exponent[:, None])
        ranges = zip(self._in_units(np.column_stack((block.start, block.end))), block.answered, strict=True)
        return (
            {"crps": crps, "interval_score": interval},
            [{"range": ends.tolist() if answered.any() else None} for ends, answered in ranges],
            [{"cdf": _corners(*pair)} for pair in zip(self._in_units(points), cdf, strict=True)],
        )

    def tally(self) -> Tally:
        block, outcomes, edges = self._block, self.outcomes, self._options.bin_levels.tolist()
        medians, realizations = self._medians(), block.answers.realizations[:, None]
        above = outcomes.bins > edges.index(0.5) if 0.5 in edges else outcomes.pit_below > 0.5 + PIT_TOLERANCE
        with np.errstate(all="ignore"):
            errors = np.abs(medians / realizations - 1)
            below = ~above & (medians > realizations) & (errors > _SAME)
            total = np.add.reduce(errors, where=outcomes.bins >= 0)
        stated = stated_counts(outcomes.pit, outcomes.pit_below, block.levels)
        return Tally(*stated, np.add.reduce(above), np.add.reduce(below), total)

    def remarks(self) -> list[Remark]:
        block, answers, curves = self._block, self._block.answers, self._block.curves
        tied = block.densest is not None and (answers.quantiles[..., 1:] == answers.quantiles[..., :-1]).any(axis=-1)
        # A smooth tail does not end with the range.
        at_end = not curves.added_vertices and self.outcomes.term == 1
        return [
            ("partial_answer", _PARTIAL, answers.partial),
            ("tied_quantiles", _TIED, tied),
            (f"{self._options.interpolation}_infeasible", curves.fallback, curves.infeasible),
            ("item_without_spread", _FLAT, (block.start == block.end) & (self.outcomes.information[:, -1] == 0)),
            ("realization_at_range_end", _AT_END, at_end),
            ("mape_undefined", _ZERO, answers.realizations == 0),
        ]

    def _medians(self) -> Floats:
        """(items, experts + 1) in the panel's units."""
        block, levels = self._block, self._block.levels.tolist()
        if 0.5 in levels:
            middle = levels.index(0.5)
            return np.concatenate((block.answers.quantiles[..., middle], self.quantiles[:, middle, None]), axis=1)
        pooled = self._pooler.quantiles_by_item(self.weights, np.array([0.5]))
        experts = quantile_at(block.curves.vertices, block.curves.probabilities, 0.5)
        return block.to_units(np.column_stack((experts, pooled)).T).T

    def _quantiles_at(self, levels: Floats) -> Floats:
        """The quantiles (items, levels) at any levels, in the panel's units."""
        quantiles = self._in_units(self._pooler.quantiles_by_item(self.weights, levels))
        asked, own = np.nonzero(levels[:, None] == self._block.levels)
        quantiles[:, asked] = self.quantiles[:, own]
        return quantiles

    def _exceedance(self, item: int, thresholds: Floats) -> Floats:
        """P(X > threshold) for thresholds in the item's units."""
        rows = slice(item, item + 1)
        weights, x = self.weights[rows, None], np.clip(self._block.to_axes(thresholds, rows), -1e300, 1e300)
        chances = 1 - self._pooler.cdf(weights, x[None, None], rows)[0, 0]
        # The weights sum to 1 only to rounding, which must not pass for a tiny chance.
        return np.where(chances < 1e-14, 0.0, chances) if weights.any() else np.full(len(x), np.nan)

    def _samples(self, count: int, seed: int) -> Floats:
        """Independent draws (items, count), as the quantiles at uniform random levels.

        An item's levels depend on the seed and its id alone, and a larger count only adds draws at the end.
        """
        keys = (int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]) for name in self.item_ids)
        levels = np.array([(random_bits((seed, key), 0, 1, count) >> 12) + 0.5 for key in keys]) / 2**52
        return self._in_units(self._pooler.quantiles(self.weights[:, None], levels, exact=False)[:, 0])

    def _in_units(self, points: Floats) -> Floats:
        """Points (items, k) in the panel's units, within its bounds, which exp(ln x) can overstep by a rounding."""
        answers, largest = self._block.answers, sys.float_info.max
        lowest = np.fmax(answers.lower, np.where(answers.log_scale, 5e-324, -largest))
        return np.minimum(np.maximum(self._block.to_units(points.T), lowest), np.fmin(answers.upper, largest)).T

    def _own_quantiles(self) -> Floats:
        """Where a pooled quantile is an expert's own, it is given as the expert gave it, and not as exp(ln x)."""
        block = self._block
        if not (np.count_nonzero(block.answers.log_scale) or np.count_nonzero(block.exponent)):
            return self.values
        same = block.knots[..., 1:-1] == self.values[:, None]
        given = np.fmax.reduce(np.where(same, block.answers.quantiles, np.nan), axis=1)
        return np.maximum.accumulate(np.where(np.isnan(given), self._in_units(self.values), given), axis=1)


def _by_item(item_ids: Iterable[str], rows: Iterable[list[float]]) -> ByItem:
    return {item: None if math.isnan(values[0]) else values for item, values in zip(item_ids, rows, strict=True)}


def _corners(values: Floats, probabilities: Floats) -> dict[str, list[float]]:
    """Of the points at one value, keep the first, and the last too if the CDF jumps there."""
    moved = values[1:] > values[:-1]
    first, last = np.flatnonzero(np.append(True, moved)), np.flatnonzero(np.append(moved, True))
    kept = np.union1d(first, last[probabilities[last] > probabilities[first]])
    return {"values": values[kept].tolist(), "probabilities": probabilities[kept].tolist()}
