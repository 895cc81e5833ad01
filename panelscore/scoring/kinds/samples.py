"""Forecasts that are samples."""

from typing import ClassVar

import numpy as np
import scipy

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.kinds.base import ScoreColumns
from panelscore.scoring.kinds.quantiles import Distributional, Quantiles, weighted_interval_score, wis_parts


class Samples(Distributional):
    """Scored by the CRPS. They have no levels, so they are pooled by drawing whole trajectories from the members.

    Dispersion is the CRPS had the median been observed, and the rest is over- or underprediction. Bias is the share of
    the samples above the observation, less the share below: from -1, all too low, to +1.

    References
    ----------
    Funk and others (2019), Assessing the performance of real-time epidemic forecasts, for the bias.

    Examples
    --------
    >>> np.ravel(list(Samples(np.array([[6.0, 1, 2, 3]]), np.array([4.0])).score().values()))
    array([ 1. ,  0. ,  0.5,  0.5,  1.5, -0.5])
    """

    scores = ("crps", "overprediction", "underprediction", "dispersion", "ae_median", "bias")
    relative = ("crps", "ae_median")
    labels: ClassVar = {"crps": "CRPS"}
    pools: ClassVar = {}

    def score(self) -> ScoreColumns:
        (below, reached), median = self.passed(), self.quantiles(np.array([0.5])).values[:, 0]
        return {
            "crps": self.loss(),
            **wis_parts(self.values, self._midpoints(), self.observed),
            "ae_median": np.abs(median - self.observed),
            "bias": 1 - (below + reached) / self.values.shape[1],
        }

    def loss(self) -> Floats:
        """The CRPS: mean |x - y| - mean |x - x'| / 2, over all pairs of samples, each with itself included.

        That equals the weighted interval score of the sorted samples at the levels (i - 1/2) / n. So it costs one sort
        and not n² differences, and no large terms cancel.

        References
        ----------
        Jordan, Krüger and Lerch (2019), Evaluating Probabilistic Forecasts with scoringRules.
        """
        return weighted_interval_score(self.values, self._midpoints(), self.observed)

    def quantiles(self, wanted: Floats) -> Quantiles:
        """Linear between the samples at the place t (n - 1), as by default in R and numpy."""
        place = (wanted * (self.values.shape[1] - 1)).round(9)  # a level that falls on a sample gives just that sample
        left, right = self.values[:, np.floor(place).astype(int)], self.values[:, np.ceil(place).astype(int)]
        return Quantiles(left + place % 1 * (right - left), self.observed, wanted)

    def pit_limits(self, start: Floats, end: Floats, *, drawn: bool) -> tuple[Floats, Floats]:
        """A PIT that is not drawn is the middle of its rank's cell."""
        return self.stated_limits(0.0 if drawn else 0.5)

    def stated_limits(self, inset: float = 0.0) -> tuple[Floats, Floats]:
        """From the lowest to the highest rank that the observation can have among the samples.

        For an accurate model the rank r is uniform on 0, ..., n, and stands for the cell from r / (n + 1) to
        (r + 1) / (n + 1). With no `inset` the limits are the cells' outer ends, and a uniform draw between them is
        exactly uniform.

        Examples
        --------
        >>> Samples(np.array([[1.0, 2, 3, 6]]), np.array([3.0])).stated_limits(0.5)
        (array([0.5]), array([0.7]))
        """
        (below, reached), cells = self.passed(), self.values.shape[1] + 1
        return (below + inset) / cells, (reached + 1 - inset) / cells

    def _midpoints(self) -> Floats:
        return (np.arange(self.values.shape[1]) + 0.5) / self.values.shape[1]

    def _arranged(self, values: Floats) -> Floats:
        return np.sort(values, axis=1)


def draws(weights: Floats, given: Ints, total: int | None = None) -> Ints:
    """How many samples a pool takes from each member: `total` in proportion to the weights, by largest remainders.

    By default the total is the largest that asks no member for more samples than it has `given`. Members with equal
    weights and equally many samples then give them all.

    Examples
    --------
    >>> draws(np.array([0.6, 0.3, 0.1]), np.array([60, 60, 60]))
    array([60, 30, 10])
    """
    shares = weights / weights.sum()
    if total is None:
        total = int(1 / (shares / given).max() + 1e-6)
    exact = (shares * total).round(6)
    whole = exact.astype(np.int64)
    whole[np.argsort(whole - exact, kind="stable")[: total - whole.sum()]] += 1
    return whole


def linked_tasks(task: Ints, trajectory: Ints, tasks: int) -> Ints:
    """A number for each of the tasks, the same for those that a chain of trajectories links.

    Examples
    --------
    >>> linked_tasks(np.array([0, 1, 2]), np.array([0, 0, 1]), 3)
    array([0, 0, 1])
    """
    size = tasks + int(trajectory.max()) + 1
    links = scipy.sparse.coo_array((np.ones(len(task)), (task, tasks + trajectory)), shape=(size, size))
    return scipy.sparse.csgraph.connected_components(links, directed=False)[1][:tasks].astype(np.int64)
