"""Numbered subsets. Any stretch of them can be made without those before it."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from panelscore.scoring.arrays import Bools, Ints, random_bits

# Up to this many subsets are told apart by their rank. Past it, two random ones are all but never the same.
_MOST_RANKED = 2**48
# Counts stop here, where they are past every limit and JSON no longer holds whole numbers.
MANY = 2**53


def count_subsets(n: int, size: int) -> int:
    """n choose size, or `MANY` if that is less."""
    return MANY if min(size, n - size) > 53 else min(math.comb(n, size), MANY)


@dataclass(frozen=True)
class Subsets:
    """`count` subsets of one size out of n things: all of them in lexicographic order, or a seeded sample."""

    n: int
    size: int
    count: int
    seed: int = 0

    @property
    def possible(self) -> int:
        return count_subsets(self.n, self.size)

    @property
    def exhaustive(self) -> bool:
        return self.count == self.possible

    def masks(self, start: int, stop: int) -> Bools:
        """The members (subsets, n) of the subsets from `start` to `stop`."""
        if self.exhaustive:
            return _unrank(self.n, self.size, np.arange(start, stop))
        if self.possible <= _MOST_RANKED:
            return _unrank(self.n, self.size, self._sampled_ranks(start, stop))
        return random_bits((self.seed, self.size), start, stop, self.n).argsort(axis=1, kind="stable") < self.size

    def _sampled_ranks(self, start: int, stop: int) -> Ints:
        """One rank from each of `count` stretches, so that none comes twice.

        The stretches differ in length by one, so they are turned by a random offset, which makes all ranks equally
        likely.
        """
        key, numbers = (self.seed, self.size), np.arange(start, stop + 1)
        length, rest = divmod(self.possible, self.count)
        edges = numbers * length + numbers * rest // self.count
        offset = int(random_bits(key, 0, 1)[0, 0]) % self.possible
        draws = (random_bits(key, start + 1, stop + 1)[:, 0] >> 1).astype(np.int64)
        return (edges[:-1] + draws % np.diff(edges) + offset) % self.possible


def share_out(n: int, sizes: list[int], total: int, seed: int) -> list[Subsets]:
    """At most `total` subsets, shared evenly among the sizes. What one size cannot use goes to the others."""
    possible, counts = {size: count_subsets(n, size) for size in sizes}, {}
    for taken, size in enumerate(sorted(sizes, key=possible.__getitem__)):
        counts[size] = min(possible[size], total // (len(sizes) - taken))
        total -= counts[size]
    return [Subsets(n, size, counts[size], seed) for size in sizes]


def _unrank(n: int, size: int, ranks: Ints) -> Bools:
    """By the combinatorial number system, which counts from the other end."""
    from_end = math.comb(n, size) - 1 - ranks
    if 2 * size > n:
        return ~_unrank(n, n - size, from_end)
    masks, rows = np.zeros((len(ranks), n), dtype=bool), np.arange(len(ranks))
    for binomials in _binomials(n, size)[:0:-1]:
        position = np.searchsorted(binomials, from_end, side="right") - 1
        masks[rows, n - 1 - position] = True
        from_end = from_end - binomials[position]
    return masks


@lru_cache(maxsize=8)
def _binomials(n: int, size: int) -> Ints:
    """m choose k at [k, m], for k up to `size` and m below n."""
    table = np.zeros((size + 1, n), dtype=np.int64)
    table[0] = 1
    for k in range(1, size + 1):
        np.cumsum(table[k - 1, :-1], out=table[k, 1:])
    return table
