"""Quantities, answered with quantiles or whole distributions: each item's axis (x or ln x), and the scores on it."""

import hashlib
import math
import struct
import sys
from collections.abc import Mapping, Sequence
from functools import cached_property
from operator import itemgetter
from typing import Any, NamedTuple, Self

import numpy as np
from scipy.special import ndtri

from panelscore.errors import InvalidInputError
from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows
from panelscore.scoring.blocks.base import Block, Options
from panelscore.scoring.blocks.drawing import AxisAnswers, Drawing
from panelscore.scoring.information import density_limit, information, tie_resolution
from panelscore.scoring.interpolation.whole import Outlines
from panelscore.scoring.kinds.quantiles import pinball_loss
from panelscore.scoring.outcomes import Outcomes, bins_of
from panelscore.scoring.rules.scale_invariant import z_of

# With binary exponents up to this size, no difference or ratio of differences overflows or loses digits to underflow.
_SAFE_EXPONENT = 300
# On an item scaled to 1, a gap of one rounding step at this size still has a finite reciprocal.
_SMALLEST_SCALED = 1e-280
# The same quantile, reached by sums in another order, differs by less than this share of its size.
_ROUNDING = 1e-13
_ITEM_FIELDS = itemgetter("id", "scale", "realization", "lower", "upper", "resolution")


class QuantileAnswers(NamedTuple):
    """A row for each item, in the units in which it was given. NaN stands for what is absent.

    Attributes:
        quantiles: (items, experts, levels); a skipped answer is NaN throughout. Those of a whole answer stop at the
            edge of an open bin.
        partial: (items, experts) the answers that count as skipped because they lack some quantiles.
        log_scale, realizations, lower, upper, resolution: As the fields of an item.
        truths: The realizations, hidden ones too.
    """

    quantiles: Floats
    partial: Bools
    log_scale: Bools
    realizations: Floats
    truths: Floats
    lower: Floats
    upper: Floats
    resolution: Floats


