"""The linear pool: a weighted mixture of piecewise-linear CDFs, which is linear between their sorted knots.

Knots are (items, experts, K) with the same first and last knot for all experts of an item, and NaN between them for
a skipped answer. The `probabilities` at them are (K,), or each answer has its own.
Weights sum to 1 over the experts who answered, or are all 0, which gives NaN quantiles.
"""

from typing import NamedTuple

import numpy as np

from panelscore.scoring.arrays import Bools, Floats, Ints

# A level this close to the CDF at a knot is taken to be at the knot, so that rounding cannot open a tie into a
# sliver of a bin with a huge information score.
_SNAP = 1e-13
# Narrower than any bin, and wide enough to divide by. In a run over a tie, every point is at the knot.
_LEAST_WIDTH = 1e-305
# The most values in one item's table of CDFs. Past it every mixture is swept, which needs no table.
TABLE_VALUES = 1 << 22
# Up to this many values in all, a table is quicker than a sweep even for one mixture.
_SMALL_TABLE = 1 << 15


class Mixture(NamedTuple):
    """CDFs (items, mixtures, points) at sorted values (items, points). Equal neighbouring values are a jump."""

    values: Floats
    cdf: Floats

    @np.errstate(invalid="ignore")
    def quantiles(self, levels: Floats) -> Floats:
        """The quantiles (items, mixtures, levels), at levels that are the same for all or have that shape."""
        items, mixtures, points = self.cdf.shape
        levels = levels[:, None, None] if levels.ndim == 1 else levels.transpose(2, 0, 1)  # long loops are faster
        right = _first_reaching(self.cdf, levels * (1 - _SNAP))  # rounding must not carry a level over an empty bin
        in_cdf = right + np.arange(-1, self.cdf.size - 1, points).reshape(items, mixtures)  # of the point before
        in_values = in_cdf if mixtures == 1 else right + np.arange(-1, self.values.size - 1, points)[:, None]
        cdf, values = self.cdf.ravel(), self.values.ravel()
        over, under = cdf[1:].take(in_cdf) - levels, levels - cdf.take(in_cdf)
        high, low = values[1:].take(in_values), values.take(in_values)
        nearer = np.minimum(over, under)
        np.putmask(nearer, nearer <= _SNAP, 0.0)
        step = nearer / (over + under) * (high - low)  # 0 / 0 for a CDF that is all 0
        return np.where(under < over, low + step, high - step).transpose(1, 2, 0)


def _first_reaching(cdf: Floats, levels: Floats) -> Ints:
    """For each level and CDF, the first point at or above the level (the second point of an all-zero CDF)."""
    points = cdf.shape[-1]
    if len(levels) <= 8 and points <= 512:
        return np.maximum((cdf >= levels[..., None]).argmax(axis=-1), 1)
    # Bisect all levels at once, which needs no (levels x points) table.
    offset = np.arange(0, cdf.size, points).reshape(cdf.shape[:-1])
    last_below = np.zeros((len(levels), *cdf.shape[:-1]), dtype=np.int64)
    for power in reversed(range(points.bit_length())):
        trial = np.minimum(last_below + (1 << power), points - 2)
        last_below = np.where(cdf.take(trial + offset) < levels, trial, last_below)
    return last_below + 1


def pool(knots: Floats, probabilities: Floats, weights: Floats, *, small_by_table: bool = False) -> Mixture:
    """One mixture an item, for weights (items, experts), in one sweep over the sorted knots.

    A table is quicker for a small panel. It gives the same quantiles, but its rounding can look like tiny jumps.
    """
    if np.count_nonzero(weights) < weights.size:
        members = np.logical_or.reduce(weights).nonzero()[0]  # a cutoff leaves few
        if len(members):
            knots, weights = knots[:, members], weights.take(members, axis=1)
            probabilities = probabilities if probabilities.ndim == 1 else probabilities[:, members]
        knots = _park(knots, weights == 0)
    if knots.shape[1] == 1:
        return Mixture(knots[:, 0], weights[..., None] * probabilities)
    if small_by_table and knots.size * knots.shape[1] <= _SMALL_TABLE:
        return tabulate_cdfs(knots, probabilities).mix(weights[:, None])
    values, order = _sort(knots)
    widths = knots[..., 1:] - knots[..., :-1]
    mass = weights[..., None] * (probabilities[..., 1:] - probabilities[..., :-1])
    length = values[:, -1:] - values[:, :1]
    length[~(length > 0)] = 1.0
    spread = widths > 0
    density = np.divide(mass * length[..., None], widths, out=np.zeros(widths.shape), where=spread)

    rise = np.maximum(_running_density(density, order), 0.0) * ((values[:, 1:] - values[:, :-1]) / length)
    jumps = np.where(spread, 0.0, mass)
    rise[:, :-1] += jumps[..., :-1].take(order)
    cdf = np.zeros(values.shape)
    np.cumsum(rise, axis=1, out=cdf[:, 1:])
    cdf[:, -1] = weights.any(axis=1)
    return Mixture(values, np.minimum(cdf, cdf[:, -1:])[:, None])


