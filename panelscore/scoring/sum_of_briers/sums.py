"""What the methods work on."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import dawsn

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.roots import find_roots
from panelscore.scoring.sum_of_squares.regimes import log_tail

# Sums that are nearer than this are equal but for rounding.
TIE = 1e-11
# A steeper tilt would magnify the rounding of a sum. With this one all the mass is on the largest sums anyway.
_STEEPEST = 1e8
_NEAR_ENOUGH = 0.25


class Sums(NamedTuple):
    """Rows of independent items, each with the sum of rises that was observed.

    Attributes:
        chances, rises: (outcomes, rows, items), the likeliest outcome first. Items with no rise come last.
        observed: (rows,)
        unit: (rows,) of `rises` and `observed`, which on a lattice are whole numbers.
        squares: (3, rows) the count of quantities, their sum of z, and the count less that sum.
    """

    chances: Floats
    rises: Floats
    observed: Floats
    unit: Floats
    squares: Floats

    @property
    def counts(self) -> Ints:
        return np.count_nonzero(self.rises.any(axis=0), axis=1)

    def of(self, rows: Ints) -> "Sums":
        rises = self.rises[:, rows]
        items = slice(max(1, np.count_nonzero(rises.any(axis=(0, 1)))))
        rest = self.observed[rows], self.unit[rows], self.squares[:, rows]
        return Sums(self.chances[:, rows, items], rises[..., items], *rest)

    def log_reach(self, excess: Floats) -> Floats:
        """For sums of rises this far (rows, points) above the observed, the log of the chance that the quantities then
        bring the statistic to at least the observed one."""
        n, total, gap = np.broadcast_arrays(*self.squares[..., None], excess)[:3]
        total, gap = total - excess * self.unit[:, None], gap + excess * self.unit[:, None]
        logs, between = np.where(total <= 0, 0.0, -np.inf), (total > 0) & (gap > 0)
        logs[between] = log_tail(n[between].astype(np.int64), total[between], gap[between], upper=True)
        return logs

    def tilted(self) -> tuple["Sums", Floats, Floats]:
        """The chances times exp(tilt * rise) and scaled, so that the observed statistic is a typical one; the tilt; and
        the log of the factor by which a sum equal to the observed one is less likely than under those chances.

        A far tail is then found to a relative, and not an absolute, accuracy.
        """
        drops = self.rises - self.rises.max(axis=0)
        top, (n, _, gap) = np.add.reduce(self.rises.max(axis=0), axis=1) - self.observed, self.squares

        def weigh(tilt: Floats, rows: Ints | slice) -> tuple[Floats, Floats]:
            weights = self.chances[:, rows] * np.exp(tilt[:, None] * drops[:, rows])
            return weights / (total := np.add.reduce(weights)), total

        def deviation(root: Floats, rows: Ints) -> Floats:
            """Of the tilted mean from the observed statistic, in standard deviations."""
            tilt, unit = np.sinh(root), self.unit[rows]
            mean, variance = moments(weigh(tilt * unit, rows)[0], drops[:, rows])
            short = _square_shortfall(tilt)
            spread = np.sqrt(variance * unit**2 + n[rows] * np.minimum(short, 0.3) ** 2) + TIE
            found = ((top[rows] + mean) * unit + gap[rows] - n[rows] * short) / spread
            return np.where(np.abs(found) < _NEAR_ENOUGH, 0.0, np.arcsinh(found))

        tilt = np.sinh(find_roots(deviation, np.zeros(len(n)), 0.0, np.arcsinh(_STEEPEST), 1e-6)) * self.unit
        chances, totals = weigh(tilt, slice(None))
        return self._replace(chances=chances), tilt, np.add.reduce(np.log(totals), axis=1) + tilt * top

    def by_nearer_tail(self, method: Callable[["Sums"], Floats]) -> Floats:
        """A method's tails, with a sum below its mean mirrored, so that the lower tail too keeps its digits."""
        low = (moments(self.chances, self.rises)[0] > self.observed) & (self.squares[0] == 0)
        spans = self.rises.max(axis=0)
        rises = np.where(low[:, None], (spans - self.rises) * (self.chances > 0), self.rises)
        observed = np.where(low, np.add.reduce(spans, axis=1) - self.observed, self.observed)
        found = np.minimum(method(self._replace(rises=rises, observed=observed)), 0.0)
        with np.errstate(divide="ignore"):
            return np.where(low, np.log1p(-np.exp(found[::-1])), found)


def moments(chances: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The mean and the variance of each row's sum."""
    means = np.add.reduce(chances * values)
    return np.add.reduce(means, axis=1), np.add.reduce(chances * (values - means) ** 2, axis=(0, 2))


def batches(keys: Ints, values: Callable[[int], float], most: int) -> Iterator[tuple[int, Ints]]:
    """The rows that share each key, in parts of about `most` values, if a row has `values(key)`."""
    for key in np.unique(keys).tolist():
        rows, step = np.flatnonzero(keys == key), max(1, int(most // values(key)))
        for start in range(0, len(rows), step):
            yield key, rows[start : start + step]


def _square_shortfall(tilt: Floats) -> Floats:
    """The mean of 1 - U² when its density is multiplied by exp(tilt * U²). The formula cancels at both ends."""
    within = np.clip(tilt, 1e-6, 1e6)
    return np.where(tilt > 1e6, 1 / np.maximum(tilt, 1), 1 + (1 - within**0.5 / dawsn(within**0.5)) / (2 * within))
