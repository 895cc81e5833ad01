"""The null distribution of the `crps` test when some items are events or choices.

A Brier score is a constant less the probability given to what happened. So an outcome scores worse than the likeliest
one by its *rise*, the difference of their probabilities, and only the sum of the rises is random.

| The rises | Few items | Many items |
|---|---|---|
| Are multiples of one step, as with 3 decimals | `lattice`, exact | `fourier`, exact |
| Are finer | `atoms` | `fourier`, or `atoms` if the sum stays lumpy |

Each row's method, and so its result, depends on that row alone.
"""

from collections.abc import Callable, Sequence

import numpy as np

from panelscore.scoring.arrays import Bools, Floats
from panelscore.scoring.sum_of_briers import atoms, fourier, lattice
from panelscore.scoring.sum_of_briers.sums import TIE, Sums, batches

# Common steps are sought among the fractions with this denominator: five decimals, thirds, sevenths and the like.
_DENOMINATOR = 69_300_000
_FINEST_STEP = _DENOMINATOR // 1000
_ROUNDING = 1e-13
# From this many items `fourier` is worth a try, on a lattice and off it.
_MANY, MANY_FINE = 120, 20
_BATCH_VALUES = 1 << 17
# Of an answer that lies on no lattice, as a pool's does; of one that is near a coarse lattice; and of a call.
FINE_COST, LUMPY_COST, CALL_COST = 2_500.0, 30_000.0, 150_000.0


def log_tails(blocks: Sequence[Floats], squares: Floats) -> tuple[Floats, Bools]:
    """The logs (2, rows) of the chances of a statistic at least as large and of a larger one, and which are exact.

    Each block (outcomes, items, rows) has first the probability of what happened, and NaN for an item that does not
    count. `squares` (3, rows) has the count of quantities, their sum of z, and the count less that sum.
    """
    counted = [block[0] >= 0 for block in blocks]
    counts, widest = np.add.reduce(np.concatenate(counted)), max(map(len, blocks))
    found, exact = np.empty((2, len(counts))), np.empty(len(counts), dtype=bool)
    # In a crowd most answer few items, so each row keeps its own alone. The rest is filled up with certainties.
    for _, rows in batches(np.frexp(counts)[1] // 2, lambda size: widest * 4**size, _BATCH_VALUES):
        chances, ends = np.zeros((widest, len(rows), max(1, counts[rows].max()))), np.zeros(len(rows), dtype=np.intp)
        chances[0] = 1.0
        for block, mask in zip(blocks, counted, strict=True):
            row, item = np.nonzero(own := mask.T[rows])
            chances[: len(block), row, ends[row] + own.cumsum(axis=1)[own] - 1] = block[:, item, rows[row]]
            ends += np.add.reduce(own, axis=1)
        found[:, rows], exact[rows] = _log_tails(chances, squares[:, rows]), _are_multiples(chances, 1000)
    return found, exact


def cost(probabilities: Floats, widest: int) -> float:
    """The rough cost, in units of about 10 ns, of an answer among these, if one has up to `widest` outcomes."""
    coarse, fine = (np.abs(np.round(probabilities, digits) - probabilities) <= _ROUNDING for digits in (2, 3))
    return widest / 2 * (100.0 if coarse.all() else 400.0 if fine.all() else FINE_COST)


def _log_tails(chances: Floats, squares: Floats) -> Floats:
    ordered = -np.sort(-chances, axis=0)
    rises = np.where(ordered > 0, ordered[0] - ordered, 0.0)
    observed, spans = np.add.reduce(ordered[0] - chances[0], axis=1), rises.max(axis=0)
    sizes = np.add.reduce(ordered > 0) * (spans > 0)
    # The items that are random come first, the widest of them first.
    order = np.argsort(-(sizes + spans), axis=1)[None, :, : max(1, np.count_nonzero(sizes, axis=1).max())]
    ordered, rises = (np.take_along_axis(each, order, axis=2) for each in (ordered, rises))
    ordered[:, ~rises.any(axis=0)] = np.eye(len(ordered), 1)

    whole = np.rint(np.column_stack((observed, *rises[1:])) * _DENOMINATOR).astype(np.int64)
    step = np.gcd.reduce(whole, axis=1)
    step[step == 0] = _DENOMINATOR
    on_lattice = _are_multiples(chances, _DENOMINATOR) & (step >= _FINEST_STEP)
    unit = np.where(on_lattice, step / _DENOMINATOR, 1.0)
    rises = np.where(on_lattice[:, None], np.rint(rises / unit[:, None]), rises)
    sums = Sums(ordered, rises, np.where(on_lattice, np.rint(observed / unit), observed), unit, squares)

    found = np.full((2, len(unit)), np.nan)
    headroom = (np.add.reduce(rises.max(axis=0), axis=1) - sums.observed) * unit + squares[2]
    found[:, np.where(squares[0] > 0, headroom <= 0, headroom < -TIE)] = -np.inf
    counts = sums.counts

    def use(method: Callable[[Sums], Floats], wanted: Bools) -> None:
        if len(rows := np.flatnonzero(wanted & np.isnan(found[0]))):
            found[:, rows] = method(sums.of(rows))

    use(_without_rises, counts == 0)
    use(fourier.if_quicker, on_lattice & (counts >= _MANY))
    use(lattice.log_tails, on_lattice)
    use(fourier.on_lattice, on_lattice)
    use(fourier.if_smooth, counts >= MANY_FINE)
    use(atoms.log_tails, ~on_lattice)
    return np.minimum(found, 0.0)


def _without_rises(sums: Sums) -> Floats:
    logs = sums.log_reach(-sums.observed[:, None])[:, 0]
    return np.array((logs, np.where(sums.squares[0] > 0, logs, -np.inf)))


def _are_multiples(chances: Floats, denominator: int) -> Bools:
    scaled = chances[1:] * denominator  # the first is 1 less the others
    return np.abs(scaled - np.rint(scaled)).max(axis=(0, 2)) <= _ROUNDING * denominator
