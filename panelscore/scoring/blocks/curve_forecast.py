"""The decision maker's forecast of quantities: its quantiles, chances, samples and moments, and their warnings."""

import hashlib
import math
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from panelscore.scoring.arrays import ALL, Bools, Floats, Rows, nullable, random_bits
from panelscore.scoring.blocks.base import ByItem, Forecast, Options, Remark
from panelscore.scoring.blocks.curve_pools import CurvePools
from panelscore.scoring.blocks.quantiles import QuantileBlock
from panelscore.scoring.diagnostics import Tally, stated_counts
from panelscore.scoring.interpolation.linear import quantile_at
from panelscore.scoring.interpolation.whole import WholeCurves
from panelscore.scoring.kinds.quantiles import interval_score
from panelscore.scoring.moments import nodes
from panelscore.scoring.outcomes import PIT_TOLERANCE, Outcomes
from panelscore.scoring.rules.crps import crps_piecewise_linear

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
_SPILLED = "{Expert} gave probability to values that {items} cannot take. It is put on the nearest one that can occur."


class CurveForecast(Forecast):
    """`quantiles` are the pool's `values` in the panel's units. `pools` has one pool on each item."""

    def __init__(
        self,
        block: QuantileBlock,
        options: Options,
        log_weights: Floats,
        values: Floats,
        outcomes: Outcomes,
        pools_of: Callable[[Floats, Rows], CurvePools],
    ) -> None:
        super().__init__(block, log_weights, values, outcomes)
        self.block, self._options, self.pools = block, options, pools_of(self.weights[:, None], ALL)
        self.quantiles = self._own_quantiles()

    @cached_property
    def moments(self) -> Floats:
        """(2, items) the means and the standard deviations in the panel's units."""
        block = self.block
        with np.errstate(over="ignore"):
            return np.ldexp(self.pools.moments(block.answers.log_scale), block.exponent)

    @property
    def shares(self) -> Floats:
        """A fence takes weight from the answers that it moves."""
        return self.weights if self.pools.moved is None else self.pools.weights[:, 0]

    def fields(self) -> dict[str, dict[str, Any]]:
        options, ids = self._options, self.item_ids
        quantiles = _by_item(ids, self.quantiles.tolist())
        pairs = zip(quantiles.items(), *map(nullable, self.moments), strict=True)
        fields: dict[str, dict[str, Any]] = {
            "quantiles": quantiles,
            "moments": {item: pooled and {"mean": mean, "sd": sd} for (item, pooled), mean, sd in pairs},
        }
        if (moved := self.pools.moved) is not None:
            experts = np.array(options.expert_ids, dtype=object)
            fields["moved"] = {item: experts[row].tolist() for item, row in zip(ids, moved, strict=True) if row.any()}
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
        block, levels, (points, cdf) = self.block, self.block.levels, self.pools.polyline()
        drawing, observed = block.drawing, block.drawing.answers.observed[:, None]
        crps = np.column_stack((self._crps(), crps_piecewise_linear(points, cdf, observed[:, 0])))
        interval = np.full(crps.shape, np.nan)
        if len(levels) > 1:
            lower, *_, upper = np.concatenate((block.quantiles, self.values[:, None]), axis=1).transpose(2, 0, 1)
            interval = interval_score(lower, upper, observed, lower_level=levels[0], upper_level=levels[-1])
        raw = np.where(np.isnan(self.outcomes.pit), np.nan, (crps, interval))
        with np.errstate(over="ignore", under="ignore"):
            crps, interval = np.ldexp(raw, block.exponent[:, None])
        ranges = zip(self._in_units(np.column_stack((drawing.start, drawing.end))), block.answered, strict=True)
        return (
            {"crps": crps, "interval_score": interval},
            [{"range": ends.tolist() if answered.any() else None} for ends, answered in ranges],
            [{"cdf": _corners(*pair)} for pair in zip(self._in_units(points), cdf, strict=True)],
        )

    def tally(self) -> Tally:
        block, outcomes, edges = self.block, self.outcomes, self._options.bin_levels.tolist()
        medians, realizations = self._medians(), block.answers.realizations[:, None]
        above = outcomes.bins > edges.index(0.5) if 0.5 in edges else outcomes.pit_below > 0.5 + PIT_TOLERANCE
        with np.errstate(all="ignore"):
            errors = np.abs(medians / realizations - 1)
            below = ~above & (medians > realizations) & (errors > _SAME)
            total = np.add.reduce(errors, where=outcomes.bins >= 0)
        stated = stated_counts(outcomes.pit, outcomes.pit_below, block.levels)
        return Tally(*stated, np.add.reduce(above), np.add.reduce(below), total)

    def remarks(self) -> list[Remark]:
        block, answers, drawing = self.block, self.block.answers, self.block.drawing
        curves, extreme = drawing.curves, self.outcomes.term == 1
        tied = block.densest is not None and (answers.quantiles[..., 1:] == answers.quantiles[..., :-1]).any(axis=-1)
        spilled: Bools | bool = False
        if isinstance(curves, WholeCurves):
            tied, spilled = tied & ~curves.whole, curves.spilled
            observed = drawing.answers.observed
            extreme &= ((observed == drawing.start) | (observed == drawing.end))[:, None]
        return [
            ("partial_answer", _PARTIAL, answers.partial),
            ("tied_quantiles", _TIED, tied),
            ("beyond_bounds", _SPILLED, spilled),
            (f"{self._options.interpolation}_infeasible", curves.fallback, curves.infeasible),
            ("item_without_spread", _FLAT, (drawing.start == drawing.end) & (self.outcomes.information[:, -1] == 0)),
            ("realization_at_range_end", _AT_END, curves.ends_with_range is not False and extreme),
            ("mape_undefined", _ZERO, answers.realizations == 0),
        ]

    def without_moments(self) -> list[str]:
        """The pooled items that have no finite standard deviation."""
        rows = (~(np.isfinite(self.moments[1]) | np.isnan(self.values[:, 0]))).nonzero()[0]
        return [self.item_ids[row] for row in rows]

    def _crps(self) -> Floats:
        """(items, experts). That of a curved whole answer is twice its pinball loss, integrated over all levels."""
        curves, observed = self.block.drawing.curves, self.block.drawing.answers.observed[:, None]
        crps = crps_piecewise_linear(curves.vertices, curves.probabilities, observed)
        if isinstance(curves, WholeCurves) and curves.added_vertices:
            for row in np.flatnonzero(~np.isnan(observed[:, 0])):
                pit = np.nan_to_num(self.outcomes.pit[row, :-1, None])
                scores, mass = nodes(np.concatenate((curves.corners[row], ndtri(pit)), axis=-1))
                miss = np.minimum(curves.values_at(scores, slice(row, row + 1))[0], 1e300) - observed[row]
                exact = 2 * (mass * np.abs(miss) * ndtr(np.where(miss > 0, -scores, scores))).sum(axis=-1)
                np.copyto(crps[row], exact, where=curves.whole[row])
        return crps

    def _medians(self) -> Floats:
        """(items, experts + 1) in the panel's units."""
        block, curves, levels = self.block, self.block.drawing.curves, self.block.levels.tolist()
        if 0.5 in levels:
            middle = levels.index(0.5)
            return np.concatenate((block.stated[..., middle], self.quantiles[:, middle, None]), axis=1)
        pooled = self.pools.quantiles_by_item(np.array([0.5]))
        if isinstance(curves, WholeCurves):
            experts = curves.values_at(np.zeros(1))[..., 0]
        else:
            experts = quantile_at(curves.vertices, curves.probabilities, 0.5)
        return block.to_units(np.column_stack((experts, pooled)).T).T

    def _quantiles_at(self, levels: Floats) -> Floats:
        """The quantiles (items, levels) at any levels, in the panel's units."""
        quantiles = self._in_units(self.pools.quantiles_by_item(levels))
        asked, own = np.nonzero(levels[:, None] == self.block.levels)
        quantiles[:, asked] = self.quantiles[:, own]
        return quantiles

    def _exceedance(self, item: int, thresholds: Floats) -> Floats:
        """P(X > threshold) for thresholds in the item's units."""
        rows = slice(item, item + 1)
        weights, x = self.weights[rows, None], np.clip(self.block.to_axes(thresholds, rows), -1e300, 1e300)
        chances = 1 - self.pools.part(rows).cdf(x[None, None])[0, 0]
        # The weights sum to 1 only to rounding, which must not pass for a tiny chance.
        return np.where(chances < 1e-14, 0.0, chances) if weights.any() else np.full(len(x), np.nan)

    def _samples(self, count: int, seed: int) -> Floats:
        """Independent draws (items, count), as the quantiles at uniform random levels.

        An item's levels depend on the seed and its id alone, and a larger count only adds draws at the end.
        """
        keys = (int.from_bytes(hashlib.sha256(name.encode()).digest()[:16]) for name in self.item_ids)
        levels = np.array([(random_bits((seed, key), 0, 1, count) >> 12) + 0.5 for key in keys]) / 2**52
        return self._in_units(self.pools.quantiles(levels, exact=False)[:, 0])

    def _in_units(self, points: Floats) -> Floats:
        """Points (items, k) in the panel's units, within its bounds, which exp(ln x) can overstep by a rounding."""
        answers, largest = self.block.answers, sys.float_info.max
        lowest = np.fmax(answers.lower, np.where(answers.log_scale, 5e-324, -largest))
        return np.minimum(np.maximum(self.block.to_units(points.T), lowest), np.fmin(answers.upper, largest)).T

    def _own_quantiles(self) -> Floats:
        """Where a pooled quantile is an expert's own, it is given as the expert gave it, and not as exp(ln x)."""
        block = self.block
        if not (np.count_nonzero(block.answers.log_scale) or np.count_nonzero(block.exponent)):
            return self.values
        same = block.quantiles == self.values[:, None]
        given = np.fmax.reduce(np.where(same, block.stated, np.nan), axis=1)
        return np.maximum.accumulate(np.where(np.isnan(given), self._in_units(self.values), given), axis=1)


def _by_item(item_ids: Iterable[str], rows: Iterable[list[float]]) -> ByItem:
    return {item: None if math.isnan(values[0]) else values for item, values in zip(item_ids, rows, strict=True)}


def _corners(values: Floats, probabilities: Floats) -> dict[str, list[float]]:
    """Of the points at one value, keep the first, and the last too if the CDF jumps there."""
    moved = values[1:] > values[:-1]
    first, last = np.flatnonzero(np.append(True, moved)), np.flatnonzero(np.append(moved, True))
    kept = np.union1d(first, last[probabilities[last] > probabilities[first]])
    return {"values": values[kept].tolist(), "probabilities": probabilities[kept].tolist()}
