"""The rows of a table, put in order and numbered."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from panelscore.hub.formats.grouping import distinct_rows
from panelscore.scoring.arrays import Ints

_NUMBER = "_number"


def in_order(table: pl.DataFrame) -> pl.DataFrame:
    """Sorted by each column of text in turn, numbers first and by size."""
    keys = [key for name in table.columns for key in (pl.col(name).cast(pl.Float64, strict=False), pl.col(name))]
    return table.sort(keys, nulls_last=True)


def distinct_ids(table: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.DataFrame, Ints]:
    """The distinct rows of these columns `in_order`, and each row's place among them."""
    if not columns:
        return pl.DataFrame(), np.zeros(len(table), dtype=np.int64)
    distinct, which = distinct_rows(table.select(columns))
    ordered = in_order(distinct)
    return ordered, row_numbers(distinct, ordered)[which]


def distinct_values(column: pl.Series) -> tuple[pl.Series, Ints]:
    """The same for one column, whose values come in long runs."""
    lengths, values = column.rle().struct.unnest()
    if len(values) == 1:
        return values.alias(column.name), np.zeros(len(column), dtype=np.int64)
    distinct, place = distinct_ids(values.to_frame(column.name), [column.name])
    return distinct.to_series(), place.repeat(lengths.to_numpy())


def finite_or_null(table: pl.DataFrame) -> pl.DataFrame:
    return table.with_columns(pl.when(pl.selectors.float().is_finite()).then(pl.selectors.float()))


def row_numbers(rows: pl.DataFrame, table: pl.DataFrame) -> Ints:
    """For each row, the number of the row of `table` that it agrees with in all that table's columns; -1 for none."""
    if not table.width:
        return np.zeros(len(rows), dtype=np.int64)
    numbered = table.with_row_index(_NUMBER)
    found = rows.select(table.columns).join(numbered, table.columns, "left", nulls_equal=True, maintain_order="left")
    return found[_NUMBER].cast(pl.Int64).fill_null(-1).to_numpy()
