"""A panel's tests of statistical accuracy, on hub forecasts. A task is an item, and its models are its experts."""

from collections.abc import Sequence

import numpy as np

from panelscore.scoring.arrays import Floats, Ints
from panelscore.scoring.outcomes import PIT_TOLERANCE
from panelscore.scoring.sa_tests import SA_TESTS, Evidence, PValues, accuracy_cost


def count_in_bins(entry: Ints, entries: int, pit: Floats, edges: Floats) -> Ints:
    """Counts (entries, edges + 1) of PIT values. One that is on an edge falls in the bin below it."""
    slots = len(edges) + 1
    slot = entry * slots + np.searchsorted(edges, pit - PIT_TOLERANCE)
    return np.bincount(slot, minlength=entries * slots).reshape(entries, slots)


def accuracy_by_entry(
    entry: Ints, pit: Floats, levels: Floats, bin_counts: Ints, tests: Sequence[str]
) -> dict[str, PValues]:
    """Each test on each entry's own PIT values. Every entry has at least one."""
    count = bin_counts.sum(axis=1)
    ordered, first = pit[np.argsort(entry, kind="stable")], np.cumsum(count) - count
    results = {name: PValues(np.empty(len(count)), np.empty(len(count)), np.empty(len(count), bool)) for name in tests}
    for rows in _batches(count):
        place = np.arange(count[rows].max())
        padded = np.where(place < count[rows, None], ordered.take(first[rows, None] + place, mode="clip"), np.nan)
        for name, whole in results.items():
            part = SA_TESTS[name](Evidence(padded, levels, bin_counts[rows]))
            whole.statistic[rows], whole.log_p[rows], whole.exact[rows] = part.statistic, part.log_p, part.exact
    return results


def accuracy_price(count: Ints, tests: Sequence[str], levels: Sequence[float]) -> float:
    """What `accuracy_by_entry` costs for entries with these numbers of PIT values, in units of about 10 ns."""
    sizes = [count[rows] for rows in _batches(count)]
    return sum(accuracy_cost(tests, len(each), int(each.max()), levels, len(np.unique(each))) for each in sizes)


def _batches(count: Ints) -> list[Ints]:
    """Entries of about the same size go together, so that padding never more than doubles the work."""
    size_class = np.frexp(count)[1]
    return [np.flatnonzero(size_class == size) for size in np.unique(size_class)]


def keyed_uniform(first: Ints, second: Ints) -> Floats:
    """A uniform number for each pair of 64-bit keys, by SplitMix64's mixing function.

    A generator's stream would make each number depend on which other forecasts are there, later ones included.
    """
    state = first.view(np.uint64) + second.view(np.uint64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state = (state ^ (state >> np.uint64(shift))) * np.uint64(factor)
    return ((state ^ (state >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53
