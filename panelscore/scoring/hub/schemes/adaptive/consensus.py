"""What one round's forecasts of one target say before any weight is given: their median, its spread, and a scale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.hub.schemes.base import Members

# The logarithm's offset, as a share of the round's mean forecast. A fixed offset would depend on the unit.
_OFFSET = 0.02
# No task's spread is less than this share of the round's mean spread.
_LEAST_SPREAD = 0.1
# Values are at most 1e100, so dividing by a unit cannot overflow, and nor can the exponential.
_LEAST_UNIT, _LARGEST, _LARGEST_LOG = 1e-150, 1e100, 450
_MAD_TO_SD = 1.4826


@dataclass(frozen=True)
class Scale:
    """ln(1 + x / unit), or x / unit for a target that can be negative.

    Examples
    --------
    >>> scale = Scale(2.0, signed=False)
    >>> scale.back(scale.of(np.array([0.0, 6]))).round(9)
    array([0., 6.])
    """

    unit: float
    signed: bool

    def of(self, values: Floats) -> Floats:
        return values / self.unit if self.signed else np.log1p(np.maximum(values, 0) / self.unit)

    def back(self, values: Floats) -> Floats:
        in_units = values if self.signed else np.expm1(values.clip(0, _LARGEST_LOG))
        return (self.unit * in_units).clip(-_LARGEST, _LARGEST)


class ScaledMembers(NamedTuple):
    """`Members` on the round's scale. `rows` are the positions of its tasks in the round."""

    rows: slice
    members: Members
    values: Floats
    median: Floats


class Consensus:
    """A round's forecasts of one target. Arrays are in the order of `tasks`.

    Attributes:
        centre: The middle of the members' median, on the scale.
        spread: The standard deviation that the members' median implies, with their disagreement added.
        size: How much each task's errors count, which sums to 1. It goes with the root of the forecast: halfway between
            a score on the log scale and one on the natural scale.
        highest: The highest quantile of the members' median, in the target's unit.
        series: Each task's series: what stays the same from round to round, such as its location.
        n_series: How many series of equal size the round is worth.
    """

    def __init__(self, forecasts: Sequence[Members], series: Ints) -> None:
        """`series` has a number for every task of the hub."""
        self.tasks: Ints = np.concatenate([part.tasks for part in forecasts])
        medians = [_median(part.values.transpose(0, 2, 1)) for part in forecasts]
        centre = np.concatenate([middle(median, part.levels) for median, part in zip(medians, forecasts, strict=True)])
        lowest, self.highest = min(float(m.min()) for m in medians), max(float(m.max()) for m in medians)
        typical = float(np.abs(centre).mean()) or self.highest - lowest or 1.0
        self.scale = scale = Scale(max(_OFFSET * typical, _LEAST_UNIT), signed=lowest < 0)
        ends = np.cumsum([len(part.tasks) for part in forecasts]).tolist()
        self.blocks = [
            ScaledMembers(slice(end - len(median), end), part, scale.of(part.values), scale.of(median))
            for end, part, median in zip(ends, forecasts, medians, strict=True)
        ]
        self.centre = scale.of(centre)
        spread = np.concatenate([_spread(block) for block in self.blocks])
        self.spread: Floats = np.maximum(spread, _LEAST_SPREAD * spread.mean() or 1.0)
        size = np.ones(len(centre)) if scale.signed else np.exp(self.centre / 2)
        self.size: Floats = size / size.sum()
        self.series: Ints = series[self.tasks]
        self.n_series = 1 / float(np.square(np.bincount(self.series, self.size)).sum())

    def breadth(self, half: float) -> float:
        """How telling the round is, from 0 to 1. With few series, luck passes for skill and noise for a trend."""
        return self.n_series / (self.n_series + half)


def middle(quantiles: Floats, levels: Floats) -> Floats:
    """The value at the level 0.5: interpolated if that is not among the levels, and the nearest if it is outside them.

    Examples
    --------
    >>> middle(np.array([[2.0, 6]]), np.array([0.25, 0.75]))
    array([4.])
    """
    position = float(np.interp(0.5, levels, np.arange(len(levels))))
    below, above = quantiles[:, int(np.floor(position))], quantiles[:, int(np.ceil(position))]
    return below + position % 1 * (above - below)


def _median(values: Floats) -> Floats:
    """Over the last axis of (tasks, levels, places), without the empty places."""
    ordered = np.array(values, order="C")
    ordered.sort()
    count = (~np.isnan(ordered[:, :1])).sum(axis=-1, keepdims=True)
    lower, upper = (np.take_along_axis(ordered, place, axis=-1)[..., 0] for place in ((count - 1) // 2, count // 2))
    return (lower + upper) / 2


def _spread(block: ScaledMembers) -> Floats:
    """The levels nearest 0.1 and 0.9 give the stated part, as for a normal law."""
    levels = block.members.levels
    low, centre, high = (int(np.abs(levels - level).argmin()) for level in (0.1, 0.5, 0.9))
    reach = np.ptp(ndtri(levels[[low, high]].clip(0.001, 0.999)))
    stated = (block.median[:, high] - block.median[:, low]) / (reach or 1.0)
    apart = np.abs(block.values[..., centre] - block.median[:, centre, None])
    return np.hypot(stated, _MAD_TO_SD * _median(apart[:, None])[:, 0])
