"""Which rows of model output belong to one forecast."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from panelscore.hub.columns import FILE, as_text, is_plain, tidied

Indices = NDArray[np.intp]

_ROW = "_row"
_LONGEST_STRIDE = 20_000


@dataclass(frozen=True)
class Groups:
    """Forecasts in the order of their first rows.

    Attributes:
        keys: `FILE`, and the task ids as tidy text.
        order: The row numbers, forecast by forecast. None if the rows are in that order already.
        sizes: How many rows each has.
        plain: Whether the task ids are of a kind that needs no checking.
    """

    keys: pl.DataFrame
    order: Indices | None
    sizes: Indices
    plain: bool

    def by_size(self) -> Iterator[tuple[Indices, "SameSize"]]:
        """The numbers of the forecasts of each size, and their rows."""
        count, size = len(self.sizes), int(self.sizes[0])
        if (self.sizes == size).all():
            yield (
                np.arange(count),
                SameSize(count, size, None if self.order is None else self.order.reshape(count, size)),
            )
            return
        starts = np.cumsum(self.sizes) - self.sizes
        for size in np.unique(self.sizes).tolist():
            chosen = np.flatnonzero(self.sizes == size)
            places = starts[chosen, None] + np.arange(size)
            yield chosen, SameSize(len(chosen), size, places if self.order is None else self.order[places])


@dataclass(frozen=True)
class SameSize:
    """The rows of `count` forecasts that have `size` each. With no `numbers` they are all the rows, in turn."""

    count: int
    size: int
    numbers: Indices | None

    @property
    def index(self) -> Indices:
        """The row numbers, as (count, size)."""
        return np.arange(self.count * self.size).reshape(self.count, -1) if self.numbers is None else self.numbers

    @property
    def first(self) -> Indices:
        return np.arange(self.count) * self.size if self.numbers is None else self.numbers[:, 0]

    def of(self, cells: NDArray[Any]) -> NDArray[Any]:
        """What an array with a cell for each row has for these, as (count, size)."""
        return cells.reshape(self.count, self.size) if self.numbers is None else cells.take(self.numbers)

    def only(self, kept: NDArray[np.bool_]) -> "SameSize":
        return SameSize(int(kept.sum()), self.size, self.index[kept])


def group_rows(rows: pl.DataFrame, ids: list[str]) -> Groups:
    """Looking every row up would be slow. Most are like the row before, or like that some fixed stride before them."""
    table = rows.select(FILE, *ids)
    stride = _stride(table)
    is_new = np.zeros(len(table), dtype=bool)
    is_new[:stride] = True
    for column in table:
        is_new[stride:] |= column[stride:].ne_missing(column[:-stride]).to_numpy()
    heads = np.flatnonzero(is_new)
    keys, group_of_head = distinct_rows(table[heads])
    keys, plain = _as_ids(keys, ids)
    if not plain:
        keys, merged = distinct_rows(tidied(keys, ids))
        group_of_head = merged[group_of_head]
    if stride == 1 and len(keys) == len(heads):
        return Groups(keys, None, np.diff(heads, append=len(table)), plain)
    # Each row takes the group of the last head that is a whole number of strides before it.
    head_of_row = np.zeros(-(-len(table) // stride) * stride, dtype=np.int32)
    head_of_row[heads] = np.arange(len(heads))
    head_of_row = np.maximum.accumulate(head_of_row.reshape(-1, stride)).ravel()[: len(table)]
    # Numpy sorts 16-bit numbers by radix, which is several times quicker.
    group_of_row = group_of_head.astype(np.uint16 if len(keys) < 2**16 else np.intp).take(head_of_row)
    return Groups(keys, group_of_row.argsort(kind="stable"), np.bincount(group_of_row), plain)


def distinct_rows(table: pl.DataFrame) -> tuple[pl.DataFrame, Indices]:
    """The distinct rows in their order, and which of them each row is."""
    first = table.with_row_index(_ROW).select(pl.col(_ROW).first().over(table.columns)).to_series().to_numpy()
    is_first = first == np.arange(len(table))
    return table.filter(is_first), (np.cumsum(is_first) - 1)[first]


def _stride(table: pl.DataFrame) -> int:
    """How far the first row is from the next of its forecast: 1, unless rows go by level or by trajectory."""
    if table.head(2).n_unique() == 1:
        return 1
    like = np.logical_and.reduce(
        [column.slice(1, _LONGEST_STRIDE).eq_missing(column[:1]).to_numpy() for column in table]
    )
    return int(like.argmax()) + 1


def _as_ids(keys: pl.DataFrame, ids: list[str]) -> tuple[pl.DataFrame, bool]:
    """With the task ids as text, and whether all `is_plain`."""
    texts = [as_text(keys[name]) for name in ids]
    return keys.with_columns(text for text, _ in texts), all(is_plain(distinct) for _, distinct in texts)