def _running_density(density: Floats, order: Ints) -> Floats:
    """The mixture's density on each stretch between sorted knots, from each expert's density on each of its bins.

    A plain running sum of the changes would keep the rounding error of a narrow bin's huge density long after the
    bin has ended, and real panels mix widths of 1e-6 and 1e9. So the large parts are summed first, as whole
    multiples of a power of two, which is exact; only densities below 1 are summed with rounding.
    """
    spare_bits = density.shape[1].bit_length()
    total: Floats | float = 0.0
    while density.max() > 1:
        largest = density.max(axis=(1, 2), keepdims=True)
        unit = np.ldexp(1.0, np.maximum(np.frexp(largest)[1], 0) + (spare_bits - 53))
        part = np.floor(density / unit) * unit
        total = total + _running_sum(part, order)
        density = density - part
    return total + _running_sum(density, order)


def _running_sum(density: Floats, order: Ints) -> Floats:
    changes = (density[..., 1:] - density[..., :-1]).take(order)
    return np.concatenate((density[..., 0].sum(axis=1, keepdims=True), changes), axis=1).cumsum(axis=1)


class CdfTable(NamedTuple):
    """Every expert's CDF (items, experts, points) at the sorted knots (items, points).

    It costs experts times as much as `pool`, and pays when many sets of weights are tried on the same answers.
    """

    values: Floats
    cdf: Floats

    def mix(self, weights: Floats) -> Mixture:
        """The mixtures for weights (items, mixtures, experts)."""
        return Mixture(self.values, weights @ self.cdf)


def tabulate_cdfs(knots: Floats, probabilities: Floats) -> CdfTable:
    knots = np.ascontiguousarray(_park(knots, np.isnan(knots[..., 1])))
    values, order = _sort(knots)
    (items, experts, size), points, flat = knots.shape, values.shape[1], knots.ravel()
    # Each knot starts a run of points, which lasts until the expert's next knot. The last run is the end alone.
    rank = np.empty(order.size, dtype=np.int64)
    rank[order] = np.arange(1, points - 1)
    edges = np.zeros((items * experts, size + 1), dtype=np.int64)
    edges[:, 1:-2], edges[:, -2:] = rank.reshape(-1, size - 2), (points - 1, points)
    run_lengths = (edges[:, 1:] - edges[:, :-1]).ravel()

    foot, slope = np.empty(flat.size), np.zeros(flat.size)
    foot.reshape(knots.shape)[:] = probabilities
    np.divide(foot[1:] - foot[:-1], np.maximum(flat[1:] - flat[:-1], _LEAST_WIDTH), out=slope[:-1])
    cdf = values.repeat(experts, axis=0).ravel()
    cdf -= flat.repeat(run_lengths)
    cdf *= slope.repeat(run_lengths)
    cdf += foot.repeat(run_lengths)
    return CdfTable(values, cdf.reshape(items, experts, points))


def _park(knots: Floats, idle: Bools) -> Floats:
    """Move the quantiles of answers that take no part to the range's start, where they are in nobody's way."""
    if not np.count_nonzero(idle):
        return knots
    parked = np.where(idle[..., None], knots[..., :1], knots)
    parked[..., -1] = knots[..., -1]
    parked[np.isnan(parked)] = 0.0  # an item that nobody answered may have no range
    return parked


def _sort(knots: Floats) -> tuple[Floats, Ints]:
    """Each item's start, sorted quantiles and end; and the flat indices that sort the quantiles.

    The sort is stable, so an expert's equal quantiles stay in their order.
    """
    inner = knots[..., 1:-1].reshape(len(knots), -1)
    order = inner.argsort(axis=1, kind="stable") + np.arange(0, inner.size, inner.shape[1])[:, None]
    return np.concatenate((knots[:, 0, :1], inner.take(order), knots[:, 0, -1:]), axis=1), order
