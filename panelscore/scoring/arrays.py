"""Array types and small tools that the scoring modules share."""

import math
from collections.abc import Mapping
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
# An index that picks some rows of an array.
Rows = Ints | slice
ALL = slice(None)
# By the names of a result's fields.
Columns = dict[str, NDArray[Any]]


def divisor(count: Ints) -> Floats | Ints:
    """The counts with NaN for 0, so that a mean of nothing is NaN and raises no warning."""
    return count if np.count_nonzero(count) == count.size else np.where(count, count, np.nan)


def nullable(values: Floats) -> list[float | None]:
    """A list with None for what is not finite."""
    plain = values.tolist()
    return plain if math.isfinite(sum(plain)) else [value if math.isfinite(value) else None for value in plain]


def masked_mean(values: Floats, mask: Bools, count: Ints | None = None) -> Floats:
    """The mean over the first axis of the values that the mask keeps; NaN if it keeps none. `count` is how many."""
    if mask.size == values.size == np.count_nonzero(mask):
        return np.add.reduce(values) / len(values)
    return np.add.reduce(np.where(mask, values, 0.0)) / divisor(np.add.reduce(mask) if count is None else count)


def random_bits(key: tuple[int, ...], start: int, stop: int, width: int = 1) -> NDArray[np.uint64]:
    """Rows `start` to `stop` of an endless table of random numbers.

    numpy keeps the raw output of its bit generators the same in every version; it does not promise that of `shuffle`.
    """
    generator = np.random.PCG64(key).advance(start * width)
    return generator.random_raw((stop - start, width))


def to_rows(columns: Mapping[str, NDArray[Any] | list[Any]]) -> list[dict[str, Any]]:
    """A dict of plain values for each row, with None for a float that is not finite."""
    lists = [c if isinstance(c, list) else nullable(c) if c.dtype == float else c.tolist() for c in columns.values()]
    return list(map(dict, map(zip, repeat(list(columns)), zip(*lists, strict=True))))
