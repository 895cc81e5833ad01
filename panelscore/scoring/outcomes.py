"""How each forecast fared on each item."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from panelscore.scoring.arrays import ALL, Bools, Floats, Ints, Rows

# A mixture's CDF carries rounding, so a realization counts as above its quantile only by more than this.
PIT_TOLERANCE = 1e-12


class Stated(NamedTuple):
    """The probabilities in one block of events or choices, from which `crps` has its null distribution.

    Attributes:
        places: Where its items are among those of the `Outcomes`.
        chances: (outcomes, its items, ..., forecasters), first that of what happened. NaN where there is no term.
    """

    places: Rows
    chances: Floats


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
    stated: tuple[Stated, ...] = ()

    def reshape(self, *shape: int) -> "Outcomes":
        """To (items, *shape). The copies of an item lie in a row, so they can become an axis."""
        stated = self.stated and tuple(Stated(at, each.reshape(len(each), -1, *shape)) for at, each in self.stated)
        return Outcomes._make([*[array.reshape(-1, *shape) for array in self[:-1]], stated])

    def at(self, index: Any) -> "Outcomes":
        """Without `stated`."""
        return self if index is ALL else Outcomes(*[array[index] for array in self[:-1]])

    def stated_by(self, forecasters: Bools | np.bool_) -> "Outcomes":
        """With the probabilities of these alone, so that `crps` spends no time on the others."""
        stated = (Stated(at, np.where(forecasters, each, np.nan)) for at, each in self.stated)
        return self._replace(stated=tuple(stated))

    def dealt(self, givers: Ints) -> "Outcomes":
        """From (items, forecasters), with the answers of the `givers` (items, shuffles, forecasters)."""
        index = givers + givers.shape[-1] * np.arange(len(givers))[:, None, None]
        stated = (Stated(at, np.take_along_axis(each[:, :, None], givers[None, at], 3)) for at, each in self.stated)
        return Outcomes._make([*[array.take(index) for array in self[:-1]], tuple(stated)])


def join(parts: Sequence[Outcomes], axis: int) -> Outcomes:
    """Outcomes of more items of one block, or of more forecasters, as one."""
    if len(parts) == 1:
        return parts[0]
    *columns, blocks = zip(*parts, strict=True)
    stated = [
        Stated(same[0].places, np.concatenate([part.chances for part in same], axis + 1))
        for same in zip(*blocks, strict=True)
    ]
    return Outcomes._make([*(np.concatenate(arrays, axis) for arrays in columns), tuple(stated)])


def bins_of(pit_below: Floats, levels: Floats) -> Ints:
    """The bins of `Outcomes`, from PITs that may carry rounding."""
    bins = (levels + PIT_TOLERANCE).searchsorted(pit_below)
    np.putmask(bins, np.isnan(pit_below), -1)
    return bins
