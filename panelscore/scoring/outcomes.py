"""How each forecast fared on each item."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from panelscore.scoring.arrays import ALL, Floats, Ints

# A mixture's CDF carries rounding, so a realization counts as above its quantile only by more than this.
PIT_TOLERANCE = 1e-12


class Outcomes(NamedTuple):
    """Arrays of (items, ..., forecasters).

    Attributes:
        term: What `crps` sums, from 0 to 1. NaN on a target and on a skipped item, which are not scored.
        information: NaN on a skipped item.
        pit: NaN also on an item whose kind has none.
        pit_below: The CDF just below the realization. It differs from `pit` on a point mass.
        bins: The number of `bin_levels` below the realization; -1 where `pit` is NaN.
    """

    term: Floats
    information: Floats
    pit: Floats
    pit_below: Floats
    bins: Ints

    def reshape(self, *shape: int) -> "Outcomes":
        return Outcomes._make([array.reshape(shape) for array in self])

    def at(self, index: Any) -> "Outcomes":
        return self if index is ALL else Outcomes._make([array[index] for array in self])


def join(parts: Sequence[Outcomes], axis: int) -> Outcomes:
    """Outcomes of more items, or of more forecasters, as one."""
    if len(parts) == 1:
        return parts[0]
    return Outcomes._make([np.concatenate(arrays, axis) for arrays in zip(*parts, strict=True)])


def bins_of(pit_below: Floats, levels: Floats) -> Ints:
    """The bins of `Outcomes`, from PITs that may carry rounding."""
    bins = (levels + PIT_TOLERANCE).searchsorted(pit_below)
    np.putmask(bins, np.isnan(pit_below), -1)
    return bins
