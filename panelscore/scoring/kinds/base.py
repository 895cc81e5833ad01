"""What a kind of forecast must say of itself, and the two pools that all but samples have.

A pool takes `values` (tasks, members, levels), with NaN for an empty place, and `weights` (tasks, members), which are 0
on empty places and sum to 1 for each task. It gives (tasks, levels).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import ClassVar

import numpy as np

from panelscore.scoring.arrays import Bools, Floats

ScoreColumns = dict[str, Floats]
# From the values, the weights, the levels and the overshoot.
Pooling = Callable[[Floats, Floats, Floats, float], Floats]

# Sums and ratios of values up to this size cannot overflow.
LARGEST_VALUE = 1e100
# Values that differ by less than this share of their size are equal but for rounding.
NOISE = 1e-12
NO_LEVELS = np.empty(0)
# Running sums of weights that are one half on paper miss it by rounding.
_HALF_TOLERANCE = 1e-12


def weighted_mean(values: Floats, weights: Floats, *_: object) -> Floats:
    """The weighted mean of the members' values at each level: sum of w_m q_m(t), or Vincent's average.

    References
    ----------
    Lichtendahl, Grushka-Cockayne and Winkler (2013), Is it better to average probabilities or quantiles?

    Examples
    --------
    >>> weighted_mean(np.array([[[0.0, 4], [4, 8]]]), np.array([[0.75, 0.25]]))
    array([[1., 5.]])
    """
    return within_members((np.nan_to_num(values) * weights[..., None]).sum(axis=1), values)


def weighted_median(values: Floats, weights: Floats, *_: object) -> Floats:
    """The weighted median at each level: the value at which the members' summed weight passes 1/2.

    It is midway between two values if exactly half the weight is on each side.

    References
    ----------
    Ray and others (2023), Comparing trained and untrained probabilistic ensemble forecasts of COVID-19 cases and deaths
    in the United States.

    Examples
    --------
    >>> weighted_median(np.array([[[1.0], [2], [90]]]), np.array([[0.3, 0.3, 0.4]]))
    array([[2.]])
    """
    order = values.argsort(axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    reached = np.take_along_axis(weights[..., None], order, axis=1).cumsum(axis=1)
    lower, upper = (
        np.take_along_axis(ordered, (reached > half).argmax(axis=1, keepdims=True), axis=1)[:, 0]
        for half in (0.5 - _HALF_TOLERANCE, 0.5 + _HALF_TOLERANCE)
    )
    return (lower + upper) / 2


def within_members(combined: Floats, values: Floats) -> Floats:
    """Undo rounding past the members' values: members who all say 3 must give 3, or a count of 3 is not covered."""
    return np.clip(combined, np.fmin.reduce(values, axis=1), np.fmax.reduce(values, axis=1))


class Kind(ABC):
    """Forecasts of one kind that have the same levels, with what was observed.

    Attributes:
        values: (forecasts, levels).
        observed: (forecasts,).
        levels: The number that each column stands for, if the kind has any.
        ordered: Whether each forecast's levels have a true order. Only categories may lack one.
        scores: The names of its scores, as in scoringutils. Lower is better, but for `bias`.
        relative: Those of which a ratio means something.
        labels: Those that can rank forecasters, with their names for people. The first that is defined does.
        needs: For a score that can be undefined, and is then NaN, what a forecast must have.
        pools: The ways to combine forecasts level by level. They are those of hubEnsembles.
        rising: Whether a forecast's values must not fall.
    """

    scores: ClassVar[tuple[str, ...]]
    relative: ClassVar[tuple[str, ...]]
    labels: ClassVar[Mapping[str, str]]
    needs: ClassVar[Mapping[str, str]] = {}
    pools: ClassVar[Mapping[str, Pooling]] = {
        "mean": weighted_mean,
        "median": weighted_median,
        "linear_pool": weighted_mean,
    }
    rising: ClassVar[bool] = False

    def __init__(
        self, values: Floats, observed: Floats, levels: Floats = NO_LEVELS, ordered: Bools | bool = True
    ) -> None:
        self.values, self.observed, self.levels, self.ordered = self._arranged(values), observed, levels, ordered

    @classmethod
    def check(cls, values: Floats) -> tuple[Floats, Bools]:
        """The values (forecasts, levels) without what is only rounding noise, and which of them are unsound."""
        tidy, bad = _levelled(values) if cls.rising else (values, np.zeros(values.shape, dtype=bool))
        if not -LARGEST_VALUE <= values.min() <= values.max() <= LARGEST_VALUE:
            bad |= ~(np.abs(values) <= LARGEST_VALUE)
        return tidy, bad

    @abstractmethod
    def score(self) -> ScoreColumns:
        """Each forecast's `scores`."""

    def loss(self) -> Floats:
        """The finite score behind weights."""
        return self.score()[next(iter(self.labels))]

    @abstractmethod
    def outline(self, wanted: Floats) -> tuple[Floats, Floats]:
        """For a figure: quantiles (forecasts, wanted), NaN where a forecast does not say, and the observations."""

    def _arranged(self, values: Floats) -> Floats:
        return values


def from_previous(compare: np.ufunc, cells: Floats) -> Bools:
    """Each cell compared with the one before it in its row. One pass over all is much quicker than one for each row."""
    flat, found = cells.ravel(), np.empty(cells.shape, dtype=bool)
    compare(flat[1:], flat[:-1], out=found.ravel()[1:])
    found[:, 0] = False
    return found


def _levelled(values: Floats) -> tuple[Floats, Bools]:
    """The values without falls that are only rounding noise, and where one is truly below the one before it."""
    falls = from_previous(np.less, values)
    if not falls.any():
        return values, falls
    rows = np.flatnonzero(falls.any(axis=1))
    values, own = values.copy(), values[rows]
    with np.errstate(over="ignore", invalid="ignore"):
        noise = NOISE * np.maximum(np.abs(own), np.abs(own).max(axis=1, keepdims=True).clip(max=1))
        falls[rows, 1:] &= ~(own[:, :-1] - own[:, 1:] <= noise[:, 1:])
        # Of 2.0000000000000004 and 2, the round one is meant, and an observation may equal it.
        level = np.maximum.accumulate(np.where(np.abs(own.round(9) - own) <= noise, own.round(9), own), axis=1)
    sound = ~falls[rows].any(axis=1) & np.isfinite(own).all(axis=1)
    values[rows[sound]] = level[sound]
    return values, falls