class QuantileBlock(Block):
    """The answers on the items' axes.

    Attributes:
        outlines: The whole answers in the items' units, if there are any.
        drawing: The answers as curves.
        quantiles: (items, experts, levels) the drawing's, on the axes.
        exponent: (items,) the axis is x / 2**exponent on a uniform item. It is 0 but for extreme magnitudes.
        densest: (items,) the `density_limit`.
    """

    family = "curves"

    def __init__(
        self,
        item_ids: Sequence[str],
        levels: Floats,
        answers: QuantileAnswers,
        outlines: Outlines | None,
        options: Options,
    ) -> None:
        self.item_ids, self.levels, self.answers, self.options = item_ids, levels, answers, options
        self.width, self.realizations, self.outlines = len(levels), answers.realizations, outlines
        self.drawing = drawing = self._draw()
        self.vertices = outlines.knots.shape[-1] + drawing.curves.added_vertices if outlines else 0
        self.quantiles, self.answered = drawing.knots[..., 1:-1], ~np.isnan(drawing.knots[..., 1])
        self.densest = density_limit(drawing.knots, drawing.probabilities, lambda: self.resolution)
        pit, below = drawing.pits
        if outlines is None and levels.tolist() == options.bin_levels.tolist():
            # Compared as given: a logarithm can round two values to one.
            bins = np.add.reduce(answers.quantiles < answers.realizations[:, None, None], axis=-1)
            np.putmask(bins, np.isnan(below), -1)
        else:
            bins = bins_of(below, options.bin_levels)
        found = information(drawing.knots, drawing.probabilities, lambda: self.resolution)
        self.outcomes = Outcomes(z_of(pit), found, pit, below, bins)

    @classmethod
    def of(
        cls,
        items: list[dict[str, Any]],
        levels: Sequence[float],
        experts: Sequence[Mapping[str, Any]],
        options: Options,
    ) -> Self:
        item_ids, scales, *marks = zip(*map(_ITEM_FIELDS, items), strict=True)
        skipped, shape = [math.nan] * len(levels), (len(experts), len(items), len(levels))
        values: list[float | None] = []
        whole = {}
        for assessments in experts:
            for answer in map(assessments.get, item_ids):
                if type(answer) is not list:
                    if answer is not None:
                        expert, item = divmod(len(values) // len(levels), len(items))
                        whole[item, expert] = answer.outline()
                    answer = skipped
                values += answer
        quantiles = _floats(values).reshape(shape).T.copy().transpose(1, 2, 0)  # laid out in memory as `with_ends` says
        missing = np.isnan(quantiles)
        partial = missing[..., 0]
        if np.count_nonzero(missing):
            quantiles[missing.any(axis=-1)] = np.nan
            partial = np.isnan(quantiles[..., 0]) & ~missing.all(axis=-1)

        flat = [math.nan if mark is None else mark for column in marks for mark in column]
        truths, lower, upper, resolution = _floats(flat).reshape(len(marks), -1)
        log_scale = np.array([scale == "log" for scale in scales])
        outlines = Outlines.of(whole, log_scale, len(experts)) if whole else None
        if outlines:
            own = outlines.closed(np.array(np.nan), np.array(np.nan)).values_at(ndtri(levels))
            own = np.exp(own, out=own, where=log_scale[:, None, None])
            own = np.fmin(np.fmax(own, lower[:, None, None]), upper[:, None, None])
            quantiles = np.where(outlines.given[..., None], own, quantiles)
        answers = QuantileAnswers(quantiles, partial, log_scale, truths, truths, lower, upper, resolution)
        return cls(item_ids, np.array(levels), answers, outlines, options)

    def variant(self, rows: Ints, silent: Bools | None, hidden: Bools | None) -> Self:
        answers = QuantileAnswers._make([array[rows] for array in self.answers])
        outlines = self.outlines and self.outlines.take(rows)
        if silent is not None:
            answers.quantiles[silent] = np.nan
            if outlines:
                outlines.knots[silent] = np.nan
        if hidden is not None:
            answers.realizations[hidden] = np.nan
        item_ids = list(map(self.item_ids.__getitem__, rows.tolist()))
        return type(self)(item_ids, self.levels, answers, outlines, self.options)

    @cached_property
    def resolution(self) -> Floats:
        return tie_resolution(self.drawing.knots, self.answers.resolution, self.exponent)

    @cached_property
    def stated(self) -> Floats:
        """The `quantiles` in the items' units, and as they were given if they were."""
        if self.outlines is None:
            return self.answers.quantiles
        return np.where(self.outlines.given[..., None], self.to_units(self.quantiles.T).T, self.answers.quantiles)

    @cached_property
    def loss(self) -> Floats:
        return pinball_loss(self.quantiles, self.levels, self.drawing.answers.observed)

    def spread(self) -> Floats:
        """The span of the experts' quantiles."""
        return np.fmax.reduce(self.quantiles, axis=(1, 2)) - np.fmin.reduce(self.quantiles, axis=(1, 2))

    def typical_distance(self) -> Floats:
        """The median distance of the experts' quantiles from their common median. Every item needs an answer."""
        values = self.drawing.answers.quantiles.reshape(len(self.answered), -1)
        return np.nanmedian(np.abs(values - np.nanmedian(values, axis=1, keepdims=True)), axis=1)

    def given(self, row: int) -> Floats:
        """A whole answer speaks for all of its own ends, but not for an open bin."""
        if (outlines := self.drawing.answers.outlines) is None:
            return self.stated[row].ravel()
        own = outlines.take(slice(row, row + 1))
        ends = own.to_axis(np.concatenate(own.finite_ends(), axis=-1)).reshape(-1, 1)
        return np.append(self.answers.quantiles[row], self.to_units(ends, slice(row, row + 1)))

    def movement(self, baseline: Floats, variant: Self, values: Floats) -> tuple[Floats, Floats]:
        """The largest move of a quantile, over the distance between the baseline's outer quantiles.

        The item's range stands in where that distance is 0; where both are, nothing can move.
        """
        rows = np.flatnonzero(np.isnan(self.realizations))
        # Extreme items are scaled by a power of two, which may be another one without some experts.
        exponent = (variant.exponent.reshape(len(values), -1) - self.exponent[:, None])[rows]
        on_axis, baseline = np.ldexp(values[rows].T, exponent.T), baseline[rows].T[:, None]
        length, width = (self.drawing.end - self.drawing.start)[rows], baseline[-1] - baseline[0]
        unit = np.where(width > 0, width, np.where(length > 0, length, 1.0))
        moves = np.abs(on_axis - baseline)
        moves[moves <= _ROUNDING * (np.abs(baseline) + width)] = 0.0
        with np.errstate(over="ignore"):
            return self.to_units(on_axis, rows).T, np.minimum(moves.max(axis=0) / unit, sys.float_info.max).T

    @np.errstate(over="ignore", under="ignore")
    def to_units(self, values: Floats, items: Rows = ALL) -> Floats:
        """Take points (..., items) from the axes back to the units in which the panel was given."""
        return np.exp(values, out=np.ldexp(values, self.exponent[items]), where=self.answers.log_scale[items])

    @np.errstate(all="ignore")
    def to_axes(self, values: Floats, items: Rows = ALL) -> Floats:
        """The reverse. On a log axis, 0 and below become minus infinity."""
        log_scale = self.answers.log_scale[items]
        return np.where(log_scale, np.log(np.maximum(values, 0.0)), np.ldexp(values, -self.exponent[items]))

    def _draw(self) -> Drawing:
        """Put every answer on its item's axis."""
        answers, outlines = self.answers, self.outlines
        items, experts, levels = answers.quantiles.shape
        marks = np.array((answers.realizations, answers.lower, answers.upper))
        if outlines:  # their knots count for the size of an item
            plain = np.isfinite(outlines.knots) & (outlines.warp == 0) & ~answers.log_scale[:, None, None]
            marks = np.concatenate((np.where(plain, outlines.knots, np.nan).reshape(items, -1).T, marks))
        values = np.concatenate((answers.quantiles.T.reshape(-1, items), marks))  # a column for each item
        extreme = np.count_nonzero(np.abs(np.frexp(values)[1]) > _SAFE_EXPONENT)
        self.exponent = self._rescale(values.T) if extreme else np.zeros(items, dtype=np.int64)
        if np.count_nonzero(answers.log_scale):
            with np.errstate(divide="ignore", invalid="ignore"):  # a lower bound of 0 or less does not bound a log axis
                np.log(values, out=values, where=answers.log_scale)

        quantiles, jumps = values[: levels * experts].reshape(levels, experts, items).T, self._jump_positions()
        on_axes = AxisAnswers(quantiles, outlines and outlines.scaled(self.exponent), values[-3], values[-2:], jumps)
        drawing = Drawing(on_axes, self.levels, self.options)
        if extreme or self.options.overshoot > 1:  # else even a log axis ends below 2**900
            overflows = np.isinf(self.to_units(np.array((drawing.start, drawing.end))).T)
            self._refuse(overflows, "its range, with the overshoot, passes 1.8e308. Use larger units or give it bounds")
        return drawing

    def _jump_positions(self) -> Floats | None:
        """A random place depends on the seed and the item alone, not on its position or on numpy's version."""
        if self.options.point_mass != "random":
            return None
        digests = (hashlib.sha256(f"{self.options.seed}:{item}".encode()).digest() for item in self.item_ids)
        return (np.array([[int.from_bytes(digest[:6])] for digest in digests]) + 0.5) / 2**48

    def _rescale(self, values: Floats) -> Ints:
        """Scale each uniform item, in place and without rounding, so that its largest value is about 1."""
        largest = np.fmax.reduce(np.abs(values[:, :-2]), axis=1)
        exponent = np.where(self.answers.log_scale, 0, np.frexp(largest)[1]).astype(np.int64)
        nonzero = values != 0
        with np.errstate(over="ignore", under="ignore"):  # a far bound may become infinite, and cuts nothing either way
            np.ldexp(values, -exponent[:, None], out=values)
        lost = nonzero & (np.abs(values) < _SMALLEST_SCALED) & ~self.answers.log_scale[:, None]
        self._refuse(lost, "its values span more than 280 orders of magnitude. Write the smallest as 0")
        return exponent

    def _refuse(self, faulty: Bools, cause: str) -> None:
        """Name the first item with a faulty value (items, values), if there is one."""
        if faulty.any():
            item = self.item_ids[faulty.nonzero()[0][0]]
            raise InvalidInputError(f"Item {item} cannot be scored: {cause}.", code="unrepresentable_range")


def _floats(values: Sequence[float | None]) -> Floats:
    """With NaN for None. Packing is three times as fast as numpy's own conversion."""
    try:
        return np.frombuffer(struct.Struct(f"{len(values)}d").pack(*values))
    except struct.error:
        return np.array(values, dtype=float)
